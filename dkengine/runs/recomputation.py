"""Whether a file with no fingerprint holds the numbers that its experiment gives today.

Release 0.1.0 wrote such files. Each comparison allows for the rounding of another processor, and
gives True, False, or None where it cannot tell.
"""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from dkengine.discretisation import discretise
from dkengine.domain import on_axes
from dkengine.grid import Array, Function
from dkengine.models import DEAN_KAWASAKI, LINEARISED, MODELS, PARTICLES
from dkengine.runs.exact_values import exact_or_unknown
from dkengine.runs.fingerprint import fingerprint
from dkengine.runs.plain_formula import is_plain
from dkengine.runs.stored_values import StoredValues
from dkengine.sampling import Tally, batch_size, sample_batch

EXACT_TOLERANCE = 1e-7  # relative
NEGLIGIBLE = 1e-11  # of the largest size that a moment could have
PATH_TOLERANCE = 2e-3  # in standard deviations: twenty times the rounding of single precision
MOST_BY_TIES = 0.05  # agreement within a wider allowance for moved particles proves nothing
REPLAYED_OBSERVATIONS = 16  # paths
# The most sampling, in seconds on one core, to confirm what the exact values say or to replace it.
SECONDS_TO_CONFIRM, SECONDS_TO_DECIDE = 2.0, 15.0


class Recomputation:
    def __init__(self, stored: StoredValues, seed: int, tally: Tally) -> None:
        self.stored, self.seed, self.tally = stored, seed, tally
        self.experiment = experiment = tally.experiment
        self.discretisation = discretise(experiment)
        self.powers = np.array(experiment.moments)
        self.moved = self._ties()
        on_nodes = [np.abs(self._on_nodes(phi)).max() for phi in experiment.test_functions]
        peaks = np.fmax(on_nodes, np.fmax.reduce(np.abs(fingerprint(experiment)[1:]), axis=1))
        self.bounds = peaks / np.sqrt(experiment.particles)  # on each X's standard deviation

    def _on_nodes(self, function: Function) -> Array:
        return on_axes(function, self.experiment.grid.axes).ravel()

    def _ties(self) -> int:
        """The particles that rounding may start on either of two neighbouring nodes."""
        particles = self.experiment.particles
        shares = np.maximum(self._on_nodes(self.experiment.initial_function), 0.0)
        running = np.cumsum(shares / shares.max() * self.discretisation.operators.node_weights)
        running = np.unique(running / running[-1] * particles)
        return int(np.sum(np.abs(running % 1 - 0.5) <= 1e-12 * particles))

    def same_start(self, snapshots: Mapping[str, Array]) -> bool:
        """By the emptiest cell, and by a snapshot at time 0 if there is one."""
        start, fewest = self.discretisation, self.stored.diagnostics.get("particles_per_cell")
        if fewest is not None and abs(fewest - start.particles_per_cell) > self.moved:
            return False
        if not snapshots:
            return True
        model = max(snapshots, key=MODELS.index)
        one_particle = 1 / (self.experiment.particles * start.operators.node_set.node_volume)
        density = start.start.load * one_particle if model == PARTICLES else start.initial
        # The inverse of a mass matrix spreads and amplifies one particle's density.
        allowed = 1e-9 * density.max() + 1000 * one_particle * (self.moved > 0)
        return bool(np.all(np.abs(snapshots[model][:1, 0].ravel() - density) <= allowed))

    def same_exact_moments(self) -> bool | None:
        """True only if every observation is in some moment that is known and not zero."""
        stored = np.array([self.stored.exact.values[model] for model in MODELS])
        if np.isnan(stored).all():
            return None
        exact = exact_or_unknown(self.experiment)
        gaps = np.abs(np.array([exact.values[model] for model in MODELS]) - stored)
        sizes = (self.bounds**self.powers).prod(axis=1)
        allowed = EXACT_TOLERANCE * np.abs(stored) + NEGLIGIBLE * sizes
        row = MODELS.index(PARTICLES)
        allowed[row] += 30 * exact.accuracy * (np.abs(stored[row]) + sizes)
        by_ties = self.moved / self.experiment.particles * (np.abs(stored) + sizes)
        # A second moment is a sum over the particles, and each term is within ± sizes/N.
        orders = self.powers.sum(axis=1)
        if (gaps > allowed + by_ties * np.where(orders == 2, 2, 10 * orders)).any():
            return False
        if not (gaps <= allowed).all():
            return None
        telling = (np.abs(stored) > 100 * allowed).any(axis=0)
        at_start = np.array(self.experiment.observation_steps) == 0
        random = ~self.powers[:, at_start].any(axis=1)
        checked, needed = (self.powers[rows].any(axis=0) for rows in (telling, random))
        return True if (checked >= needed).all() else None

    def same_paths(self, observations: Mapping[str, Array], seconds: float) -> bool | None:
        """Samples one model again: a few stored observations, or else all paths if they are few."""
        # The square root in Dean–Kawasaki's noise amplifies rounding, so that model comes last.
        sampled = [m for m in (LINEARISED, PARTICLES, DEAN_KAWASAKI) if self.tally.paths(m)]
        if not sampled:
            return True
        for model in sampled:
            if observations:
                stored = observations[model][:REPLAYED_OBSERVATIONS]
                return self._verdict(model, partial(self._same_observations, model, stored))
            if (paths := self.tally.paths(model)) <= batch_size(self.experiment, [model], seconds):
                return self._verdict(model, partial(self._same_means, model, paths))
        return None

    def _verdict(self, model: str, agree_within: Callable[[float], bool]) -> bool | None:
        """The rounding of a path grows with the cells, and a moved particle changes the path."""
        rounding = PATH_TOLERANCE * max(1, max(self.experiment.grid.cells) / 2048) ** 2
        rounding *= 25 if model == DEAN_KAWASAKI else 1
        if agree_within(rounding):
            return True
        by_ties = 3 * np.sqrt(self.moved / self.experiment.particles)
        if not (self.moved and agree_within(rounding + by_ties)):
            return False
        return True if by_ties <= MOST_BY_TIES else None

    def _same_observations(self, model: str, stored: Array, tolerance: float) -> bool:
        batch = sample_batch(self.experiment, self.seed, [model], 0, len(stored))
        gaps = np.median(np.abs(batch.observations[model] - stored), axis=0)
        allowed = tolerance * np.abs(stored).max(axis=0) + 1e-5 * self.bounds
        return bool((gaps <= allowed).all())

    def _same_means(self, model: str, paths: int, tolerance: float) -> bool:
        batch = sample_batch(self.experiment, self.seed, [model], 0, paths)
        then, now = self.tally.means[model], Tally.of(self.experiment, batch).means[model]
        spreads = [np.sqrt(mean.squares / paths) for mean in (then, now)]
        relative = tolerance * self.powers.sum(axis=1)
        # An observation that is constant but for rounding makes its moments rounding too.
        largest = np.abs(batch.observations[model]).max(axis=0) + 1e-5 * self.bounds
        rounding = ((largest + 1e-5 * self.bounds) ** self.powers).prod(axis=1)
        rounding -= (largest**self.powers).prod(axis=1)
        if paths < REPLAYED_OBSERVATIONS:  # too few for their spread to give a scale
            rounding += relative * (self.bounds**self.powers).prod(axis=1)
        allowed = relative * (np.abs(then.mean) + spreads[0] / np.sqrt(paths)) + rounding
        return bool(
            (np.abs(now.mean - then.mean) <= allowed).all()
            and (np.abs(spreads[1] - spreads[0]) <= relative * spreads[0] + allowed).all()
        )


def same_numbers(
    stored: StoredValues,
    seed: int,
    tally: Tally,
    observations: Mapping[str, Array],
    snapshots: Mapping[str, Array],
) -> bool | None:
    """Whether the file's numbers are those of its experiment as read today. None if unknown."""
    if not discretise(tally.experiment).start.on_nodes or tally.experiment.mesh:
        return None  # every such file was written with a fingerprint, so this one's is damaged
    again = Recomputation(stored, seed, tally)
    if not again.same_start(snapshots) or (by_exact := again.same_exact_moments()) is False:
        return False
    experiment = tally.experiment
    sources = (experiment.initial, *(observation.function for observation in experiment.observe))
    plain = all(is_plain(source) for source in sources if isinstance(source, str))
    if by_exact and plain:
        return True
    # Equal moments do not prove equal functions: on a uniform datum, cos and sin share theirs.
    by_paths = again.same_paths(observations, SECONDS_TO_CONFIRM if by_exact else SECONDS_TO_DECIDE)
    return (by_exact or plain or None) if by_paths is None else by_paths
