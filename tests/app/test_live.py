import numpy as np
import pytest

from app.live import frame_buffer
from app.live.numbers import with_error
from app.settings import links
from app.ui.packets import unpack
from dkengine import sampling
from dkengine.exact import exact_moments
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED, MODELS, PARTICLES
from tests.app.visitor import text_of


def next_block(visitor):
    player = visitor.view.paths.plot
    player.receive({"reel": unpack(player.block)["reel"]})
    visitor.settle()
    return unpack(player.block)


def whole_path(visitor):
    blocks = [unpack(visitor.view.paths.plot.block)]
    while (block := next_block(visitor))["path"] == blocks[0]["path"]:
        blocks.append(block)
    return np.concatenate([block["values"] for block in blocks])


def test_blocks_hold_the_engines_path_and_go_on_to_the_next(visit):
    visitor = visit("seed=5&path=2")
    experiment = visitor.state.experiment
    frames = sampling.frames(experiment, 5, 2, frame_buffer.frame_steps(experiment))
    wanted = [[frame.mean_field, *(frame.fields[m] for m in MODELS)] for frame in frames]
    np.testing.assert_array_equal(whole_path(visitor), np.float32(wanted).ravel())
    assert unpack(visitor.view.paths.plot.block)["path"] == 3


def test_a_link_reproduces_paths_and_moments_whatever_the_speed(visit, monkeypatch):
    first = visit("preset=step&seed=9&particles=300", sampling=True)
    path = whole_path(first)
    monkeypatch.setattr(frame_buffer, "SLICE_SECONDS", 0)
    second = visit(links.write(first.state) + "&speed=4", sampling=True)
    np.testing.assert_array_equal(whole_path(second), path)
    assert second.view.moments.plot.packet == first.view.moments.plot.packet
    assert second.view.table.markup == first.view.table.markup
    second.set(seed=10)
    assert second.view.table.markup != first.view.table.markup


def test_the_plot_shows_the_engines_estimates_and_exact_values(visit):
    visitor = visit("particles=700", sampling=True)
    experiment, plot = visitor.state.experiment, visitor.view.moments.plot
    batch = sampling.sample_batch(experiment, 1, MODELS, 0, 1000)
    tally, exact = sampling.Tally.of(experiment, batch), exact_moments(experiment).values
    index = experiment.moments.index((2, 1))
    assert plot.chart.y.label == "E[δX₁² δX₂] / 10⁻⁶"
    estimates = {m: tally.estimate(m) for m in MODELS} | {"paired": tally.paired(exact[LINEARISED])}
    for series, (value, error) in estimates.items():
        assert plot.data[series]["x"][-1] == 1000
        assert plot.data[series]["y"][-1] == pytest.approx(1e6 * value[index])
        high = plot.data[f"{series} band"]["high"][-1]
        assert high == pytest.approx(1e6 * (value + 1.96 * error)[index])
    for model in MODELS:
        assert plot.data[f"{model} exact"]["y"][0] == pytest.approx(1e6 * exact[model][index])
        bars = visitor.view.histograms.plot.data[model]
        assert bars["y"].sum() * np.diff(bars["x"])[0] == pytest.approx(1, abs=0.002)


def test_the_third_moment_parts_the_linearised_model_on_the_default_preset(visit):
    data = visit("budget=16", sampling=True).view.moments.plot.data
    low, high = (data["paired band"][edge][-1] for edge in ("low", "high"))
    assert data[f"{LINEARISED} exact"]["y"][0] == 0 < low
    assert abs(data[f"{PARTICLES} exact"]["y"][0] - (low + high) / 2) < high - low


def test_the_budget_extends_to_the_same_numbers_as_one_run(visit):
    extended, direct = visit("cells=16", sampling=True), visit("cells=16&budget=4", sampling=True)
    extended.use(extended.view.moments.plot, "More paths")
    assert "4,000 of 4,000 paths" in text_of(extended.view.moments.plot)
    for series, columns in direct.view.moments.plot.data.items():
        for name, values in columns.items():
            np.testing.assert_allclose(extended.view.moments.plot.data[series][name], values)
    extended.set(budget=1)
    assert extended.state.results.tally.paths(DEAN_KAWASAKI) == 1000


def test_a_change_in_mid_run_mixes_no_samples(visit):
    changed = visit("cells=16&budget=1000")
    changed.page.tab._handle_msg({"awake": True})
    changed.until(lambda: changed.state.results.progress[EQUATIONS].paths > 0)
    changed.set(particles=999)
    fresh = visit("cells=16&particles=999", sampling=True)
    assert changed.view.moments.plot.packet == fresh.view.moments.plot.packet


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
    view = visit("particles=1e9", sampling=True).view
    assert f"{PARTICLES} exact" in view.moments.plot.data
    assert PARTICLES not in view.moments.plot.data
    assert "not sampled" in text_of(view.table)
    assert "particles are not drawn" in text_of(view.paths.plot)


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
    assert set(visitor.state.notices) <= {"mean field"}
    assert visitor.state.results.tally.paths(DEAN_KAWASAKI) == 1000
    assert "nan" not in text_of(visitor.view.table)
    for plot in (visitor.view.paths.plot, visitor.view.moments.plot, visitor.view.histograms.plot):
        assert all(np.diff(axis.limits) > 0 for axis in (plot.chart.x, plot.chart.y))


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
    assert list(visitor.page.stage.layout) == [visitor.view.paths.plot]
    assert visitor.state.results is None


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(1.23456, 0.012, "1.235 ± 0.012"), (-4.2, 5.0, "−4 ± 5"), (1.0, np.nan, "…")],
)
def test_estimates_have_the_digits_of_their_errors(value, error, text):
    assert with_error(value, error).replace("\xa0", " ") == text
