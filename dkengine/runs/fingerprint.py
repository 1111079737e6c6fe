"""A few values of an experiment's functions, which record how they were read."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from dkengine.domain import at_points, on_axes
from dkengine.experiment import Experiment
from dkengine.experiment.motion_keys import force_field
from dkengine.grid import Array, Function
from dkengine.mesh import Mesh
from dkengine.schemes.node_grid import Grid

# Result files hold values at these points, so the numbers must never change.
POINTS, BLOCKS = 124, 32
IRRATIONALS = np.sqrt([2.0, 3.0, 5.0]) % 1  # one for each axis
CORNERS = np.arange(4) / 4  # of the box, where a value at a jump is a convention
SIZE = len(CORNERS) + POINTS + BLOCKS
# Of a function's range, and of its largest value: both far above rounding on any processor.
TOLERANCE, ROUNDING = 1e-7, 1e-12


def function_names(experiment: Experiment) -> list[str]:
    """The fields of `experiment.functions()`, found without reading any function."""
    names = ["initial", *(f"observe[{n}].function" for n in range(1, len(experiment.observe) + 1))]
    forces = [force_field(a, experiment.dimension) for a in range(len(experiment.force or ()))]
    names += ["potential"] * (experiment.potential is not None) + forces
    return names + ["interaction"] * (experiment.interaction is not None)


def _values(function: Function, grid: Grid) -> Array:
    """Values at scattered points, then means over blocks of a grid as fine as the experiment's.

    The means see a narrow peak between the points. Irrational coordinates avoid the jumps of a
    formula, where rounding decides on which side a point lies.
    """
    domain, points, axes = grid.domain, [], []
    for a, (step, side) in enumerate(zip(IRRATIONALS, grid.shape, strict=False)):
        points.append(domain.at(a, np.append(CORNERS, step * np.arange(1, POINTS + 1) % 1)))
        axes.append(domain.points(a, max(side, BLOCKS), step))
    on_grid = on_axes(function, axes).ravel()
    means = [block.mean() for block in np.array_split(on_grid, BLOCKS)]
    return np.concatenate([np.broadcast_to(function(*points), len(points[0])), means])


def _values_on_mesh(function: Function, mesh: Mesh) -> Array:
    """Values in scattered elements, then means over blocks of all, at one point in each."""
    shares = np.append(IRRATIONALS[: mesh.dimension], 1.0)
    values = at_points(function, shares / shares.sum() @ mesh.corners)
    values = np.resize(values, max(len(values), BLOCKS))
    chosen = (IRRATIONALS[0] * np.arange(SIZE - BLOCKS) % 1 * len(values)).astype(int)
    return np.append(values[chosen], [block.mean() for block in np.array_split(values, BLOCKS)])


def _of_function(experiment: Experiment, name: str, function: Function) -> Array:
    if experiment.mesh:
        return _values_on_mesh(function, experiment.mesh)
    grid = experiment.grid
    domain = grid.domain.displacements if name == "interaction" else grid.domain
    return _values(function, replace(grid, domain=domain))


@lru_cache(maxsize=16)
def fingerprint(experiment: Experiment) -> Array:
    """[function, value], in the order of `function_names`."""
    with np.errstate(all="ignore"):
        values = np.array([_of_function(experiment, *pair) for pair in experiment.functions()])
    values.flags.writeable = False
    return values


def changed_functions(experiment: Experiment, stored: Array) -> list[str]:
    """The names of the functions whose values differ from the `stored` fingerprint."""
    finite = np.where(np.isfinite(stored), stored, 0.0)
    allowed = TOLERANCE * np.ptp(finite, axis=1) + ROUNDING * np.abs(finite).max(axis=1)
    same = np.isclose(fingerprint(experiment), stored, 0, allowed[:, None], equal_nan=True)
    names = function_names(experiment)
    return [name for name, row in zip(names, same, strict=True) if not row.all()]
