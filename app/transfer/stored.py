"""The paths in an opened result file, as the start of the live view's ensembles.

A file holds paths 0 to n − 1 of its experiment and seed, and the page goes on with path n. So no
path is counted twice, and the moments are those of an unbroken run.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from dkengine.exact import exact_moments
from dkengine.experiment import Experiment
from dkengine.models import EQUATIONS, PARTICLES
from dkengine.runs import Result
from dkengine.sampling.history import Progress

from ..live.ensemble import Models, budget
from ..server.tab_budget import LIMITS
from ..settings.page_state import MOST_BUDGET, PageState


@dataclass(frozen=True, eq=False)
class Stored:
    """`obstacles` says why the page cannot add to the paths of some models."""

    run: tuple[Experiment, int] | None = None  # with the seed
    progress: Mapping[Models, Progress] = field(default_factory=dict)
    obstacles: Mapping[Models, str] = field(default_factory=dict)

    @staticmethod
    def of(state: PageState) -> "Stored":
        """What is stored of the state's run. Of any other run nothing is."""
        opened = state.opened
        return opened if opened and opened.run == (state.experiment, state.seed) else Stored()

    def paths(self, models: Models) -> int:
        return self.progress[models].paths if models in self.progress else 0

    def stop(self, models: Models, wanted: int) -> int:
        """Where sampling stops, given the page's budget."""
        return self.paths(models) if models in self.obstacles else max(self.paths(models), wanted)


def _obstacle(result: Result, models: Models) -> str:
    counts = set(map(result.tally.paths, models))
    if len(counts) > 1:
        return "it samples both equations together, and their counts differ"
    if max(counts) >= LIMITS.max_paths:
        return f"it stops at {LIMITS.max_paths:,} paths"
    if models != EQUATIONS and (reason := LIMITS.why_no_particles(result.experiment)):
        return f"it does not sample these particles: {reason}"
    return ""


def store(result: Result) -> Stored:
    """This needs the exact moments, so call it in the pool."""
    groups = [group for group in (EQUATIONS, (PARTICLES,)) if set(group) & set(result.models)]
    exact = exact_moments(result.experiment)
    return Stored(
        (result.experiment, result.seed),
        {group: Progress.of(result.tally.only(group), exact) for group in groups},
        {group: obstacle for group in groups if (obstacle := _obstacle(result, group))},
    )


def budget_beyond(stored: Stored, experiment: Experiment) -> int:
    """The least setting of `PageState.budget` that leaves room for more paths than are stored."""
    going_on = [models for models in stored.progress if models not in stored.obstacles][:1]
    times = 1
    while 4 * times <= MOST_BUDGET and any(
        budget(experiment, models, times) <= stored.paths(models) for models in going_on
    ):
        times *= 4
    return times
