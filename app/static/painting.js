// The pad of app/transfer/drawing.py in d = 2. A picture is its heights, from 0 to 1, indexed [x][y].

import "./files.js" // for the panel's other sections, which have no script of their own

const BRUSH = 3 // the standard deviation of its bump, in points
const DAB = 0.1 // how far one dab raises the middle of the brush
const DAB_DISTANCE = 1 // points between dabs along a stroke
const KEY_STRIDE = 2 // points
const KEY_PAUSE = 400 // ms without a key that end a stroke
const MARKUP = `
<div class="pad picture" tabindex="0" role="application" aria-label="Painting pad" aria-describedby="keys"
    title="Paint the function over the box">
  <canvas aria-hidden="true"></canvas><span class="pen"></span>
</div>
<div class="ticks" aria-hidden="true"></div>
<p id="keys"><span class="scale"></span> Drag to raise, or with Shift to lower.
  Keys: arrows move the brush, + and − paint. <label><input type="checkbox"> Always lower</label></p>`

const clamp = (value, high = 1) => Math.max(0, Math.min(high, value))
const figure = (value) => String(Number(value.toPrecision(3))).replace("-", "−")

class Picture {
  constructor(curve, pen) {
    const {values, bottom, top} = curve
    const count = Math.round(Math.sqrt(values.length))
    const heights = values.map((value) => (value - bottom) / (top - bottom))
    Object.assign(this, curve, {count, heights, pen: pen ?? [count / 2, count / 2]})
  }

  get painted() { return this.heights.map((height) => this.bottom + height * (this.top - this.bottom)) }

  // The bump along one axis. It is continued across a periodic edge.
  weights(axis) {
    return Array.from({length: this.count}, (_, index) => {
      let distance = Math.abs(index + 0.5 - this.pen[axis])
      if (this.periodic[axis]) distance = Math.min(distance, this.count - distance)
      return Math.exp(-0.5 * (distance / BRUSH) ** 2)
    })
  }

  dab(sign) {
    const [across, up] = [this.weights(0), this.weights(1)]
    this.heights = this.heights.map((height, index) =>
      clamp(height + sign * DAB * across[Math.floor(index / this.count)] * up[index % this.count]))
  }

  // Dabs at even distances, so that the speed of a stroke does not matter.
  stroke_to(goal, sign) {
    let length
    while ((length = Math.hypot(goal[0] - this.pen[0], goal[1] - this.pen[1])) >= DAB_DISTANCE) {
      this.pen = this.pen.map((from, axis) => from + (goal[axis] - from) * DAB_DISTANCE / length)
      this.dab(sign)
    }
  }

  paint(el) {
    const {count, heights, palette, pen} = this
    const canvas = Object.assign(el.querySelector("canvas"), {width: count, height: count})
    const context = canvas.getContext("2d")
    heights.forEach((height, index) => {
      context.fillStyle = palette[Math.round(clamp(height) * (palette.length - 1))]
      context.fillRect(Math.floor(index / count), count - 1 - index % count, 1, 1)
    })
    Object.assign(el.querySelector(".pen").style, {left: `${100 * pen[0] / count}%`, bottom: `${100 * pen[1] / count}%`})
  }

  label(el) {
    el.querySelector(".pad").style.aspectRatio = this.aspect
    el.querySelector(".ticks").replaceChildren(
      ...this.ticks.map((textContent) => Object.assign(document.createElement("i"), {textContent})))
    el.querySelector(".scale").textContent =
      `${this.symbol} from ${figure(this.bottom)} (dark) to ${figure(this.top)} (yellow), on ${this.box}.`
  }
}

export function render({model, el}) {
  el.innerHTML = MARKUP
  const pad = el.querySelector(".pad")
  let picture = null
  let pointer = null // the one that is painting
  let timer = null // while keys have made a stroke that is not yet sent

  const take = () => {
    if (pointer !== null || timer !== null) return // the stroke under way is newer
    picture = model.curve.values ? new Picture(model.curve, picture?.pen) : null
    picture?.label(el)
    picture?.paint(el)
  }
  const send = () => {
    clearTimeout(timer)
    pointer = timer = null
    model.send_msg({values: picture.painted})
  }
  const flush = () => timer !== null && send()
  const sign = (event) => event.shiftKey || el.querySelector("input").checked ? -1 : 1
  const place = ({clientX, clientY}) => {
    const {left, bottom, width, height} = pad.getBoundingClientRect()
    return [(clientX - left) / width, (bottom - clientY) / height].map((share) => clamp(share) * picture.count)
  }
  const on_pad = (name, listener) => pad.addEventListener(name, (event) => {
    if (picture) listener(event)
    picture?.paint(el)
  })

  on_pad("pointerdown", (event) => {
    if (event.button !== 0 || pointer !== null) return
    flush()
    pointer = event.pointerId
    pad.setPointerCapture(pointer)
    picture.pen = place(event)
    picture.dab(sign(event))
  })
  on_pad("pointermove", (event) => event.pointerId === pointer && picture.stroke_to(place(event), sign(event)))
  on_pad("lostpointercapture", (event) => event.pointerId === pointer && send())
  on_pad("blur", flush)
  on_pad("keydown", (event) => {
    if (event.key === "z" && (event.ctrlKey || event.metaKey)) {
      flush()
      model.send_msg({undo: true})
    }
    const move = {ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1]}[event.key]
    const lift = {"+": 1, "=": 1, "-": -1, PageUp: 1, PageDown: -1}[event.key]
    if (event.ctrlKey || event.metaKey || event.altKey || !(move || lift)) return
    event.preventDefault()
    if (move) {
      picture.pen = picture.pen.map((from, axis) => clamp(from + KEY_STRIDE * move[axis], picture.count))
      return
    }
    picture.dab(lift)
    clearTimeout(timer)
    timer = setTimeout(send, KEY_PAUSE)
  })
  model.on("curve", take)
  take()
}
