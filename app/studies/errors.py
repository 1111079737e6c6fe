"""The picture that the three studies of errors share."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from ..live.numbers import figure
from ..ui.chart import Axis, Layer
from ..ui.html import superscript
from .axes import log_axis
from .picture import Picture

ROOM = 3  # a factor beyond the curves, for reference slopes and upper bounds
ODD_ROOM = 20  # an odd moment is small beside its sampling error
NOT_KNOWN = "No error is known here: see the notes."


def power(base: str, exponent: float) -> str:
    """For a whole exponent, or a negative half of one."""
    if exponent == round(exponent):
        return base + superscript(round(exponent))
    return f"1/√{base}" + (superscript(round(-2 * exponent)) if exponent < -0.5 else "")


def fitted(label: str, word: str, slope: xr.DataArray) -> str:
    """An entry of a legend, with the fitted slope if there is one."""
    return f"{label}, {word} {figure(float(slope), 2)}" if math.isfinite(slope) else label


def unit(data: xr.Dataset, relative: bool) -> np.ndarray:
    size = abs(data.reference.values)
    return np.where(size > 0, size, np.nan) if relative else np.ones_like(size)


def error_picture(
    x: Axis,
    along: np.ndarray,
    curves: Mapping[str, xr.Dataset],
    layers: Iterable[Layer],
    relative: bool,
) -> Picture:
    """`curves` has one moment's data along x, by the name of a series.

    The axis reaches up to the moment itself, since that is where the first upper bounds lie.
    """
    first = next(iter(curves.values()))
    moment, units = first.moment.item(), {n: unit(data, relative) for n, data in curves.items()}
    lines = {
        f"{name}{suffix}": data[variable].values / units[name]
        for name, data in curves.items()
        for variable, suffix in (("error", ""), ("limit_error", " limit"))
        if variable in data
    }
    known = np.concatenate(list(lines.values()))
    noise = ODD_ROOM if first.total_power % 2 else 1
    sizes = [noise * abs(data.reference.values) / units[name] for name, data in curves.items()]
    label = f"{'relative error' if relative else 'error'} of the moment {moment}"
    picture = Picture(x, log_axis(label, known / ROOM, known * ROOM, *sizes), layers)
    for name, values in lines.items():
        picture.line(name, along, values)
    for name, data in curves.items():
        picture.points(name, along, data, "sampled_error", units[name])
    if first.vanishes:
        return picture.excuse(f"The moment {moment} is zero by symmetry.")
    return picture if (known > 0).any() else picture.excuse(NOT_KNOWN)


def add_slope(picture: Picture, name: str, base: str, exponent: float, side: int = -1) -> None:
    """A reference slope beside the named curve, if that is drawn."""
    curve = picture.data[name]
    picture.slope(curve["x"], curve["y"], exponent, power(base, exponent), side)
