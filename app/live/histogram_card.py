"""The card with the histogram of one observation under each model."""

import numpy as np

from dkengine.models import MODELS
from dkengine.plots.moment_plots import observation_histogram
from dkengine.plots.number_text import subscript
from dkengine.sampling.history import bin_edges

from ..settings.page_state import PageState
from ..ui.plot_card import PlotCard
from .ensemble import Results
from .setting_menu import SettingMenu

CAPTION = "Nearly the same bell three times: the models differ only in its finer shape."
CONSTANT = "This observation does not fluctuate: it is made at time 0, or its φ is constant."


class HistogramCard(PlotCard):
    def __init__(self, state: PageState) -> None:
        self._state = state
        tip = "The observation X = ⟨density at T, φ⟩ to show"
        self._menu = SettingMenu(state, "observation", "Observation", tip)
        super().__init__("histogram", "Histogram", CAPTION, [self._menu.widget])

    def refresh(self, results: Results) -> None:
        count = len(results.experiment.observe)
        number = min(self._state.observation, count)
        self._menu.offer({f"X{subscript(n)}": n for n in range(1, count + 1)}, number)
        shares = {model: np.empty(0) for model in MODELS if results.of(model)}
        for progress in results.progress.values():
            shares |= progress.histograms(number - 1)
        edges = bin_edges(results.experiment, number - 1)
        self.caption.object = CAPTION if edges.any() else CONSTANT
        self.draw(observation_histogram(edges, shares, number))
