// The browser's side of app/ui/image_card.py.

import {fit_images} from "./sources.js"

const RETRY_MILLISECONDS = 50

export function render({model, view}) {
  const area = view.parent.el.shadowRoot.querySelector(".figure")
  function fit() {
    const waits = model.images && area.isConnected && !fit_images(model.document, model.images, area)
    if (waits) setTimeout(fit, RETRY_MILLISECONDS) // the figures may arrive later
  }
  new ResizeObserver(fit).observe(area)
  model.on("images", fit)
}
