"""Tabs that show the same run compute it once, and do not disturb each other."""

from itertools import islice

import numpy as np
import pytest
from bokeh.document import Document
from bokeh.models import Plot

from app.live import frame_buffer
from app.live.ensemble import exact_results
from app.live.moment_table import moment_table
from app.live.shared_sampling import Sampler
from app.server.pool import Rest
from app.server.throttle import Throttle
from app.transfer.stored import Stored
from app.ui.plot_card import PlotCard
from dkengine import Experiment, sampling
from dkengine.errors import InputError
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, MODELS
from dkengine.sampling import Tally, history
from dkengine.sampling.animation import frame_steps
from dkengine.sampling.history import Progress
from tests.app.visitor import forget_shared_work

SMALL = Experiment.load("narrow-well").replace(cells=16, particles=300)


@pytest.fixture(autouse=True)
def no_pauses(visit, monkeypatch):
    monkeypatch.setattr(Throttle, "pause", lambda: 0)


@pytest.fixture
def sampled(monkeypatch):
    """The number of paths in each batch of the equations."""
    counts = []

    def sample_batch(experiment, seed, models, first, count):
        counts.extend([count] * (models == EQUATIONS))
        return sampling.sample_batch(experiment, seed, models, first, count)

    monkeypatch.setattr(history, "sample_batch", sample_batch)
    return counts


def test_tabs_sample_a_run_once_whichever_of_them_pause_restart_or_close(visit, sampled):
    leaving, pausing, staying = tabs = [visit("cells=16&budget=4") for _ in range(3)]
    for visitor in tabs:
        visitor.page.tab._handle_msg({"awake": True})
    leaving.until(lambda: leaving.state.results.progress[EQUATIONS].paths)
    leaving.page.tab.close()
    pausing.state.playing = False
    staying.settle()
    table = staying.view.table.object
    pausing.set(restarts=1, playing=True)
    assert pausing.view.table.object == table
    assert sum(sampled) == pausing.state.results.tally.paths(DEAN_KAWASAKI) == 4000
    staying.set(seed=2)
    assert staying.view.table.object != table == pausing.view.table.object


def test_a_late_tab_sees_the_paths_come_in_and_gets_the_numbers_of_one_run():
    start, sampler = Progress(Tally(SMALL)), Sampler(SMALL, 1, EQUATIONS, 2000)
    list(islice(sampler.follow(start, lambda: 0), 2))  # a tab that was closed
    for _ in range(2):
        seen = [item for item in sampler.follow(start, lambda: 0) if not isinstance(item, Rest)]
    assert [progress.paths for progress in seen] == [64, 256, 1024, 2000]
    *_, alone = history.sample_history(SMALL, 1, EQUATIONS, 2000)
    np.testing.assert_array_equal(seen[-1].history("paired", 0), alone.history("paired", 0))


def test_paths_from_a_visitors_file_reach_no_other_tab(visit):
    def with_file(seed):
        visitor = visit("cells=16")
        experiment = visitor.state.experiment
        (progress,) = history.sample_history(experiment, seed, EQUATIONS, 64)
        stored = Stored((experiment, 1), {EQUATIONS: progress})
        visitor.page.tab._handle_msg({"awake": True})
        visitor.set(opened=stored, restarts=1)
        return visitor.state.results.tally.estimate(DEAN_KAWASAKI).value

    assert (with_file(7) != with_file(8)).all()


@pytest.mark.parametrize("source", ["short_path", "path_frames"])
def test_tabs_compute_a_path_once_and_each_reads_it_at_its_own_pace(monkeypatch, source):
    started, frames = [], getattr(frame_buffer, source)
    monkeypatch.setattr(frame_buffer, "is_short", lambda *_: source == "short_path")
    monkeypatch.setattr(frame_buffer, source, lambda *run: started.append(1) or frames(*run))
    leader, follower = (frame_buffer.blocks(SMALL, 5, 0) for _ in range(2))
    first = next(leader)
    leader.close()
    blocks = [next(follower)]
    while sum(len(block["values"]) for block in blocks) < 101:
        blocks.append(next(follower))
    assert blocks[0] is first and len(started) == 1
    engine = sampling.frames(SMALL, 5, 0, frame_steps(SMALL))
    wanted = [[frame.mean_field, *(frame.fields[model] for model in MODELS)] for frame in engine]
    np.testing.assert_array_equal(np.concatenate([b["values"] for b in blocks]), np.float32(wanted))


def test_a_failed_path_fails_in_each_tab_and_is_tried_again_later(monkeypatch):
    def failing(*run):
        yield from islice(sampling.frames(*run, frame_steps(SMALL)), 10)
        raise InputError("dt", "it blew up")

    tabs = [frame_buffer.blocks(SMALL, 5, 0) for _ in range(2)]
    with monkeypatch.context() as patch:
        patch.setattr(frame_buffer, "is_short", lambda *_: False)
        patch.setattr(frame_buffer, "path_frames", failing)
        for blocks in tabs:
            next(blocks)
    for blocks in tabs:
        with pytest.raises(InputError, match="blew up"):
            list(islice(blocks, 10))
    assert len(list(islice(frame_buffer.blocks(SMALL, 5, 0), 11))) == 11


def test_if_the_equations_fail_at_once_the_exact_values_and_the_particles_show(visit, monkeypatch):
    def sample_batch(experiment, seed, models, first, count):
        if models == EQUATIONS:
            raise InputError("dt", "it blew up")
        return sampling.sample_batch(experiment, seed, models, first, count)

    visitor = visit("cells=16&estimate=particles", sampling=True)
    monkeypatch.setattr(history, "sample_batch", sample_batch)
    visitor.set(particles=301)
    view = visitor.view
    assert "it blew up" in visitor.state.notices["failure"]
    assert view.table.object == moment_table(view.results)
    assert view.moments.plot.Estimate.Particles["paths"][-1] == 1000


def test_shared_exact_values_bring_no_other_tabs_experiment():
    own = SMALL.replace()
    assert exact_results(SMALL, 1).exact is (results := exact_results(own, 1)).exact
    assert results.experiment is results.tally.experiment is own is not SMALL


def test_values_written_into_the_figures_are_those_that_holoviews_draws(visit, monkeypatch):
    def shown(root):
        found = {}
        for figure in root.select({"type": Plot}):
            for side, span in (("x", figure.x_range), ("y", figure.y_range)):
                found[figure.name, side] = [span.start, span.end, span.reset_start, span.reset_end]
            for layer in figure.renderers:
                if layer.visible and (figure.name != "paths" or layer.name == "Datum"):
                    columns = layer.data_source.data.items()
                    found |= {(figure.name, layer.name, name): x for name, x in columns}
        return found

    query = "cells=16&moment=2,0&estimate=all&particles="
    changed, drawn = visit(query + "3000", sampling=True), []
    root = changed.page.stage.layout.get_root(Document())
    with monkeypatch.context() as patch:
        patch.setattr(PlotCard, "draw", lambda card, *_, **__: drawn.append(card.key))
        changed.set(particles=3100)
    assert drawn == []
    forget_shared_work()
    fresh = visit(query + "3100", sampling=True)
    np.testing.assert_equal(shown(root), shown(fresh.page.stage.layout.get_root(Document())))
