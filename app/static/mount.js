// Renders the components of app/ui. Each stands in a shadow root, which needs its own styles.

import {form} from "./form.js"
import {mathematics} from "./typeset.js"

const renderers = {form}

async function stylesheet(name) {
  const response = await fetch(new URL(name, import.meta.url))
  return new CSSStyleSheet().replace(await response.text())
}

const sheets = Promise.all(["form.css", "cards.css"].map(stylesheet))

// A component that is not listed here is fetched when needed: NAME.js exports `render`.
export async function mount(name, context) {
  const render = renderers[name] ?? (await import(`./${name}.js`)).render
  context.view.shadow_el.adoptedStyleSheets = await sheets
  await mathematics()
  if (context.el === context.view.container) render(context)
}
