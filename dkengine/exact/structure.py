"""The structure factor S(k) = N Var Σ_i (Mρ)_i exp(−i k x_i), for waves along x on a free torus.

Here k counts the periods in the box, and x runs over 2π.

Every operator repeats from cell to cell, so the waves k = 1 … cells/2 never mix: their sum goes
through the operators once, and an FFT parts them again.
"""

import numpy as np
from scipy import fft

from dkengine.discretisation import discretise
from dkengine.discretisation.grid_operators import GridOperators
from dkengine.exact.equation_cumulants import Noise
from dkengine.exact.stepping import Adjoint, bdf2_segments
from dkengine.experiment import Experiment
from dkengine.grid import Array


def wavenumbers(cells: int) -> Array:
    return np.arange(1, cells // 2 + 1)


def amplitudes(operators: GridOperators, loads: Array) -> Array:
    """Σ_i loads_i exp(−i k x_i) at the wavenumbers, from loads as [..., node]."""
    along_x = loads.reshape(*loads.shape[:-1], operators.shape[0], -1).sum(axis=-1)
    return fft.fft(along_x)[..., wavenumbers(operators.grid.cells[0])]


def _all_waves(operators: GridOperators) -> Array:
    """Σ_k exp(i k x), as [real and imaginary part, node]."""
    spectrum = np.zeros(operators.shape[0])
    spectrum[wavenumbers(operators.grid.cells[0])] = 1.0
    waves = np.repeat(fft.ifft(spectrum, norm="forward"), operators.nodes // len(spectrum))
    return np.array([waves.real, waves.imag])


def scheme_structure(experiment: Experiment) -> Array:
    """S(k) of both equations at the last observed step: Σ_m dt Σ w Qρ̄_(m−1) |G u_m|²."""
    discretisation, step = discretise(experiment), experiment.steps
    operators, dt = discretisation.grid_operators, experiment.dynamics.variance(experiment.dt)
    noise, cells, points = Noise(operators), operators.grid.cells[0], len(operators.cell.weights)
    a = operators.modes.analyse(_all_waves(operators) @ operators.mass)
    state, total = Adjoint(a, np.zeros_like(a)), np.zeros(cells // 2)
    segments = bdf2_segments(operators.modes.eigenvalues, dt, step, 0, noise.longest_segment(2))
    for segment in segments if step else ():
        slopes = noise.slopes(
            segment.step_backward(state, np.zeros((2, segment.instants, a.shape[1]), complex))
        )
        real, imaginary = slopes.reshape(
            2, segment.instants, cells, -1, points, operators.directions
        )
        waves = fft.fft(real[:, :, 0] + 1j * imaginary[:, :, 0], axis=1, norm="forward")
        mean = discretisation.mean_field(step - segment.instants, step)[::-1]
        masses = (mean @ operators.density.T * operators.weights).reshape(
            segment.instants, -1, points
        )
        squares = abs(waves[:, wavenumbers(cells)]) ** 2
        total += dt * np.einsum("mkpd,mp->k", squares, masses.sum(axis=1))
        step -= segment.instants
    return total


def equilibrium_structure(operators: GridOperators) -> Array:
    """S(k) after a long time, as dt → 0, when N Cov(Mρ) = M K⁻¹ Gᵀ w G/volume."""
    weights = np.repeat(operators.weights, operators.directions)
    modes = operators.modes.analyse(
        (_all_waves(operators) @ operators.gradient.T * weights) @ operators.gradient
    )
    modes[:, 1:] /= operators.modes.eigenvalues[1:]
    real, imaginary = operators.modes.synthesise(modes) @ operators.mass
    return amplitudes(operators, real + 1j * imaginary).real / operators.grid.domain.volume


def particle_waves(experiment: Experiment) -> tuple[Array, Array]:
    """S(k) of the particles, counted on their nearest nodes at the end, and the mean amplitudes.

    Both are NaN for particles that start between the nodes and have hardly moved.
    """
    discretisation = discretise(experiment)
    operators, start = discretisation.grid_operators, discretisation.start
    shares = start.counts / experiment.particles
    if start.on_nodes:
        decay = binned_decay(experiment)
        return 1 - decay**2, amplitudes(operators, shares) * decay
    cells, within = operators.grid.cells[0], np.array(operators.cell.points)[:, 0]
    k, decays = wavenumbers(cells), binned_decay(experiment, within * operators.grid.refinement)
    by_cell = shares.reshape(cells, -1, len(within)).sum(axis=1)
    starts = fft.fft(by_cell, axis=0)[k] * np.exp(-2j * np.pi * np.outer(k, within) / cells)
    return 1 - abs(decays) ** 2 @ by_cell.sum(axis=0), (starts * decays).sum(axis=1)


def binned_decay(experiment: Experiment, offsets: Array | None = None) -> Array:
    """E exp(−ik(node − start)) at the wavenumbers, for a particle's nearest node at the end.

    It starts on a node, or `offsets` nodes further along x, which gives [wavenumber, offset].
    """
    side, k = experiment.grid.shape[0], wavenumbers(experiment.grid.cells[0])
    spread = experiment.dynamics.variance(experiment.steps * experiment.dt)
    spread *= experiment.geometry.wavenumbers[0] ** 2
    if spread < 1e-3 * (2 * np.pi / side) ** 2:  # no particle has left its node's box
        return np.ones(len(k)) if offsets is None else np.full((len(k), len(offsets)), np.nan)
    aliases = k[:, None] + side * (turns := np.arange(-50, 51))
    terms = np.sinc(aliases / side) * np.exp(-0.5 * spread * aliases**2)
    if offsets is None:
        return terms.sum(axis=1)
    return terms @ np.exp(-2j * np.pi * np.outer(turns, offsets))
