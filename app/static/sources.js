// The one adapter from the player to the Bokeh models that HoloViews rendered.

const BAR_BESIDE = {orientation: "vertical", width: 14, height: "auto"}
const BAR_BELOW = {orientation: "horizontal", width: "auto", height: 10}
const NARROW = 34 // rems; below this, images lose their axes, and the colour bar goes under them

const unmasked = new WeakSet()
const blank = new WeakSet() // the images that hold only NaN

// Bokeh notes which markers are in sight, and builds the legend again whenever that changes.
function keep_legend(renderer) {
  const view = renderer.glyph.type === "Scatter" && !unmasked.has(renderer) && Bokeh.index.find_one(renderer)
  if (!view) return
  view.glyph._mask_data = null
  unmasked.add(renderer)
}

function fill(pixels, image) {
  if (image) {
    pixels.set(image)
    blank.delete(pixels)
  } else blank.add(pixels.fill(NaN))
}

// Writes nothing and returns null if the figure for these layers has not arrived yet. Otherwise it
// returns a function that says whether they still stand, for HoloViews sends first frames too.
// An image that is null is blank.
export function write(bokeh_document, ids, layers) {
  const pairs = Object.entries(layers).map(([name, columns]) => [bokeh_document.get_model_by_id(ids[name]), columns])
  const fits = ([renderer, {image}]) => renderer && (image === null || renderer.data_source.data.image?.[0].length === image?.length)
  if (!pairs.every(fits)) return null
  for (const [renderer] of pairs) keep_legend(renderer)
  const written = pairs.map(([{glyph, data_source}, {x, y, image}]) => {
    const {data} = data_source
    const is_image = image !== undefined
    if (image === null && blank.has(data.image[0])) return () => true // spares colouring it
    if (is_image) fill(data.image[0], image)
    const columns = is_image ? {image: [...data.image]} : {[glyph.x.field]: x, [glyph.y.field]: y}
    if (!is_image) for (const name of Object.keys(data)) delete data[name]
    Object.assign(data, columns)
    data_source.streaming.emit() // `change` would make Bokeh build the legend again for every frame
    return () => data_source.document && Object.keys(columns).every((name) => data_source.data[name] === columns[name])
  })
  return () => written.every((stands) => stands())
}

// Bokeh cannot keep the frames of a row of figures equal and in proportion while the row stretches.
// Without an `aspect` they fill the area. Returns whether the figures have arrived.
export function fit_images(bokeh_document, {renderers: ids, aspect}, {clientWidth: width, clientHeight: height}) {
  const is_current = ([figure]) => figure.renderers?.some(({id}) => id === ids.linearised)
  const grid = [...bokeh_document.all_models].find(({type, children}) => type === "GridPlot" && children.some(is_current))
  if (!grid) return false
  const images = grid.children.map(([figure]) => figure)
  // HoloViews merges the figures' tools into a new toolbar, which no hook reaches.
  grid.toolbar.stylesheets = images[0].toolbar.stylesheets
  const style = getComputedStyle(document.documentElement)
  const rem = parseFloat(style.fontSize)
  const narrow = width < NARROW * rem
  const [across, up] = narrow ? [Math.max(5, 2 * images.length - 1) * rem, 7.5 * rem] : [11.5 * rem + Math.max(36, 18 * (images.length - 1)), 6.5 * rem + 8]
  const room = (width - across) / images.length
  aspect ??= Math.max(room, 30) / Math.max(height - up, 40)
  const side = Math.max(40 * Math.min(1, 1 / aspect), Math.min(room / aspect, height - up))
  for (const figure of images) {
    const bar = [...figure.right, ...figure.below].find(({type}) => type === "ColorBar")
    bar?.setv(narrow ? BAR_BELOW : BAR_BESIDE)
    figure.setv({frame_width: Math.floor(side * aspect), frame_height: Math.floor(side)})
    figure.below[0].visible = !narrow
    figure.left[0].visible = !narrow && figure === images[0]
    // CSS does not reach the text of a colour bar.
    for (const part of bar ? ["major_label", "title"] : []) {
      bar[`${part}_text_color`] = style.getPropertyValue("--faint").trim()
      bar[`${part}_text_font_size`] = `${0.9 * rem}px`
    }
    if (!bar || narrow === figure.below.includes(bar)) continue
    figure.setv({right: narrow ? [] : [bar], below: narrow ? [figure.below[0], bar] : [figure.below[0]]})
  }
  return true
}
