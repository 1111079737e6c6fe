// The pad of app/transfer/drawing.py in d = 2. A picture is its heights, from 0 to 1, indexed [x][y].

import {clamp, figure, watch_strokes} from "./strokes.js"

const BRUSH = 3 // the standard deviation of its bump, in points
const DAB = 0.1 // how far one dab raises the middle of the brush
const DAB_DISTANCE = 1 // points between dabs along a stroke
const KEY_STRIDE = 2 // points
const MARKUP = `
<div class="pad picture" tabindex="0" role="application" aria-label="Painting pad" aria-describedby="keys"
    title="Paint the function over the box">
  <canvas aria-hidden="true"></canvas><span class="pen"></span>
</div>
<div class="ticks" aria-hidden="true"></div>
<p id="keys"><span class="scale"></span> Drag to raise, or with Shift to lower.
  Keys: arrows move the brush, + and − paint. <label><input type="checkbox"> Always lower</label></p>`

class Picture {
  constructor(el, curve, pen) {
    const {values, bottom, top} = curve
    const count = Math.round(Math.sqrt(values.length))
    const heights = values.map((value) => (value - bottom) / (top - bottom))
    Object.assign(this, curve, {el, count, heights, pen: pen ?? [count / 2, count / 2]})
    this.label(el)
  }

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

  sign({shiftKey}) { return shiftKey || this.el.querySelector("input").checked ? -1 : 1 }

  place({clientX, clientY}) {
    const {left, bottom, width, height} = this.el.querySelector(".pad").getBoundingClientRect()
    return [(clientX - left) / width, (bottom - clientY) / height].map((share) => clamp(share) * this.count)
  }

  begin(event) {
    this.pen = this.place(event)
    this.dab(this.sign(event))
  }

  press({key}) {
    const move = {ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1]}[key]
    const lift = {"+": 1, "=": 1, "-": -1, PageUp: 1, PageDown: -1}[key]
    if (move) this.pen = this.pen.map((from, axis) => clamp(from + KEY_STRIDE * move[axis], this.count))
    if (lift) this.dab(lift)
    return move || lift ? Boolean(lift) : undefined
  }

  // Dabs at even distances, so that the speed of a stroke does not matter.
  drag(event) {
    const goal = this.place(event)
    let length
    while ((length = Math.hypot(goal[0] - this.pen[0], goal[1] - this.pen[1])) >= DAB_DISTANCE) {
      this.pen = this.pen.map((from, axis) => from + (goal[axis] - from) * DAB_DISTANCE / length)
      this.dab(this.sign(event))
    }
  }

  paint() {
    const {el, count, heights, palette, pen} = this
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

export function render(context) {
  context.el.innerHTML = MARKUP
  watch_strokes(context, Picture)
}
