"""A few values of an experiment's functions, which record how they were read."""

from functools import lru_cache

import numpy as np

from dkengine import grid
from dkengine.experiment import Experiment
from dkengine.grid import Array, Function
from dkengine.runs.raw_data import field_shape

# Result files hold values at these points, so the numbers must never change.
POINTS, BLOCKS = 124, 32
IRRATIONALS = np.sqrt([2.0, 3.0, 5.0]) % 1  # one for each axis
CORNERS = np.array([-1.0, -0.5, 0.0, 0.5]) * np.pi  # where a value at a jump is a convention
SIZE = len(CORNERS) + POINTS + BLOCKS
# Of a function's range, and of its largest value: both far above rounding on any processor.
TOLERANCE, ROUNDING = 1e-7, 1e-12


def function_names(experiment: Experiment) -> list[str]:
    return ["initial", *(f"observe[{n}].function" for n in range(1, len(experiment.observe) + 1))]


def _values(function: Function, side: int, dimension: int) -> Array:
    """Values at scattered points, then means over blocks of a grid as fine as the experiment's.

    The means see a narrow peak between the points. Irrational coordinates avoid the jumps of a
    formula, where rounding decides on which side a point lies.
    """
    steps = IRRATIONALS[:dimension]
    scattered = (np.outer(steps, np.arange(1, POINTS + 1)) % 1 - 0.5) * grid.PERIOD
    points = np.hstack([np.tile(CORNERS, (dimension, 1)), scattered])
    on_grid = grid.on_grid(function, max(side, BLOCKS), dimension, steps.tolist()).ravel()
    means = [block.mean() for block in np.array_split(on_grid, BLOCKS)]
    return np.concatenate([np.broadcast_to(function(*points), points.shape[1]), means])


@lru_cache(maxsize=16)
def fingerprint(experiment: Experiment) -> Array:
    """[function, value], for the initial datum and then each test function."""
    functions = (experiment.initial_function, *experiment.test_functions)
    side = field_shape(experiment)[0]
    with np.errstate(all="ignore"):
        values = np.array([_values(f, side, experiment.dimension) for f in functions])
    values.flags.writeable = False
    return values


def changed_functions(experiment: Experiment, stored: Array) -> list[str]:
    """The names of the functions whose values differ from the `stored` fingerprint."""
    finite = np.where(np.isfinite(stored), stored, 0.0)
    allowed = TOLERANCE * np.ptp(finite, axis=1) + ROUNDING * np.abs(finite).max(axis=1)
    same = np.isclose(fingerprint(experiment), stored, 0, allowed[:, None], equal_nan=True)
    names = function_names(experiment)
    return [name for name, row in zip(names, same, strict=True) if not row.all()]
