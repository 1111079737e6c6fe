import numpy as np
import pytest

import dkengine as dk
from dkengine.models import EQUATIONS
from dkengine.sampling import animation
from tests.app.visitor import text_of

WALLS = dk.Experiment(
    "1", 500, 8, [("x", 0.2)], dt=0.05, domain=(0, 2), boundary="reflecting", force="-0.5"
)


def opened(visit, experiment, **options):
    visitor = visit("playing=0", **options)
    visitor.state.load(experiment, playing=True)
    visitor.settle()
    return visitor


def test_the_player_draws_from_wall_to_wall_and_the_table_has_the_means(visit):
    visitor = opened(visit, WALLS, sampling=True)
    points = visitor.view.paths.player.animation["points"]
    assert points["x"] == pytest.approx([0, *np.arange(0.125, 2, 0.25), 2])
    assert points["nodes"] == [0, *range(8), 7]
    means = visitor.view.table.object.partition('<table class="of-means">')[2]
    mean = dk.sample_paths(WALLS, times=0.2).mean_field.squeeze()
    assert f"<b>{10 * 0.25 * float((mean * mean.x).sum()):.3f}"[:-1] in means
    assert means.count("±\xa0") == 3


def test_what_would_be_slow_is_left_out_with_a_sentence(visit, monkeypatch):
    monkeypatch.setattr(animation, "MOST_BAND_SECONDS", 0)
    monkeypatch.setattr(animation, "MOST_PARTICLE_SECONDS", 0)
    view = opened(visit, WALLS, sampling=True).view
    assert view.paths.player.animation["models"] == EQUATIONS
    assert view.paths.player.animation["deviations"] is None
    assert "The band is left out" in view.paths.caption.object
    assert "too many steps" in view.paths.caption.object
    assert "too many steps" in text_of(view.table)


def test_the_slice_follows_the_box(visit):
    box = {"domain": [(0, 1), (0, 2), (10, 14)], "boundary": "reflecting", "dimension": 3}
    visitor = opened(visit, dk.Experiment("z", 500, (4, 6, 8), [("x", 0.1)], dt=0.05, **box))
    visitor.use("Position of the slice", 6)
    assert "= 13.25" in text_of(visitor.view.paths.header)
    visitor.set(cut="x")
    found = visitor.view.paths.player.animation
    assert (found["aspect"], found["weights"]) == (0.5, [0, 0, 1, 0])
