"""Data for the browser as one binary message, which static/packets.js reads.

A packet is the length of a JSON text, that text, and the arrays that it points into.
"""

import json
from typing import Any

import numpy as np


def pack(content: Any) -> bytes:
    """Single-precision arrays stay so, and all others become double. They arrive flat."""
    buffers = bytearray()

    def store(array: Any) -> Any:
        if not isinstance(array, np.ndarray):
            return array.item()
        dtype = "<f4" if array.dtype == np.float32 else "<f8"
        pointer = {"dtype": dtype, "offset": len(buffers), "size": array.size}
        buffers.extend(array.astype(dtype, copy=False).tobytes())
        buffers.extend(bytes(-len(buffers) % 8))
        return pointer

    text = json.dumps(content, default=store, allow_nan=False).encode()
    text += b" " * (-len(text) % 8)
    return len(text).to_bytes(8, "little") + text + buffers


def unpack(packet: bytes) -> Any:
    start = 8 + int.from_bytes(packet[:8], "little")

    def load(item: dict[str, Any]) -> Any:
        if "dtype" not in item:
            return item
        return np.frombuffer(packet, item["dtype"], item["size"], start + item["offset"])

    return json.loads(packet[8:start], object_hook=load)
