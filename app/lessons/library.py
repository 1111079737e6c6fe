"""The lessons in this folder and in the one that DKENGINE_LESSONS names, read on each call."""

import os
import re
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from dkengine.errors import InputError
from dkengine.validation.text import decode, read_file

from .lesson import Lesson, parse
from .markup import LessonError

VARIABLE = "DKENGINE_LESSONS"
MOST_BYTES = 500_000


@dataclass
class Library:
    lessons: dict[str, Lesson] = field(default_factory=dict)  # by their names in links
    problems: list[str] = field(default_factory=list)


def name_of(path: Path) -> str:
    """The file's name, without the number that puts it in order."""
    return (re.sub(r"^\d+[-_. ]+", "", path.stem) or path.stem).lower().replace(" ", "-")[:100]


def _sort_key(path: Path) -> tuple[float, str]:
    number = re.match("[0-9]+", path.name)
    return int(number[0]) if number else float("inf"), path.name


def _files(folder: Path) -> list[Path]:
    """The Markdown files in order, without a README or the hidden files that editors leave."""
    found = (path for path in folder.iterdir() if path.suffix.lower() in (".md", ".markdown"))
    wanted = (p for p in found if p.name[0] not in "._~" and p.stem.lower() != "readme")
    return sorted(filter(Path.is_file, wanted), key=_sort_key)


@lru_cache(maxsize=256)
def _parsed(content: bytes) -> Lesson:
    if len(content) > MOST_BYTES:
        raise InputError("lesson", f"the file is over {MOST_BYTES // 1000} kB; split it")
    text = decode(content, "lesson")
    if "\ufffd" in text:
        line = text.partition("\ufffd")[0].count("\n") + 1
        raise LessonError(line, "a letter cannot be read; save the file as UTF-8")
    return parse(text)


def _add(library: Library, files: list[Path]) -> None:
    """A lesson takes the place of one with the same name from an earlier folder."""
    taken: dict[str, Path] = {}
    for path in files:
        try:
            if taken.setdefault(name := name_of(path), path) != path:
                raise InputError("lesson", f"{taken[name].name} has the same name; rename one")
            library.lessons[name] = _parsed(read_file(path, "lesson"))
        except InputError as error:
            library.problems.append(f"{path.name}: {error.problem}.")
        except LessonError as error:
            library.problems.append(f"{path.name}, {error}.")


def read_library() -> Library:
    """A file that is broken is left out, with a message."""
    library = Library()
    _add(library, _files(Path(__file__).parent))
    if folder := os.environ.get(VARIABLE):
        try:
            _add(library, _files(Path(folder).expanduser()))
        except OSError as error:
            cause = str(error.strerror).lower()
            library.problems.append(f"{VARIABLE}: {cause}; name a folder of lessons.")
    return library
