// From one frame of app/live/reel.py to the columns of the layers in app/live/pictures.py.

function split(frame, {models, axis, dimension}) {
  const nodes = axis.length ** dimension
  const field = (n) => frame.subarray(n * nodes, (n + 1) * nodes)
  return [field(0), models.map((model, n) => [model, field(n + 1)])]
}

const shown = (values, mean, gain) => gain ? values.map((value, i) => gain * (value - mean[i])) : values

export function curves(frame, index, first_frame, film) {
  const {axis, gain, deviations, rounding} = film
  const [mean, fields] = split(frame, film)
  // The torus closes: the first node is drawn again at π.
  const x = [...axis, Math.PI]
  const curve = (values) => ({x, y: Float32Array.from(x, (_, i) => values[i % axis.length])})
  const centre = shown(mean, mean, gain)
  const data = {mean: curve(centre)}
  if (!gain) data.initial = curve(split(first_frame, film)[0])
  if (deviations) {
    const reach = (i) => 2 * (gain ?? 1) * deviations[index * axis.length + i]
    const edge = (sign) => curve(centre.map((value, i) => value + sign * reach(i))).y
    data.band = {x, low: edge(-1), high: edge(1)}
  }
  for (const [model, density] of fields) {
    const values = shown(density, mean, gain)
    const negative = [...density.keys()].filter((i) => density[i] < -rounding)
    data[model] = curve(values)
    data[`negative ${model}`] = {x: negative.map((i) => axis[i]), y: negative.map((i) => values[i])}
  }
  return data
}

// The plane of a field, in rows of y: the whole of it, one layer, or the mean of all layers.
function plane(field, {axis, dimension, cut, layer}) {
  const n = axis.length
  const strides = dimension === 2 ? [n, 1] : [n * n, n, 1]
  const [through] = dimension === 2 ? [0] : strides.splice(cut, 1)
  const layers = dimension === 3 && layer === null ? [...axis.keys()] : [layer ?? 0]
  const [across, up] = strides
  const values = new Float32Array(n * n)
  for (const depth of layers) {
    for (let row = 0; row < n; row++) {
      for (let column = 0; column < n; column++) {
        values[row * n + column] += field[column * across + row * up + depth * through] / layers.length
      }
    }
  }
  return values
}

export function images(frame, film) {
  const {axis, gain, shifts, rounding} = film
  const [whole_mean, fields] = split(frame, film)
  const mean = gain && plane(whole_mean, film)
  const data = {}
  for (const [model, field] of fields) {
    const density = plane(field, film)
    const place = {x: axis, y: axis, shift: shifts[model]}
    data[model] = {...place, values: shown(density, mean, gain)}
    data[`negative ${model}`] = density.some((value) => value < -rounding)
      ? {...place, values: density.map((value) => value < -rounding ? value : NaN)}
      : undefined
  }
  return data
}
