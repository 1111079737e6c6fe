"""Boxes, walls and forces in links, and within the server's limits."""

import numpy as np
import pytest

import dkengine as dk
from app.server.tab_budget import Limits
from app.settings import links
from app.settings.page_state import PageState
from tests.app.test_links import opened

CHANNEL, SETTLING = dk.Experiment.load("channel"), dk.Experiment.load("sedimentation")
TABLE = dk.Table([0.1, 0.2, 0.4, 0.2])
IN_METRES = {"domain": (0, 1e-5 / 3), "diffusion": 1e-12, "potential": "1e-6*x"}


@pytest.mark.parametrize("preset", ["narrow-well", "channel"])
@pytest.mark.parametrize(
    "experiment",
    [
        CHANNEL,
        CHANNEL.replace(
            cells=(256, 8), force=["0", dk.GridTable(np.eye(4) / 50)], moments=[[1, 0]]
        ),
        SETTLING.replace(**IN_METRES),
        SETTLING.replace(potential=dk.GridTable(TABLE.values, degree=3), force=TABLE),
        SETTLING.replace(domain=("-pi/2", "2*pi"), potential=None),
        dk.Experiment.load("ball").replace(boundary=["periodic", "periodic", "reflecting"]),
    ],
)
def test_a_link_holds_the_box_and_the_forces(preset, experiment):
    state = PageState(preset=preset)
    state.load(experiment, depth=-2.5)
    again, problems = opened(links.write(state))
    assert (again.experiment, again.depth, problems) == (experiment, -2.5, [])


def test_a_slice_must_lie_in_the_box():
    state = PageState(preset="ball")
    state.load(state.experiment.replace(initial="1", domain=(-300, 0), boundary="reflecting"))
    state.depth = -250.5
    assert opened(links.write(state))[0].depth == -250.5
    state.depth = 250.5
    assert "outside the box" in str(opened(links.write(state))[1])


@pytest.mark.parametrize(
    ("query", "changes"),
    [
        ("cells=32", {"cells": 32}),
        ("cells=32x8&domain=0:3,-1:1", {"cells": (32, 8), "domain": [(0, 3), (-1, 1)]}),
        (
            "cells=[32, 8]&domain=[[0,3],[0,pi/4]]",
            {"cells": (32, 8), "domain": [(0, 3), (0, "pi/4")]},
        ),
        ("boundary=reflecting&force=", {"boundary": "reflecting", "force": None}),
        ("force_y=0.1&diffusion=0.1", {"force": [CHANNEL.force[0], "0.1"], "diffusion": 0.1}),
    ],
)
def test_links_as_people_type_them(query, changes):
    state, problems = opened(f"preset=channel&{query}")
    assert (state.experiment, problems) == (CHANNEL.replace(**changes), [])


@pytest.mark.parametrize(
    ("bad", "field", "words"),
    [
        ("domain=2,0", "domain", "reversed"),
        ("domain=0,5:1,5", "domain", "two ends"),
        ("boundary=open", "boundary", "unknown"),
        ("diffusion=0", "diffusion", "positive"),
        ("potential=x", "potential", "jumps"),
        ("force_y=1", "force_y", "2 components"),
        ("force=3000", "force", "too long for this drift"),
        ("cells=8,16", "cells", "lists 2 axes"),
        ("preset=channel&cells=600,4", "cells", "512 along an axis"),
        ("preset=channel&cells=400,200", "cells", "65,536 in all"),
    ],
)
def test_a_bad_box_or_force_is_named_and_the_rest_applies(bad, field, words):
    state, (problem,) = opened(f"{bad}&particles=500")
    assert (problem.field, state.experiment.particles) == (field, 500)
    assert words in problem.problem


def test_a_preset_or_a_dimension_leaves_nothing_of_the_last_box():
    state = PageState(preset="channel")
    state.choose_preset("ring")
    assert state.experiment == dk.Experiment.load("ring")
    state.choose_preset("channel")
    state.choose_dimension(1)
    assert state.experiment == dk.Experiment.load("narrow-well").replace(scheme="sg")


def test_a_long_table_is_refused_as_a_potential():
    state = PageState()
    state.potential = dk.Table((1.0,) * 10_001)
    assert state.error.field == "potential" and "10,000 or fewer" in state.error.problem


def test_costly_exact_moments_are_blamed_on_the_drift_that_causes_them():
    swirl = CHANNEL.replace(cells=8, force=["4*y*(1 - y)", "sin(2*pi*x/3)"])
    with pytest.raises(dk.InputError, match=r"force: .* with this drift .* observe earlier"):
        Limits(max_exact_seconds=0).check(swirl)
