"""How many particles the cells hold during a run, which decides whether ρ goes negative."""

import math

from dkengine.discretisation.discretisation import discretise
from dkengine.experiment import Experiment


def fewest_per_cell(experiment: Experiment) -> int:
    """The particles in the emptiest cell: at the start, or on average once a drift drains it."""
    shared = discretise(experiment)
    if experiment.dynamics.is_free:
        return shared.particles_per_cell
    volume = experiment.mesh.volumes.min() if experiment.mesh else experiment.grid.cell_volume
    later = shared.lowest_mean_field * experiment.particles * volume
    return min(shared.particles_per_cell, max(round(later), 0))


def safe_per_cell(experiment: Experiment) -> float:
    """From this count on, hardly any path goes negative.

    A cell of n particles is √n standard deviations above zero, and the least of m Gaussian values
    is about √(2 ln m) below their mean. Each node and step counts as one value.
    """
    return 2 * math.log(experiment.nodes * max(experiment.steps, 1))
