"""Text files, however an editor or a spreadsheet saved them."""

import codecs
import re
from pathlib import Path
from typing import IO, Any

from dkengine.errors import InputError
from dkengine.validation import limits
from dkengine.validation.values import shown

MARKS = {  # the longest first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
BINARY = {
    b"PK\x03\x04": "a workbook or an archive, and not text",
    b"\xd0\xcf\x11\xe0": "a workbook, and not text",
    b"\x93NUMPY": "a NumPy array, and not text",
    b"\x1f\x8b": "compressed; unpack it first",
    b"MATLAB 5.0 MAT": "a MAT-file; save the numbers with writematrix",
    b"MATLAB 7.3 MAT": "a MAT-file; save the numbers with writematrix",
    b"\x80\x04\x95": "a pickle, which is never read; save the numbers as CSV or with numpy.save",
    b"\x80\x05\x95": "a pickle, which is never read; save the numbers as CSV or with numpy.save",
    b"\x89HDF": "a result file; continue it with dkengine resume, or open it with open_result",
    b"{\\rtf": "rich text; save it as plain text",
}
SPACES = str.maketrans("\xa0\u2007\u2009\u202f\u3000", "     ")
ZERO_WIDTH = str.maketrans("", "", "\ufeff\u200b\u200e\u200f\u2060")


def _encoding(data: bytes) -> str:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:400].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def check_size(content: bytes | str, field: str, limit: int | None = None) -> None:
    if len(content) > (limit or limits.FILE_BYTES):
        raise InputError(
            field, f"the file is past the limit of {limits.FILE_BYTES // 10**6} MB; thin it out"
        )


def decode(
    content: bytes | str, field: str, plain_spaces: bool = True, limit: int | None = None
) -> str:
    """The text, with plain line ends and spaces, and without characters of zero width.

    A code page cannot be told from the bytes, so its letters become U+FFFD. That does no harm in
    a title or a comment, and is reported anywhere else.
    """
    check_size(content, field, limit)
    if not isinstance(content, str):
        data = bytes(content)
        for start, kind in BINARY.items():
            if data.startswith(start):
                raise InputError(field, f"the file is {kind}")
        try:
            content = data.decode(_encoding(data))
        except UnicodeDecodeError:
            spaced = re.sub(rb"(?<![\x80-\xff])\xa0", "\xa0".encode(), data)
            content = spaced.decode(_encoding(data), "replace")
    text = content.rstrip("\0\x1a").translate(ZERO_WIDTH | SPACES if plain_spaces else ZERO_WIDTH)
    if "\0" in text:
        raise InputError(field, "the file is not text; save it as plain text in UTF-8")
    return re.sub("\r?\r?\n|[\r\x85\u2028]", "\n", text)


def read_file(path: Path, field: str, limit: int | None = None) -> bytes:
    """The bytes of a file, up to one past the limit."""
    try:
        with path.open("rb") as file:
            return file.read((limit or limits.FILE_BYTES) + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "not a usable name"
        raise InputError(
            field, f"cannot read {shown(str(path))}: {cause.lower()}; check the path"
        ) from None


def read_stream(file: IO[Any], field: str, limit: int | None = None) -> bytes | str:
    """The rest of an open file, up to one past the limit."""
    try:
        content: bytes | str = file.read((limit or limits.FILE_BYTES) + 1)
    except (OSError, ValueError):  # closed, open for writing, or not in the encoding given
        raise InputError(field, 'cannot read the open file; open it with mode "rb"') from None
    return content


def is_file_name(text: str) -> bool:
    """Whether text that was given as a file's contents is more like its name."""
    return len(text) < 1000 and bool(re.fullmatch(r"[^\n\r=]*\.[A-Za-z][A-Za-z0-9]+", text))
