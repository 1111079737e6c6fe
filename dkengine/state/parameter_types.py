"""Param types that take what `Experiment` takes, and hold what a stock widget can show."""

from __future__ import annotations

from numbers import Real
from typing import Any

import param

from dkengine.errors import InputError
from dkengine.experiment import fields
from dkengine.state.powers import moments_text
from dkengine.tables import Table
from dkengine.validation import limits
from dkengine.validation.values import shown, whole_number


class TableLabel(str):
    """A table in a text box: the text "table of 64 values", which carries the table itself."""

    table: Table

    def __new__(cls, table: Table) -> TableLabel:
        label = super().__new__(cls, table)
        label.table = table
        return label

    def __getnewargs__(self) -> tuple[Any]:
        return (self.table,)

    def __eq__(self, other: object) -> bool:
        """Two tables of one length have the same text, and Param must still see the change."""
        other = other.table if isinstance(other, TableLabel) else other
        return self.table == other if isinstance(other, Table) else super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__


def formula_or_table(text: str) -> str | Table:
    return text.table if isinstance(text, TableLabel) else text


class Function(param.String):
    """The text of a formula, or a table."""

    def __set__(self, owner: Any, value: Any) -> None:
        source = value if isinstance(value, str) else fields.function_source(value, str(self.name))
        super().__set__(owner, TableLabel(source) if isinstance(source, Table) else source)


class OptionalFunction(Function):
    """A function, or blank for none. It also takes None."""

    def __set__(self, owner: Any, value: Any) -> None:
        super().__set__(owner, "" if value is None else value)


class LargeInteger(param.Integer):
    """An integer with too wide a range for a slider. It also takes a whole float, such as 1e6."""

    def __set__(self, owner: Any, value: Any) -> None:
        if isinstance(value, Real):
            lowest, highest = self.bounds or (0, 0)
            value = whole_number(value, str(self.name), int(lowest or 0), int(highest or 0))
        super().__set__(owner, value)

    def get_soft_bounds(self) -> tuple[Any, None]:
        """Panel makes a number box in place of a slider if one soft bound is missing."""
        return super().get_soft_bounds()[0], None


class Moments(param.String):
    """Powers as text. It also takes a list of them, or None for the default moments."""

    def __set__(self, owner: Any, value: Any) -> None:
        try:
            text = value if isinstance(value, str) else moments_text(() if value is None else value)
        except TypeError:
            problem = f"must list sets of powers, such as [(2, 0), (2, 1)], not {shown(value)}"
            raise InputError("moments", problem) from None
        super().__set__(owner, text)


class Observations(param.List):
    """A list of (function, time) pairs. It takes every form that `Experiment` does."""

    def __set__(self, owner: Any, value: Any) -> None:
        sized = isinstance(value, list | tuple) and 1 <= len(value) <= limits.OBSERVATIONS
        if not (sized and all(map(_is_pair, value))):  # pairs are checked with the other fields
            value = [(o.function, o.time) for o in fields.observations(value)]
        super().__set__(owner, list(value))


def _is_pair(item: Any) -> bool:
    match item:
        case tuple((str() | Table(), float() | int() as time)):
            return time >= 0
    return False
