// The legend stands above the figure, so it covers no data. Its entries are buttons.

export const DASHES = {solid: [], dashed: [6, 3], dotted: [2, 3], dotdash: [2, 3, 6, 3]}

// The layers of each label that have anything to show.
export function entries(layers, has_data) {
  const found = new Map()
  for (const layer of layers) {
    if (layer.label && has_data(layer)) found.set(layer.label, [...found.get(layer.label) ?? [], layer])
  }
  return found
}

// Paints the sample of these layers into a box of 24 by 12.
export function paint_swatch(context, layers) {
  for (const {kind, colour, dash, width, alpha, marker} of layers) {
    Object.assign(context, {fillStyle: colour, strokeStyle: colour, globalAlpha: alpha})
    context.lineWidth = Math.min(width, 3)
    context.setLineDash(kind === "bars" ? [] : DASHES[dash])
    if (kind === "band") context.fillRect(0, 0, 24, 12)
    else if (kind === "image") context.fillRect(7, 1, 10, 10)
    else if (kind === "points") context.fill(new Path2D(MARKERS[marker] ?? MARKERS.circle))
    else if (kind !== "text") context.stroke(new Path2D(kind === "bars" ? "M12 0v12" : "M0 6h24"))
  }
  context.globalAlpha = 1
}

const MARKERS = {
  circle: "M8 6a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  square: "M8 2h8v8H8z",
  diamond: "M12 1l4 5-4 5-4-5z",
  triangle: "M7 10h10l-5-9z",
  inverted_triangle: "M7 2h10l-5 9z",
}

export function show_legend(element, found, hidden, toggled) {
  const signature = JSON.stringify([...found])
  if (element.signature === signature) return
  element.signature = signature
  element.replaceChildren(...[...found].map(([label, layers]) => {
    const swatch = Object.assign(document.createElement("canvas"), {width: 72, height: 36})
    const context = swatch.getContext("2d")
    context.scale(3, 3)
    paint_swatch(context, layers)
    const button = document.createElement("button")
    button.append(swatch, label)
    button.title = `Show or hide: ${label}`
    button.ariaPressed = String(!hidden.has(label))
    button.addEventListener("click", () => {
      if (!hidden.delete(label)) hidden.add(label)
      button.ariaPressed = String(!hidden.has(label))
      toggled()
    })
    return button
  }))
}
