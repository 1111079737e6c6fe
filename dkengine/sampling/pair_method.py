"""How the particles' pair forces are summed: the choice of modes or a mesh, and its error.

The error is the root mean square, over all places, of the error in the force that the narrowest
cluster exerts, relative to that force. Hockney and Eastwood (Computer Simulation Using Particles,
chapter 8) give it in Fourier modes, with the influence function that makes it least.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache, reduce

import numpy as np

from dkengine.dynamics import Dynamics
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.sampling.drifting import well_width
from dkengine.sampling.pair_spectrum import PairSpectrum, mode_numbers, pair_spectrum, smooth_count

TOLERANCE = {1: 0.002, 2: 0.005, 3: 0.01}  # of that error, by dimension
MOST_MODES = {1: 4, 2: 8, 3: 16}  # beyond these a mesh is faster; k and −k count as one
MODE_TOLERANCE = 1e-6  # of the pair force, in the modes that are left out


@dataclass(frozen=True)
class PairMethod:
    modes: tuple[tuple[int, ...], ...]  # waves in each period of the unfolded box
    mesh: tuple[int, ...]  # nodes in each such period; empty if the modes are used
    error: float

    @property
    def nodes(self) -> int:
        return math.prod(self.mesh) if self.mesh else 0


def direct_forces(dynamics: Dynamics, points: Array) -> Array:
    """−Σ_j ∇W(x_i − x_j)/N at points [axis, particle], in O(N²): the twin of both kernels."""
    box = dynamics.domain.displacements
    pair = Dynamics(box, potential=dynamics.interaction)
    apart = [box.fold(a, x[:, None] - x) for a, x in enumerate(points)]
    others = 1 - np.eye(points.shape[1])
    return np.array([(pair.drift(a, *apart) * others).mean(axis=1) for a in range(len(points))])


def influence(spectrum: PairSpectrum, mesh: tuple[int, ...]) -> tuple[Array, Array]:
    """For each mode of the mesh: what stands for W's coefficient, and the squared force it gets."""
    c = spectrum.coefficients[np.ix_(*map(mode_numbers, mesh))]
    shape = aliased = np.ones(())
    slope = square = np.zeros(())
    for k, count in zip(spectrum.wavenumbers(mesh), mesh, strict=True):
        angle = 2 * np.pi / count * mode_numbers(count).reshape(k.shape)
        sinc = np.sinc(angle / np.pi)
        difference = k * (4 * sinc - np.sinc(2 * angle / np.pi)) / 3 * (np.abs(sinc) > 1e-9)
        shape = shape * np.sinc(angle / (2 * np.pi)) ** 4
        aliased = aliased * (1 - 2 / 3 * np.sin(angle / 2) ** 2)
        slope, square = slope + difference * k, square + difference**2
    best = c * shape * slope / (np.where(square > 0, square, 1.0) * aliased**2)
    return best, best * c * shape * slope


def _squares(spectrum: PairSpectrum, counts: tuple[int, ...]) -> Array:
    return reduce(np.add, [k**2 for k in spectrum.wavenumbers(counts)])


def _few_modes(power: Array) -> PairMethod | None:
    most = 2 * MOST_MODES[power.ndim]
    strongest = np.argpartition(power, -most, axis=None)[-most:]
    strongest = strongest[power.flat[strongest] > MODE_TOLERANCE**2 / most * power.sum()]
    left_out = 1 - power.flat[strongest].sum() / power.sum() if power.any() else 0.0
    if left_out > MODE_TOLERANCE**2:
        return None
    indices = zip(np.unravel_index(strongest, power.shape), power.shape, strict=True)
    numbers = zip(*(mode_numbers(count)[index].tolist() for index, count in indices), strict=True)
    modes = {max(mode, tuple(-m for m in mode)) for mode in numbers}
    return PairMethod(tuple(sorted(modes)), (), math.sqrt(max(left_out, 0.0)))


@lru_cache(maxsize=32)
@np.errstate(under="ignore")
def _method(dynamics: Dynamics, well: float) -> PairMethod:
    spectrum = pair_spectrum(dynamics)
    samples, periods = spectrum.coefficients.shape, dynamics.domain.periods
    squares = _squares(spectrum, samples)
    power = squares * spectrum.coefficients**2
    if method := _few_modes(power):
        return method
    damping = (spectrum.narrowest_width(well) * spectrum.unit) ** 2
    total = np.sum(power * np.exp(-damping * squares))
    method, count = PairMethod((), (), math.inf), 16
    while method.error > TOLERANCE[len(samples)]:
        mesh = tuple(smooth_count(count * period / max(periods)) for period in periods)
        if any(nodes >= most for nodes, most in zip(mesh, samples, strict=True)):
            break
        kept = np.sum(influence(spectrum, mesh)[1] * np.exp(-damping * _squares(spectrum, mesh)))
        method = replace(method, mesh=mesh, error=math.sqrt(max(1 - kept / total, 0.0)))
        count = smooth_count(count + 1)
    return method


def pair_method(experiment: Experiment) -> PairMethod:
    """Modes if W has few, or else the coarsest mesh within the tolerance, or else the finest."""
    return _method(experiment.dynamics, well_width(experiment))


def pair_force_warnings(experiment: Experiment) -> tuple[str, ...]:
    if not experiment.dynamics.interacts:
        return ()
    method, tolerance = pair_method(experiment), TOLERANCE[experiment.dimension]
    if method.error <= tolerance:
        return ()
    return (
        f"The particles' pair forces have an error of about {100 * method.error:.2g} %, above the "
        f"usual {100 * tolerance:g} %: W or its clusters are too sharp for their finest mesh, of "
        f"{' × '.join(map(str, method.mesh))} nodes. Use a wider or smoother W, a larger D or a "
        "smaller domain.",
    )
