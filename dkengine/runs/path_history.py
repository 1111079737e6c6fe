"""The history of one path, for a run of any length, in bounded memory."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import EQUATIONS, MODELS, PARTICLES
from dkengine.runs.raw_data import field_coordinates, with_box
from dkengine.runs.series_dataset import series_dataset
from dkengine.sampling import frames
from dkengine.sampling.cloud import cloud_for
from dkengine.sampling.observer import Observer, observer_for
from dkengine.sampling.series import series_estimates
from dkengine.sampling.tally import Mean

if TYPE_CHECKING:
    import xarray

ROWS = 256


class _Row(NamedTuple):
    """Arrays run over the models, and end with the mean field."""

    step: int
    observed: dict[str, Array]
    densities: Array | None  # in d = 1


class PathHistory:
    """Follows the path `path` of each model, from step 0 and with no end.

    every  the steps of one `advance`; by default such that the experiment's time just fits
    rows   the most times that are kept. When there are more, every other one is dropped, so they
           are always evenly spaced

    `latest` is the `Frame` at `step`. One thread at a time may advance it. Any thread may call
    `dataset`.
    """

    def __init__(
        self,
        experiment: Experiment,
        seed: int = 1,
        path: int = 0,
        models: Sequence[str] = MODELS,
        observer: Observer | None = None,
        every: int | None = None,
        rows: int = ROWS,
    ) -> None:
        self.experiment, self.observer = experiment, observer or observer_for(experiment)
        self.models = tuple(model for model in MODELS if model in models)
        self.every = every or max(1, -(-experiment.steps // (rows - 1)))
        self.step, self._spacing, self._most = 0, self.every, rows
        equations = [model for model in self.models if model in EQUATIONS]
        self._frames = frames(experiment, seed, path, count(0, self.every), equations)
        self._cloud = cloud_for(experiment, seed, path) if PARTICLES in models else None
        self._rows: tuple[_Row, ...] = ()
        self.advance()

    @np.errstate(all="ignore")
    def advance(self) -> bool:
        """Takes `every` more steps. Returns whether they changed the dataset."""
        frame, cloud = next(self._frames), self._cloud
        histogram = cloud.density_at(frame.step)[None] if cloud else None
        shown = {} if histogram is None else {PARTICLES: histogram.reshape(frame.mean_field.shape)}
        self.step, self.latest = frame.step, replace(frame, fields=shown | frame.fields)
        if frame.step % self._spacing:
            return False
        fields = np.array([x.ravel() for x in (*frame.fields.values(), frame.mean_field)])
        observed = self.observer.of_fields(fields)
        if cloud and histogram is not None:
            own = self.observer.of_particles(histogram, [x[None] for x in cloud.coordinates()])
            observed = {name: np.concatenate([own[name], x]) for name, x in observed.items()}
            fields = np.concatenate([histogram, fields])
        row = _Row(
            frame.step,
            observed,
            fields if self.experiment.dimension == 1 and self.experiment.cells else None,
        )
        rows = (*self._rows, row)
        if len(rows) > self._most:
            rows, self._spacing = rows[::2], 2 * self._spacing
        self._rows = rows
        return True

    @np.errstate(all="ignore")
    def dataset(self) -> "xarray.Dataset":
        """As from `time_series` for one path. In d = 1 it also has `density` and `mean_field`."""
        rows = self._rows
        steps = [row.step for row in rows]
        observed = {
            name: np.array([row.observed[name] for row in rows]) for name in rows[0].observed
        }
        means = {
            (model, name): Mean.of(values[:, n : n + 1])
            for n, model in enumerate(self.models)
            for name, values in observed.items()
        }
        estimates = {model: series_estimates(means, model) for model in self.models}
        mean_field = {name: values[:, -1] for name, values in observed.items()}
        data = series_dataset(self.observer, steps, estimates, mean_field)
        if rows[0].densities is None:
            return data
        fields = np.array([row.densities for row in rows]).swapaxes(0, 1)
        axes = with_box(self.experiment, field_coordinates(self.experiment, steps))
        return data.assign_coords(x=axes["x"]).assign(
            density=(("model", "time", "x"), fields[:-1]), mean_field=(("time", "x"), fields[-1])
        )
