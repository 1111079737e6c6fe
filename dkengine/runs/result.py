"""The result of a run."""

from contextlib import closing
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from dkengine.exact.moments import ONLY_LINEARISED
from dkengine.models import PARTICLES
from dkengine.runs import display
from dkengine.runs.dataset import describe, to_netcdf
from dkengine.runs.output import Output
from dkengine.runs.raw_data import with_box
from dkengine.runs.run_data import Goal, Row, RunData, exact_mean_rows, exact_rows

if TYPE_CHECKING:
    import xarray

__all__ = ["Goal", "Result", "Row", "exact_mean_rows", "exact_rows"]


@dataclass(frozen=True, eq=False, repr=False)
class Result(RunData):
    """The running moments of paths 0, 1, 2, … of each model. Moments are unscaled.

    `observations` holds X − E X by model as [path, observation], and `snapshots` the densities
    of the first paths as [path, time, *grid], if they were asked for. With an interaction, E X is
    not known for every model, and the mean field's value of X takes its place in `observations`.
    """

    def to_xarray(self) -> "xarray.Dataset":
        """Labelled data: exactly what a result file holds."""
        import xarray

        variables, coordinates, attributes = describe(self)
        return xarray.Dataset(variables, with_box(self.experiment, coordinates), attributes)

    def to_bytes(self) -> bytes:
        """The contents of a result file (netCDF-4)."""
        return to_netcdf(self)

    def save(self, path: str | PathLike[str], overwrite: bool = False) -> None:
        """Writes a result file. While a run writes the same file, this raises `InputError`."""
        with closing(Output(path, overwrite)) as output:
            output.write(self.to_bytes())

    def summary(self) -> str:
        text = f"Paths: {self.paths:,}, with seed {self.seed}, in {self.seconds:,.2f} s of sampling"
        if self.experiment.interaction is None or np.isfinite(self.exact.means[PARTICLES]).any():
            return text  # a constant W counts as none
        return f"{text}. {ONLY_LINEARISED}"

    def _tables(self) -> list[display.Cells]:
        return [display.cells(self.rows()), display.mean_cells(self.mean_rows())]

    def __repr__(self) -> str:
        return display.as_text(self.summary(), self._tables(), self.warnings)

    def _repr_html_(self) -> str:
        return display.as_html(self.summary(), self._tables(), self.warnings)
