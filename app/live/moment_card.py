"""The card with the running estimate of one moment, and the progress of sampling."""

import re
from functools import partial

import panel as pn

from dkengine.models import EQUATIONS, LINEARISED, PARTICLES
from dkengine.plots.moment_plots import (
    UNRELIABLE_LABEL,
    boltzmann_text,
    linearised_text,
    running_moment,
    running_moment_values,
)
from dkengine.plots.style import LABELS
from dkengine.sampling.tally import PAIRED, SERIES

from ..controls.result_menus import moment_menu
from ..server.tab_budget import LIMITS
from ..settings.page_state import PageState
from ..ui.inputs import button, follow, widget
from ..ui.plot_card import PlotCard, card_row, text
from .ensemble import Results

ODD_ORDERS = (3, 5, 7)  # of the moments that linearising loses
ESTIMATES = {"Paired": PAIRED, **{label: model for model, label in LABELS.items()}, "All": "all"}
# With an interaction the first choice is Dean–Kawasaki's best estimate, beside the particles'.
COMPARED = {"Compared" if name == PAIRED else label: name for label, name in ESTIMATES.items()}
PAIRED_CLAUSE = "the paired estimate, in its 95 % band, closes in on Dean–Kawasaki's"
PLAIN_CLAUSE = "a model's estimate, in its 95 % band, closes in on its own line"
UNRELIABLE = " At a cross, the paths are too few to trust the band."


def chosen_moment(state: PageState) -> int:
    """The index of the moment that the state names. By default it is the first odd one in one
    dimension, where there are enough paths to tell the models apart by it, and else the first.
    With an interaction it is the first too, since the variances differ already."""
    if state.experiment.dynamics.interacts:
        return state.shown_moment()
    odd = (n for n, powers in enumerate(state.experiment.moments) if sum(powers) in ODD_ORDERS)
    return state.shown_moment(next(odd, 0) if state.experiment.dimension == 1 else 0)


class MomentCard(PlotCard):
    def __init__(self, state: PageState) -> None:
        self._state = state
        menu = moment_menu(state, lambda: chosen_moment(state), aria_label="Moment")
        estimate = widget(
            pn.widgets.Select,
            state.param.estimate,
            label="",
            options=ESTIMATES,
            aria_label="Estimate",
            stylesheets=["select { field-sizing: content; }"],
        )
        self.status = text("", "status", styled=True)
        tip = f"Sample four times as many paths, up to {LIMITS.max_paths:,}"
        self._more = button("More paths", state.extend_budget, tip, classes="quiet")
        footer = card_row(self.status, self._more, kind="timeline")
        super().__init__("moments", "Running moment", "", [menu, estimate], [footer])

        def name_estimates() -> None:
            estimate.options = COMPARED if state.experiment.dynamics.interacts else ESTIMATES

        follow(state, ["experiment"], name_estimates)

    def refresh(self, results: Results) -> None:
        index, moments = chosen_moment(self._state), results.experiment.moments
        histories = {s: p.history(s, index) for s in SERIES if (p := results.of(s))}
        chosen, interacts = [self._state.estimate], results.experiment.dynamics.interacts
        if interacts and chosen in ([PAIRED], ["all"]):
            others = [PARTICLES] + [LINEARISED] * (chosen == ["all"])
            chosen = [results.progress[EQUATIONS].sharpest(index), *others]
        histories = {s: histories[s] for s in chosen if s in histories} or histories
        exact = {model: float(values[index]) for model, values in results.exact.items()}
        stop = results.budgets[(PARTICLES,) if list(histories) == [PARTICLES] else EQUATIONS]
        given = (histories, exact, moments[index], stop)
        values = running_moment_values(*given)
        self.update(values, partial(running_moment, *given))

        clause = PAIRED_CLAUSE if list(histories) == [PAIRED] else PLAIN_CLAUSE
        zero = ", and the linearised one is zero" * (sum(moments[index]) in ODD_ORDERS)
        doubt = UNRELIABLE * (UNRELIABLE_LABEL in values.columns)
        at_rest = results.at_rest and boltzmann_text(results.at_rest[index], histories)
        caption = at_rest or f"Level lines are exact{zero}; {clause}."
        if interacts:
            caption = linearised_text(histories, exact[LINEARISED], moments[index])
            caption = re.sub(r"(?<=\. ).*", r"<b>\g<0></b>", caption)  # the comparison
        self.caption.object = caption + doubt

    def show_progress(self, results: Results) -> None:
        paths, stop = results.progress[EQUATIONS].paths, results.budgets[EQUATIONS]
        self.status.object = (
            f'<progress value="{paths}" max="{stop}" aria-label="Paths sampled"></progress>'
            f"<span>{paths:,} of {stop:,} paths</span>"
        )
        self._more.disabled = stop >= LIMITS.max_paths or not self._state.can_extend_budget
