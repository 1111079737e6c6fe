// The pad of app/transfer/drawing.py. A curve is its heights, from 0 to 1, at evenly spaced x:
// from the lower end on if x is periodic, and otherwise at the centres of equal cells.

import {clamp, figure, watch_strokes} from "./strokes.js"

const KEY_STRIDE = 4 // points
const KEY_LIFT = 0.05
const KEY_REACH = 8 // points on either side of the pen
const MARKUP = `
<div class="pad" tabindex="0" role="slider" aria-label="Drawing pad" aria-describedby="keys"
    aria-orientation="vertical" title="Draw the graph of the function">
  <svg preserveAspectRatio="none" aria-hidden="true"><polygon/><polyline/></svg>
  <span class="pen"></span><span class="top"></span><span class="bottom"></span><span class="reading"></span>
</div>
<div class="ticks" aria-hidden="true"><i></i><i></i><i></i><i></i><i></i></div>
<p id="keys">Drag across the pad, or use keys: ←→ move the pen, ↑↓ push the curve, Shift+←→ draws level.</p>`

class Curve {
  constructor(el, {values, bottom, top, symbol, ends, ticks, periodic: [periodic]}, pen = values.length / 2) {
    const heights = values.map((value) => (value - bottom) / (top - bottom))
    Object.assign(this, {heights, bottom, top, symbol, ends, periodic, shift: periodic ? 0 : 0.5})
    Object.assign(this, {pad: el.querySelector(".pad"), pen: clamp(pen, this.last)})
    el.querySelectorAll(".ticks i").forEach((tick, n) => { tick.textContent = ticks[n] ?? "" })
  }

  get count() { return this.heights.length }
  get last() { return this.periodic ? this.count : this.count - 1 }
  get height() { return this.heights[this.wrap(this.pen)] }

  wrap(index) { return (index + this.count) % this.count }

  // A straight line from the pen, so that a fast stroke leaves no gaps.
  line_to(index, height) {
    const [start, from, length] = [this.pen, this.height, Math.abs(index - this.pen)]
    for (let step = length; step >= 0; step--) {
      const share = length ? step / length : 1
      this.heights[this.wrap(start + step * Math.sign(index - start))] = from + share * (height - from)
    }
    this.pen = index
  }

  // Adds a smooth bump around the pen.
  push(lift) {
    for (let offset = -KEY_REACH; offset <= KEY_REACH; offset++) {
      const index = this.wrap(this.pen + offset)
      if (!this.periodic && index !== this.pen + offset) continue
      const weight = Math.cos(Math.PI * offset / (2 * KEY_REACH + 2)) ** 2
      this.heights[index] = clamp(this.heights[index] + lift * weight)
    }
  }

  paint() {
    const {pad, count, heights, bottom, top, height, shift, ends: [lower, upper]} = this
    const [share, value] = [(this.pen + shift) / count, figure(bottom + height * (top - bottom))]
    const points = (this.periodic ? [...heights, heights[0]] : heights).map((y, i) => `${i + shift},${1 - y}`).join(" ")
    const reading = `x = ${figure(lower + share * (upper - lower))}, ${this.symbol} = ${value}`
    pad.querySelector("svg").setAttribute("viewBox", `0 0 ${count} 1`)
    pad.querySelector("polyline").setAttribute("points", points)
    pad.querySelector("polygon").setAttribute("points", `${shift},1 ${points} ${count - shift},1`)
    pad.querySelector(".top").textContent = figure(top)
    pad.querySelector(".bottom").textContent = bottom ? figure(bottom) : ""
    pad.querySelector(".reading").textContent = reading
    Object.assign(pad.querySelector(".pen").style, {left: `${100 * share}%`, bottom: `${100 * height}%`})
    Object.assign(pad, {ariaValueMin: bottom, ariaValueMax: top, ariaValueNow: value.replace("−", "-"), ariaValueText: reading})
  }

  begin(event) { this.draw(event, true) }

  drag(event) {
    for (const point of [...event.getCoalescedEvents?.() ?? [], event]) this.draw(point)
  }

  draw({clientX, clientY}, begins = false) {
    const {left, bottom, width, height} = this.pad.querySelector("svg").getBoundingClientRect()
    const index = clamp(Math.round((clientX - left) / width * this.count - this.shift), this.last)
    if (begins) this.pen = index
    this.line_to(index, clamp((bottom - clientY) / height))
  }

  press({key, shiftKey}) {
    const lift = {ArrowUp: KEY_LIFT, ArrowDown: -KEY_LIFT, PageUp: 4 * KEY_LIFT, PageDown: -4 * KEY_LIFT}[key]
    if (lift) {
      this.push(lift)
      return true
    }
    const goal = {ArrowLeft: this.pen - KEY_STRIDE, ArrowRight: this.pen + KEY_STRIDE, Home: 0, End: this.count}[key]
    if (goal === undefined) return undefined
    if (shiftKey) this.line_to(clamp(goal, this.last), this.height)
    else this.pen = clamp(goal, this.last)
    return shiftKey
  }
}

export function render(context) {
  context.el.innerHTML = MARKUP
  watch_strokes(context, Curve)
}
