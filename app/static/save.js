// A plot as a PNG image, and its data as CSV.

import {theme} from "./figure.js"
import {paint_swatch} from "./legend.js"

export function download(blob, name) {
  const link = Object.assign(document.createElement("a"), {href: URL.createObjectURL(blob)})
  link.download = name
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000)
}

// Text that a spreadsheet would run as a formula gets an apostrophe.
function cell(value) {
  if (typeof value !== "string") return Number.isFinite(value) ? String(value) : ""
  const text = /^[=+\-@\t\r]/.test(value) ? `'${value}` : value
  return /[",;\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text
}

function* rows({name, kind}, columns) {
  const at = (column, i) =>
    column instanceof Float32Array ? Number(column[i].toPrecision(8)) : column?.[i]
  const {x, y, low, high, values} = columns
  if (kind === "image") {
    for (const i of values.keys()) {
      if (!Number.isNaN(values[i])) yield [name, x[i % x.length], y[Math.floor(i / x.length)], at(values, i)]
    }
  } else if (kind !== "text") {
    for (const i of x.keys()) yield [name, x[i], at(y, i), at(low, i), at(high, i)]
  }
}

export function save_data(name, chart, data) {
  const last = chart.colours ? [chart.colours.label] : ["low", "high"]
  const table = [
    ["series", chart.x.label, chart.y.label, ...last],
    ...chart.layers.flatMap((layer) => data[layer.name] ? [...rows(layer, data[layer.name])] : []),
  ]
  const text = table.map((row) => row.map(cell).join(",")).join("\r\n")
  download(new Blob(["\ufeff", text, "\r\n"], {type: "text/csv"}), `${name}.csv`)
}

// Where each entry of the legend goes, in rows no wider than `width`.
function lay_out(context, legend, width, size) {
  let [x, row] = [size, 0]
  return [...legend].map(([label, layers]) => {
    const length = 30 + context.measureText(label).width + size
    if (x + length > width && x > size) [x, row] = [size, row + 1]
    x += length
    return {label, layers, left: x - length, row}
  })
}

export function save_image(name, title, figure, legend) {
  const {ink, card, font, size} = theme()
  const picture = figure.view.export("png").canvas
  const ratio = picture.width / figure.view.bbox.width
  const canvas = document.createElement("canvas")
  const context = canvas.getContext("2d")
  context.font = `${0.9 * size}px ${font}`
  const places = lay_out(context, legend, picture.width / ratio, size)
  const top = size * (2.4 + 1.4 * ((places.at(-1)?.row ?? -1) + 1))
  Object.assign(canvas, {width: picture.width, height: picture.height + top * ratio})
  context.fillStyle = card
  context.fillRect(0, 0, canvas.width, canvas.height)
  context.drawImage(picture, 0, Math.floor(top * ratio))
  context.scale(ratio, ratio)
  Object.assign(context, {fillStyle: ink, textBaseline: "middle", font: `600 ${size}px ${font}`})
  context.fillText(title, size, 1.2 * size)
  context.font = `${0.9 * size}px ${font}`
  for (const {label, layers, left, row} of places) {
    context.save()
    context.translate(left, size * (2.8 + 1.4 * row) - 6)
    context.fillText(label, 30, 6)
    paint_swatch(context, layers)
    context.restore()
  }
  canvas.toBlob((blob) => download(blob, `${name}.png`))
}
