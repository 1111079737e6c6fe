// What Bokeh's figures lack: a legend that takes keys, and the card's title in a saved image.

// Bokeh can miss that a longer caption or a notice has taken room from a figure.
const misfits = ({model, layout, el}) => model.type === "Figure" && Math.abs(layout?.bbox.height - el.clientHeight) > 1
export const resizes = new ResizeObserver(() => requestAnimationFrame(() => Bokeh.index.query_one(misfits)?.compute_layout()))
const observer = new MutationObserver((changes) => new Set(changes.map(({target}) => target.getRootNode())).forEach(make_buttons))
let focused = null // the legend entry that last had the focus
addEventListener("pointerdown", ({isTrusted}) => { if (isTrusted) focused = null }, {capture: true})

// Bokeh replaces a legend's entries whenever their curves change, so the focus is carried over.
function make_buttons(legend) {
  for (const entry of legend.querySelectorAll(".bk-item")) {
    Object.assign(entry, {tabIndex: 0, role: "button", ariaPressed: !entry.matches(".bk-inactive")})
    entry.title = `Show or hide: ${entry.textContent}`
    entry.onfocus = () => { focused = {legend, entry} }
    entry.onkeydown = ({key}) => !(["Enter", " "].includes(key) && entry.dispatchEvent(new Event("pointerdown")))
  }
  const lost = focused?.legend === legend && !focused.entry.isConnected && document.activeElement === document.body
  if (lost) legend.getElementById(focused.entry.id)?.focus({preventScroll: true})
}

export function watch_legend({shadowRoot: legend}) {
  observer.observe(legend, {subtree: true, childList: true, attributeFilter: ["class"]})
  if (legend.querySelector(".bk-item:not([role=button])")) make_buttons(legend)
}

export function save_image(figure) {
  let view = Bokeh.index.find_one(figure)
  while (!view.parent.el.matches(".figure")) view = view.parent // up to a whole row of images
  const title = view.parent.parent.child_views[0].child_views[0]
  const style = getComputedStyle(title.el)
  const [picture, top] = [view.export("png").canvas, Math.ceil(1.5 * title.el.clientHeight * devicePixelRatio)]
  const canvas = Object.assign(document.createElement("canvas"), {width: picture.width, height: picture.height + top})
  const context = canvas.getContext("2d")
  context.fillStyle = style.getPropertyValue("--card")
  context.fillRect(0, 0, canvas.width, canvas.height)
  context.drawImage(picture, 0, top)
  Object.assign(context, {font: style.font, fillStyle: style.color}).scale(devicePixelRatio, devicePixelRatio)
  context.fillText(title.shadow_el.querySelector("div").textContent, 8, title.el.clientHeight)
  Object.assign(document.createElement("a"), {href: canvas.toDataURL(), download: `${figure.name}.png`}).click()
}
