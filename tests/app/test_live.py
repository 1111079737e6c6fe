import asyncio
import csv

import holoviews as hv
import numpy as np
import pytest
from bokeh.document import Document
from bokeh.models import ColorBar, Plot

from app.live import frame_buffer
from app.settings import links
from dkengine import sampling
from dkengine.exact import exact_moments
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED, MODELS, PARTICLES
from dkengine.plots.csv_export import series_name, to_csv
from dkengine.plots.number_text import with_bracket, with_error
from dkengine.plots.style import LABELS
from dkengine.sampling.animation import frame_steps
from dkengine.sampling.error_bars import error_bars
from tests.app.visitor import forget_shared_work, text_of


def layers(card):
    return {series_name(layer): layer for layer in card.plot.traverse(specs=[hv.Element])}


def tell_player(visitor, **message):
    player = visitor.view.paths.player
    player._handle_msg({"run": player.run, **message})
    visitor.settle()
    return player.block


def whole_path(visitor):
    blocks = [visitor.view.paths.player.block]
    while (block := tell_player(visitor))["path"] == blocks[0]["path"]:
        blocks.append(block)
    return np.concatenate([block["values"] for block in blocks])


def test_blocks_hold_the_engines_path_and_go_on_to_the_next(visit):
    visitor = visit("seed=5&path=2")
    experiment = visitor.state.experiment
    frames = sampling.frames(experiment, 5, 2, frame_steps(experiment))
    wanted = [[frame.mean_field, *(frame.fields[m] for m in MODELS)] for frame in frames]
    np.testing.assert_array_equal(whole_path(visitor), np.float32(wanted))
    assert visitor.view.paths.player.block["path"] == 3


def test_a_link_reproduces_paths_and_moments_whatever_the_speed(visit, monkeypatch):
    first = visit("preset=step&seed=9&particles=300", sampling=True)
    path = whole_path(first)
    monkeypatch.setattr(frame_buffer, "BLOCK_SECONDS", 0)
    forget_shared_work()
    second = visit(links.write(first.state) + "&speed=4", sampling=True)
    np.testing.assert_array_equal(whole_path(second), path)
    assert to_csv(second.view.moments.plot) == to_csv(first.view.moments.plot)
    assert second.view.table.object == first.view.table.object
    second.set(seed=10)
    assert second.view.table.object != first.view.table.object


def test_the_plot_shows_the_engines_estimates_and_exact_values(visit):
    visitor = visit("particles=700&estimate=all", sampling=True)
    experiment, shown = visitor.state.experiment, layers(visitor.view.moments)
    batch = sampling.sample_batch(experiment, 1, MODELS, 0, 1000)
    tally, exact = sampling.Tally.of(experiment, batch), exact_moments(experiment)
    index = experiment.moments.index((2, 1))
    assert shown["Exact: Particles"].vdims[0].label == "E[δX₁² δX₂] / 10⁻⁵"
    for series, label in (LABELS | {"paired": "Paired estimate"}).items():
        value, error, _ = (column[index] for column in error_bars(tally, series, exact))
        assert shown[f"Estimate: {label}"].array()[-1] == pytest.approx([1000, 1e5 * value])
        assert shown[f"Band: {label}"]["upper"][-1] == pytest.approx(1e5 * (value + 1.96 * error))
    for model, label in LABELS.items():
        level = shown[f"Exact: {label}"]["moment"]
        assert level == pytest.approx([1e5 * exact.values[model][index]] * 2)
        x, density = layers(visitor.view.histogram)[label].array().T
        assert density.sum() * np.diff(x)[0] == pytest.approx(1, abs=0.002)


def test_by_default_one_band_parts_the_linearised_model_and_the_rest_is_a_click_away(visit):
    visitor = visit("budget=16", sampling=True)
    shown = layers(visitor.view.moments)
    assert [name for name in shown if "Band" in name] == ["Band: Paired estimate"]
    _, low, high = shown["Band: Paired estimate"].array()[-1]
    assert shown["Exact: Linearised"]["moment"][0] == 0 < low
    assert abs(shown["Exact: Particles"]["moment"][0] - (low + high) / 2) < high - low
    assert "moment=" not in links.write(visitor.state)
    visitor.use("Estimate", PARTICLES)
    visitor.use("Moment", "2,0")
    shown = layers(visitor.view.moments)
    assert [name for name in shown if "Band" in name] == ["Band: Particles"]
    assert shown["Band: Particles"].vdims[0].label.startswith("E[δX₁²] ")


@pytest.mark.parametrize("query", ["cells=16", "dimension=2&cells=8&particles=500"])
def test_a_change_of_data_builds_no_figure(visit, query, capfd):
    visitor = visit(query, sampling=True)
    root = visitor.page.stage.layout.get_root(Document())
    figures = set(root.select({"type": Plot}))
    for change in ({"particles": 90}, {"initial": "2 + cos(x)"}, {"cells": 12}, {"observation": 2}):
        visitor.set(**change)
    visitor.set(fluctuation=True, estimate="all", moment="1,1")
    assert set(root.select({"type": Plot})) == figures
    source = root.select_one({"name": "Estimate: Particles"}).data_source
    wanted = visitor.state.results.tally.estimate(PARTICLES).value[1]
    assert np.log10(source.data["moment"][-1] / wanted).round(6) % 1 == 0
    assert {bar.title for bar in root.select({"type": ColorBar})} <= {"√N (ρ − ρ̄)"}
    moving = visitor.view.paths.player.animation["renderers"]
    assert set(moving.values()) <= {r.id for figure in figures for r in figure.renderers}
    assert "WARNING" not in capfd.readouterr().err


def test_the_paths_csv_is_of_the_frame_on_screen(visit):
    visitor = visit("dimension=3&cells=4&particles=500&cut=x&depth=1.5")
    tell_player(visitor, at=[2, 7])
    assert (visitor.state.path, visitor.state.playing) == (0, True)
    rows = csv.DictReader(asyncio.run(visitor.view.paths.csv())[1:].splitlines())
    found = {(r["y"], r["z"]): r["density ρ"] for r in rows if r["series"] == "Linearised"}
    experiment = visitor.state.experiment
    frame = list(sampling.frames(experiment, 1, 2, frame_steps(experiment)))[7]
    assert float(found[str(-np.pi), "0.0"]) == frame.fields[LINEARISED][3, 0, 2]


def test_the_slider_moves_the_slice_and_shows_only_in_three_dimensions(visit):
    visitor = visit("dimension=3&cells=4&particles=500")
    visitor.use("Position of the slice", 3)
    assert (visitor.state.depth, visitor.view.paths.player.animation["weights"]) == (
        1.571,
        [0, 0, 0, 1],
    )
    visitor.state.choose_dimension(1)
    visitor.settle()
    assert not visitor.controls("Position of the slice")


def test_unreliable_error_bars_are_marked_in_the_table_and_the_plot(visit):
    view = visit("observations=1&moments=(2)(8)&moment=8&cells=16", sampling=True).view
    variance, eighth = view.table.object.split("<tbody>")[1].split("</tr>")[:2]
    assert ("†" in variance, "†" in eighth) == (False, True)
    assert "too few to trust" in text_of(view.table)
    assert layers(view.moments)["Unreliable"]["paths"][-1] == 1000
    assert "too few to trust" in view.moments.caption.object


def test_each_warning_is_on_the_page_once_and_goes_with_its_cause(visit):
    visitor = visit("observations=1&function1=cos(8x)&dt=0.1&time1=0.4")
    experiment = visitor.state.experiment
    warnings = (*experiment.warnings, *exact_moments(experiment).warnings)
    page = " ".join(text_of(root) for root in visitor.page.roots.values())
    assert [page.count(warning) for warning in warnings] == [1] * len(warnings) != []
    visitor.use("Preset", "cusp")
    assert not visitor.state.notices


def test_a_wave_that_the_grid_misses_still_has_the_particles_histogram(visit):
    view = visit("cells=16&initial=1&function1=cos(16x)&moment=2,0", sampling=True).view
    assert "does not fluctuate" not in view.histogram.caption.object
    x, density = layers(view.histogram)["Particles"].array().T
    # The variance of cos(16x) at a uniform x is 1/2. From 1,000 paths, its standard error is 0.022.
    assert np.average(x**2, weights=density) == pytest.approx(0.5, abs=4 * 0.022)


@pytest.mark.parametrize("query", ["function1=3", "time1=0"])
def test_a_constant_observation_is_said_to_be_so(visit, query):
    assert "does not fluctuate" in visit(f"cells=16&{query}").view.histogram.caption.object


def test_the_budget_extends_to_the_same_numbers_as_one_run(visit):
    extended, direct = visit("cells=16", sampling=True), visit("cells=16&budget=4", sampling=True)
    extended.use("More paths")
    assert "4,000 of 4,000 paths" in text_of(extended.view.moments)
    for name, layer in layers(direct.view.moments).items():
        np.testing.assert_allclose(layers(extended.view.moments)[name].array(), layer.array())
    extended.set(budget=1)
    assert extended.state.results.tally.paths(DEAN_KAWASAKI) == 1000


def test_a_change_in_mid_run_mixes_no_samples(visit):
    changed = visit("cells=16&budget=1000")
    changed.page.tab._handle_msg({"awake": True})
    changed.until(lambda: changed.state.results.progress[EQUATIONS].paths > 0)
    changed.set(particles=999)
    forget_shared_work()
    fresh = visit("cells=16&particles=999", sampling=True)
    assert to_csv(changed.view.moments.plot) == to_csv(fresh.view.moments.plot)


def test_sampling_stops_when_paused_hidden_unanswering_or_closed(visit):
    visitor = visit("budget=1000")
    tab = visitor.page.tab
    assert not visitor.is_sampling  # no browser has connected yet
    tab._handle_msg({"awake": True})
    assert visitor.is_sampling
    visitor.state.playing = False
    assert not visitor.is_sampling
    visitor.state.playing = True
    tab._handle_msg({"awake": False})
    assert not visitor.is_sampling
    tab._handle_msg({"awake": True})
    tab.check()
    assert visitor.is_sampling
    tab.check()
    assert not visitor.is_sampling
    tab._handle_msg({"pong": tab.ping})
    assert visitor.is_sampling
    tab.close()
    assert not visitor.page.work.pending()


def test_tabs_are_independent(visit):
    one, other = visit(), visit()
    one.set(particles=50, theme="dark")
    one.state.notify("test", "Only here")
    assert (other.state.experiment.particles, other.state.theme) == (2011, "light")
    assert not other.state.notices


def test_past_the_limit_the_particles_keep_their_exact_values(visit):
    view = visit("particles=1e9&estimate=all", sampling=True).view
    assert [name for name in layers(view.moments) if "Particles" in name] == ["Exact: Particles"]
    assert "not sampled" in text_of(view.table)
    assert "particles are not drawn" in text_of(view.paths)


@pytest.mark.parametrize(
    "query",
    [
        "time1=0&time2=0",
        "function1=1&particles=1",
        "observations=1&function1=sign(x)&moments=(1) (8)",
        "initial=max(0,cos(x))&scheme=fe2&cells=8",
        "dimension=2&cells=8&particles=500&scheme=fe1&fluctuation=1",
        "dimension=3&cells=4&particles=500&scheme=fv&projection=1",
    ],
)
def test_corner_cases_draw_without_failing(visit, query):
    visitor = visit(query, sampling=True)
    assert set(visitor.state.notices) <= {"mean field", "exact values"}
    assert visitor.state.results.tally.paths(DEAN_KAWASAKI) == 1000
    assert "nan" not in text_of(visitor.view.table)
    figures = list(visitor.page.stage.layout.get_root(Document()).select({"type": Plot}))
    assert len(figures) >= 3
    assert all(axis.start < axis.end for f in figures for axis in (f.x_range, f.y_range))


def test_negative_paths_are_counted(visit):
    assert "ρ < 0 on" in text_of(visit("particles=100", sampling=True).view.table)


def test_a_first_start_says_that_it_is_compiling(visit, monkeypatch):
    visitor, seen = visit(), []
    monkeypatch.setattr(sampling, "compiled", lambda _: False)
    monkeypatch.setattr("app.frame.view._compiled_grids", set())
    monkeypatch.setattr(sampling, "warm_up", lambda _: seen.append(visitor.state.notices))
    visitor.set(seed=2)
    assert "Compiling" in seen[0]["compiling"]
    assert not visitor.state.notices


def test_an_embedded_path_samples_no_ensemble(visit):
    visitor = visit("embed=paths", sampling=True)
    assert list(visitor.page.stage.layout) == [visitor.view.paths]
    assert visitor.state.results is None


@pytest.mark.parametrize(
    ("value", "error", "long", "short"),
    [
        (1.23456, 0.012, "1.235 ± 0.012", "1.235(12)"),
        (2.61, 1.5, "2.6 ± 1.5", "2.6(1.5)"),
        (9.0, 0.1, "9.00 ± 0.10", "9.00(10)"),
        (-4.2, 5.0, "−4 ± 5", "−4(5)"),
        (1.0, np.nan, "…", "…"),
    ],
)
def test_estimates_have_the_digits_of_their_errors(value, error, long, short):
    assert with_error(value, error).replace("\xa0", " ") == long
    assert with_bracket(value, error) == short
