import numpy as np
import pytest

from app.frame.registry import VIEWS
from app.server.tab_budget import Limits
from app.settings import links
from app.studies import stream
from app.studies.view import raised
from app.ui.html import join
from dkengine.studies import STUDIES
from tests.app.visitor import text_of

SMALL = "preset=wide-well&cells=16&dt=0.02"


@pytest.fixture(autouse=True)
def short_budget(monkeypatch):
    monkeypatch.setattr(stream, "USUAL_SECONDS", 0.15)


def plots(visitor):
    return {plot.key: plot for plot in visitor.view.shown() if hasattr(plot, "key")}


def words(plot):
    return plot.data["words"]["text"]


def labels(plot):
    return {layer.label for layer in plot.chart.layers if layer.name in plot.data}


def test_every_study_has_a_view():
    assert {name: VIEWS[name].build.study for name in STUDIES} == STUDIES


def test_exact_curves_come_first_and_points_arrive_on_still_axes(visit, monkeypatch):
    monkeypatch.setattr(stream, "USUAL_SECONDS", 0.5)
    visitor = visit(f"{SMALL}&view=error-against-h&playing=0", sampling=True)
    plot, name = plots(visitor)["error-against-h"], "dean-kawasaki"
    exact = STUDIES["error-against-h"](visitor.state.experiment)
    assert np.array_equal(plot.data[name]["y"], exact.error.sel(model=name).values[0, :, 0])
    assert not len(plot.data[f"{name} sampled"]["y"])
    assert "h²" in words(plot)
    chart, legend = plot.chart, labels(plot)

    visitor.set(playing=True)
    assert (plot.chart, labels(plot)) == (chart, legend)
    data = visitor.view.data.sel(model=name).isel(scheme=0, moment=0)
    resolved, bounded = (
        data.sel(cells=data.resolved),
        data.sel(cells=~data.resolved).dropna("cells", subset=["upper_bound"]),
    )
    assert resolved.cells.size and bounded.cells.size
    assert np.array_equal(plot.data[f"{name} sampled"]["y"], resolved.sampled_error)
    assert np.array_equal(plot.data[f"{name} upper bound"]["y"], bounded.upper_bound)
    bars = plot.data[f"{name} error bars"]
    assert np.allclose((bars["high"] - bars["low"]) / resolved.standard_error, 4)


def test_more_paths_go_on_and_the_link_gives_the_same_numbers(visit):
    visitor = visit(f"{SMALL}&view=negativity", sampling=True)
    before = visitor.view.stream.paths
    assert before and not visitor.is_sampling
    visitor.use(visitor.view.bar, "More paths")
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
    assert one.view.data is other.view.data
    other.set(scheme="fe1")
    assert other.view.data.scheme.values.tolist() == ["fe1", "fd2", "fv"]
    assert "with fe1" in text_of(plots(other)["structure-models"])
    assert one.view.data.scheme.values.tolist() == ["fd2", "fv"]


def test_schemes_overlay_and_the_options_are_in_the_link(visit):
    visitor = visit(f"{SMALL}&view=error-against-h")
    for control in (
        ("fd6",),
        ("fd4",),
        ("dt → 0", "true"),
        ("Relative", "true"),
        ("Moment", "1,1"),
    ):
        visitor.use(visitor.view.bar, *control)
    plot = plots(visit(links.write(visitor.state)))["error-against-h"]
    assert {label[:14] for label in labels(plot)} >= {f"fd{n}, order {n}.0" for n in (2, 4)}
    assert words(plot) == ["h²", "h⁴", "h⁶"]
    assert plot.chart.y.label == "relative error of the moment (1,1)"
    limit = visitor.view.data.sel(model="dean-kawasaki", scheme="fd6", moment="(1,1)")
    assert np.allclose(
        plot.data["fd6 limit"]["y"],
        limit.limit_error / abs(limit.reference),
        atol=0,
        equal_nan=True,
    )


def test_reference_slopes_have_the_slope_they_name(visit):
    plot = plots(visit(f"{SMALL}&view=error-against-n&moment=2,1"))["error-against-n"]
    x, y = (np.log(column).reshape(-1, 3) for column in plot.data["reference slopes"].values())
    slopes = (y[:, 1] - y[:, 0]) / (x[:, 1] - x[:, 0])
    assert dict(zip(words(plot), slopes, strict=True)) == pytest.approx({"N⁻²": -2, "1/√N³": -1.5})


def test_a_moment_that_is_zero_by_symmetry_has_no_curve_and_no_order(visit):
    visitor = visit("preset=uniform&function2=sin(x)&dt=0.02&view=error-against-h&moment=2,1")
    plot = plots(visitor)["error-against-h"]
    assert words(plot) == ["The moment (2,1) is zero by symmetry."]
    assert not len(plot.data["dean-kawasaki"]["y"]) and "fd2" in labels(plot)
    assert "(2,1) zero" in text_of(visitor.view.table)


def test_a_law_that_cannot_be_computed_is_not_drawn(visit):
    visitor = visit(f"{SMALL}&particles=5&view=whole-laws")
    law = plots(visitor)["law"].data
    assert not len(law["particles"]["y"]) and len(law["linearised"]["y"])
    assert "does not hold" in words(plots(visitor)["law-difference"])[0]
    assert "left out" in text_of(visitor.view.notes)


def test_a_sweep_past_the_limit_is_cut_short_with_a_note(visit, monkeypatch):
    monkeypatch.setattr("app.studies.view.LIMITS", Limits(max_study_exact_seconds=0.02))
    visitor = visit("preset=cusp&view=error-against-h")
    errors = plots(visitor)["error-against-h"].data["dean-kawasaki"]["y"]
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
def test_every_study_copes_with_extremes(visit, experiment):
    visitor = visit(f"{experiment}&laws=joint&view=negativity", sampling=True)
    for name in STUDIES:
        visitor.set(view=name)
        assert not visitor.state.notices
        for plot in plots(visitor).values():
            for axis in (plot.chart.x, plot.chart.y):
                assert axis.limits[0] < axis.limits[1] and (axis.limits[0] > 0 or not axis.log)


def test_exponents_are_raised():
    written = join(raised("N^(−(|j|+1)/2) < h^d")).source
    assert written == "N<sup>−(|j|+1)/2</sup> &lt; h<sup>d</sup>"
