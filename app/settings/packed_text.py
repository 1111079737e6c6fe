"""Bytes as compressed text, for links."""

import base64
import zlib


def packed(data: bytes) -> str:
    return base64.urlsafe_b64encode(zlib.compress(data)).decode().rstrip("=")


def unpacked(text: str, most_bytes: int) -> bytes:
    """Raises ValueError if the text is damaged, or holds more than `most_bytes`."""
    unpacker = zlib.decompressobj()
    try:
        data = unpacker.decompress(base64.urlsafe_b64decode(text + "=="), most_bytes)
    except zlib.error as error:
        raise ValueError from error
    if not unpacker.eof:
        raise ValueError
    return data
