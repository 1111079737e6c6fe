// Reads the packets of app/ui/packets.py.

const ARRAYS = {"<f4": Float32Array, "<f8": Float64Array}

export function unpack(buffer) {
  if (!buffer?.byteLength) return null
  const length = new DataView(buffer).getUint32(0, true)
  const text = new TextDecoder().decode(new Uint8Array(buffer, 8, length))
  return JSON.parse(text, (_, item) =>
    item?.dtype ? new ARRAYS[item.dtype](buffer, 8 + length + item.offset, item.size) : item)
}
