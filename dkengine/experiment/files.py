"""Experiment files: TOML, read as people save it."""

import os
import re
import tomllib
from itertools import islice
from pathlib import Path
from typing import Any

import tomli_w

from dkengine.errors import InputError
from dkengine.experiment import mesh_keys
from dkengine.experiment.fields import TABLE_FILE, naming
from dkengine.experiment.motion_keys import force_field
from dkengine.experiment.positions import Positions
from dkengine.meshes import MESH_ENDINGS
from dkengine.meshes.plain_data import PACKED
from dkengine.presets import PRESETS, preset_path
from dkengine.tables import TableFile, read_table
from dkengine.tables.arrays import NPY_SIGNATURE, read_npy
from dkengine.validation import limits
from dkengine.validation.text import decode, is_file_name, read_file, read_stream
from dkengine.validation.values import check_keys, described, shown, suggestion, whole_number

FIELD = "experiment"
MOST_BYTES = limits.FILE_BYTES + limits.MESH_BYTES
FILE_KEYS = ("file", "x", "values", "sheet", "block", "skip")
FILE_HINTS = {
    **dict.fromkeys(("y", "column", "columns", "usecols"), "name the columns with x and values"),
    **dict.fromkeys(("header", "skiprows"), "did you mean skip?"),
    **dict.fromkeys(("step", "timestep", "frame", "index"), "did you mean block?"),
}
# In double quotes TOML would read \frac as a form feed and "rac", and refuse \sin.
LATEX_COMMAND = re.compile(
    r"""(\\\\)|\\(?=[^btnfruU"\\\n]|t?frac|tan|times|text|rho|right|rvert|rfloor|rceil|rm\b"""
    r"|begin|big|bmod|neq|neg|nicefrac)"
)
STRING = re.compile(r"""'[^'\n]*'|#.*|"(?:[^"\\\n]|\\.)*+"?""")
TYPOGRAPHY = str.maketrans("“”„‘’−–", '"""\'\'--')
LONG_DOTTED_KEY = re.compile(r"""(?:\.[\w"' \t-]{1,60}){40}""")
# What a line that is not TOML looks like, and the fix.
ADVICE = {
    r"=\s*[-+]?\d+,\d": "write numbers with no comma, and decimals with a point",
    r"=\s*[-+]?(\.\d|\d+\.(?!\d))": "put a digit on both sides of the point, as in 0.4",
    r"=\s*\d+\s*(\^|\*\*)\s*\d+\s*$": "write a power of ten as in 1e6",
    r"^\s*\[observe\]": "begin each observation with [[observe]]",
    r"^\s*(initial|function|scheme|boundary|potential|force|interaction|mesh)\s*=\s*[^\s\"'[{]": (
        "put the text in quotes"
    ),
    r"^\s*[\"']?\w+[\"']?\s*:": "write key = value",
}


def _keep_latex(match: re.Match[str]) -> str:
    return LATEX_COMMAND.sub(r"\\\\", match[0]) if match[0].startswith('"') else match[0]


def _not_toml(text: str, error: tomllib.TOMLDecodeError) -> InputError:
    cause, lines = str(error).partition(" (at ")[0], text.rstrip().split("\n")
    found = re.search(r"\(at line (\d+)", str(error))
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()
    advice = next((fix for sign, fix in ADVICE.items() if re.search(sign, line[:200])), None)
    if cause.startswith("Cannot overwrite"):
        advice = "give each key once, and begin each observation with [[observe]]"
    key = re.match(r"(\w{1,20})\s*=", line)
    return InputError(
        key[1] if key else FIELD,
        f"line {number}, {shown(line)}, is not valid TOML ({cause[:60]}); "
        + (advice or 'write key = value, with text in "quotes" and every bracket closed'),
    )


def _text(content: Any) -> str:
    if hasattr(type(content), "read"):
        content = read_stream(content, FIELD, MOST_BYTES)
    if isinstance(content, os.PathLike) or (
        isinstance(content, str) and (is_file_name(content) or content in PRESETS)
    ):
        raise InputError(
            FIELD,
            "from_toml takes the text of an experiment and reads no file; "
            f"use Experiment.load({shown(os.fsdecode(content))})",
        )
    if not isinstance(content, bytes | bytearray | memoryview | str):
        hint = "; for a dictionary, use Experiment.from_dict" if isinstance(content, dict) else ""
        raise InputError(FIELD, f"expected TOML as text or bytes, not {described(content)}{hint}")
    content = content if isinstance(content, str) else bytes(content)
    packed = PACKED.finditer(content if isinstance(content, str) else content.decode("latin-1"))
    mesh_bytes = sum(match.end() - match.start() for match in islice(packed, 2))
    return decode(content, FIELD, limit=min(limits.FILE_BYTES + mesh_bytes, MOST_BYTES))


def read_toml(content: bytes | str) -> dict[str, Any]:
    text = re.sub(r"(?m)^```\w*$", "", _text(content))  # as pasted from a page
    if not text.strip():
        raise InputError(FIELD, "the file is empty; it needs initial, particles, cells and observe")
    if sum(map(text.count, "\"'\\,=")) > 2 * limits.TABLE_NUMBERS or text.count("\\") > 10**5:
        raise InputError(FIELD, "the file holds more than any experiment can; thin out its tables")
    try:
        if LONG_DOTTED_KEY.search(text):  # the parser takes quadratic time over these
            raise RecursionError
        try:
            return tomllib.loads(STRING.sub(_keep_latex, text))
        except tomllib.TOMLDecodeError:  # a word processor may have changed its quotes
            return tomllib.loads(STRING.sub(_keep_latex, text.translate(TYPOGRAPHY)))
    except tomllib.TOMLDecodeError as error:
        raise _not_toml(text, error) from None
    except (RecursionError, ValueError):
        raise InputError(
            FIELD, "the file nests too deeply or has too long a number; give an experiment file"
        ) from None


def _inline(value: Any) -> str:
    """A TOML value on one line."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if not isinstance(value, str):
        return str(value)
    if PACKED.fullmatch(value):
        return f"'{value}'"  # text in single quotes is much quicker to read
    # Reading replaces unusual spaces, so those in a formula are written as escapes.
    text = tomli_w.dumps({"key": value}).removeprefix("key = ").removesuffix("\n")
    return "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in text)


def _line(key: str, value: Any) -> str:
    if isinstance(value, dict):
        return "".join(_line(f"{key}.{name}", numbers) for name, numbers in value.items())
    return f"{key} = {_inline(value)}\n"


def write_toml(data: dict[str, Any]) -> str:
    sections = [{key: value for key, value in data.items() if key != "observe"}, *data["observe"]]
    return "\n[[observe]]\n".join(
        "".join(_line(key, value) for key, value in section.items()) for section in sections
    )


def _names_file(text: str, folder: Path) -> bool:
    """Whether text that could be a formula has a table's ending, or names a file that exists."""
    exists = is_file_name(text) and os.path.isfile(folder / text.replace("\\", "/"))
    return exists or bool(TABLE_FILE.search(text))


def _path(name: object, folder: Path) -> Path:
    return folder / os.path.expanduser(str(name).replace("\\", "/"))


def _array_in(path: Path) -> Any:
    """The array of a .npy file without named fields, or else None."""
    content = read_file(path, "table")
    array = read_npy(content) if content.startswith(NPY_SIGNATURE) else None
    return None if array is None or array.dtype.names else array


def _positions(keys: dict[str, Any], folder: Path, dimension: int) -> Positions:
    check_keys(keys, ("positions", "sheet", "block", "skip"), {}, "initial.")
    path = _path(keys["positions"], folder)
    if (array := _array_in(path)) is not None:
        return Positions(array)
    file = TableFile(path, keys.get("skip"), has_columns=dimension > 1)
    points, origin = file.positions(dimension, keys.get("sheet"), keys.get("block"))
    return Positions(points, origin=origin)


def _with_file_read(value: Any, folder: Path, field: str, dimension: int) -> Any:
    """The numbers for "datum.csv" or {file = "datum.csv", values = 3}. Other values stay."""
    if isinstance(value, str) and _names_file(value, folder):
        value = {"file": value}
    if not isinstance(value, dict):
        return value
    with naming(field):
        if field == "initial" and isinstance(value.get("positions"), str):
            return _positions(value, folder, dimension)
        if "file" not in value:
            return value
        if field == "interaction" and "r" in value and "x" not in value:
            value["x"] = value.pop("r")
        check_keys(value, FILE_KEYS, FILE_HINTS, f"{field}.")
        path = _path(value.pop("file"), folder)
        if dimension == 1 or field == "interaction":
            return read_table(path, field, **value)
        if value or (array := _array_in(path)) is None:
            raise InputError(
                field,
                f"a table of columns needs dimension 1; in dimension {dimension}, name only a .npy "
                "file with the values on the nodes, or give a formula",
            )
        return array


def _read_named_files(data: dict[str, Any], folder: Path) -> None:
    dimension = whole_number(data.get("dimension", 1), "dimension", 1, 3)
    if (mesh := data.get("mesh")) is not None:
        if (name := mesh_keys.named_file(mesh)) is not None:
            path = _path(name, folder)
            if isinstance(mesh, dict):
                mesh = mesh | {"file": path}
            elif path.suffix or os.path.isfile(path):  # any other word is a misspelt shape
                mesh = path
        data["mesh"] = mesh_keys.mesh_or_file(mesh)
        dimension = data["mesh"].dimension
    places: list[tuple[Any, Any, str]] = [
        (data, key, key) for key in ("initial", "potential", "force", "interaction") if key in data
    ]
    if isinstance(force := data.get("force"), list) and len(force) == dimension:
        places += [(force, axis, force_field(axis, dimension)) for axis in range(dimension)]
    sections = data.get("observe")
    for n, section in enumerate(
        sections[: limits.OBSERVATIONS] if isinstance(sections, list) else [sections], 1
    ):
        if isinstance(section, dict) and "function" in section:
            places.append((section, "function", f"observe[{n}].function"))
    for holder, key, field in places:
        holder[key] = _with_file_read(holder[key], folder, field, dimension)


def load(source: str | os.PathLike[str]) -> dict[str, Any]:
    """The contents of a preset or a file. Tables and a mesh are looked for beside the file."""
    name = os.fsdecode(source)
    path = Path(os.path.expanduser(name))
    if name.lower() in PRESETS and (isinstance(source, str) or not os.path.isfile(path)):
        path = preset_path(name.lower())
    elif "\n" in name and "=" in name:
        raise InputError(FIELD, "load takes a file's path; for its text, use Experiment.from_toml")
    elif not os.path.exists(path):
        raise InputError(
            FIELD, f"{shown(name)} is neither a file nor a preset; {suggestion(name, PRESETS)}"
        )
    content = read_file(path, FIELD, MOST_BYTES)
    try:
        data = read_toml(content)
    except InputError:
        if path.suffix.lower() not in MESH_ENDINGS:
            raise
        raise InputError(
            FIELD,
            f'{shown(name)} is a mesh; name it in an experiment file, as mesh = "{path.name}". '
            "`dkengine presets disc` prints one to start from",
        ) from None
    _read_named_files(data, path.parent)
    return data
