import numpy as np
import pytest

import dkengine as dk
from dkengine.mesh import box_mesh
from dkengine.meshes import disc_mesh, refined
from dkengine.meshes.coarsening import coarsest

SQUARE = box_mesh([np.linspace(0, 1, 5)] * 2)


def test_a_mesh_brings_its_fields_and_takes_them_away_again():
    state = dk.State("two-bumps", scheme="fd4", cells=(12, 8))
    before = state.experiment
    state.mesh = {"shape": "disc", "cells": 3}
    now = state.experiment
    assert (now.mesh, now.scheme, now.boundary) == (disc_mesh(3), "fe2", "reflecting")
    assert (state.cells, state.cells_y, state.error) == (3, None, None)
    state.mesh = SQUARE
    assert state.domain == (0, 1)
    state.mesh = None
    assert state.experiment == before


def test_what_is_typed_with_a_mesh_or_on_it_stays():
    state = dk.State("two-bumps", mesh=SQUARE, scheme="fe3", boundary="periodic", initial="1")
    assert (state.experiment.scheme, state.experiment.geometry.periodic) == ("fe3", (True, True))
    state = dk.State("two-bumps", mesh=SQUARE)
    state.scheme = "fe2"
    state.mesh = None
    assert (state.experiment.scheme, state.experiment.mesh) == ("fe2", None)


def test_cells_and_domain_generate_a_mesh_again():
    state = dk.State("disc")
    state.cells = 5
    assert len(state.mesh.elements) == 6 * 5**2
    assert state.experiment.mesh == state.mesh
    state.mesh = None
    assert (state.experiment.cells, state.experiment.boundary) == (5, "reflecting")
    state.load("irregular-torus")
    state.param.update(cells=(6, 4), domain=(0, 2 * np.pi))
    assert (len(state.mesh.elements), state.mesh.lower) == (2 * 6 * 4, (0, 0))


@pytest.mark.parametrize(
    ("name", "value"),
    [("cells", 9), ("domain", (0, 2)), ("dimension", 3), ("scheme", "fv"), ("interaction", "r^2")],
)
def test_a_field_that_does_not_suit_the_mesh_is_refused_and_kept(name, value):
    state = dk.State("two-bumps", mesh=SQUARE)
    good = state.experiment
    setattr(state, name, value)
    assert (state.error.field, getattr(state, name), state.experiment) == (name, value, good)


@pytest.mark.parametrize("mesh", [SQUARE, box_mesh([np.linspace(0, 1, 3)] * 3)])
def test_refinement_is_undone(mesh):
    assert coarsest(mesh) == (mesh, 0)
    assert coarsest(refined(mesh, 2)) == (mesh, 2)
