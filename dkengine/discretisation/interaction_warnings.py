"""Warnings that the grid, the step or the number of particles will change what W does."""

import math

import numpy as np

from dkengine.discretisation.drift import fitting_factor
from dkengine.discretisation.interaction_step import stable_dt, step_limit
from dkengine.discretisation.scheme_waves import scheme_waves
from dkengine.discretisation.settled_states import likely_states
from dkengine.discretisation.uniform_state import UniformState
from dkengine.domain import on_axes
from dkengine.experiment import Experiment, resolution
from dkengine.resources.cache import cached_by_size
from dkengine.schemes import SCHEMES
from dkengine.schemes.node_grid import Grid

NOTICEABLE = 0.01  # of the critical D: a smaller shift of the threshold is not mentioned
RATE_ERROR = 0.25  # of the fastest rate: a scheme that is further off misses that mode
RISKY_STEP = 2.5  # times the estimated limit, which is cautious
FINER = (1.5, 2, 3, 4, 6, 8)  # the multiples of the cells that are tried
MOST_TRIAL_NODES = 2**18
FLOW_PECLET = 0.5  # at which Scharfetter and Gummel's flux adds 8 % to D


def threshold_is_shifted(uniform: UniformState, found: float) -> bool:
    """Whether a scheme's critical D differs noticeably from the equation's own."""
    scale = max(uniform.critical_diffusion, uniform.diffusion)
    return abs(found - uniform.critical_diffusion) > NOTICEABLE * scale


def _grid_problem(experiment: Experiment, uniform: UniformState, grid: Grid) -> str:
    """What the scheme gets wrong about the uniform state on this grid, or nothing."""
    waves, diffusion = scheme_waves(experiment, grid), uniform.diffusion
    critical, found = uniform.critical_diffusion, waves.critical_diffusion
    between = min(found, critical) < diffusion < max(found, critical)
    if (between or uniform.is_marginal) and threshold_is_shifted(uniform, found):
        return (
            f"On this grid {experiment.scheme} makes the uniform state unstable below "
            f"D = {found:.4g}, where the particles' threshold is {critical:.4g}. With "
            f"D = {diffusion:.4g} the equations will cluster "
            f"{'more' if found > critical else 'less'} than the particles."
        )
    if not uniform.is_unstable:
        return ""
    index = uniform.fastest
    rate, k = uniform.growth_rates[index], uniform.spectrum.wavenumbers[index]
    on_grid = float(waves.growth_rates(diffusion, uniform.spectrum.modes[index]))
    # Near the threshold the rate is a small difference, whose error is no fault of the grid.
    if abs(on_grid - rate) <= max(RATE_ERROR * rate, NOTICEABLE * diffusion * k**2):
        return ""
    effect = "it does not fit the grid" if math.isnan(on_grid) else f"its rate is {on_grid:.3g}"
    return (
        f"The fastest wave has the length {2 * math.pi / k:.3g} and grows at the rate {rate:.3g}, "
        f"but with {experiment.scheme} on these cells {effect}."
    )


def _grid_warnings(experiment: Experiment, uniform: UniformState) -> list[str]:
    grid = experiment.grid
    if not (problem := _grid_problem(experiment, uniform, grid)):
        return []
    fix = "Use far more cells"
    for finer in (grid.rescaled(math.ceil(factor * max(grid.cells))) for factor in FINER):
        if finer.nodes > MOST_TRIAL_NODES or not resolution.fits(experiment.scheme, finer):
            fix = "Use more cells"
            break
        if not _grid_problem(experiment, uniform, finer):
            fix = f"Use cells = {finer.cells_key}"
            break
    other = ', or scheme = "sg", which keeps the threshold' * (experiment.scheme == "fd2")
    return [f"{problem} {fix}{other}."]


def _flow_warnings(experiment: Experiment) -> list[str]:
    """The fitted flux is exact at rest, but along a flow it has the diffusion D p coth p."""
    grid, force = experiment.grid, experiment.dynamics.force
    if force is None or not SCHEMES[experiment.scheme].fitted:
        return []
    peclets = (
        np.abs(on_axes(f, grid.axes)).max() * h / (2 * experiment.diffusion)
        for f, h, periodic in zip(force, grid.spacings, grid.domain.periodic, strict=True)
        if periodic
    )
    if (peclet := max(peclets, default=0.0)) <= FLOW_PECLET:
        return []
    finer = grid.rescaled(math.ceil(1.05 * max(grid.cells) * peclet / FLOW_PECLET))
    return [
        f"Where the force carries the density along, {experiment.scheme} on these cells diffuses "
        f"as if D were up to {float(fitting_factor(np.array(peclet))):.3g} times as large, and "
        f"the equations may cluster less than the particles. Use cells = {finer.cells_key}."
    ]


def sparse_warnings(experiment: Experiment) -> list[str]:
    if not (experiment.dynamics.interacts and UniformState(experiment).is_unstable):
        return []
    lowest = min(float(state.density.min()) for state in likely_states(experiment)[1:])
    per_cell = experiment.particles / experiment.grid.cell_count
    if lowest * per_cell >= 1:
        return []
    fix = "Compare with the particles"
    if lowest > 1e-4:
        needed = float(f"{2 * experiment.grid.cell_count / lowest:.1g}")
        fix += f", or use particles = {np.format_float_positional(needed, trim='-')}"
    return [
        "Once clusters have formed, expect less than one particle a cell between them. There ρ "
        f"will go slightly negative, and the equation's noise is not the particles'. {fix}."
    ]


@cached_by_size()
def interaction_warnings(experiment: Experiment) -> tuple[str, ...]:
    if not experiment.dynamics.interacts:
        return ()
    uniform = UniformState(experiment)
    found = _grid_warnings(experiment, uniform) + _flow_warnings(experiment)
    if experiment.dt > RISKY_STEP * step_limit(experiment):
        found.append(
            f"dt = {experiment.dt:g} may be too long for this interaction, and the scheme may blow "
            f"up where the density is high. dt = {stable_dt(experiment):.12g} should hold."
        )
    return (*found, *sparse_warnings(experiment))
