// The frame of app/ui/plot.py: keeps a figure in step with the packets, and saves it.

import {Figure, theme} from "./figure.js"
import {form, listen} from "./form.js"
import {entries, show_legend} from "./legend.js"
import {unpack} from "./packets.js"
import {save_data, save_image} from "./save.js"
import {copy_link} from "./tab.js"

const COMPACT_WIDTH = 34 // in ems, of a plot of images

export class Plot {
  hidden = new Set() // the labels that are switched off
  chart = null
  data = {}
  figure = null
  updates = Promise.resolve()

  constructor(context) {
    form(context)
    const {model, el} = context
    Object.assign(this, {model, el, card: el.querySelector(".plot"), canvas: el.querySelector(".canvas")})
    this.card.plot = this
    const on_own = (name, action) =>
      listen(model, name, ({detail}) => detail === el && this.figure && action())
    const name = this.card.dataset.plot
    on_own("table", () => save_data(name, this.chart, this.data))
    on_own("image", () => save_image(name, this.title, this.figure, this.shown_entries))
    on_own("embed", () => copy_link(`&embed=${name}`))
    listen(model, "look", () => this.figure?.set_theme(this.chart))
    this.canvas.addEventListener("dblclick", () => this.figure?.set_axes(this.chart, true))
    model.on("remove", () => this.queue(() => this.figure?.remove()))
    model.on(["figure", "packet"], () => this.queue(() => this.receive()))
    new ResizeObserver(() => this.queue(() => this.receive())).observe(this.canvas)
    this.queue(() => this.receive())
  }

  get is_cramped() {
    const width = this.canvas.clientWidth
    return Boolean(this.chart.colours) && width > 0 && width < COMPACT_WIDTH * theme().size
  }

  get title() {
    return this.el.querySelector("h2").textContent
  }

  get entries() {
    return entries(this.chart.layers, ({name}) => name in this.data)
  }

  get shown_entries() {
    return new Map([...this.entries].filter(([label]) => !this.hidden.has(label)))
  }

  queue(task) {
    this.updates = this.updates.then(task).catch(console.error)
  }

  async receive() {
    if (!this.el.isConnected && this.figure) return
    const {packet, figure: source} = this.model
    const reshaped = this.figure && this.is_cramped !== this.figure.compact
    if (packet === this.packet && !reshaped) return
    const chart = unpack(packet)
    if (!chart || !source.startsWith(`${chart.figure} `)) return
    const is_new = reshaped || chart.figure !== this.chart?.figure
    Object.assign(this, {packet, chart})
    if (is_new) {
      this.figure?.remove()
      this.figure = new Figure(JSON.parse(source.slice(source.indexOf(" "))), chart.layers)
      if (this.is_cramped) this.figure.make_compact()
      this.figure.set_theme(chart)
    }
    this.figure.set_axes(chart)
    this.draw()
    if (is_new) await this.show_figure()
  }

  show_figure() {
    const holder = document.createElement("div")
    if (this.chart.aspect) holder.style.setProperty("--aspect", this.chart.aspect)
    holder.classList.toggle("fixed-aspect", Boolean(this.chart.aspect))
    holder.classList.toggle("compact", this.figure.compact)
    this.canvas.replaceChildren(holder)
    return this.figure.show(holder)
  }

  draw(data = this.chart.data) {
    this.data = data
    for (const layer of this.chart.layers) {
      this.figure.write(layer, data[layer.name])
      this.figure.renderers.get(layer.name).visible = !this.hidden.has(layer.label)
    }
    const found = this.entries
    // An emptied plot keeps its legend, so that the layout holds still.
    if (found.size) show_legend(this.el.querySelector(".legend"), found, this.hidden, () => this.draw())
  }
}

export const plot = (context) => new Plot(context)
