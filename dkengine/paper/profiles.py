"""Figures 1 to 3: a sample path of each experiment, and its test functions."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from dkengine.discretisation import discretise
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import DEAN_KAWASAKI, EQUATIONS
from dkengine.paper.figure_style import GREY, LINES, Drawing, add_legend, new_figure
from dkengine.sampling import frames

FINE = np.linspace(-np.pi, np.pi, 1025)
OURS = (
    "The paper only draws its test functions, so these are ours: φ₁ = cos x, observed at "
    "T₁ = 0.4, and φ₂ = sin x + cos 2x, at T₂ = 0.32."
)


def _closed(values: Array) -> Array:
    return np.append(values, values[0])


def _torus_axis(panel: Axes) -> None:
    panel.set_xticks(np.linspace(-np.pi, np.pi, 5), ["−π", "−π/2", "0", "π/2", "π"])
    panel.set(xlim=(-np.pi, np.pi), xlabel="$x$")


def _draw_path(
    panel: Axes, experiment: Experiment, seed: int, models: tuple[str, ...]
) -> xr.Dataset:
    frame = next(frames(experiment, seed, 0, [experiment.steps], models))
    nodes = discretise(experiment).grid_operators.grid.axes[0]
    x, shape = np.append(nodes, np.pi), experiment.initial_function
    mass = experiment.geometry.volume * shape(FINE[:-1]).mean()
    panel.plot(FINE, shape(FINE) / mass, "-.", color="black", lw=0.8, label=r"datum $\rho_0$")
    panel.plot(x, _closed(frame.mean_field), color=GREY, lw=2.2, alpha=0.6, label="mean field")
    for model in models:
        panel.plot(x, _closed(frame.fields[model]), **LINES[model])
    panel.set(title=f"$N$ = {experiment.particles}, $T_1$ = {frame.time:g}", ylabel="density")
    _torus_axis(panel)
    columns = {"initial": shape(nodes) / mass, "mean_field": frame.mean_field, **frame.fields}
    columns |= {f"phi_{n}": phi(nodes) for n, phi in enumerate(experiment.test_functions, 1)}
    table = xr.Dataset({name: ("x", values) for name, values in columns.items()}, {"x": nodes})
    return table.expand_dims(particles=[experiment.particles])


def _drawing(
    experiments: list[Experiment], seed: int, models: tuple[str, ...], caption: str
) -> Drawing:
    figure = new_figure(4.3)
    top: list[Any] = [f"path {n}" for n in range(len(experiments))]
    panels = figure.subplot_mosaic([top, ["functions"] * len(top)], height_ratios=[3, 2])
    table = []
    for name, experiment in zip(top, experiments, strict=True):
        if name != top[0]:
            panels[name].sharey(panels[top[0]])
        table.append(_draw_path(panels[name], experiment, seed, models))
    below, (first, second) = panels["functions"], experiments[0].test_functions
    below.plot(FINE, first(FINE), color="black", label=r"$\varphi_1$")
    below.plot(FINE, second(FINE), "-.", color="#CC79A7", label=r"$\varphi_2$")
    below.set(ylabel="test functions")
    _torus_axis(below)
    add_legend(figure, list(panels.values()), 6)
    grid = " The scheme is fd2 on 64 cells with dt = 0.001, and densities have mass one."
    return Drawing(figure, table, caption + grid)


def cusp(seed: int) -> Drawing:
    caption = (
        "The datum ρ₀ ∝ ½ + |sin((x − π)/2)|^½, with its mean field and one Dean–Kawasaki path "
        f"at T₁ = 0.4 for N = 8137 (top), and the test functions (bottom). {OURS}"
    )
    return _drawing([Experiment.load("cusp")], seed, (DEAN_KAWASAKI,), caption)


def narrow_well(seed: int) -> Drawing:
    caption = (
        "The datum ρ₀ ∝ 3 − 2 exp(−sin⁸(x/2)/0.03), with its mean field and one path of each "
        "equation at T₁ = 0.4, all on the same noise, for N = 2011 and 4096 (top), and the test "
        "functions (bottom). As in the paper φ₁ = ρ₀, observed at T₁ = 0.4. It gives φ₂, observed "
        "at T₂ = 0.2, only roughly; ours is the squared slope of φ₁ after the heat flow for T₁/4."
    )
    experiment = Experiment.load("narrow-well")
    return _drawing([experiment, experiment.replace(particles=4096)], seed, EQUATIONS, caption)


def wide_well(seed: int) -> Drawing:
    caption = (
        "The datum ρ₀ ∝ 3 − 2 exp(−sin⁶(x/2)/0.05), with its mean field and one Dean–Kawasaki "
        f"path at T₁ = 0.4 for N = 8211 (top), and the test functions (bottom). {OURS}"
    )
    return _drawing([Experiment.load("wide-well")], seed, (DEAN_KAWASAKI,), caption)
