// Brings an element up to date with new markup, and leaves alone what has not changed.

import {typeset} from "./typeset.js"

function same_kind(a, b) {
  return a.nodeName === b.nodeName && a.dataset?.key === b.dataset?.key &&
    a.dataset?.tex === b.dataset?.tex && a.classList?.[0] === b.classList?.[0]
}

function copy_attributes(target, source) {
  for (const {name} of [...target.attributes]) {
    // A fold stays as the visitor left it, unless the server opens it.
    if (!source.hasAttribute(name) && name !== "open") target.removeAttribute(name)
  }
  for (const {name, value} of source.attributes) {
    if (target.getAttribute(name) !== value) target.setAttribute(name, value)
  }
}

function shown_value(element) {
  if (element.nodeName === "SELECT") return element.querySelector("[selected]")?.value
  return element.type === "checkbox" ? element.hasAttribute("checked") : element.getAttribute("value")
}

function update(target, source) {
  if (target.nodeType !== Node.ELEMENT_NODE) {
    if (target.data !== source.data) target.data = source.data
    return
  }
  if ("keep" in target.dataset || "tex" in target.dataset) return
  const is_control = target.matches("input, select")
  const before = is_control && shown_value(target)
  copy_attributes(target, source)
  update_children(target, source)
  if (!is_control || target.being_edited) return
  const value = shown_value(target)
  if (value === before && target.nodeName !== "SELECT") return
  target[target.type === "checkbox" ? "checked" : "value"] = value
}

function update_children(target, source) {
  const wanted = [...source.childNodes]
  wanted.forEach((node, index) => {
    const rest = [...target.childNodes].slice(index)
    const match = rest.findIndex((old) => same_kind(old, node))
    if (match < 0) {
      target.insertBefore(node, rest[0] ?? null)
      return
    }
    for (const gone of rest.slice(0, match)) gone.remove()
    update(rest[match], node)
  })
  while (target.childNodes.length > wanted.length) target.lastChild.remove()
}

export function morph(element, markup) {
  const template = document.createElement("template")
  template.innerHTML = markup
  update_children(element, template.content)
  element.querySelectorAll("[data-tex]:empty").forEach(typeset)
}
