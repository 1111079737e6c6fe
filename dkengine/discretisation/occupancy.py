"""How many particles the cells hold during a run, which decides whether ρ goes negative."""

import math

from dkengine.discretisation.discretisation import discretise
from dkengine.discretisation.settled_states import likely_states
from dkengine.discretisation.uniform_state import UniformState
from dkengine.experiment import Experiment


def fewest_per_cell(experiment: Experiment) -> int:
    """The particles in the emptiest cell: at the start, or on average once a drift drains it."""
    shared = discretise(experiment)
    if experiment.dynamics.is_free:
        return shared.particles_per_cell
    lowest = shared.lowest_mean_field
    if experiment.dynamics.interacts and UniformState(experiment).is_unstable:
        # Noise forms clusters even where the mean field stays uniform.
        settled = min(float(state.density.min()) for state in likely_states(experiment))
        lowest = min(lowest, settled / experiment.geometry.volume)
    later = lowest * experiment.particles * math.prod(experiment.grid.spacings)
    return min(shared.particles_per_cell, max(round(later), 0))


def safe_per_cell(experiment: Experiment) -> float:
    """From this count on, hardly any path goes negative.

    A cell of n particles is √n standard deviations above zero, and the least of m Gaussian values
    is about √(2 ln m) below their mean. Each node and step counts as one value.
    """
    return 2 * math.log(experiment.nodes * max(experiment.steps, 1))
