from urllib.parse import urlencode

import numpy as np
import pytest

from app.settings import links
from app.settings.page_state import PageState
from dkengine.experiment.positions import Positions
from dkengine.tables import GridTable, Table


def opened(query):
    changes, problems = links.read(links.parse(query))
    state = PageState()
    state.apply(changes)
    return state, problems


def whole(state):
    return state.experiment, state.preset, {n: getattr(state, n) for n in links.settings()}


VALUES = tuple(1 + np.random.default_rng(0).random(50))
STATES = [
    {},
    {"preset": "gyroid", "cut": "x", "depth": -1.178, "projection": True, "scheme": "fv"},
    {"initial": "2 + sin(x)^2 + 0*(x > 1)", "seed": 2**63 - 1, "speed": 0.25, "dt": 0.1 / 3 * 0.3},
    {"theme": "dark", "presenter": True, "fluctuation": True, "moment": "2,2", "controls": False},
    {"playing": False, "path": 4, "frame": 17, "budget": 16, "embed": "paths"},
    {"observe": (("cos(x)", 0.1),), "moments": "(2) (6)"},
    {"observe": (("x", 0.1), ("rho0", 0), ("1", 0.3)), "moments": ""},
    {"initial": Table(VALUES), "observe": ((Table(VALUES[:3], (0, 1, 4.5)), 0.1), ("rho0", 0.2))},
    {"initial": Positions(VALUES), "observe": ((GridTable(VALUES, degree=3), 0.1), ("x", 0.2))},
]


@pytest.mark.parametrize("values", STATES)
def test_a_link_holds_the_whole_state(values):
    state = PageState(
        **{name: value for name, value in values.items() if name not in links.settings()}
    )
    state.param.update(**{name: values[name] for name in values if name in links.settings()})
    assert state.error is None
    again, problems = opened(links.write(state))
    assert (whole(again), problems) == (whole(state), [])


@pytest.mark.parametrize(
    ("bad", "field"),
    [
        ("cells=many", "cells"),
        ("cells=100000", "cells"),
        ("initial=cos(x)", "initial"),
        ("initial=table:AAAA", "initial"),
        ("function2=foo(x)", "function2"),
        ("time1=0.00001", "time1"),
        ("dt=0.3", "dt"),
        ("moments=(1,2,3)", "moments"),
        ("dimension=4", "dimension"),
        ("dimension=3&preset=cusp", "dimension"),
        ("observations=1&time2=0.1", "time2"),
        ("preset=cups", "preset"),
        ("theme=blue", "theme"),
        ("playing=maybe", "playing"),
        ("depth=nan", "depth"),
        ("moment=<b>", "moment"),
        ("particels=5", "particels"),
    ],
)
def test_a_bad_field_is_named_and_the_good_ones_apply(bad, field):
    state, problems = opened(f"seed=7&{bad}&particles=500&speed=2")
    assert [problem.field for problem in problems] == [field]
    assert (state.seed, state.experiment.particles, state.speed) == (7, 500, 2)


def test_a_misspelt_field_gets_a_suggestion():
    assert "did you mean particles?" in opened("particels=5")[1][0].problem


@pytest.mark.parametrize("formula", ["2+cos(x)", "2 + cos(x)", "3 cos(x)^2", "5 - x", "4 + x"])
def test_plus_signs_survive_people_and_programs(formula):
    for query in (f"initial={formula.replace(' ', '%20')}", urlencode({"initial": formula})):
        assert links.parse(query) == {"initial": formula}


def test_a_dimension_alone_brings_its_preset():
    state, problems = opened("dimension=2&scheme=fe1&utm_source=slides")
    assert (state.preset, state.experiment.scheme, problems) == ("two-bumps", "fe1", [])


def test_a_table_cut_short_is_refused():
    query = links.write(PageState(initial=Table(VALUES))).partition("&seed")[0]
    assert "cut short" in opened(query[:-10])[1][0].problem


def test_the_page_names_what_it_left_out(visit):
    state = visit("cells=x&view=lve&embed=nothing&seed=5").state
    assert (state.view, state.embed, state.seed) == ("live", "", 5)
    assert "cells: must be a whole number" in state.notices["link"]
    assert "did you mean live?" in state.notices["view"]
    assert "paths, moments, histogram" in state.notices["embed"]
