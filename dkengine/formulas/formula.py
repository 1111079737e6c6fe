"""A parsed formula: a function in a box."""

import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dkengine.domain import Domain
from dkengine.dynamics import Dynamics
from dkengine.errors import InputError
from dkengine.formulas.ambiguity import comparing_in
from dkengine.formulas.calculus import expand
from dkengine.formulas.evaluate import Program
from dkengine.formulas.latex import latex
from dkengine.formulas.names import knowing_radius
from dkengine.formulas.notations import read
from dkengine.formulas.plain_text import plain_text
from dkengine.formulas.tree import FormulaError, Node, in_order, node
from dkengine.grid import AXES, Array
from dkengine.tables import Table


class Formula:
    """The function f(x[, y[, z]]) that a text spells in a box, repeated or mirrored beyond it.

    Call it with one array for each coordinate; the arrays broadcast. `notation` names the
    rules that the text was read by, and `warnings` holds a sentence for each thing that the
    text may have been meant to say instead.
    """

    def __init__(
        self,
        text: str,
        dimension: int,
        rho0: "Formula | Table | None",
        dynamics: Dynamics,
        radial: bool = False,
    ) -> None:
        self._dynamics, self._radial = dynamics, radial
        self.text, self.dimension, self._rho0 = text, dimension, rho0
        with comparing_in(dynamics.domain), knowing_radius(radial):
            self._typed, self.notation, self.warnings = read(text, dimension)
        _check_coordinates(self._typed, dimension, radial)
        self.tree: Node = expand(self._typed, _tree_of(rho0), dynamics.domain.has_walls)
        if self.tree.operation == "number" and not math.isfinite(self.tree.value):
            raise FormulaError("the value is not finite and real; check powers, roots and divisors")
        if dynamics.domain.region and any(p.operation == "heat" for p in in_order(self.tree)):
            raise FormulaError(
                "heat(f, t) is known only in a box, and this mesh does not fill one; "
                "write the smooth function itself, as with tanh for a step"
            )
        self._program = Program(self.tree, dynamics)

    @np.errstate(all="ignore")
    def __call__(self, *coordinates: ArrayLike) -> Array:
        return self.unwrapped(
            *(
                self._dynamics.domain.fold(a, np.asarray(x, np.float64))
                for a, x in zip(range(self.dimension), coordinates, strict=True)
            )
        )

    def unwrapped(self, *coordinates: Array) -> Array:
        """The formula as it stands, not repeated: at an upper end, the limit from the left."""
        if len(coordinates) != self.dimension:
            raise TypeError(f"this formula takes {self.dimension} coordinate(s)")
        return self._program({axis: np.asarray(x) for axis, x in enumerate(coordinates)})

    @cached_property
    def latex(self) -> str:
        """The formula as it was understood, without dollar signs."""
        return latex(self._typed)

    @cached_property
    def understood(self) -> str:
        """The formula as it was read, in one line of plain text that reads the same again."""
        return plain_text(self._typed)

    def _repr_latex_(self) -> str:
        return f"${self.latex}$"

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return parse, (
            self.text,
            self.dimension,
            self._rho0,
            "formula",
            self._dynamics,
            self._radial,
        )


def _tree_of(rho0: Formula | Table | None) -> Node | None:
    if isinstance(rho0, Table):
        return node("table", value=(rho0, (0,) * rho0.dimension))
    return rho0.tree if rho0 else None


def _check_coordinates(root: Node, dimension: int, radial: bool) -> None:
    used = [part.value for part in in_order(root) if part.operation in ("coordinate", "diff")]
    if (last := max(used, default=0)) >= dimension:
        fix = f"raise it, or use only {' and '.join(AXES[:dimension])}"
        if radial and last == 1:
            fix = "x is already the displacement between two particles, so write x for x − y"
        raise FormulaError(
            f"{AXES[last]} needs dimension {last + 1}, but the dimension is {dimension}; {fix}"
        )


_cached_formula = lru_cache(maxsize=32)(Formula)


def parse(
    text: str,
    dimension: int = 1,
    rho0: Formula | Table | str | None = None,
    field: str = "formula",
    dynamics: Dynamics | None = None,
    radial: bool = False,
) -> Formula:
    """The formula that `text` spells, in any of the notations of docs/formulas.md.

    `dimension` is 1, 2 or 3, and `rho0` is the function that the name rho0 stands for.
    `dynamics` gives the box and the D of heat(f, t): by default [−π, π)^d and ½.
    If `radial`, the name r stands for the length of (x, y, z), as in a pair potential.
    Mistakes raise an `InputError` for `field`. Whether the function is finite all over the
    box is checked by the experiment that uses it.
    """
    if isinstance(rho0, str):
        rho0 = parse(rho0, dimension, field="initial", dynamics=dynamics)
    dynamics = dynamics or Dynamics(Domain.torus(dimension))
    try:
        return _cached_formula(text, dimension, rho0, dynamics, radial)
    except FormulaError as error:
        raise InputError(field, str(error)) from None
