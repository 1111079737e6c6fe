// A figure from app/ui/figures.py: writes columns into its sources, and sets its axes and theme.

const twice = (values) => [...values].flatMap((value) => [value, value])

function steps({x, y}) {
  const half = (x[1] - x[0]) / 2
  return {x: [...x].flatMap((centre) => [centre - half, centre + half]), y: twice(y)}
}

function band({x, low, high}) {
  const known = [...x.keys()].filter((i) => Number.isFinite(low[i] + high[i]))
  const back = [...known].reverse()
  return {
    x: [...known, ...back].map((i) => x[i]),
    y: [...known.map((i) => low[i]), ...back.map((i) => high[i])],
  }
}

function image({x, y, values, shift}) {
  if (x.length === 0) return {image: [], x: [], y: [], dw: [], dh: []}
  const {ndarray} = Bokeh.require("core/util/ndarray")
  const spacing = x[1] - x[0]
  return {
    image: [ndarray(values, {dtype: "float32", shape: [y.length, x.length]})],
    x: [x[0] - spacing / 2 + shift],
    y: [y[0] - spacing / 2],
    dw: [spacing * x.length],
    dh: [spacing * y.length],
  }
}

// From the columns of each kind of layer to those of its source.
const SOURCES = {
  line: ({x, y}) => ({x, y}),
  points: ({x, y}) => ({x, y}),
  text: ({x, y, text}) => ({x, y, text}),
  bars: ({x, low, high}) => ({x0: x, x1: x, y0: low, y1: high}),
  steps,
  band,
  image,
}
const EMPTY = {x: [], y: [], low: [], high: [], text: []}

const DASHES = {solid: [], dashed: [6, 6], dotted: [2, 3], dotdash: [2, 3, 8, 3]}

function glyph_style({kind, colour, alpha, width, dash, marker}) {
  const line = {line_color: colour, line_alpha: alpha}
  const fill = {fill_color: colour, fill_alpha: alpha}
  switch (kind) {
    case "points": return {...line, ...fill, size: 3 * width, marker}
    case "band": return {...fill, line_alpha: 0}
    case "bars": return {...line, line_width: width}
    case "text": return {text_color: colour}
    default: return {...line, line_width: width, line_dash: DASHES[dash]}
  }
}

// Images come ready. Any other layer is a copy of the specimen of its kind.
function renderer_for(layer, specimens) {
  if (layer.kind === "image") return specimens.get(layer.name)
  const specimen = specimens.get(layer.kind === "steps" ? "line" : layer.kind)
  const given = [...specimen.glyph].filter((property) => property.dirty)
  const attributes = Object.fromEntries(given.map((property) => [property.attr, property.get_value()]))
  const glyph = new specimen.glyph.constructor({...attributes, ...glyph_style(layer)})
  const data_source = new specimen.data_source.constructor({data: SOURCES[layer.kind](EMPTY)})
  return new specimen.constructor({name: layer.name, glyph, data_source})
}

export function theme() {
  const style = getComputedStyle(document.documentElement)
  const [ink, faint, rule, card] = ["ink", "faint", "rule", "card"].map((name) =>
    style.getPropertyValue(`--${name}`).trim())
  return {ink, faint, rule, card, font: style.fontFamily, size: parseFloat(style.fontSize)}
}

function text_style(prefix, colour, size, font) {
  return {
    [`${prefix}text_color`]: colour,
    [`${prefix}text_font_size`]: `${size}px`,
    [`${prefix}text_font`]: font,
    [`${prefix}text_font_style`]: "normal",
  }
}

export class Figure {
  constructor(item, layers) {
    this.document = Bokeh.require("document").Document.from_json(item.doc)
    this.plot = this.document.roots()[0]
    const specimens = new Map(this.plot.renderers.map((renderer) => [renderer.name, renderer]))
    this.renderers = new Map(layers.map((layer) => [layer.name, renderer_for(layer, specimens)]))
    this.plot.renderers = [...this.renderers.values()]
    this.colour_bar = this.plot.right.find((model) => model.type === "ColorBar")
    this.plot.setv({title: null, sizing_mode: "stretch_both", min_height: 0, min_width: 0})
    if (matchMedia("(pointer: coarse)").matches) this.plot.toolbar.setv({tools: [], active_drag: null})
    this.written = new Map()
    this.compact = false
  }

  // Where room is short, images get the whole width, and their colour bar goes below them.
  make_compact() {
    this.compact = true
    this.plot.left[0].visible = false
    this.colour_bar.setv({orientation: "horizontal", location: "center", height: 10})
    this.plot.setv({right: [], below: [...this.plot.below, this.colour_bar]})
  }

  async show(element) {
    const {add_document_standalone} = Bokeh.require("embed/standalone")
    this.views = await add_document_standalone(this.document, element)
  }

  get view() {
    return this.views.get(this.plot)
  }

  remove() {
    this.views?.clear()
  }

  write(layer, columns) {
    if (this.written.has(layer.name) && this.written.get(layer.name) === columns) return
    this.written.set(layer.name, columns)
    this.renderers.get(layer.name).data_source.data = SOURCES[layer.kind](columns ?? EMPTY)
  }

  // Axes are touched only when they change, so that a zoom survives new data.
  set_axes(chart, force = false) {
    const axes = JSON.stringify([chart.x, chart.y, chart.colours])
    if (axes === this.axes && !force) return
    this.axes = axes
    this.set_axis(this.plot.below[0], this.plot.x_range, chart.x)
    this.set_axis(this.plot.left[0], this.plot.y_range, chart.y)
    if (!chart.colours) return
    const [low, high] = chart.colours.limits
    this.colour_bar.title = chart.colours.label
    for (const {name, kind, label} of chart.layers) {
      if (kind === "image" && !label) this.renderers.get(name).glyph.color_mapper.setv({low, high})
    }
  }

  set_axis(axis, range, {label, limits: [start, end], ticks, log}) {
    range.setv({start, end, reset_start: start, reset_end: end})
    axis.own_ticker ??= axis.ticker
    if (!log) axis.own_ticker.desired_num_ticks = 5
    const {FixedTicker} = Bokeh.require("models/tickers")
    const places = ticks.filter(([, text]) => !(this.compact && text.includes("/"))).map(([at]) => at)
    const ticker = ticks.length ? new FixedTicker({ticks: places}) : axis.own_ticker
    axis.setv({axis_label: this.compact ? "" : label, ticker, major_label_overrides: new Map(ticks)})
    const dimension = axis === this.plot.below[0] ? 0 : 1
    this.plot.center.find((grid) => grid.dimension === dimension).ticker = ticker
  }

  set_theme(chart) {
    const {ink, faint, rule, card, font, size} = theme()
    const has_images = chart.colours != null
    const labels = text_style("major_label_", faint, 0.88 * size, font)
    this.plot.setv({
      background_fill_color: card,
      border_fill_color: card,
      outline_line_color: null,
      min_border_top: 0.5 * size,
      min_border_right: (this.compact ? 0.3 : 1) * size,
      min_border_left: (this.compact ? 0.7 : 3.6) * size,
    })
    for (const axis of [this.plot.below[0], this.plot.left[0]]) {
      axis.setv({
        ...labels,
        ...text_style("axis_label_", ink, 0.93 * size, font),
        axis_label_standoff: 3,
        axis_line_color: has_images ? null : faint,
        major_tick_line_color: faint,
        major_tick_in: 0,
        major_tick_out: 4,
        minor_tick_line_color: null,
      })
    }
    for (const grid of this.plot.center) grid.grid_line_color = has_images ? null : rule
    this.colour_bar?.setv({
      ...labels,
      ...text_style("title_", ink, 0.93 * size, font),
      background_fill_color: card,
      bar_line_color: null,
      width: this.compact ? "auto" : size,
      padding: 4,
    })
    const text_size = (this.compact ? 0.8 : 1) * size
    for (const {name, kind} of chart.layers) {
      if (kind === "text") this.renderers.get(name).glyph.setv(text_style("", ink, text_size, font))
    }
  }
}
