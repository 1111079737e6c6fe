"""The live view's many paths, within this server's limits."""

from dataclasses import dataclass, field, replace

from dkengine.discretisation import discretise
from dkengine.exact import exact_moments
from dkengine.exact.equilibrium import boltzmann_variance
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import EQUATIONS, PARTICLES
from dkengine.resources.cache import cached_by_size
from dkengine.sampling import Tally
from dkengine.sampling.checks import particle_warnings
from dkengine.sampling.history import Progress, observation_deviations, usual_paths

from ..server.tab_budget import LIMITS

Models = tuple[str, ...]


@dataclass
class Results:
    """All that the live view knows of one run."""

    experiment: Experiment
    seed: int
    exact: dict[str, Array]  # the moments, by model
    warnings: tuple[str, ...]  # but for those that stand beside the controls
    deviations: Array  # of the observations
    progress: dict[Models, Progress]  # by the models that are sampled together
    budgets: dict[Models, int] = field(default_factory=dict)
    means: dict[str, Array] = field(default_factory=dict)  # the exact E X, by model
    why_no_particles: str = ""
    at_rest: tuple[float, ...] = ()  # the moments by Boltzmann's law, or NaN

    @property
    def tally(self) -> Tally:
        return sum((p.tally for p in self.progress.values()), Tally(self.experiment))

    def of(self, series: str) -> Progress | None:
        """The progress of a model or of "paired". None if it has no paths and will get none."""
        models = (PARTICLES,) if series == PARTICLES else EQUATIONS
        progress = self.progress.get(models)
        if progress and (series in progress.estimates or progress.paths < self.budgets[models]):
            return progress
        return None


def exact_results(experiment: Experiment, seed: int) -> Results:
    """The results before any path is sampled. This takes time, so call it in the pool."""
    shared = _exact_results(experiment)
    # An equal experiment from another tab may hold the name of that visitor's file.
    progress = dict.fromkeys(shared.progress, Progress(Tally(experiment)))
    return replace(shared, experiment=experiment, seed=seed, progress=progress, budgets={})


@cached_by_size()
def _exact_results(experiment: Experiment) -> Results:
    exact = exact_moments(experiment)
    elsewhere = (*experiment.warnings, *discretise(experiment).warnings)
    warnings = tuple(warning for warning in exact.warnings if warning not in elsewhere)
    reason = LIMITS.why_no_particles(experiment)
    if not LIMITS.why_no_particles(experiment, drawn=True):
        warnings += particle_warnings(experiment)
    groups = [EQUATIONS] if reason else [EQUATIONS, (PARTICLES,)]
    progress = dict.fromkeys(groups, Progress(Tally(experiment)))
    deviations = observation_deviations(experiment)
    at_rest = tuple(boltzmann_variance(experiment, powers) for powers in experiment.moments)
    return Results(
        experiment,
        0,
        exact.values,
        warnings,
        deviations,
        progress,
        {},
        exact.means,
        reason,
        at_rest,
    )


def budget(experiment: Experiment, models: Models, times: int) -> int:
    """Where sampling stops. The particles get no more paths than the equations."""
    usual = min(usual_paths(experiment, group) for group in (models, EQUATIONS))
    return min(usual * times, LIMITS.max_paths)
