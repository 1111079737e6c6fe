// The browser's side of app/ui/image_card.py.

import {fit_images} from "./sources.js"

const RETRY_MILLISECONDS = 50

export function render({model, view}) {
  const area = view.parent.el.shadowRoot.querySelector(".figure")
  let retry = null
  function fit() {
    clearTimeout(retry)
    const waits = model.images && area.isConnected && !fit_images(model.document, model.images, area)
    if (waits) retry = setTimeout(fit, RETRY_MILLISECONDS) // the figures may arrive later
  }
  const observer = new ResizeObserver(fit)
  observer.observe(area)
  model.on("images", fit)
  model.on("remove", () => observer.disconnect())
}
