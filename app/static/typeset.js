// Mathematics, typeset by the MathJax that comes with Bokeh.

let provider
const typeset_before = new Map()

export async function mathematics() {
  provider ??= Bokeh.require("models/text/providers").default_provider
  if (provider.MathJax == null) await provider.fetch()
}

export function typeset(element) {
  const {tex} = element.dataset
  const display = "display" in element.dataset
  const key = `${display} ${tex}`
  if (!typeset_before.has(key)) {
    typeset_before.set(key, provider.MathJax.tex2svg(tex, {display}).querySelector("svg"))
  }
  element.replaceChildren(typeset_before.get(key).cloneNode(true))
}
