"""Links and routes of release 0.1.0 lead where they led."""

import json
from urllib.parse import urljoin, urlsplit
from urllib.request import urlopen

import pytest

import dkengine as dk
from benchmarks.load_server import dkengine_serve
from tests.app.visitor import Visitor

CUSP, WELL = dk.Experiment.load("cusp"), dk.Experiment.load("narrow-well")
LINKS = {
    "preset=cusp&particles=4096&function2=sin(x)+cos(2x)&time2=0.1&seed=7&theme=dark": (
        CUSP.replace(particles=4096, observe=[CUSP.observe[0], ("sin(x)+cos(2x)", 0.1)]),
        {"seed": 7, "theme": "dark"},
    ),
    "preset=step&embed=paths": (dk.Experiment.load("step"), {"embed": "paths"}),
    "dimension=3&cut=x&depth=-1.178&projection=1&playing=0&path=4&frame=17": (
        dk.Experiment.load("ball"),
        {"cut": "x", "depth": -1.178, "projection": True, "playing": False, "path": 4, "frame": 17},
    ),
    "observations=1&moments=(2)(6)&scheme=fv&cells=32&dt=0.002&moment=6&speed=0.5&budget=4": (
        WELL.replace(observe=WELL.observe[:1], moments=[[2], [6]], scheme="fv", cells=32, dt=0.002),
        {"moment": "6", "speed": 0.5, "budget": 4},
    ),
    "view=error-against-h&overlay=fd4,fv&limit=1&panel=lessons&presenter=1&controls=0": (
        WELL,
        {"view": "error-against-h", "overlay": ["fd4", "fv"], "limit": True, "panel": "lessons"},
    ),
    "initial=table:eJxjYACBD_YMEOAAoQQcYHwAJgcCAA": (
        WELL.replace(initial=dk.Table([1, 2, 4, 2])),
        {},
    ),
}


@pytest.mark.parametrize("query", LINKS)
def test_a_link_opens_its_experiment_and_settings(query):
    experiment, settings = LINKS[query]
    state = Visitor(query).state
    assert not state.notices
    assert state.experiment == experiment
    assert {name: getattr(state, name) for name in settings} == settings


def test_the_routes_answer(tmp_path):
    with dkengine_serve({}, folder=tmp_path) as site:
        assert json.load(urlopen(urljoin(site.url, "/health"))) == {"status": "ok"}
        landed = urlsplit(urlopen(urljoin(site.url, "/?preset=cusp")).url)
    assert (landed.path, landed.query) == ("/app", "preset=cusp")
