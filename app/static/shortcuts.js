// What Panel's widgets lack: keyboard shortcuts, ARIA attributes, and clicks that act in the browser.
// app/ui/inputs.py writes the data-* attributes that are read here.

import {resizes, watch_legend} from "./figures.js"

const ARIA_INTERVAL = 300 // ms

// Each component has a shadow root, which querySelectorAll does not enter.
export function components(root = document) {
  const hosts = [...root.querySelectorAll("[class*=bk-]")].filter((element) => element.shadowRoot)
  return hosts.flatMap((host) => [host, ...components(host.shadowRoot)])
}

const control_in = (host) => host.shadowRoot.querySelector("button, input, select, [role=slider]")

// Bokeh replaces a control whenever it renders it again, and sends no event, so this is repeated.
function mend_components() {
  for (const host of components()) {
    if (host.matches(".bk-Legend")) watch_legend(host)
    if (host.matches(".figure")) resizes.observe(host)
    for (const name of host.getAttributeNames().filter((name) => name.startsWith("data-aria-"))) {
      const [control, aria, value] = [control_in(host), name.slice(5), host.getAttribute(name)]
      if (!control || control.getAttribute(aria) === value) continue
      control.setAttribute(aria, value)
      if (aria === "aria-invalid" && value === "true") host.scrollIntoView({block: "nearest"})
    }
  }
}

function raise_local_event(event) {
  const host = event.composedPath().find((element) => element.shadowRoot && element.dataset.local)
  if (host) dispatchEvent(new CustomEvent(`dk:${host.dataset.local}`, {detail: host}))
}

function press_shortcut(event) {
  const [focus] = event.composedPath()
  const key = event.key === " " ? "Space" : event.key.toUpperCase()
  const typing = focus.matches?.("input:not([type=range], [type=checkbox]), textarea, select")
  const pressing = key === "Space" && (event.defaultPrevented || focus.matches?.("button, [type=checkbox]"))
  if (typing || pressing || event.ctrlKey || event.metaKey || event.altKey) return
  if (event.repeat && key !== "S") return
  const host = components().find(({dataset}) => dataset.ariaKeyshortcuts === key)
  if (!host) return
  event.preventDefault()
  control_in(host).click()
}

// FileDownload listens to a link inside its button, so it misses a press of the button by key.
const press_download = (event) => event.composedPath()[0].querySelector?.(":scope.bk-btn > a")?.click()

export function watch_controls() {
  addEventListener("click", press_download)
  addEventListener("click", raise_local_event)
  addEventListener("keydown", press_shortcut)
  setInterval(mend_components, ARIA_INTERVAL)
  mend_components()
}
