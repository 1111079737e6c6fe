// Shows the markup of a Form, and reports the use of its controls.

import {morph} from "./morph.js"

const SLIDER_PAUSE = 200 // ms between reports while a slider is dragged

export const forms = new Set()
// Controls with data-local="NAME" also raise the event NAME here, with no trip to the server.

export function form({model, el}) {
  const show = () => morph(el, model.markup)
  const report = (control) => {
    const value = control.type === "checkbox" ? control.checked : control.value
    if (control.dataset.key) model.send_msg({key: control.dataset.key, value: String(value)})
  }
  let timer = null

  el.addEventListener("click", ({target}) => {
    const button = target.closest("button")
    if (!button) return
    report(button)
    if (button.dataset.local) dispatchEvent(new CustomEvent(`dk:${button.dataset.local}`, {detail: el}))
  })
  el.addEventListener("input", ({target}) => {
    target.being_edited = true
    if (target.type !== "range" || timer !== null) return
    timer = setTimeout(() => {
      timer = null
      if (target.being_edited) report(target)
    }, SLIDER_PAUSE)
  })
  el.addEventListener("change", ({target}) => {
    target.being_edited = false
    report(target)
  })
  el.addEventListener("focusout", ({target}) => { target.being_edited = false })

  el.classList.add("component")
  forms.add(el)
  model.on("remove", () => forms.delete(el))
  model.on("markup", show)
  show()
}

// Listens to a local event for as long as the component is on the page.
export function listen(model, name, listener) {
  addEventListener(`dk:${name}`, listener)
  model.on("remove", () => removeEventListener(`dk:${name}`, listener))
}
