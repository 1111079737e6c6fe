// Plays the blocks of frames from app/live/player.py, and asks for the next when it runs short.
// The browser's clock sets the position, so a slow browser skips frames and never falls behind.

import {curves, images} from "./frames.js"
import {fit_images, write} from "./sources.js"
import {is_awake} from "./tab.js"

const SECONDS_AHEAD = 1.5
const SECONDS_AT_END = 0.6
const MARKUP = `<output class="clock" aria-live="off"></output>
  <div class="track"><div class="marks"></div>
  <input type="range" value="0" aria-label="Time" title="Scrub through this path"></div>
  <button class="movie" title="Save this path as a GIF">Save movie</button>`

function time_text(times, index) {
  const end = times.at(-1)
  if (end > 0 && (end < 1e-3 || end >= 1e6)) return times[index].toExponential(2)
  return times[index].toFixed(Math.max(end < 100 ? 3 : 0, -Math.floor(Math.log10(times[1] ?? 1))))
}

// `report` is one of app/live/movie_saver.py.
function show_movie(button, {percent, name, gif}) {
  button.textContent = percent === undefined ? "Save movie" : `Cancel (${percent} %)`
  if (!gif) return
  const bytes = Uint8Array.from(atob(gif), (character) => character.charCodeAt(0))
  const href = URL.createObjectURL(new Blob([bytes], {type: "image/gif"}))
  Object.assign(document.createElement("a"), {href, download: name}).click()
  setTimeout(() => URL.revokeObjectURL(href), 60_000)
}

class Player {
  run = null // of the blocks held
  paths = new Map() // the frames that have come, by path
  path = 0
  position = 0 // in frames; past the last one while the path rests at its end
  asked = false
  frames_shown = 0

  constructor({model, el, view}) {
    el.innerHTML = MARKUP
    const [clock, marks, scrubber, movie] = el.querySelectorAll(".clock, .marks, input, .movie")
    const card = view.parent.parent.el
    Object.assign(this, {model, clock, marks, scrubber, playing: model.playing})
    this.area = card.shadowRoot.querySelector(".figure")
    card.player = this // for tests and benchmarks
    const removal = new AbortController()
    const listen = (target, name, action) => target.addEventListener(name, action, {signal: removal.signal})
    this.removed = removal.signal
    listen(scrubber, "input", () => this.pause_at(Number(scrubber.value), this.playing))
    listen(scrubber, "change", () => this.report({pause: true}))
    listen(movie, "click", () => model.send_msg({run: model.animation?.run, movie: this.path}))
    model.on("msg:custom", (report) => show_movie(movie, report))
    listen(window, "dk:play", () => this.set_playing(!this.playing))
    listen(window, "dk:step", () => this.step())
    // The server saves the frame on screen, so it must hear of it before the click on "Save data".
    card.addEventListener("click", () => this.report(), {capture: true, signal: removal.signal})
    new ResizeObserver(() => this.fit()).observe(this.area)
    model.on("remove", () => removal.abort())
    model.on("block", () => this.take(model.block))
    model.on("animation", () => this.redraw())
    model.on("playing", () => this.set_playing(model.playing))
    this.take(model.block)
    this.redraw()
    requestAnimationFrame((now) => this.tick(now))
  }

  // The description of the run, once it is that of the blocks held.
  get animation() {
    return this.model.animation?.run === this.run ? this.model.animation : null
  }

  get index() {
    return Math.min(Math.floor(this.position), this.animation.times.length - 1)
  }

  take(block) {
    if (!block?.values) return
    const {run, path, first, values} = block
    if (run !== this.run) Object.assign(this, {run, path, paths: new Map(), fresh: true})
    const frames = this.paths.get(path) ?? []
    if (first !== frames.length) {
      // This view was made in the middle of a run.
      this.model.send_msg({run, rewind: true})
      return
    }
    const [count] = values.shape
    const [all, size] = [new Float32Array(values.buffer, values.byteOffset, values.length), values.length / count]
    for (let n = 0; n < count; n++) frames.push(all.subarray(n * size, (n + 1) * size))
    this.paths.set(path, frames)
    this.asked = false
  }

  redraw() {
    const {times = [], observed = []} = this.model.animation ?? {}
    const names = (frame) => observed.flatMap((at, n) => at === frame ? [`T${"₁₂₃₄₅₆₇₈"[n]}`] : [])
    const mark = (frame) =>
      `<span style="left: ${100 * frame / Math.max(times.length - 1, 1)}%">${names(frame).join(", ")}</span>`
    this.marks.innerHTML = [...new Set(observed)].map(mark).join("")
    this.shown = null
  }

  fit() {
    const {animation, model, area, removed} = this
    if (animation?.dimension > 1 && !removed.aborted) fit_images(model.document, animation, area)
  }

  show() {
    const {animation, index, path} = this
    const frame = this.paths.get(path)?.[index]
    if (!frame || (frame === this.shown && this.stands())) return
    const {raster} = this.model
    if (animation.raster !== raster?.serial) return // the one or the other is still on its way
    const layers = animation.dimension === 1 ? curves(frame, index, animation) : images(frame, animation, raster)
    const stands = write(this.model.document, animation.renderers, layers)
    if (!stands) return
    if (!this.shown) this.fit()
    this.stands = stands
    this.shown = frame
    const time = `t = ${time_text(animation.times, index)}`
    this.clock.textContent = `path ${path + 1}, ${time}`
    Object.assign(this.scrubber, {max: animation.times.length - 1, value: index, ariaValueText: time})
    this.frames_shown += 1
  }

  ask_if_short() {
    const {rate, times} = this.animation
    const held = [...this.paths.values()].reduce((total, frames) => total + frames.length, 0)
    const wanted = this.playing ? SECONDS_AHEAD * rate * this.model.speed : 2
    if (this.asked || held - this.index > Math.min(wanted, times.length) || !is_awake()) return
    this.asked = true
    this.model.send_msg({run: this.run})
  }

  tick(now, before = now) {
    if (this.removed.aborted) return
    requestAnimationFrame((next) => this.tick(next, now))
    if (!this.animation) return
    if (this.fresh) Object.assign(this, {fresh: false, position: this.animation.start})
    if (this.playing && is_awake()) this.advance(Math.min((now - before) / 1000, 0.25))
    this.ask_if_short()
    this.show()
  }

  advance(seconds) {
    const {rate, times} = this.animation
    const held = this.paths.get(this.path)?.length ?? 0
    const next = this.position + seconds * rate * this.model.speed
    if (held < times.length) this.position = Math.max(this.position, Math.min(next, held - 0.001))
    else if (next < held + SECONDS_AT_END * rate) this.position = next
    else if (this.paths.has(this.path + 1)) this.next_path()
  }

  next_path() {
    this.paths.delete(this.path)
    this.path += 1
    this.position = 0
  }

  set_playing(playing) {
    const stops = this.playing && !playing
    this.playing = playing
    if (stops) this.report({pause: false})
  }

  step() {
    if (!this.animation) return
    const at_end = this.index === this.animation.times.length - 1
    if (at_end) this.next_path()
    this.pause_at(at_end ? 0 : this.index + 1)
  }

  pause_at(index, report = true) {
    if (!this.animation) return
    this.playing = false
    this.position = index
    this.show()
    if (report) this.report({pause: true})
  }

  // Tells the server where the path stands. With `pause`, that also goes into the link.
  report(more = {}) {
    if (this.animation) this.model.send_msg({run: this.run, at: [this.path, this.index], ...more})
  }
}

export function render(context) {
  new Player(context)
}
