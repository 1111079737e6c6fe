"""Refuses a potential that jumps, inside the domain or across a periodic edge."""

from functools import lru_cache

import numpy as np

from dkengine.domain import Domain, on_axes
from dkengine.dynamics import Dynamics
from dkengine.errors import InputError
from dkengine.experiment.survey import JUMP, ROUNDING, Axes, edges_text, overview, place_text
from dkengine.formulas import Formula
from dkengine.grid import Array, Function
from dkengine.tables import Table


def _inner_jump(function: Function, axes: Axes, values: Array) -> tuple[float, list[float]]:
    """The change over the steepest step between two points that is left when that is bisected."""
    rises = [np.nan_to_num(np.abs(np.diff(values, axis=a)), nan=-1) for a in range(len(axes))]
    a = int(np.argmax([rise.max(initial=-1) for rise in rises]))
    index = np.unravel_index(rises[a].argmax(), rises[a].shape)
    point = [x[i : i + 1] for x, i in zip(axes, index, strict=True)]
    point[a] = axes[a][index[a] : index[a] + 2]
    for _ in range(5):
        line = np.linspace(point[a][0], point[a][1], 33)
        changes = np.abs(np.diff(on_axes(function, [*point[:a], line, *point[a + 1 :]]).ravel()))
        changes = np.nan_to_num(changes)
        point[a] = line[changes.argmax() :][:2]
    return float(changes.max()), [float(x[0]) for x in point]


def check_periodic_potential(dynamics: Dynamics, jumps: Array, spread: float) -> None:
    if (jumping := jumps > JUMP * min(spread, dynamics.diffusion)).any():
        raise InputError(
            "potential",
            f"it jumps by {jumps.max():.3g} across the periodic edge "
            f"at {edges_text(dynamics.domain, jumping)}; "
            'give a steady tilt as `force`, or close the box with boundary = "reflecting"',
        )


@lru_cache(maxsize=32)
def check_potential(potential: Formula | Table, dynamics: Dynamics) -> None:
    """The equations would feel a jump in V as a force on one face, and the particles not at all."""
    axes, values, jumps = overview(potential, dynamics.domain, "potential")
    check_periodic_potential(dynamics, jumps, np.ptp(values))
    if isinstance(potential, Formula):
        check_continuous(potential, dynamics.domain, axes, values)


def check_continuous(
    potential: Function,
    domain: Domain,
    axes: Axes,
    values: Array,
    field: str = "potential",
    size: float = 0.0,
) -> None:
    """Refuses a jump in V or W. `values` are those on `axes`, and `size` is its range if wider."""
    jump, point = _inner_jump(potential, axes, values)
    values = values[~np.isnan(values)]  # those outside a mesh
    if jump <= JUMP * max(size, np.ptp(values)) + ROUNDING * np.abs(values).max():
        return
    if field == "interaction":
        r = domain.coordinate_text(0, float(np.hypot.reduce(np.abs(point))))
        step = f"smooth a step, as with tanh((r - {r})/w) for a width w of a few cells"
        raise InputError(
            field,
            f"W jumps by {jump:.3g} at r = {r}, where the particles would feel no force; "
            + (
                "give it its limit there"
                if r == "0"
                else f"shift a cut-off W to end at 0, or {step}"
            ),
        )
    raise InputError(
        field,
        f"it jumps by {jump:.3g} at {place_text(domain, point)}, and must be continuous; "
        "smooth the step, as with tanh(x/w) for a width w of a few cells",
    )
