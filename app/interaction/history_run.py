"""The history of one path, for as long as this server allows. All of it runs in the pool."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import xarray as xr

from dkengine.discretisation.settled_states import SINGLE
from dkengine.experiment import Experiment
from dkengine.runs.path_history import PathHistory
from dkengine.sampling import Frame
from dkengine.sampling.animation import lasting, shown_path_seconds

from ..controls.descriptions import stability_of
from ..live.frame_buffer import shown_models
from ..server.pool import SLICE_SECONDS
from ..server.tab_budget import LIMITS
from ..settings.page_state import SPANS

REPORT_SECONDS = 4 * SLICE_SECONDS  # a dataset takes some milliseconds to make


class Plan(NamedTuple):
    experiment: Experiment  # which lasts for as long as the history does
    spans: list[int]  # those that the server allows
    span: int
    models: tuple[str, ...]
    why_no_particles: str
    usual_quantity: str


class Snapshot(NamedTuple):
    data: xr.Dataset
    latest: Frame
    finished: bool


def plan_history(experiment: Experiment, wanted_span: int) -> Plan:
    models, steps = shown_models(experiment), max(experiment.steps, 1)
    most = min(
        LIMITS.max_history_steps / steps,
        LIMITS.max_history_seconds / shown_path_seconds(experiment, models),
    )
    spans = [span for span in SPANS if span <= max(most, 1)]
    span = min(wanted_span, spans[-1])
    usual = "clusters" if stability_of(experiment).clusters >= SINGLE else "order"
    reason = LIMITS.why_no_particles(experiment, drawn=True)
    return Plan(lasting(experiment, span * steps), spans, span, models, reason, usual)


def begin_history(plan: Plan, seed: int, path: int) -> tuple[PathHistory, Snapshot]:
    """With two times, which is the least that can be drawn."""
    history = PathHistory(plan.experiment, seed, path, plan.models)
    history.advance()
    return history, _snapshot(history)


def snapshots(history: PathHistory) -> Iterator[Snapshot | None]:
    """Goes on to the end. None ends a slice of work that has nothing to show yet."""
    began = reported = time.perf_counter()
    while not _is_finished(history):
        history.advance()
        if _is_finished(history) or time.perf_counter() > reported + REPORT_SECONDS:
            yield _snapshot(history)
            began = reported = time.perf_counter()
        elif time.perf_counter() > began + SLICE_SECONDS:
            yield None
            began = time.perf_counter()


def _is_finished(history: PathHistory) -> bool:
    return history.step >= history.experiment.steps


def _snapshot(history: PathHistory) -> Snapshot:
    return Snapshot(history.dataset(), history.latest, _is_finished(history))
