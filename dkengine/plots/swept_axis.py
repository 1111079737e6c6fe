"""The axis of a swept key: linear, logarithmic, or with names for its ticks."""

from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
import xarray as xr

from dkengine.grid import Array
from dkengine.plots import style


class SweptAxis(NamedTuple):
    """A swept key. Values that are text stand at 0, 1, 2, …"""

    dimension: hv.Dimension
    positions: Array
    ticks: list[tuple[float, str]] | None
    log: bool

    @classmethod
    def of(cls, values: xr.DataArray) -> "SweptAxis":
        dimension = hv.Dimension(str(values.name))
        if values.dtype.kind not in "iuf":  # a dollar sign would start mathematics in a label
            ticks = [(float(n), str(x).replace("$", "")) for n, x in enumerate(values.values)]
            return cls(dimension, np.arange(len(ticks), dtype=float), ticks, False)
        x = values.values.astype(float)
        wide = len(x) > 2 and x[0] > 0 and x[-1] >= 8 * x[0]
        log = bool(wide and _unevenness(np.log(x)) < _unevenness(x))
        few = len(x) <= 3 or (log and x[-1] < 100 * x[0])
        ticks = [(at, f"{at:g}") for at in x] if few else []
        return cls(dimension, x, ticks[:: 1 + len(ticks) // 9] or None, log)

    def edges(self) -> Array:
        """Of the cells around the positions."""
        x = np.log(self.positions) if self.log else self.positions
        x = np.pad(x, 1, "reflect", reflect_type="odd") if len(x) > 1 else x + np.arange(-1, 2)
        return (np.exp if self.log else np.asarray)((x[1:] + x[:-1]) / 2)

    def options(self, name: str, limits: style.Limits) -> dict[str, Any]:
        ticks = {f"{name}ticks": self.ticks} if self.ticks else {}
        return {f"log{name}": self.log, f"{name}lim": limits, **ticks}


def _unevenness(x: Array) -> float:
    return float(np.diff(x).max() / np.ptp(x))
