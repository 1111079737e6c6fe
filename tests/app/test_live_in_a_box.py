import re

import numpy as np
import pytest

import dkengine as dk
from app.controls.descriptions import descriptions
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
    assert points["nodes"].tolist() == [0, *range(8), 7]
    assert "The shaded curve is −∫f, 0 to 1." in visitor.view.paths.caption.object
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


def test_the_sampled_variance_is_divided_by_boltzmanns(visit):
    keys = {"domain": (0, 1), "boundary": "reflecting", "scheme": "sg", "moments": [(2,)]}
    experiment = dk.Experiment("1", 2000, 16, [("x", 1)], dt=0.005, potential="x", **keys)
    caption = opened(visit, experiment, sampling=True).view.moments.caption.object
    assert "Boltzmann's law gives 3.45·10⁻⁵" in caption  # (1/4 − 1/(4 sinh² 1))/N
    ratio, error = map(float, re.search(r"is (\S+) ±\s(\S+) times", caption).groups())
    assert abs(ratio - 1) < 4 * error + 0.01 < 0.5  # the grid is off by up to 1 %
    assert "Boltzmann" not in opened(visit, WALLS, sampling=True).view.moments.caption.object


def test_the_regime_note_allows_for_the_whole_run():
    assert "some paths may have" in descriptions(dk.State("channel").experiment)["cells"]
    assert "leaving" in descriptions(dk.State("sedimentation", particles=2000).experiment)["cells"]
