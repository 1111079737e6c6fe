// What the two pads of app/transfer/drawing.py share: strokes by pointer or keys, and undo.

import "./files.js" // for the panel's other sections, which have no script of their own

const KEY_PAUSE = 400 // ms without a key that end a stroke

export const clamp = (value, high = 1) => Math.max(0, Math.min(high, value))
export const figure = (value) => String(Number(value.toPrecision(3))).replace("-", "−")

// `Sketch` is the class of what is drawn: see Curve in drawing.js. Its `press` says whether a key
// changed it, or gives undefined if the key is not one of the pad's.
export function watch_strokes({model, el}, Sketch) {
  const pad = el.querySelector(".pad")
  let sketch = null
  let pointer = null // the one that is drawing
  let timer = null // while keys have made a stroke that is not yet sent

  const take = () => {
    if (pointer !== null || timer !== null) return // the stroke under way is newer
    sketch = model.curve.values ? new Sketch(el, model.curve, sketch?.pen) : null
    sketch?.paint()
  }
  const send = () => {
    clearTimeout(timer)
    pointer = timer = null
    const {heights, bottom, top} = sketch
    model.send_msg({values: heights.map((height) => bottom + height * (top - bottom))})
  }
  const flush = () => timer !== null && send()
  const on_pad = (name, listener) => pad.addEventListener(name, (event) => {
    if (sketch) listener(event)
    sketch?.paint()
  })

  on_pad("pointerdown", (event) => {
    if (event.button !== 0 || pointer !== null) return
    flush()
    pointer = event.pointerId
    pad.setPointerCapture(pointer)
    sketch.begin(event)
  })
  on_pad("pointermove", (event) => event.pointerId === pointer && sketch.drag(event))
  on_pad("lostpointercapture", (event) => event.pointerId === pointer && send())
  on_pad("blur", flush)
  on_pad("keydown", (event) => {
    if (event.key === "z" && (event.ctrlKey || event.metaKey)) {
      flush()
      model.send_msg({undo: true})
    }
    const changed = event.ctrlKey || event.metaKey || event.altKey ? undefined : sketch.press(event)
    if (changed !== undefined) event.preventDefault()
    if (!changed) return
    clearTimeout(timer)
    timer = setTimeout(send, KEY_PAUSE)
  })
  model.on("curve", take)
  take()
}
