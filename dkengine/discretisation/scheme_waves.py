"""Small waves on the uniform density, as a scheme on its grid sees them.

The scheme gives M ρ′ = −D K ρ − ρ̄ GᵀwG W M ρ. Each matrix is replaced by its Rayleigh quotient for
a plane wave, which is its eigenvalue wherever a cell has one node.
"""

from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np
from scipy import fft

from dkengine.discretisation.uniform_state import Modes, at_modes, lattice_transform, wall_average
from dkengine.experiment import Experiment
from dkengine.grid import Array, Function
from dkengine.resources.cache import cached_by_size
from dkengine.schemes import SCHEMES, Scheme
from dkengine.schemes.node_grid import Grid
from dkengine.schemes.stencil import Offset, Stencil

Links = Iterator[tuple[Array, float]]  # matrix entries, each with its step from node to node


def _place(grid: Grid, node: int, cell: Offset) -> Array:
    within = np.unravel_index(node, (grid.refinement,) * len(grid.cells))
    return np.multiply(cell, grid.refinement) + within


def _links(grid: Grid, stencil: Stencil, factor: float = 1.0) -> Links:
    for row, column, offset, value, origin in stencil.taps:
        yield _place(grid, column, offset) - _place(grid, row, origin), factor * value


def _drift_links(scheme: Scheme, grid: Grid) -> Links:
    """Those of GᵀwG."""
    cell = scheme.cell(len(grid.cells))
    directions = cell.gradient.rows // len(cell.weights)
    for row in range(cell.gradient.rows):
        weight = cell.weights[row // directions] / grid.spacings[row % len(grid.cells)] ** 2
        taps = [
            (_place(grid, tap.column, tap.offset), tap.value)
            for tap in cell.gradient.taps
            if tap.row == row
        ]
        for (here, a), (there, b) in product(taps, taps):
            yield there - here, weight * a * b


def _symbol(links: Iterable[tuple[Array, float]], counts: tuple[int, ...]) -> Array:
    response = np.zeros(counts)
    for step, value in links:
        response[tuple(step % counts)] += value
    return fft.rfftn(response).real


class SchemeWaves:
    """A wave decays at the rate D `diffusive` + `interactive`. Both are laid out as an FFT."""

    def __init__(self, scheme: Scheme, grid: Grid, interaction: Function | None) -> None:
        domain, cell = grid.domain, scheme.cell(len(grid.cells))
        pairs = zip(grid.cells, domain.periodic, strict=True)
        self.counts = tuple(n * grid.refinement * (1 if periodic else 2) for n, periodic in pairs)
        along_axes = zip(cell.stiffness, grid.spacings, strict=True)
        stiffness = (link for part, h in along_axes for link in _links(grid, part, h**-2))
        mass = _symbol(_links(grid, cell.mass), self.counts)
        self.diffusive = wall_average(_symbol(stiffness, self.counts) / mass, domain.periodic)
        self.interactive = np.zeros_like(mass)
        if interaction is not None:
            coupling = lattice_transform(interaction, domain.displacements, self.counts)
            drift = _symbol(_drift_links(scheme, grid), self.counts)
            self.interactive = wall_average(drift * coupling / domain.volume, domain.periodic)
        self.diffusive.flat[0] = self.interactive.flat[0] = 0.0

    @property
    def critical_diffusion(self) -> float:
        return max(0.0, float(np.max(-self.interactive.flat[1:] / self.diffusive.flat[1:])))

    def growth_rates(self, diffusion: float, modes: Modes) -> Array:
        """NaN for the modes that are too short for the grid."""
        rates = -(diffusion * self.diffusive + self.interactive)
        return at_modes(rates, self.counts, modes, np.nan)

    def longest_step(self, diffusion: float, density: float = 1.0) -> float:
        """The dt above which a wave alternates and grows, at this multiple of the mean density.

        With the rates a and b, a step multiplies a wave by a root z of
        (3/2 + a dt) z² − 2(1 − b dt) z + 1/2 − b dt. One root passes −1 where (3b − a) dt = 4.
        """
        stiffest = float(np.max(3 * density * self.interactive - diffusion * self.diffusive))
        return 4 / stiffest if stiffest > 0 else np.inf


_waves = cached_by_size(lambda waves: 2 * waves.diffusive.nbytes)(SchemeWaves)


def scheme_waves(experiment: Experiment, grid: Grid | None = None) -> SchemeWaves:
    """On the experiment's grid, or on another."""
    scheme = SCHEMES[experiment.scheme]
    return _waves(scheme, grid or experiment.grid, experiment.dynamics.interaction)
