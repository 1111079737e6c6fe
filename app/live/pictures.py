"""The charts that the player fills: curves in one dimension, and images in two or three."""

import math
from dataclasses import dataclass

import numpy as np
from bokeh.palettes import BrBG11, Viridis256, interp_palette

from dkengine.discretisation import discretise
from dkengine.experiment import Experiment
from dkengine.grid import AXES, PERIOD, Array
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED, PARTICLES
from dkengine.resources.cache import cached_by_size

from ..settings.page_state import State
from ..ui.chart import NEGATIVE, TITLES, Axis, Chart, Layer, Limits, model_layer
from ..ui.plot import Data
from .frame_buffer import shown_models

DIVERGING = interp_palette(BrBG11, 255)
SPACING = 1.05 * PERIOD  # from one image to the next
TICKS = ((-math.pi, "−π"), (0.0, "0"), (math.pi, "π"))
HALF_TICKS = ((-math.pi / 2, "−π/2"), (math.pi / 2, "π/2"))
QUANTITIES = {False: "density ρ", True: "√N (ρ − ρ̄)"}

CURVES = (
    Layer("band", "band", "Mean ± 2σ", alpha=0.22),
    Layer("zero", width=1),
    Layer("initial", label="Datum", dash="dotdash", width=1.5),
    Layer("mean", label="Mean ± 2σ", width=2),
    model_layer(PARTICLES, "steps", width=2),
    model_layer(DEAN_KAWASAKI),
    model_layer(LINEARISED, width=2),
    *(Layer(f"negative {m}", "points", "ρ < 0", NEGATIVE, width=2.7) for m in EQUATIONS),
)


@dataclass(frozen=True)
class Scale:
    """The sizes that fix the axes for a whole run."""

    axis: Array
    lowest: float  # of the initial density
    highest: float
    noise: float  # the usual size of √N(ρ − ρ̄) at a node where ρ̄ = 1


@cached_by_size()
def scale_of(experiment: Experiment) -> Scale:
    discretisation = discretise(experiment)
    operators, initial = discretisation.operators, discretisation.initial
    variance = operators.synthesise(operators.analyse(np.eye(1, operators.nodes)[0]))[0]
    return Scale(operators.axis, float(initial.min()), float(initial.max()), math.sqrt(variance))


def _limits(state: State, scale: Scale, deviations: float) -> Limits:
    if state.experiment.dimension == 3 and state.projection:
        deviations /= math.sqrt(scale.axis.size)
    reach = deviations * scale.noise * math.sqrt(scale.highest)
    if state.fluctuation:
        return -reach, reach
    reach /= math.sqrt(state.experiment.particles)
    below = reach * math.sqrt(max(scale.lowest / scale.highest, 0.3))
    return min(scale.lowest - below, 0.0), 1.02 * scale.highest + reach


def curves(state: State, scale: Scale) -> tuple[Chart, Data]:
    x = Axis("position x", (-math.pi, math.pi), ticks=TICKS + HALF_TICKS)
    y = Axis(QUANTITIES[state.fluctuation], _limits(state, scale, 3.8))
    return Chart(x, y, CURVES), {"zero": {"x": [-math.pi, math.pi], "y": [0, 0]}}


def image_shifts(experiment: Experiment) -> dict[str, float]:
    """Where each model's image stands, in one figure."""
    models = [m for m in (*EQUATIONS, PARTICLES) if m in shown_models(experiment)]
    return {model: n * SPACING for n, model in enumerate(models)}


def images(state: State, scale: Scale) -> tuple[Chart, Data]:
    shifts = image_shifts(state.experiment)
    palette = tuple(DIVERGING if state.fluctuation else Viridis256)
    layers = (
        *(Layer(m, "image", palette=palette, colour_bar=m == DEAN_KAWASAKI) for m in shifts),
        *(
            Layer(f"negative {m}", "image", "ρ < 0", NEGATIVE, palette=(NEGATIVE,))
            for m in EQUATIONS
        ),
        Layer("titles", "text"),
    )
    across, up = list(AXES.replace(state.cut if state.experiment.dimension == 3 else "z", ""))
    # Each node is drawn at the centre of its square.
    start = -math.pi - PERIOD / scale.axis.size / 2
    ticks = tuple(
        (shift + at, text) for shift in shifts.values() for at, text in (*TICKS[:2], *HALF_TICKS)
    )
    width, height = max(shifts.values()) + PERIOD, 1.12 * PERIOD
    low, high = _limits(state, scale, 2.5 if state.fluctuation else 1.0)
    chart = Chart(
        Axis(across, (start, start + width), ticks=ticks),
        Axis(up, (start, start + height), ticks=(*TICKS[:2], *HALF_TICKS)),
        layers,
        Axis(QUANTITIES[state.fluctuation], (low if state.fluctuation else 0.0, high)),
        aspect=width / height,
    )
    titles = {
        "x": list(shifts.values()),
        "y": [start + 1.06 * PERIOD] * len(shifts),
        "text": [TITLES[model] for model in shifts],
    }
    return chart, {"titles": titles}  # type: ignore[dict-item]
