// Plays the blocks of frames from app/live/paths.py, and asks for the next when it runs short.
// The clock moves the playhead, so a slow browser skips frames and never falls behind.

import {listen} from "./form.js"
import {curves, images} from "./frames.js"
import {unpack} from "./packets.js"
import {Plot} from "./plot.js"
import {is_awake} from "./tab.js"

const SECONDS_AHEAD = 1.5
const SECONDS_AT_END = 0.6

class Player extends Plot {
  reel = null // of the blocks held
  paths = new Map() // the frames that have come, by path
  path = 0
  position = 0 // in frames; past the last one while the path rests at its end
  asked = false
  frames_shown = 0

  constructor(context) {
    super(context)
    const {model} = this
    this.playing = model.playing
    this.add_scrubber()
    model.on("block", () => this.take(unpack(model.block)))
    model.on("playing", () => this.set_playing(model.playing))
    model.on("remove", () => { this.removed = true })
    listen(model, "play", () => this.set_playing(!this.playing))
    listen(model, "step", () => this.step())
    listen(model, "wake", () => this.run())
    this.take(unpack(model.block))
  }

  // The description of the run, once it is that of the blocks held.
  get film() {
    return this.chart?.film.reel === this.reel ? this.chart.film : null
  }

  get index() {
    return Math.min(Math.floor(this.position), this.film.times.length - 1)
  }

  get title() {
    return `${super.title}: ${this.clock.textContent}`
  }

  add_scrubber() {
    this.clock = this.el.querySelector(".clock")
    this.scrubber = Object.assign(document.createElement("input"), {
      type: "range", value: 0, ariaLabel: "Time", title: "Scrub through this path",
    })
    this.scrubber.addEventListener("input", () => this.pause_at(Number(this.scrubber.value), this.playing))
    this.scrubber.addEventListener("change", () => this.report(true))
    this.el.querySelector(".scrubber").append(this.scrubber)
  }

  take(block) {
    if (!block) return
    const {reel, path, first, count, values} = block
    if (reel !== this.reel) Object.assign(this, {reel, path, position: 0, paths: new Map(), fresh: true})
    const frames = this.paths.get(path) ?? []
    if (first !== frames.length) {
      // This view was made in the middle of a run.
      this.model.send_msg({reel, rewind: true})
      return
    }
    const size = values.length / count
    for (let n = 0; n < count; n++) frames.push(values.subarray(n * size, (n + 1) * size))
    this.paths.set(path, frames)
    this.asked = false
    this.show()
    this.run()
  }

  draw() {
    this.shown = null
    this.show()
    this.run()
  }

  show() {
    const {film} = this
    if (!film) return
    if (this.fresh) Object.assign(this, {fresh: false, position: film.start[1]})
    this.ask_if_short()
    const {index, path} = this
    const frames = this.paths.get(path)
    const frame = frames?.[index]
    if (!frame || frame === this.shown) return
    this.shown = frame
    const columns = film.dimension === 1 ? curves(frame, index, frames[0], film) : images(frame, film)
    super.draw({...this.chart.data, ...columns})
    const decimals = Math.max(3, -Math.floor(Math.log10(film.times[1] ?? 1)))
    const time = `t = ${film.times[index].toFixed(decimals)}`
    this.clock.textContent = `path ${path + 1}, ${time}`
    Object.assign(this.scrubber, {max: film.times.length - 1, value: index, ariaValueText: time})
    this.frames_shown += 1
  }

  ask_if_short() {
    const held = [...this.paths.values()].reduce((total, frames) => total + frames.length, 0)
    const wanted = this.playing ? SECONDS_AHEAD * this.film.rate * this.model.speed : 2
    if (this.asked || held - this.index > Math.min(wanted, this.film.times.length) || !is_awake()) return
    this.asked = true
    this.model.send_msg({reel: this.reel})
  }

  run() {
    if (this.running) return
    this.running = true
    let before = performance.now()
    const tick = (now) => {
      this.running = Boolean(this.playing && this.film && is_awake() && !this.removed)
      if (this.running) this.advance(Math.min(Math.max(now - before, 0) / 1000, 0.25))
      if (this.running) requestAnimationFrame(tick)
      before = now
      this.show()
    }
    requestAnimationFrame(tick)
  }

  advance(seconds) {
    const {rate, times} = this.film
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
    if (stops) this.report(false)
    this.run()
  }

  step() {
    if (!this.film) return
    if (this.index < this.film.times.length - 1) return this.pause_at(this.index + 1)
    this.next_path()
    this.pause_at(0)
  }

  pause_at(index, report = true) {
    if (!this.film) return
    this.playing = false
    this.position = index
    this.show()
    if (report) this.report(true)
  }

  // Tells the server where the path stands, for links.
  report(pause) {
    if (this.film) this.model.send_msg({reel: this.reel, at: [this.path, this.index], pause})
  }
}

export const player = (context) => new Player(context)
