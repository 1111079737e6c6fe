"""A batch of paths: the unit of work that threads and clusters share out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dkengine.discretisation import discretise
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, PARTICLES
from dkengine.sampling import interacting
from dkengine.sampling.drifting import particle_steps
from dkengine.sampling.equations import ALONE, Paths, lanes_for, start_paths
from dkengine.sampling.particles import particles_for, paths_together
from dkengine.sampling.walking import OBSERVATION_NANOSECONDS, walk_cost
from dkengine.schemes import SCHEMES

STATE_VALUES = 2**20  # nodes × paths held at once


@dataclass(frozen=True)
class Batch:
    first: int
    count: int
    # X − E X by model, as [path, observation]. With an interaction: X less the mean field's value.
    observations: dict[str, Array]
    negativity: Array  # sup ‖ρ⁻‖² of each Dean–Kawasaki path; empty if none ran
    mass_error: float  # the greatest |∫ρ − 1| at the end of a path


@np.errstate(under="ignore")
def sample_batch(
    experiment: Experiment, seed: int, models: Sequence[str], first: int, count: int
) -> Batch:
    """The paths first ≤ p < first + count. A path's numbers depend on p and the seed alone."""
    observations = {model: np.empty((count, len(experiment.observe))) for model in models}
    negativity, mass_error = np.empty(count if DEAN_KAWASAKI in models else 0), 0.0
    if PARTICLES in models:
        observations[PARTICLES] = particles_for(experiment).observe(seed, first, count)
    equations = [model for model in EQUATIONS if model in models]
    width = lanes_for(experiment)
    for part in parts(first, count, width, experiment.nodes) if equations else ():
        paths = start_paths(experiment, seed, equations, part, width)
        rows = slice(part.start - first, part.stop - first)
        for model, values in zip(equations, _observe(experiment, paths), strict=True):
            observations[model][rows] = values
        mass = paths.observe(discretise(experiment).operators.node_weights)
        if experiment.dynamics.interacts:  # an unbounded equation keeps its mass only relatively
            mass = mass[np.equal(equations, DEAN_KAWASAKI)]
        mass_error = max(mass_error, float(np.abs(mass).max(initial=0.0)))
        if DEAN_KAWASAKI in models:
            negativity[rows] = paths.negativity()
    return Batch(first, count, observations, negativity, mass_error)


def parts(first: int, count: int, width: int, nodes: int) -> list[range]:
    """The paths, cut between groups of lanes into parts whose state takes bounded memory."""
    size = 1 if width == ALONE else width * max(1, STATE_VALUES // (nodes * width))
    starts = range(first - first % width, first + count, size)
    return [range(max(start, first), min(start + size, first + count)) for start in starts]


def _observe(experiment: Experiment, paths: Paths) -> Array:
    """Run to the last observation, and return them all as [equation, path, observation]."""
    shared = discretise(experiment)
    masses = shared.operators.node_weights
    values = {}
    for step, m in sorted((step, m) for m, step in enumerate(experiment.observation_steps)):
        paths.advance_to(step)
        weights = shared.observation_weights[m]
        # ρ − ρ̄ has no mass, so a constant in φ would observe nothing but rounding.
        values[m] = paths.observe(weights - masses * (weights.sum() / masses.sum()))
    return np.stack([values[m] for m in range(len(values))], axis=-1)


def _path_nanoseconds(experiment: Experiment, models: Sequence[str]) -> float:
    nanoseconds = 200.0
    if equations := sum(model in models for model in EQUATIONS):
        entries = SCHEMES[experiment.scheme].matrix_entries(experiment.node_set)
        each = 0.4 if experiment.dynamics.interacts else 0.15
        nanoseconds += experiment.nodes * experiment.steps * entries * (0.1 + each * equations)
    if PARTICLES in models and experiment.dynamics.interacts:
        nanoseconds += interacting.path_nanoseconds(experiment)
    elif PARTICLES in models and experiment.geometry.region is not None:
        observing = len(experiment.observe) * OBSERVATION_NANOSECONDS
        nanoseconds += experiment.particles * (walk_cost(experiment)[1] + observing)
    elif PARTICLES in models:
        moves = len(experiment.observe) + 2 * particle_steps(experiment)
        nanoseconds += experiment.particles * moves * 2**experiment.dimension
    return nanoseconds


def path_seconds(experiment: Experiment, models: Sequence[str]) -> float:
    """Roughly what one path costs on one core, in a full group of lanes."""
    return _path_nanoseconds(experiment, models) / 1e9


def batch_size(experiment: Experiment, models: Sequence[str], seconds: float = 0.05) -> int:
    """Paths that take about `seconds` on one core, in whole groups of lanes.

    The costs are fixed guesses rather than measurements, so that batches never depend on timing.
    """
    width = paths_together(experiment) if PARTICLES in models else 1
    if any(model in models for model in EQUATIONS):
        width = max(width, lanes_for(experiment))
    paths = int(1e9 * seconds / _path_nanoseconds(experiment, models))
    return width * max(1, min(paths, 2**16) // width)
