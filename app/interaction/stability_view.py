"""The pair potential, and the growth rates of the uniform state's modes."""

from functools import partial

import xarray as xr

from dkengine.discretisation.interaction_warnings import sparse_warnings
from dkengine.experiment import Experiment
from dkengine.plots.stability_plots import growth_rates, pair_potential

from ..controls.descriptions import stability_of
from ..frame.view import View
from ..server.jobs import JobGroup
from ..settings.page_state import PageState
from ..studies.study_card import text_pane
from ..ui.layout import grid
from ..ui.plot_card import PlotCard
from ..ui.safe_html import escaped

AREAS = '"a b" minmax(0, 1fr) "c c" auto / 1fr 1fr'
POTENTIAL = "Particles attract where W rises with the distance, and repel where it falls."
RATES = "A small wave on the uniform density grows at the rate −k²(D + ρŴ(k)), if that is positive."


def _analysis(experiment: Experiment) -> tuple[xr.Dataset, list[str]]:
    data = stability_of(experiment)
    notes = [data.summary]
    if experiment.dynamics.interacts:
        where = ", in clusters too" * bool(data.unstable)
        notes.append(f"A time step of {float(data['dt']):.12g} should hold{where}.")
    return data, notes + sparse_warnings(experiment)


class StabilityView(View):
    restarts_on = ("experiment",)

    def __init__(self, state: PageState, work: JobGroup) -> None:
        super().__init__(state, work)
        self.potential = PlotCard("pair-potential", "Pair potential", POTENTIAL)
        self.rates = PlotCard("growth-rates", "Growth rates", RATES)
        self.notes = text_pane("notes")
        self.layout = grid(self.potential, self.rates, self.notes, template=AREAS)

    def start(self) -> None:
        self.potential.dim()
        self.rates.dim()
        if not self.lacks_grid():
            self.work.run(partial(_analysis, self.state.experiment), self._show)

    def _show(self, found: tuple[xr.Dataset, list[str]]) -> None:
        experiment, (data, notes) = self.state.experiment, found
        self.potential.draw(pair_potential(experiment), kind=experiment.dimension)
        self.rates.draw(growth_rates(data))
        items = "".join(f"<li>{escaped(note)}</li>" for note in notes)
        self.notes.object = f'<ul aria-label="Notes" tabindex="0">{items}</ul>'
