"""Interacting particles and their equations, against exact values and published ones.

python -m benchmarks.interactions [order] [peak] [crystal] [structure]
"""

import math
import sys
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import integrate, special

import dkengine as dk
from benchmarks.measure import print_rows
from dkengine.models import DEAN_KAWASAKI, LINEARISED, PARTICLES

Rows = Iterator[list[str]]

CRYSTAL = dk.Experiment(
    "1",
    81_920,
    128,
    [("1", 0.3)],
    dimension=2,
    scheme="sg",
    dt=1e-4,
    domain=(0, 1),
    diffusion=0.46,
    interaction="666*exp(-(r/0.1)^3)",
)
# From a separate NumPy implementation: the mean and the variance, each with its standard error.
PEAK = {
    PARTICLES: ((0.7987, 0.0004), (2.42e-3, 0.05e-3)),
    DEAN_KAWASAKI: ((0.7993, 0.0004), (2.39e-3, 0.06e-3)),
}


def exact_order(coupling: float, particles: int) -> float:
    """E r² of oscillators at equilibrium, for W = −K cos x and D = ½."""
    z = np.linspace(1e-6, 3 * coupling, 20_001)
    logs = np.log(z) + particles * (np.log(special.i0e(2 * z)) + 2 * z - z**2 / coupling)
    mean = np.average(z**2, weights=np.exp(np.maximum(logs - logs.max(), -600)))
    return float(mean / coupling**2 - 1 / (coupling * particles))


def oscillators(coupling: float, particles: int = 400, until: float = 100) -> dk.Experiment:
    keys: dict[str, Any] = {"scheme": "sg", "dt": 0.05, "interaction": f"-{coupling}*cos(x)"}
    return dk.Experiment("1", particles, 16, [("cos(x)", until)], **keys)


def at_the_end(
    experiment: dk.Experiment, model: str, paths: int, quantity: str, **options: Any
) -> Any:
    """The quantity's mean and standard error at the last observed time."""
    end = experiment.steps * experiment.dt
    data = dk.time_series(experiment, paths, times=[end], models=model, progress=False, **options)
    return np.array([data[name].values[0, 0] for name in (quantity, f"{quantity}_standard_error")])


def with_error(value: float, error: float) -> str:
    """To two digits of the error."""
    digits = max(0, 1 - math.floor(math.log10(error))) if error else 0
    return f"{value:.{digits}f} ± {error:.{digits}f}"


def gap(found: Sequence[float], expected: float, its_error: float = 0) -> str:
    """Of a value with its standard error, in standard errors of the difference."""
    value, error = found
    return f"{(value - expected) / math.hypot(error, its_error):+.1f}".replace("-", "−")


def order() -> Rows:
    yield ["K", "model", "cells", "dt", "paths", "N E r²", "exact", "gap"]
    for coupling, paths in ((1, 32_000), (1.5, 8000)):
        coarse = oscillators(coupling)
        exact = coarse.particles * exact_order(coupling, coarse.particles)
        cases = [(coarse, PARTICLES, paths // 4)]
        for scheme, cells in (("sg", 16), ("fv", 16), ("fv", 32), ("fd2", 16)):
            cases.append((coarse.replace(scheme=scheme, cells=cells), DEAN_KAWASAKI, paths))
        for experiment, model, count in cases:
            value, error = coarse.particles * at_the_end(experiment, model, count, "order_squared")
            grid = [f"`{experiment.scheme}`", str(experiment.cells), f"{experiment.dt:g}"]
            method = grid if model == DEAN_KAWASAKI else [model, "", ""]
            found = [with_error(value, error), f"{exact:.2f}", gap((value, error), exact)]
            yield [f"{coupling:g}", *method, f"{count:,}", *found]


def peak() -> Rows:
    yield ["model", "mean", "reference", "gap", "variance × 10³", "reference", "gap"]
    experiment = dk.Experiment.load("oscillators").replace(observe=[("cos(x)", 16)], moments=[(2,)])
    result = dk.run(experiment, 40_000, models=(*PEAK, LINEARISED), progress=False)
    exact = result.exact.means[LINEARISED][0], result.exact.values[LINEARISED][0]
    for model, references in (PEAK | {LINEARISED: [(x, 0) for x in exact]}).items():
        row = [model]
        sampled = np.array([result.mean(model), result.estimate(model)])[..., 0]
        for found, (value, error), unit in zip(sampled, references, (1, 1e3), strict=True):
            expected = f"{unit * value:g} ± {unit * error:g}" if error else f"{unit * value:.5f}"
            row += [with_error(*unit * found), expected, gap(found, value, error)]
        yield row


def crystal() -> Rows:
    yield ["quantity", "from", "found"]
    theory = dk.stability(CRYSTAL)
    yield ["critical D", "the transform of W", f"{float(theory.critical_diffusion):.4f}"]
    yield ["critical D", "`sg` on this grid", f"{float(theory.scheme_critical_diffusion):.4f}"]
    # Above the threshold the critical mode has S = 1/(1 − critical D/D).
    stable = CRYSTAL.replace(diffusion=0.7, observe=[("1", 0.015)])
    found = at_the_end(stable, DEAN_KAWASAKI, 512, "order_squared", mode=(8, 0))
    value, error = stable.particles * found
    critical = with_error(stable.diffusion * (1 - 1 / value), stable.diffusion * error / value**2)
    yield ["critical D", "512 paths of Dean–Kawasaki at D = 0.7", critical]
    yield ["clusters", "the fastest wave", f"{float(theory.clusters):.0f}"]
    for model, name, paths in ((DEAN_KAWASAKI, "Dean–Kawasaki", 48), (PARTICLES, "particles", 8)):
        count = with_error(*at_the_end(CRYSTAL, model, paths, "clusters"))
        yield ["clusters", f"{paths} paths of {name}", count]


def structure() -> Rows:
    models = {PARTICLES: 2000, DEAN_KAWASAKI: 20_000, LINEARISED: 20_000}
    yield ["k", "theory", *(column for model in models for column in (model, "gap"))]
    keys: dict[str, Any] = {"scheme": "sg", "dt": 0.002, "interaction": "12*exp(-r^3)"}
    experiment = dk.Experiment("1", 2048, 64, [("1", 2)], **keys)
    found = [
        at_the_end(experiment, model, paths, "structure_factor", highest_mode=6)
        for model, paths in models.items()
    ]
    for k in range(1, 7):
        half, _ = integrate.quad(lambda r: 12 * np.exp(-(r**3)), 0, np.pi, weight="cos", wvar=k)
        theory = 1 / (1 + half / np.pi / experiment.diffusion)
        pairs = ((with_error(*x[:, k - 1]), gap(x[:, k - 1], theory)) for x in found)
        yield [str(k), f"{theory:.4f}", *(cell for pair in pairs for cell in pair)]


def main() -> None:
    tables = {table.__name__: table for table in (order, peak, crystal, structure)}
    for name in sys.argv[1:] or tables:
        began = time.process_time()
        print_rows(tables[name]())
        print(f"{name}: {time.process_time() - began:.0f} s of CPU time\n")


if __name__ == "__main__":
    main()
