"""Experiment files."""

import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w

from dkengine.presets import PRESETS, preset_path


def read_toml(content: bytes | str) -> dict[str, Any]:
    return tomllib.loads(content if isinstance(content, str) else content.decode())


def write_toml(data: dict[str, Any]) -> str:
    return tomli_w.dumps(data)


def load(source: str | PathLike[str]) -> dict[str, Any]:
    path = preset_path(str(source)) if source in PRESETS else Path(source)
    return read_toml(path.read_bytes())
