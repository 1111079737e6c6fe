// The pad of app/transfer/drawing.py. A curve is its heights, from 0 to 1, at evenly spaced x:
// from the lower end on if x is periodic, and otherwise at the centres of equal cells.

import "./files.js" // for the panel's other sections, which have no script of their own

const KEY_STRIDE = 4 // points
const KEY_LIFT = 0.05
const KEY_REACH = 8 // points on either side of the pen
const KEY_PAUSE = 400 // ms without a key that end a stroke
const MARKUP = `
<div class="pad" tabindex="0" role="slider" aria-label="Drawing pad" aria-describedby="keys"
    aria-orientation="vertical" title="Draw the graph of the function">
  <svg preserveAspectRatio="none" aria-hidden="true"><polygon/><polyline/></svg>
  <span class="pen"></span><span class="top"></span><span class="bottom"></span><span class="reading"></span>
</div>
<div class="ticks" aria-hidden="true"><i></i><i></i><i></i><i></i><i></i></div>
<p id="keys">Drag across the pad, or use keys: ←→ move the pen, ↑↓ push the curve, Shift+←→ draws level.</p>`

const clamp = (value, high = 1) => Math.max(0, Math.min(high, value))
const figure = (value) => String(Number(value.toPrecision(3))).replace("-", "−")

class Curve {
  constructor({values, bottom, top, symbol, ends, periodic: [periodic]}, pen = values.length / 2) {
    const heights = values.map((value) => (value - bottom) / (top - bottom))
    Object.assign(this, {heights, bottom, top, symbol, ends, periodic, shift: periodic ? 0 : 0.5})
    this.pen = clamp(pen, this.last)
  }

  get count() { return this.heights.length }
  get last() { return this.periodic ? this.count : this.count - 1 }
  get height() { return this.heights[this.wrap(this.pen)] }
  get values() { return this.heights.map((height) => this.value(height)) }

  value(height) { return this.bottom + height * (this.top - this.bottom) }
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

  paint(pad) {
    const {count, heights, bottom, top, height, shift, ends: [lower, upper]} = this
    const [share, value] = [(this.pen + shift) / count, figure(this.value(height))]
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
}

// Whether the key changed the curve, or undefined if it is not one of the pad's.
function press(curve, {key, shiftKey}) {
  const lift = {ArrowUp: KEY_LIFT, ArrowDown: -KEY_LIFT, PageUp: 4 * KEY_LIFT, PageDown: -4 * KEY_LIFT}[key]
  if (lift) {
    curve.push(lift)
    return true
  }
  const goal = {ArrowLeft: curve.pen - KEY_STRIDE, ArrowRight: curve.pen + KEY_STRIDE, Home: 0, End: curve.count}[key]
  if (goal === undefined) return undefined
  if (shiftKey) curve.line_to(clamp(goal, curve.last), curve.height)
  else curve.pen = clamp(goal, curve.last)
  return shiftKey
}

export function render({model, el}) {
  el.innerHTML = MARKUP
  const pad = el.querySelector(".pad")
  let curve = null
  let pointer = null // the one that is drawing
  let timer = null // while keys have made a stroke that is not yet sent

  const take = () => {
    if (pointer !== null || timer !== null) return // the stroke under way is newer
    el.querySelectorAll(".ticks i").forEach((tick, n) => { tick.textContent = model.curve.ticks?.[n] ?? "" })
    curve = model.curve.values ? new Curve(model.curve, curve?.pen) : null
    curve?.paint(pad)
  }
  const send = () => {
    clearTimeout(timer)
    pointer = timer = null
    model.send_msg({values: curve.values})
  }
  const flush = () => timer !== null && send()
  const draw = ({clientX, clientY}, begins = false) => {
    const {left, bottom, width, height} = pad.querySelector("svg").getBoundingClientRect()
    const index = clamp(Math.round((clientX - left) / width * curve.count - curve.shift), curve.last)
    if (begins) curve.pen = index
    curve.line_to(index, clamp((bottom - clientY) / height))
  }
  const on_pad = (name, listener) => pad.addEventListener(name, (event) => {
    if (curve) listener(event)
    curve?.paint(pad)
  })

  on_pad("pointerdown", (event) => {
    if (event.button !== 0 || pointer !== null) return
    flush()
    pointer = event.pointerId
    pad.setPointerCapture(pointer)
    draw(event, true)
  })
  on_pad("pointermove", (event) => {
    if (event.pointerId !== pointer) return
    for (const point of [...event.getCoalescedEvents?.() ?? [], event]) draw(point)
  })
  on_pad("lostpointercapture", (event) => event.pointerId === pointer && send())
  on_pad("blur", flush)
  on_pad("keydown", (event) => {
    if (event.key === "z" && (event.ctrlKey || event.metaKey)) {
      flush()
      model.send_msg({undo: true})
    }
    const changed = event.ctrlKey || event.metaKey || event.altKey ? undefined : press(curve, event)
    if (changed !== undefined) event.preventDefault()
    if (!changed) return
    clearTimeout(timer)
    timer = setTimeout(send, KEY_PAUSE)
  })
  model.on("curve", take)
  take()
}
