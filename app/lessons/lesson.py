"""One lesson, read from Markdown. docs/teaching.md describes the format."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from markdown_it.token import Token

from dkengine.validation.values import shown, suggestion

from ..settings import links
from .markup import MARKDOWN, LessonError, line_of, render

PARTS = ("predict", "look", "answer")


@dataclass(frozen=True)
class Step:
    """All but `query` is HTML."""

    title: str
    query: dict[str, str]
    text: str
    predict: str
    look: str
    answer: str


@dataclass(frozen=True)
class Lesson:
    label: str  # the title as plain text; `title` and `summary` are HTML
    title: str
    summary: str
    steps: tuple[Step, ...]


def _sections(tokens: Sequence[Token], level: str) -> Iterator[Sequence[Token]]:
    """What stands before the first heading of this level, and then each with what follows it."""
    starts = [
        n for n, t in enumerate(tokens) if (t.type, t.tag, t.level) == ("heading_open", level, 0)
    ]
    return (tokens[a:b] for a, b in zip([0, *starts], [*starts, len(tokens)], strict=True))


def _is_link(token: Token) -> bool:
    return token.type == "fence" and token.info.strip().lower() == "link"


def _query(text: str) -> dict[str, str]:
    """From a whole copied link, or from its fields on one line or many."""
    lines = (re.sub(r"\s*=\s*", "=", line.strip(), count=1) for line in text.splitlines())
    return links.parse(re.sub(r"^[^=]*[?#]", "", "&".join(lines)))


def _step(tokens: Sequence[Token]) -> Step:
    line, name = line_of(tokens[0]), shown(tokens[1].content)
    settings = [token for token in tokens if _is_link(token)]
    if len(settings) != 1:
        problem = f"the step {name} has {len(settings)} links; give it one, between ```link and ```"
        raise LessonError(line, problem)
    text, *sections = _sections([token for token in tokens[3:] if not _is_link(token)], "h3")
    parts: dict[str, str] = {}
    for opening, heading, _, *body in sections:
        part = heading.content.lower().rstrip(":.")
        if part not in PARTS or part in parts:
            advice = "join the two" if part in parts else suggestion(part, PARTS)
            fault = "repeated" if part in parts else "unknown"
            raise LessonError(line_of(opening), f"the part {shown(part)} is {fault}; {advice}")
        parts[part] = render(body)
    for part in PARTS:
        if not parts.get(part):
            problem = f"the step {name} has nothing under ### {part.title()}; add that"
            raise LessonError(line, problem)
    return Step(render(tokens[1:2]), _query(settings[0].content), render(text), **parts)


def parse(text: str) -> Lesson:
    """Raises LessonError for the first fault."""
    opening, *steps = _sections(MARKDOWN.parse(text), "h2")
    if not opening or opening[0].tag != "h1":
        raise LessonError(1, "a lesson starts with its title, as in # My lesson")
    if not steps:
        raise LessonError(1, "the lesson has no step; start each with a heading, as in ## My step")
    title, summary = render(opening[1:2]), render(opening[3:])
    return Lesson(opening[1].content, title, summary, tuple(map(_step, steps)))
