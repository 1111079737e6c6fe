"""Where the particles start, and the load n that starts the equations: M ρ_0 = n/N."""

from functools import cached_property

import numpy as np

from dkengine.discretisation.operators import Operators
from dkengine.domain import at_points
from dkengine.experiment import Experiment
from dkengine.experiment.positions import Positions
from dkengine.grid import Array


def apportion(shares: Array, particles: int, slack: float = 0.0) -> Array:
    """Whole numbers in proportion to `shares` that add up to `particles`, rounded cumulatively.

    A running sum that is within the share `slack` of a half is rounded up.
    """
    running = np.cumsum(shares / shares.max())
    rounded = np.floor(
        running / running[-1] * particles + 0.5 + min(slack * particles, 0.01)
    ).astype(np.int64)
    return np.diff(rounded, prepend=0)


class Start:
    """`counts[k]` particles start at `points[k]`. These are the nodes, or else the noise points.

    Nodes share ρ₀ by the row sums of M, which for higher orders can be negative. The noise points'
    weights never are.
    """

    def __init__(self, experiment: Experiment, operators: Operators) -> None:
        self._experiment, self._operators = experiment, operators
        given = isinstance(experiment.initial_function, Positions)
        self.on_nodes = given or operators.scheme.starts_on_nodes(operators.node_set)

    @property
    def points(self) -> Array:
        """[point, axis]."""
        return self._operators.node_set.points if self.on_nodes else self._operators.noise_points

    @property
    def weights(self) -> Array:
        """The volume that each point stands for."""
        return self._operators.node_weights if self.on_nodes else self._operators.weights

    @property
    def shares(self) -> Array:
        """In proportion to the counts, before these are rounded."""
        datum, node_set = self._experiment.initial_function, self._operators.node_set
        if isinstance(datum, Positions):
            return datum.counts.ravel()
        values = node_set.sample(datum) if self.on_nodes else at_points(datum, self.points)
        # The experiment has refused every negative value that is more than rounding.
        return np.maximum(values, 0.0) * self.weights

    @cached_property
    def counts(self) -> Array:
        experiment, particles = self._experiment, self._experiment.particles
        if isinstance(datum := experiment.initial_function, Positions):
            shares = self.shares
            return shares if datum.rows == particles else apportion(shares, particles, 1e-12)
        # Rounding must not decide a tie, or a change of units could move a particle. On the nodes
        # of the default torus it still does, so that seeds keep their paths.
        slack = 0.0 if self.on_nodes and experiment.geometry.is_default else 1e-12
        return apportion(self.shares, particles, slack)

    @cached_property
    def load(self) -> Array:
        """For each node, the sum of its basis function over the particles."""
        return self.counts if self.on_nodes else self._operators.density.T @ self.counts
