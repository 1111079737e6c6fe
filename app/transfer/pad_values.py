"""Between an experiment's datum or potential and the values on a pad, in d = 1 and 2."""

from typing import Any

import numpy as np
from bokeh.palettes import viridis

from dkengine.domain import Domain, on_axes
from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.tables import GridTable, Table
from dkengine.tables.coverage import even_points
from dkengine.tables.grid_table import number_array
from dkengine.tables.spline_fit import fitted_values

POINTS = {1: 128, 2: 32}  # along each axis of the pad
# A potential is kept as a cubic spline on fewer points, since its slope is the force.
SPLINE_POINTS = {1: 24, 2: 12}
HEADROOM = 1.25  # the pad's height, over that of the function that it starts from
LEAST_DEPTH = 4  # in units of D: the range of potentials that a pad has room for
SYMBOLS = {"initial": "ρ₀", "potential": "V"}
PALETTE = viridis(64)


def _axes(box: Domain) -> list[Array]:
    return [even_points(box, axis, POINTS[box.dimension]) for axis in range(box.dimension)]


def curve_of(experiment: Experiment, key: str) -> dict[str, Any]:
    """What a pad needs to show `initial` or `potential`. The values are flat, in C order."""
    box = experiment.geometry
    function = experiment.initial_function if key == "initial" else experiment.potential_function
    values = np.nan_to_num(on_axes(function or (lambda *_: np.zeros(())), _axes(box))).ravel()
    if key == "initial":
        values = np.maximum(values, 0)
        bottom, top = 0.0, float(f"{HEADROOM * values.max():.2g}") or 1.0
    else:
        middle = (values.min() + values.max()) / 2
        half = HEADROOM * max(np.ptp(values), LEAST_DEPTH * experiment.diffusion) / 2
        bottom, top = float(middle - half), float(middle + half)
    return {
        "values": values.tolist(),
        "bottom": bottom,
        "top": top,
        "symbol": SYMBOLS[key],
        "box": str(box),
        "ends": [box.lower[0], box.upper[0]],
        "periodic": list(box.periodic),
        "ticks": [box.coordinate_text(0, x) for x in box.at(0, np.linspace(0, 1, 5))],
        "aspect": float(np.clip(box.lengths[0] / box.lengths[-1], 0.5, 4)),
        "palette": PALETTE if box.dimension == 2 else (),
    }


def table_of(values: Any, key: str, box: Domain) -> Table:
    """A pad's values as a table, to four digits: finer than a pixel, and short in a link."""
    shape = (POINTS[box.dimension],) * box.dimension
    array = number_array(values, "values")
    if array.shape != (np.prod(shape),):
        raise InputError("table", "it does not fit this box; draw it again")
    if key == "initial":
        rounded = np.reshape([float(f"{value:.4g}") for value in array], shape)
        return Table(tuple(rounded)) if box.dimension == 1 else GridTable(rounded)
    fitted = fitted_values(box, array.reshape(shape), SPLINE_POINTS[box.dimension])
    decimals = 4 - int(np.ceil(np.log10(np.ptp(array) or abs(array[0]) or 1)))
    return GridTable(fitted.round(decimals), degree=3)
