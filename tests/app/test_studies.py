import holoviews as hv
import numpy as np
import pytest
from bokeh.document import Document
from bokeh.models import LogTicker, Plot

import dkengine as dk
from app.server.tab_budget import Limits
from app.settings import links
from app.studies import sample_stream
from app.studies.study_card import with_superscripts
from dkengine.plots.studies import PLOTS
from dkengine.studies import STUDIES
from tests.app.visitor import attribute, text_of
from tests.plots.layers import layer, legend, texts

SMALL = "preset=wide-well&cells=16&dt=0.02"


@pytest.fixture(autouse=True)
def short_budget(monkeypatch):
    monkeypatch.setattr(sample_stream, "USUAL_SECONDS", 0.15)


def plots(visitor):
    return {card.key: card.plot for card in visitor.view.shown()}


def words(pane):
    return " ".join(text_of(pane).split())


def test_changing_one_plot_function_changes_the_page_and_dk_plot(visit, monkeypatch):
    usual = PLOTS["negativity"]

    def marked(data, part="probability"):
        return usual(data, part) * hv.Scatter([(2, 0.5)], label="mark")

    monkeypatch.setitem(PLOTS, "negativity", marked)
    visitor = visit(f"{SMALL}&view=negativity")
    card = visitor.view.cards["negative-probability"]
    on_the_page = card.pane.get_root(Document()).select_one({"type": Plot})
    in_python = hv.render(dk.plot(dk.studies.negativity(visitor.state.experiment)), "bokeh")
    assert "mark" in legend(on_the_page) & legend(in_python)


def test_points_arrive_in_the_same_figure_on_still_axes(visit, monkeypatch):
    monkeypatch.setattr(sample_stream, "USUAL_SECONDS", 0.5)
    visitor = visit(f"{SMALL}&view=error-against-h&playing=0", sampling=True)
    card = visitor.view.cards["error-against-h"]
    assert isinstance(card.pane.object, hv.DynamicMap)
    root = card.pane.get_root(Document())
    figure = root.select_one({"type": Plot})

    def state():
        limits = figure.x_range.start, figure.x_range.end, figure.y_range.start, figure.y_range.end
        return limits, legend(figure), list(figure.renderers)

    def drawn():
        return [list(each.data_source.data.get("error", ())) for each in figure.renderers]

    exact = STUDIES["error-against-h"](visitor.state.experiment).error[0, 0, :, 0]
    assert exact.values.tolist() in drawn()
    before = state()
    visitor.set(playing=True)
    data = visitor.view.data.isel(model=0, scheme=0, moment=0)
    assert data.resolved.any() and data.sampled_error[data.resolved].values.tolist() in drawn()
    assert state() == before

    # Another experiment moves the axes and changes the fitted order, in the same layers.
    visitor.set(playing=False, initial="2 + sin(x)", particles=10**6)
    assert root.select_one({"type": Plot}) is figure and figure.renderers == before[2]
    assert figure.y_range.end < before[0][3] / 10
    order = visitor.view.data.order[0, 0, 0].item()
    assert legend(figure) == {f"fd2, order {order:.2f}", "upper bound"} != before[1]


def test_more_paths_go_on_and_the_link_gives_the_same_numbers(visit):
    visitor = visit(f"{SMALL}&view=negativity", sampling=True)
    before = visitor.view.stream.paths
    assert before and not visitor.is_sampling
    visitor.use("More paths")
    assert visitor.view.stream.paths > 3 * before
    assert visit(links.write(visitor.state), sampling=True).view.data.identical(visitor.view.data)
    visitor.set(budget=1)
    assert visitor.view.stream.paths == before


def test_only_the_visible_study_of_a_watched_tab_samples(visit):
    visitor = visit(f"{SMALL}&view=negativity")
    hidden = visitor.view
    assert hidden.work.pending() and not hidden.stream.paths
    visitor.set(view="error-against-n")
    visitor.page.tab._handle_msg({"awake": True})
    visitor.settle()
    assert visitor.view.stream.paths
    assert not hidden.work.pending() and not hidden.stream.paths


def test_tabs_share_exact_curves_and_follow_their_own_experiment(visit):
    one, other = (visit(f"{SMALL}&view=structure-factor") for _ in range(2))
    assert np.shares_memory(one.view.data.exact.values, other.view.data.exact.values)
    other.set(scheme="fe1")
    assert other.view.data.scheme.values.tolist() == ["fe1", "fd2", "fv"]
    assert "with fe1" in text_of(other.view.cards["structure-models"])
    assert one.view.data.scheme.values.tolist() == ["fd2", "fv"]


def test_schemes_overlay_and_the_options_are_in_the_link(visit):
    visitor = visit(f"{SMALL}&view=error-against-h")
    for control in (("fd6",), ("fd4",), ("dt → 0", True), ("Relative", True), ("Moment", "1,1")):
        visitor.use(*control)
    visitor = visit(links.write(visitor.state))
    plot = plots(visitor)["error-against-h"]
    assert texts(plot) == ["h²", "h⁴", "h⁶"]
    assert plot.get(0).vdims[0].label == "relative error of the moment (1,1)"
    limit = visitor.view.data.sel(model="dean-kawasaki", scheme="fd6", moment="(1,1)")
    expected = limit.limit_error / abs(limit.reference)
    np.testing.assert_allclose(layer(plot, "fd6", "dt → 0")[1], expected)
    assert "declared 2 4 6" in words(visitor.view.tables[0])
    pressed = [attribute(visitor.control(name), "aria-pressed") for name in ("fd2", "fd4", "fv")]
    assert pressed == ["true", "true", "false"] and visitor.control("fd2").disabled


def test_the_controls_follow_the_experiment(visit):
    visitor = visit(f"{SMALL}&view=error-against-h&moment=2,1")
    visitor.state.load(visitor.state.experiment.replace(moments=[[0, 2], [4, 0]]))
    visitor.settle()
    menu = visitor.control("Moment")
    assert (menu.labels, menu.value) == (["(0,2)", "(4,0)"], "0,2")
    assert plots(visitor)["error-against-h"].get(0).vdims[0].label.endswith("(0,2)")


def test_a_moment_that_is_zero_by_symmetry_has_no_curve_and_no_order(visit):
    visitor = visit("preset=uniform&function2=sin(x)&dt=0.02&view=error-against-h&moment=2,1")
    card = visitor.view.cards["error-against-h"]
    plot, figure = card.plot, card.pane.get_root(Document()).select_one({"type": Plot})
    assert texts(plot) == ["The moment (2,1) is zero by symmetry."]
    assert not any(plot.traverse(len, [hv.Curve, hv.Scatter]))
    assert "(2,1) zero" in words(visitor.view.tables[0])

    # Its axis has no figures, and gets them back for another moment.
    for moment, figures in (("2,1", False), ("2,0", True), ("2,1", False), ("0,2", True)):
        visitor.use("Moment", moment)
        assert isinstance(figure.yaxis[0].ticker, LogTicker) == figures
        assert list(figure.yaxis[0].major_label_overrides.values()) == ([] if figures else [" "])
        assert figure.ygrid[0].ticker is figure.yaxis[0].ticker


def test_a_law_that_cannot_be_computed_is_not_drawn(visit):
    visitor = visit(f"{SMALL}&particles=5&view=whole-laws")
    law = plots(visitor)["law"]
    assert (
        not layer(law, "Exact", "Particles")[1].size and layer(law, "Exact", "Linearised")[1].size
    )
    assert "does not hold" in texts(plots(visitor)["law-difference"])[0]
    assert "left out" in text_of(visitor.view.notes)


def test_a_sweep_past_the_limit_is_cut_short_with_a_note(visit, monkeypatch):
    monkeypatch.setattr("app.studies.study_view.LIMITS", Limits(max_study_exact_seconds=0.02))
    visitor = visit("preset=cusp&view=error-against-h")
    errors = layer(plots(visitor)["error-against-h"], "Exact", "fd2")[1]
    assert errors[0] > 0 and np.isnan(errors[-1])
    assert "cut short" in text_of(visitor.view.notes)


@pytest.mark.parametrize(
    "experiment",
    [
        "preset=ring&scheme=fv&cells=8&dt=0.1&particles=1e9&overlay=fe1",
        "preset=ball&cells=6&dt=0.1&particles=1&compare=fe2",
        "observations=1&function1=1&time1=0&cells=8&observation=2",
    ],
)
@pytest.mark.slow
def test_every_study_copes_with_extremes(visit, experiment):
    visitor = visit(f"{experiment}&laws=joint&view=negativity", sampling=True)
    for name in STUDIES:
        visitor.set(view=name)
        assert not visitor.state.notices
        for plot in plots(visitor).values():
            for scale, dimension in zip(("logx", "logy"), plot.get(0).dimensions(), strict=False):
                low, high = dimension.range
                assert low < high and (
                    low > 0 or not plot.Labels.I.opts.get(backend="bokeh").kwargs[scale]
                )


@pytest.mark.slow
def test_every_study_draws_or_says_why_not_with_walls_and_a_force(visit):
    box = "preset=sedimentation&force=0.3*sin(x)&cells=8&particles=400&dt=0.02&time1=0.1&time2=0.04"
    visitor = visit(f"{box}&view=negativity")
    for name in STUDIES:
        visitor.set(view=name)
        assert not visitor.state.notices
        applies = name != "structure-factor"
        assert ("does not apply" not in text_of(visitor.view.notes)) == applies
        for key, plot in plots(visitor).items():
            exact = [part.dimension_values(1) for part in plot if part.group == "Exact"]
            if key != "cost":  # which is measured
                assert any(np.isfinite(values).any() for values in exact) == applies, key


def test_exponents_are_raised():
    written = with_superscripts("N^(−(|j|+1)/2) < h^d")
    assert written == "N<sup>−(|j|+1)/2</sup> &lt; h<sup>d</sup>"
