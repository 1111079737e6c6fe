"""The card with the histogram of one observation under each model."""

from functools import partial

import numpy as np

from dkengine.models import LINEARISED, MODELS
from dkengine.plots.moment_plots import histogram_values, observation_histogram
from dkengine.sampling.history import bin_edges

from ..controls.result_menus import observation_menu
from ..settings.page_state import PageState
from ..ui.plot_card import PlotCard
from .ensemble import Results

CAPTION = "With many particles and a fine grid, the models give nearly the same bell."
INTERACTING = "Measured from the mean field's value, which need not be the mean."
OUTSIDE = " Most linearised paths are off the scale."
CONSTANT = "This observation does not fluctuate: it is made at time 0, or its φ is constant."
FEWEST_PATHS = 16  # a slower model's histogram of fewer is only spikes, which hide the others


class HistogramCard(PlotCard):
    def __init__(self, state: PageState) -> None:
        self._state = state
        menu = observation_menu(state, aria_label="Observation")
        caption = INTERACTING if state.experiment.dynamics.interacts else CAPTION
        super().__init__("histogram", "Histogram", caption, [menu])

    def refresh(self, results: Results) -> None:
        number = self._state.shown_observation
        shares = {model: np.empty(0) for model in MODELS if results.of(model)}
        most = max(progress.paths for progress in results.progress.values())
        for progress in results.progress.values():
            if progress.paths >= min(FEWEST_PATHS, most):
                shares |= progress.histograms(number - 1)
        edges = bin_edges(results.experiment, number - 1)
        caption, interacts = CAPTION, results.experiment.dynamics.interacts
        if interacts:
            linearised = shares.get(LINEARISED, np.empty(0))
            caption = INTERACTING + OUTSIDE * bool(linearised.size and linearised.sum() < 0.5)
        self.caption.object = caption if edges.any() else CONSTANT
        given = (edges, shares, number, interacts)
        self.update(histogram_values(*given), partial(observation_histogram, *given))
