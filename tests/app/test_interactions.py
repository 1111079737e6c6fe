"""The page with a pair potential."""

import base64
import io
import re

import numpy as np
import pytest
from PIL import Image

import dkengine as dk
from app.live.movie_saver import MovieSaver
from app.server.pool import Priority
from app.server.tab_budget import LIMITS
from app.settings import links
from app.transfer.uploaded_file import open_file
from dkengine.models import DEAN_KAWASAKI, LINEARISED, PARTICLES
from dkengine.runs import Result
from tests.app.visitor import html_of, text_of

ONE = "scheme=sg&observations=1&function1=cos(x)&moments=(2)"
# The mean field stays uniform. The linearised equation grows as exp(3.5 t), and overflows.
RUNAWAY = f"{ONE}&initial=1&particles=320&cells=16&dt=0.02&time1=30&interaction=-8*cos(x)"


@pytest.fixture
def few_paths(monkeypatch, visit):
    monkeypatch.setattr("dkengine.sampling.history.USUAL_PATHS", 128)


def everything_said(visitor):
    return " ".join(map(text_of, list(visitor.page.roots.values())[1:]))


def test_a_typed_interaction_reaches_the_equation_the_link_and_the_stability_view(visit):
    visitor = visit(f"{ONE}&cells=16&dt=0.05&time1=0.5&playing=0")
    assert not visitor.controls("History")
    visitor.use("Box, walls and forces")
    visitor.use("Interaction", "sin(x)")
    assert "even" in text_of(visitor.page.sidebar.layout)
    assert visitor.state.experiment.interaction is None

    visitor.use("Interaction", "-3*cos(x)")
    assert r"\nabla W\!*\rho" in html_of(visitor.page.roots["header"])
    assert "D = 0.5 is below the critical 1.5" in text_of(visitor.page.sidebar.layout)  # K/2
    assert visit(links.write(visitor.state)).state.experiment == visitor.state.experiment
    visitor.use("Growth rates")
    rates = next(layer for layer in visitor.view.rates.plot if layer.label == "Theory")
    assert rates["growth_rate"][:2] == pytest.approx([1, -2])  # K/2 − D, and −4D
    visitor.use("Error vs h")
    assert "interacting particles have none" in text_of(visitor.view.layout)
    visitor.use("Interaction", "")
    assert "Fitted orders" in text_of(visitor.view.layout)


@pytest.mark.slow
def test_the_running_variance_is_about_six_times_the_linearised_one(visit):
    visitor = visit(f"preset=oscillators&{ONE}", sampling=True)
    view = visitor.view
    assert {layer.label for layer in view.moments.plot if layer.group == "Estimate"} > {"Particles"}
    caption = view.moments.caption.object
    assert "3.84·10⁻⁴" in caption
    ratio, error = map(float, re.search(r"is (\S+) ±\s(\S+) times", caption).groups())
    assert abs(ratio - 2.42 / 0.384) < 4 * error < 4  # against the particles' own reference
    means = view.table.object.partition('<table class="of-means">')[2]
    found = [tuple(map(float, pair)) for pair in re.findall(r">([\d.]+) ±\s([\d.]+)<", means)]
    for (mean, error), expected in zip(found, (7.987, 7.987, 8.3146), strict=True):
        assert abs(mean - expected) < 4 * error < 0.1
    assert "mean field" in view.histogram.plot.ddims[0].label

    result = Result(visitor.state.experiment, 1, view.results.tally)
    opened, other = open_file("result.nc", result.to_bytes()), visit("playing=0")
    other.state.load(opened.experiment, **opened.settings)
    other.settle()
    assert other.view.table.object == view.table.object


def test_a_linearised_equation_that_overflows_spoils_nothing(visit, few_paths):
    visitor = visit(f"{RUNAWAY}&estimate=all", sampling=True)
    view, said = visitor.view, everything_said(visitor)
    assert not re.search(r"\b(nan|inf)\b|…", said, re.IGNORECASE)
    assert "off the scale" in view.moments.caption.object
    assert "leaves the scale" in view.paths.caption.object
    assert "no gain" in text_of(view.table)
    assert "Linearised: off the scale" in [layer.label for layer in view.moments.plot]
    low, high = view.moments.plot.get(0).opts.get("plot", "bokeh").kwargs["ylim"]
    assert "10⁻¹" in view.moments.plot.ddims[1].label and low < 4.7 < high  # r²/2 for r = 0.97
    path = dk.sample_paths(visitor.state.experiment, times=30).density.squeeze()
    assert path.sel(model=LINEARISED).isnull().all()
    peak, top = float(path.sel(model=DEAN_KAWASAKI).max()), view.paths.player.animation["limits"][1]
    assert 5 / (2 * np.pi) < peak < top < 2 * peak


@pytest.mark.slow
def test_the_history_waits_for_play_and_runs_longer_in_the_same_memory(visit):
    visitor = visit(f"{RUNAWAY}&time1=6&view=history&playing=0", sampling=True)
    view = visitor.view
    assert view.shown.data.sizes["time"] == 2 and "paused" in text_of(view.layout)
    visitor.use("Play")
    assert len(view.images.plot) == 4 and view.shown.finished
    visitor.use("End", 16)
    data = view.shown.data
    assert data.time[-1] >= 96 and data.sizes["time"] <= 256
    assert "span=16" in links.write(visitor.state)
    # The root of r = I₁(Kr/D)/I₀(Kr/D). Cells of this width shift the equation's a little.
    for model in (PARTICLES, DEAN_KAWASAKI):
        assert float(data.order.sel(model=model)[-100:].mean()) == pytest.approx(0.967, abs=0.01)
    assert data.order.sel(model=LINEARISED)[-1].isnull() and data.order_mean_field.max() < 1e-3
    visitor.use("Quantity", "clusters")
    assert "connected region" in view.series.caption.object


def test_the_limits_and_a_blow_up_are_explained(visit, monkeypatch):
    monkeypatch.setitem(vars(LIMITS), "max_exact_seconds", 2)
    costly = links.read(links.parse(f"{RUNAWAY}&time1=100"))
    assert "interaction: with it, the mean field" in costly.notice("The link")
    monkeypatch.setitem(vars(LIMITS), "max_history_steps", 400)
    history = visit(f"{RUNAWAY}&time1=2&view=history&span=64&playing=0").view
    assert history.plan.span == 4 and "no further" in text_of(history.layout)
    visitor = visit(f"{RUNAWAY}&cells=64&dt=0.25&interaction=-40*cos(x)")
    assert re.search(r"blew up .* try dt = 0\.0", visitor.state.notices["failure"])
    assert "Computing" not in everything_said(visitor)


@pytest.mark.slow
def test_a_movie_is_made_during_a_pause_and_can_be_cancelled(visit):
    visitor = visit(f"{RUNAWAY}&time1=0.2&playing=0")
    reports = []
    saver = MovieSaver(visitor.state, visitor.view.work.subgroup(), reports.append)
    saver.toggle(0)
    saver.toggle(0)
    assert reports == [{"percent": 0}, {}] and not visitor.page.work.pending(Priority.MOVIE)
    saver.toggle(2)
    visitor.settle()
    assert [report["name"] for report in reports if "gif" in report] == ["path-3.gif"]
    assert Image.open(io.BytesIO(base64.b64decode(reports[-1]["gif"]))).n_frames == 11
