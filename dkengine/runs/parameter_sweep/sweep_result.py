"""A sweep as labelled data, which is also the layout of its file."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

import dkengine
from dkengine.grid import Array
from dkengine.models import MODELS
from dkengine.runs import file_format
from dkengine.runs.dataset import netcdf_bytes, result_coordinates
from dkengine.runs.parameter_sweep.sweep_plan import SweepPlan
from dkengine.runs.parameter_sweep.sweep_point import (
    NO_PATHS,
    ORDER_QUANTITIES,
    RESULT_VARIABLES,
    Point,
)
from dkengine.runs.raw_data import Variables

if TYPE_CHECKING:
    import xarray

VERSION = 1
ACCUMULATORS, ORDER_ACCUMULATORS = "accumulators", "order_accumulators"
CHECKED = (*RESULT_VARIABLES, ACCUMULATORS, ORDER_ACCUMULATORS, file_format.FINGERPRINT)
# No axis may have one of these names.
TAKEN_NAMES = {
    *CHECKED,
    *(name + suffix for name in ORDER_QUANTITIES for suffix in ("", "_standard_error")),
    *("model", "moment", "observation", "powers", "function", "observation_time"),
    *("failed", "failure", "warnings", "order_mode", "accumulator", "order_accumulator"),
    "fingerprint_value",
}


def checksum(record: str, experiment: str, seed: int, arrays: Mapping[str, Any]) -> str:
    return file_format.digest(f"{seed}\n{experiment}\n{record}", arrays, CHECKED)


def _padded(rows: list[Array]) -> Array:
    length = max(map(len, rows))
    return np.array([np.append(row, np.zeros(length - len(row))) for row in rows])


@dataclass(frozen=True, eq=False)
class SweepResult:
    """A sweep as far as it has come.

    `models` is None for all that each point allows. `order` holds the options of the order
    parameter and the clusters, or is None where they are not observed.
    """

    plan: SweepPlan
    seed: int
    goal: int
    models: tuple[str, ...] | None
    order: Mapping[str, Any] | None
    points: tuple[Point, ...]
    fingerprints: tuple[Array, ...] = ()
    seconds: float = 0.0
    notes: tuple[str, ...] = ()

    @property
    def paths(self) -> int:
        """The paths that are done, of all points together."""
        return sum(point.progress(self.goal) for point in self.points)

    @property
    def finished(self) -> int:
        """The points that have all their paths, or have failed."""
        return sum(point.progress(self.goal) >= self.goal for point in self.points)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the sweep as a whole. Each point has its own besides."""
        pairs = zip(self.plan.places, self.points, strict=True)
        failed = (f"No estimates at {at}: {point.failure}." for at, point in pairs if point.failure)
        return (*failed, *self.notes)

    def _stacked(self, dimensions: tuple[str, ...], values: Any) -> tuple[tuple[str, ...], Array]:
        array = np.array(values)
        return (*self.plan.axes, *dimensions), array.reshape(self.plan.shape + array.shape[1:])

    @np.errstate(all="ignore")
    def _order(self) -> Variables:
        means = [[point.order.get(model, NO_PATHS) for model in MODELS] for point in self.points]
        found = np.array([[mean.estimate() for mean in row] for row in means])
        variables = {
            name + suffix: self._stacked(("model",), found[:, :, part, k])
            for k, name in enumerate(ORDER_QUANTITIES)
            for part, suffix in enumerate(("", "_standard_error"))
        }
        modes = [",".join(map(str, p.observer.mode)) if p.observer else "" for p in self.points]
        sums = [[np.hstack(mean) for mean in row] for row in means]
        return variables | {
            "order_mode": self._stacked((), modes),
            ORDER_ACCUMULATORS: self._stacked(("model", "order_accumulator"), sums),
        }

    def _variables(self) -> Variables:
        points = self.points
        variables = {
            name: self._stacked(dimensions, [point.values[name] for point in points])
            for name, dimensions in RESULT_VARIABLES.items()
        }
        sums = [np.concatenate([*map(np.ravel, p.tally.to_arrays().values())]) for p in points]
        prints = [values.ravel() for values in self.fingerprints]
        return {
            **variables,
            **({} if self.order is None else self._order()),
            "failed": self._stacked((), [np.int8(bool(point.failure)) for point in points]),
            "failure": self._stacked((), [point.failure for point in points]),
            "warnings": self._stacked((), ["\n".join(point.warnings) for point in points]),
            ACCUMULATORS: self._stacked(("accumulator",), _padded(sums)),
            file_format.FINGERPRINT: self._stacked(("fingerprint_value",), _padded(prints)),
        }

    def _coordinates(self) -> Variables:
        experiments = self.plan.experiments
        coordinates: Variables = {name: ((name,), x) for name, x in self.plan.axes.items()}
        shared = result_coordinates(experiments[0])
        names = ["model", "moment", "observation", "powers"]
        if len({experiment.observe for experiment in experiments}) == 1:
            names += ["function", "observation_time"]
        return coordinates | {name: shared[name] for name in names}

    def _record(self) -> str:
        """All the text that resuming needs."""
        points = [
            {"changes": changes, "failure": point.failure, "warnings": point.warnings}
            for changes, point in zip(self.plan.changes, self.points, strict=True)
        ]
        asked = {"models": self.models, "order": self.order, "formulas": self.plan.formulas}
        return json.dumps({"axes": self.plan.axes, **asked, "points": points}, ensure_ascii=False)

    def _describe(self) -> tuple[Variables, Variables, dict[str, Any]]:
        variables, record = self._variables(), self._record()
        experiment = self.plan.experiments[0].to_toml()
        arrays = {name: values for name, (_, values) in variables.items()}
        attributes = {
            "format": file_format.SWEEP_FORMAT,
            "format_version": VERSION,
            "dkengine_version": dkengine.__version__,
            "over": " ".join(self.plan.axes),
            "formulas": "\n".join(f"{key} = {text}" for key, text in self.plan.formulas.items()),
            "experiment": experiment,
            "seed": self.seed,
            "requested_paths": self.goal,
            "seconds": float(self.seconds),
            "warnings": "\n".join(self.warnings),
            **({"threshold": self.order["threshold"]} if self.order else {}),
            "sweep": record,
            "checksum": checksum(record, experiment, self.seed, arrays),
        }
        return variables, self._coordinates(), attributes

    def to_xarray(self) -> "xarray.Dataset":
        import xarray

        return xarray.Dataset(*self._describe())

    def to_bytes(self) -> bytes:
        return netcdf_bytes(*self._describe())
