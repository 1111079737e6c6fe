// What Panel's file widgets lack, and the way from the sidebar's buttons to the panel's controls.

import {components} from "./shortcuts.js"

// FileInput would send a file of any size. This event comes before the one that it waits for.
addEventListener("input", (event) => {
  const [input] = event.composedPath()
  const file = input.files?.[0]
  if (!(file?.size > Number(input.getRootNode().host?.dataset.mostBytes))) return
  const substitute = new DataTransfer()
  substitute.items.add(new File([], file.name, {type: "application/x-too-large"}))
  input.files = substitute.files
}, {capture: true})

const find = (selector) => components().map(({shadowRoot}) => shadowRoot.querySelector(selector)).find(Boolean)

for (const [name, selector] of Object.entries({draw: ".pad", upload: "[type=file]"})) {
  const reveal = () => setTimeout(() => find(selector)?.focus(), 100)
  addEventListener(`dk:${name}`, reveal)
  // If the button has only just opened the panel, its event has passed and it holds the focus.
  if (find(`[data-local=${name}]:focus-within`)) reveal()
}
