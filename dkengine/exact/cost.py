"""What exact moments cost, from a fixed model, so that the impossible is refused at once."""

import numpy as np

from dkengine.errors import InputError
from dkengine.exact.backward_steps import FEWEST_STEPS, RICHARDSON
from dkengine.exact.continuous_time import is_collocated, step_plan
from dkengine.exact.cost_of_factors import factor_seconds
from dkengine.exact.flows import flow_seconds
from dkengine.exact.power_series import Expansion, expansion_of
from dkengine.exact.stepping import STAGES, panels, stretches
from dkengine.experiment import Experiment, Source, as_experiment
from dkengine.resources.memory import memory_limit
from dkengine.schemes import SCHEMES

MOST_SECONDS = 1800
# Seconds on one core, for each instant: per power and node, per power and entry of G or Q, and
# per product of two gradients.
TRANSFORM, ENTRY, PRODUCT = 18e-9, 1.5e-9, 0.7e-9
OVERHEAD = 0.005
# With walls or a drift, each step is also a round of calls from Python, and one of the mean field.
STEP_OVERHEAD = 1.2e-4
AT_POINT = {1: 3e-7, 2: 1e-6, 3: 5e-6}  # per power and scattered starting point, by dimension


def _noise_size(experiment: Experiment) -> tuple[int, int]:
    """The rows of G, and the entries of G and Q."""
    d = experiment.dimension
    if experiment.mesh:
        element = experiment.mesh_nodes.element
        points = len(experiment.mesh.elements) * len(element.noise.weights)
        return d * points, (1 + d) * points * len(element.lattice)
    cell, cells = SCHEMES[experiment.scheme].cell(d), experiment.grid.cell_count
    return cells * cell.gradient.rows, cells * (len(cell.gradient.taps) + len(cell.density.taps))


def _instants(experiment: Experiment, limit: bool) -> int:
    """Steps, or as many as cost the same: a stage of the limit dt → 0 counts as two."""
    if not limit:
        return experiment.steps
    if not experiment.has_fourier_modes:
        return sum(RICHARDSON) * max(experiment.steps, FEWEST_STEPS)
    spacings = np.array(experiment.grid.spacings) / experiment.grid.refinement
    fastest = experiment.dynamics.variance(1) * 12 * (spacings**-2.0).sum()
    count = len(set(experiment.observation_steps))
    return 2 * STAGES * count * panels(fastest, experiment.steps * experiment.dt / count)


def expansion_seconds(experiment: Experiment, expansion: Expansion, instants: int) -> float:
    rows, entries = _noise_size(experiment)
    if experiment.dynamics.interacts:  # two fields an observation, and the mean field three times
        factors = SCHEMES[experiment.scheme].factor_entries(experiment.node_set)
        padding = 2 ** experiment.geometry.periodic.count(False)
        per_field = experiment.nodes * (factors * ENTRY + (1 + padding) * TRANSFORM)
        per_field += 3 * entries * ENTRY
        fields = 2 * len(experiment.observe) + 3
        return OVERHEAD + (instants + 4) * (5 * STEP_OVERHEAD + fields * per_field)
    per_instant = len(expansion) * entries * ENTRY + expansion.products * rows * PRODUCT
    if not experiment.has_fourier_modes:
        factors = SCHEMES[experiment.scheme].factor_entries(experiment.node_set)
        per_instant += STEP_OVERHEAD + (len(expansion) + 2) * experiment.nodes * (
            factors * ENTRY + TRANSFORM
        )
    return OVERHEAD + (instants + 4) * (per_instant + len(expansion) * experiment.nodes * TRANSFORM)


def _scattered_points(experiment: Experiment) -> int:
    """The points that the particles start on, unless those are a grid's nodes."""
    if SCHEMES[experiment.scheme].starts_on_nodes(experiment.node_set):
        return 0
    return _noise_size(experiment)[0] // experiment.dimension


def _equation_seconds(experiment: Experiment, expansion: Expansion, limit: bool) -> float:
    if not (limit and is_collocated(experiment)):
        return expansion_seconds(experiment, expansion, _instants(experiment, limit))
    durations = ((high - low) * experiment.dt for high, low in stretches(experiment, expansion))
    counts = [count for duration in durations for _, count in step_plan(experiment, duration)]
    factors = len(counts) * STAGES * factor_seconds(experiment.nodes, experiment.geometry)
    return factors + expansion_seconds(experiment, expansion, STAGES * sum(counts))


def exact_seconds(experiment: Source, limit: bool = False) -> float:
    """Roughly how long `exact_moments` takes on one core, for smooth test functions."""
    experiment = as_experiment(experiment)
    expansion = expansion_of(experiment.moments)
    seconds = _equation_seconds(experiment, expansion, limit)
    seconds += len(expansion) * _scattered_points(experiment) * AT_POINT[experiment.dimension]
    return seconds + flow_seconds(experiment, len(expansion))


def check_cost(experiment: Experiment, expansion: Expansion, equations: bool, limit: bool) -> None:
    """Refuses what would not fit in memory, or would take more than half an hour."""
    values = 8 * max(experiment.nodes, _scattered_points(experiment))
    if equations:
        gradients = _noise_size(experiment)[0]
        values += (STAGES if limit else 1) * (3 * gradients + 4 * experiment.nodes)
    needed = 8 * len(expansion) * values
    seconds = expansion_seconds(experiment, expansion, 0)
    if equations:
        seconds = _equation_seconds(experiment, expansion, limit)
    fix = "a coarser mesh" if experiment.mesh else "fewer cells"
    if needed > memory_limit():
        cause = f"need {needed / 1e9:.3g} GB of memory, of {memory_limit() / 1e9:.2g} GB here"
    elif seconds > MOST_SECONDS:
        cause = f"would take about {seconds / 3600:,.1f} hours"
        fix += " or a larger dt"
    else:
        return
    raise InputError(
        "moments",
        f"their exact values {cause}, with {len(expansion):,} joint cumulants on "
        f"{experiment.nodes:,} nodes; ask for fewer or lower moments, or use {fix}",
    )
