"""What the names of values stand for in one reading of a formula, and its warnings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from dkengine.formulas.ambiguity import quoted
from dkengine.formulas.tree import CONSTANTS, FormulaError, Node, in_order, length, node
from dkengine.grid import AXES

COORDINATES = tuple(node("coordinate", value=axis) for axis in range(len(AXES)))
RHO0 = node("rho0")
POSITION = node("position")  # the vector of all coordinates, which only a norm may take
_CAPITAL_R = r"(?<![A-Za-z])R(?![A-Za-z])"


@dataclass
class Scope:
    """`marked` names the programming languages whose marks the text shows."""

    dimension: int
    marked: frozenset[str] = frozenset()
    warnings: list[str] = field(default_factory=list)
    _letters: set[str] = field(default_factory=set)
    _indices_from_zero: set[int] = field(default_factory=set)

    def value(self, name: str) -> Node:
        """The tree of a name for which `names.is_value` holds."""
        if name == "r":
            self._letters.add(name)
            return node("radius", value=self.dimension)
        if name in AXES:
            self._letters.add(name)
            return COORDINATES[AXES.index(name)]
        return node("constant", value=name) if name in CONSTANTS else node(name)

    def position(self) -> Node:
        return COORDINATES[0] if self.dimension == 1 else POSITION

    def component(self, index: Node, first: int) -> Node:
        """The coordinate x[index], in a notation that counts from `first`."""
        if index.operation != "number" or index.value - first not in range(len(AXES)):
            raise FormulaError(
                f"formulas have no indexing but of the coordinates, which count from {first} "
                "in this notation; write x, y or z"
            )
        if first == 0 and index.value == self.dimension:
            raise FormulaError(
                f"x[{self.dimension}] counts from 0, as in Python, and so needs dimension "
                f"{self.dimension + 1}; if you count from 1, write {AXES[self.dimension - 1]}"
            )
        if first == 0:
            self._indices_from_zero.add(int(index.value))
        return COORDINATES[int(index.value) - first]

    def norm(self, inside: Node) -> Node:
        """The Euclidean norm of x, which then stands for all the coordinates."""
        if self.dimension == 1 or inside.operation == "radius":
            return node("abs", inside)
        if inside not in (COORDINATES[0], POSITION):
            raise self._not_a_number()
        return length(self.dimension)

    def rho0_at(self, arguments: Sequence[Node]) -> Node:
        if tuple(arguments) != COORDINATES[: len(arguments)]:
            raise FormulaError("rho0 takes no argument but x; for a product, write rho0*(…)")
        return RHO0

    def check(self, root: Node, text: str) -> None:
        """Refuses a vector where a number belongs, and warns of doubtful coordinates."""
        parts = in_order(root)
        if POSITION in parts:
            raise self._not_a_number()
        if "r" in self._letters and not text.isupper() and re.search(_CAPITAL_R, text):
            raise FormulaError(
                "formulas have no parameters; write the value of R in its place, "
                "or a small r for the distance"
            )
        if self.dimension > 1 and self._letters == {"x"} and re.search(r"(?i)\||abs|vert", text):
            for part in filter(_may_be_a_distance, parts):
                self.warnings.append(
                    f"{quoted(part)} takes the first coordinate alone; if the norm is meant, "
                    f"write it out, as in {quoted(self.norm(POSITION))}."
                )
        if self._indices_from_zero and (index := min(self._indices_from_zero)):
            self.warnings.append(
                f"x[{index}] is read as {AXES[index]}, counting from 0 as Python does; "
                f"if you count from 1, write {AXES[index - 1]}."
            )

    def _not_a_number(self) -> FormulaError:
        return FormulaError(
            "the only vector that a formula may have is x in the norm ‖x‖; "
            f"write the coordinates out, as in {quoted(self.norm(POSITION))}"
        )


def _may_be_a_distance(part: Node) -> bool:
    """Whether this is the absolute value of x, shifted or scaled."""
    linear = ("coordinate", "+", "-", "*", "/", "negative")
    return (
        part.operation == "abs"
        and 0 in part.axes
        and all(inner.operation in linear for inner in in_order(part)[:-1] if inner.axes)
    )
