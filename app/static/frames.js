// From one frame of app/live/frame_buffer.py to the columns of dkengine/plots/path_plots.py.
// Doing this in the browser lets a visitor move the slice, or switch to the fluctuation, without
// the path being computed again.

function split(frame, {models, shape}) {
  const nodes = shape.reduce((product, count) => product * count)
  const field = (n) => frame.subarray(n * nodes, (n + 1) * nodes)
  return [field(0), models.map((model, n) => [model, field(n + 1)])]
}

const shown = (values, mean, scale) => scale ? values.map((value, i) => scale * (value - mean[i])) : values

// A browser would take minutes to dash a line to 1e30. So it ends far outside the axes instead.
function within_reach(values, [low, high]) {
  const far = 5 * (high - low)
  return values.map((value) => Math.min(Math.max(value, low - far), high + far))
}

// As HoloViews draws "steps-mid".
function steps({x, y}) {
  const edges = x.slice(1).flatMap((right, i) => Array(2).fill((x[i] + right) / 2))
  return {x: [x[0], ...edges, x.at(-1)], y: y.flatMap((value) => [value, value])}
}

export function curves(frame, index, animation) {
  const {axis, points: {x, nodes}, scale, deviations, rounding, limits} = animation
  const [mean, fields] = split(frame, animation)
  const curve = (values) => ({x: [...x], y: Array.from(nodes, (node) => values[node])})
  const centre = shown(mean, mean, scale)
  const layers = {mean: curve(centre), negative: {x: [], y: []}}
  if (deviations) {
    const reach = (i) => 2 * (scale ?? 1) * deviations[index * axis.length + i]
    const edge = (sign) => curve(centre.map((value, i) => value + sign * reach(i))).y
    layers.band = {x: [...x, ...[...x].reverse()], y: [...edge(-1), ...edge(1).reverse()]}
  }
  for (const [model, density] of fields) {
    const whole = shown(density, mean, scale)
    const values = model === "linearised" && limits ? within_reach(whole, limits) : whole
    layers[model] = model === "particles" ? steps(curve(values)) : curve(values)
    if (model === "particles") continue
    // NaN hides a mark. A changing number of points would make Bokeh build the legend again.
    layers.negative.x.push(...axis)
    layers.negative.y.push(...values.map((value, i) => density[i] < -rounding ? value : NaN))
  }
  return layers
}

// The plane of a field, in rows of y: the whole of it, one slice, or the mean of all slices.
function plane(field, {shape, cut, weights}) {
  const counts = [...shape]
  const strides = shape.length === 2 ? [shape[1], 1] : [shape[1] * shape[2], shape[2], 1]
  const [through] = shape.length === 2 ? [0] : strides.splice(cut, 1)
  if (shape.length === 3) counts.splice(cut, 1)
  const [[across, up], [columns, rows]] = [strides, counts]
  const values = new Float32Array(columns * rows)
  for (const [depth, weight] of (shape.length === 2 ? [1] : weights).entries()) {
    if (!weight) continue
    for (let row = 0; row < rows; row++) {
      for (let column = 0; column < columns; column++) {
        values[row * columns + column] += weight * field[column * across + row * up + depth * through]
      }
    }
  }
  return values
}

// As MeshRaster.image in dkengine/plots/mesh_raster.py.
function on_pixels(field, {elements, weights, nodes}, nearest) {
  const basis = weights.length / elements.length
  const values = new Float32Array(elements.length).fill(NaN)
  for (let pixel = 0; pixel < values.length; pixel++) {
    if (elements[pixel] < 0) continue
    const first = elements[pixel] * basis
    let value = 0
    let greatest = -Infinity
    for (let i = 0; i < basis; i++) {
      const weight = weights[pixel * basis + i]
      if (!nearest) value += weight * field[nodes[first + i]]
      else if (weight > greatest) {
        greatest = weight
        value = field[nodes[first + i]]
      }
    }
    values[pixel] = value
  }
  return values
}

// The values below the bound, or null if there are none. Plain loops are several times as fast.
function below(values, bound) {
  let marks = null
  for (let i = 0; i < values.length; i++) {
    if (values[i] < bound) (marks ??= new Float32Array(values.length).fill(NaN))[i] = values[i]
  }
  return marks
}

export function images(frame, animation, raster) {
  const {scale, rounding} = animation
  const [mean, fields] = split(frame, animation)
  const layers = {}
  for (const [model, field] of fields) {
    const image = (values) => animation.raster ? on_pixels(values, raster, model === "particles") : plane(values, animation)
    const density = image(field)
    layers[model] = {image: shown(density, scale && image(mean), scale)}
    if (model === "particles") continue
    layers[`negative ${model}`] = {image: below(density, -rounding)}
  }
  return layers
}
