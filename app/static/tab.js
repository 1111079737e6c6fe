// The browser's side of app/server/tab.py: the theme, the link, sleep and the connection.

import {watch_controls} from "./shortcuts.js"

// Servers refuse long queries, so a longer link goes after "#", which only the browser reads.
const LONGEST_QUERY = 2000
const banner = (id) => document.getElementById(id)

let link = location.search.slice(1)
let idle = false
let connected = true

export const is_awake = () => connected && !idle && !document.hidden

function address(query) {
  return `${location.origin}${location.pathname}${query.length > LONGEST_QUERY ? "#" : "?"}${query}`
}

function toast(text) {
  Object.assign(banner("toast"), {textContent: text, hidden: false})
  clearTimeout(toast.timer)
  toast.timer = setTimeout(() => { banner("toast").hidden = true }, 2500)
}

// The clipboard's own interface is missing over plain HTTP, as on a lecture hall's network.
function copy_by_selection(text) {
  const box = Object.assign(document.createElement("textarea"), {value: text})
  box.style.cssText = "position: fixed; opacity: 0"
  document.body.append(box)
  box.select()
  const copied = document.execCommand("copy")
  box.remove()
  return copied
}

async function copy_link(more = "") {
  const text = address(more ? link.replace(/&embed=[^&]*/, "") + more : link)
  const copied = await navigator.clipboard?.writeText(text).then(() => true, () => false)
  if (copied || copy_by_selection(text)) toast("Link copied")
  else prompt("Copy this link:", text)
}

function watch_activity(model) {
  let last_input = performance.now()
  const report = () => {
    banner("asleep").hidden = !idle
    if (connected) model.send_msg({awake: is_awake()})
  }
  const set_idle = (value) => {
    if (idle === value) return
    idle = value
    report()
  }
  for (const name of ["pointermove", "pointerdown", "keydown", "wheel"]) {
    addEventListener(name, () => {
      last_input = performance.now()
      set_idle(false)
    }, {capture: true, passive: true})
  }
  setInterval(() => set_idle(performance.now() - last_input > 1000 * model.idle_seconds), 1000)
  document.addEventListener("visibilitychange", report)
  report()
}

function watch_connection(model) {
  model.document.on_event("connection_lost", () => {
    connected = false
    banner("offline").hidden = false
    document.documentElement.dataset.offline = "true"
  })
  banner("offline").querySelector("button").addEventListener("click", async () => {
    const reachable = await fetch("app/static/icon.svg", {cache: "no-store"}).then(({ok}) => ok, () => false)
    if (reachable) location.reload()
    else toast("The server does not answer yet. Try again in a moment.")
  })
}

export function render({model}) {
  const show_look = () => {
    for (const [name, value] of Object.entries(model.look)) {
      if (value) document.documentElement.dataset[name] = name === "theme" ? value : "true"
      else delete document.documentElement.dataset[name]
    }
    document.documentElement.dataset.ready = "true"
    // Bokeh reads the theme's CSS properties when it paints, but does not notice that they change.
    for (const view of Bokeh.index.query(({model}) => model.type === "Figure")) {
      view.canvas_view?.primary.clear() // or a line of the old colour stays along the edge
      view.request_layout()
    }
  }
  let timer
  const show_link = () => {
    link = model.query
    clearTimeout(timer)
    timer = setTimeout(() => history.replaceState(null, "", address(link)), 100)
  }
  const open_link = (fragment) => fragment.includes("=") && model.send_msg({fragment})

  model.on("look", show_look)
  model.on("query", show_link)
  model.on("ping", () => requestAnimationFrame(() => model.send_msg({pong: model.ping})))
  addEventListener("dk:link", ({detail}) => copy_link(detail.dataset.linkSuffix))
  addEventListener("hashchange", () => open_link(location.hash.slice(1)))
  link = model.query
  show_look()
  open_link(window.dkengine.fragment)
  watch_controls()
  watch_connection(model)
  watch_activity(model)
}
