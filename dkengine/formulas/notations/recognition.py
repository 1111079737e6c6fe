"""Recognises the notation of a text, reads it by each that it may be in, and compares them.

A programming language is tried only if the text shows one of its marks. Text that has none, or
that follows no one language, is read as typed mathematics, which includes LaTeX.
"""

import re
from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

from dkengine.formulas.ambiguity import agreed, same_function
from dkengine.formulas.notations import python_syntax
from dkengine.formulas.notations.characters import Source, check_lowered_exponents, normalised
from dkengine.formulas.notations.fortran import Fortran
from dkengine.formulas.notations.julia import Julia
from dkengine.formulas.notations.left_side import right_side
from dkengine.formulas.notations.mathematica import Mathematica
from dkengine.formulas.notations.mathematics import read_mathematics
from dkengine.formulas.notations.matlab import Matlab
from dkengine.formulas.notations.scope import Scope
from dkengine.formulas.tree import AmbiguityError, FormulaError, Node, in_order, too_deep
from dkengine.validation import limits


class Reading(NamedTuple):
    tree: Node
    notation: str
    warnings: tuple[str, ...]


class Notation(NamedTuple):
    name: str
    read: Callable[[Source, Scope], Node]
    marks: str = ""  # a pattern for what typed mathematics never has


LANGUAGES = (
    Notation("Python", python_syntax.read_python, python_syntax.MARKS),
    *(
        Notation(language.NAME, language.read, language.MARKS)
        for language in (Matlab, Julia, Fortran, Mathematica)
    ),
)


def read(text: str, dimension: int) -> Reading:
    """The one function that `text` spells, or a `FormulaError`."""
    if len(text) > limits.FORMULA_LENGTH:
        raise FormulaError(
            f"the formula has {len(text):,} characters; "
            f"shorten it to {limits.FORMULA_LENGTH:,} or fewer"
        )
    whole = normalised(text)
    if _bracket_depth(whole.text) > limits.FORMULA_DEPTH:
        raise too_deep()
    source, warnings = right_side(whole)
    warnings += check_lowered_exponents(text)
    uncommented = re.sub(r"#\s.*", "", whole.text)
    languages = [language for language in LANGUAGES if re.search(language.marks, uncommented)]
    marked = frozenset(language.name for language in languages)
    mathematics = Notation("LaTeX" if source.is_latex else "typed mathematics", read_mathematics)
    errors = []
    for notations in (languages, [mathematics]):
        readings = []
        for notation in notations:
            try:
                readings.append(_reading(notation, source, Scope(dimension, marked, [*warnings])))
            except AmbiguityError:
                raise
            except FormulaError as error:
                errors.append(error)
        if readings:
            return _only_reading(readings)
    raise max(errors, key=lambda error: error.position)


def _reading(notation: Notation, source: Source, scope: Scope) -> Reading:
    tree = notation.read(source, scope)
    if _stacking_depth(tree) > limits.FORMULA_DEPTH:
        raise too_deep()
    scope.check(tree, source.text)
    return Reading(tree, notation.name, tuple(dict.fromkeys(scope.warnings)))


def _only_reading(readings: list[Reading]) -> Reading:
    agreed("the formula", {reading.notation: reading.tree for reading in readings})
    first, *others = readings
    ties = [
        f"{first.notation} and {other.notation} give this formula different values at single "
        f"points, as where a half is rounded; it is read as {first.notation} reads it."
        for other in others
        if not same_function(first.tree, other.tree, round_numbers=True)
    ]
    return first._replace(warnings=(*first.warnings, *ties))


def _bracket_depth(text: str) -> int:
    """How deep brackets are nested. TeX's braces are counted apart from the visible ones."""
    return max(
        max(accumulate((c in opening) - (c in closing) for c in text), default=0)
        for opening, closing in (("([", ")]"), ("{", "}"))
    )


def _stacking_depth(root: Node) -> int:
    """How deep powers and signs are stacked, which needs no brackets."""
    depth: dict[Node, int] = {}
    for part in in_order(root):
        inside = max((depth[argument] for argument in part.arguments), default=0)
        depth[part] = inside + 1 if part.operation in ("^", "negative", "not") else 0
    return max(depth.values())
