"""The histogram of one observation under each model."""

import math

import numpy as np

from dkengine.models import DEAN_KAWASAKI, LINEARISED, PARTICLES

from ..settings.page_state import State
from ..ui.chart import Axis, Chart, model_layer
from ..ui.html import Content, subscript
from ..ui.plot import Plot
from ..ui.widgets import select, setter
from .ensemble import BIN_EDGES, Results

LAYERS = tuple(model_layer(m, "steps", width=2) for m in (DEAN_KAWASAKI, LINEARISED, PARTICLES))
CAPTION = "Nearly the same bell three times: the models differ only in its finer shape."
CONSTANT = "This observation does not fluctuate: it is made at time 0, or its φ is constant."


class Histograms:
    def __init__(self, state: State) -> None:
        self.state = state
        self.plot = Plot("histogram", "Histogram", CAPTION, self._controls)

    @property
    def _number(self) -> int:
        return min(self.state.observation, len(self.state.experiment.observe))

    def show(self, results: Results | None) -> None:
        if results is None:
            self.plot.clear()
            return
        index, name = self._number - 1, f"X{subscript(self._number)}"
        deviation = float(results.known.deviations[index]) * math.sqrt(results.experiment.particles)
        self.plot.caption = CAPTION if deviation else CONSTANT
        edges = BIN_EDGES * (deviation or 1.0)
        data = {
            model: {
                "x": (edges[1:] + edges[:-1]) / 2,
                "y": counts[index] / (progress.paths * np.diff(edges)),
            }
            for progress in results.progress.values()
            for model, counts in progress.counts.items()
            if deviation
        }
        x = Axis(f"√N ({name} − E {name})", (edges[0], edges[-1]))
        self.plot.draw(Chart(x, Axis("density", (0, 0.5 / (deviation or 1.0))), LAYERS), data)

    def _controls(self) -> Content:
        numbers = range(1, len(self.state.experiment.observe) + 1)
        options = {n: f"X{subscript(n)}" for n in numbers}
        tip = "The observation X = ⟨density at T, φ⟩ to show"
        return select("Observation", self._number, options, setter(self.state, "observation"), tip)
