// Takes the visitor from a button in the sidebar to its control in the panel.

import {listen} from "./form.js"

function focused() {
  let element = document.activeElement
  while (element?.shadowRoot?.activeElement) element = element.shadowRoot.activeElement
  return element
}

export function reveal({model, el}, name, selector) {
  const go = () => {
    el.querySelector(selector)?.focus({preventScroll: true})
    el.scrollIntoView({block: "nearest"})
  }
  listen(model, name, go)
  // If the button has only just opened the panel, its event has passed and it holds the focus.
  if (focused()?.dataset.local === name) setTimeout(go, 100)
}
