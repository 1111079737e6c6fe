"""Warnings that the density will go negative: few particles, a strong drift or a steep datum."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dkengine.discretisation.discretisation import Discretisation

# Below this many particles in a cell, paths of the presets start to go negative.
FEW_PARTICLES = 10


def variance_factor(shared: "Discretisation") -> float:
    """About how many times ρ's variance at a vertex exceeds that of the mean over its cell.

    At a vertex of one element with B basis functions that is B², and (d + 1)! elements share one.
    A grid's cell holds d! elements. Grids that start on their nodes count as one.
    """
    if shared.start.on_nodes:
        return 1.0
    experiment, d = shared.experiment, shared.experiment.dimension
    basis = math.comb(shared.operators.scheme.refinement + d, d)
    return max(1.0, basis**2 / (math.factorial(d + 1) if experiment.mesh else d + 1))


def has_few_particles(shared: "Discretisation") -> bool:
    return shared.particles_per_cell < FEW_PARTICLES * variance_factor(shared)


def _few_particles(shared: "Discretisation") -> Iterator[str]:
    experiment = shared.experiment
    if has_few_particles(shared):
        cell, fix = ("element", "a coarser mesh") if experiment.mesh else ("cell", "fewer cells")
        yield (
            f"Particles in the emptiest {cell}: {shared.particles_per_cell}. The paper needs many "
            "(h ≫ N^(−1/d)). Expect ρ to go negative, which the equations' exact moments "
            f"leave out. Use more particles or {fix}."
        )


def _oscillation(shared: "Discretisation") -> Iterator[str]:
    scheme, experiment = shared.operators.scheme, shared.experiment
    # Elements of a higher order resolve a layer that is thinner than a cell.
    most = 1 if scheme.refinement <= 2 else scheme.refinement / 2
    if scheme.fitted or shared.peclet <= most:
        return
    if experiment.mesh:
        fix = f"a mesh with edges of at most {0.95 * experiment.h * most / shared.peclet:.2g}"
    else:
        grid = experiment.grid
        finer = grid.rescaled(math.ceil(1.05 * max(grid.cells) * shared.peclet / most))
        fix = f'scheme = "sg", or cells = {finer.cells_key}'
    yield (
        f"The cell Péclet number |u| h/2D reaches {shared.peclet:.3g}. Above {most:g}, "
        f"{scheme.name} makes the density oscillate and go negative. Use {fix}."
    )


def _dips_by_rounding(shared: "Discretisation") -> bool:
    """Whether the start is negative at a noise point, and would not be with parts of particles."""
    start, density = shared.start, shared.operators.density
    if start.on_nodes:
        return False
    unrounded = shared.operators.solver(0.0)(density.T @ start.shares)
    return bool((density @ shared.initial).min() < 0 < (density @ unrounded).min())


def _negative_mean_field(shared: "Discretisation") -> Iterator[str]:
    if not shared.mean_field_is_negative:
        return
    experiment, dynamics = shared.experiment, shared.dynamics
    bias = (
        "The equations' exact moments use ρ where the noise uses ρ⁺, so the sampled "
        "moments of both will differ from them, and the paired estimate is biased. "
    )
    fix = f"use {'fd2 or fv' if dynamics.is_free else 'sg'} with a small dt"
    kind, fix = ("mesh", "refine the mesh") if experiment.mesh else ("grid", fix)
    cause = (
        f"{experiment.scheme} with this dt has no maximum principle, and the density "
        f"is steep for this {kind}"
    )
    fix = f"Smooth or lift the datum, or {fix}"
    if _dips_by_rounding(shared):
        cause = "rounding to whole particles on the noise points makes the start uneven"
        fix = "Use more particles"
    yield (
        f"The mean field dips below zero, to {shared.lowest_mean_field:.2g}: {cause}. "
        f"{bias * (not dynamics.interacts)}{fix}."
    )


def positivity_warnings(shared: "Discretisation") -> tuple[str, ...]:
    return (*_few_particles(shared), *_oscillation(shared), *_negative_mean_field(shared))
