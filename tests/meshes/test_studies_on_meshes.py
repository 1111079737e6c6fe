"""Studies and warnings on meshes, and with elements of high order."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dkengine as dk
from dkengine import Experiment, InputError
from dkengine.exact import characteristic_functions, exact_moments, resolution_warnings
from dkengine.exact.finer_nodes import finer_nodes, keys_for
from dkengine.plots.studies.error_plots import orders_table
from dkengine.studies import STUDIES, error_against_h, structure_factor
from dkengine.studies.time_budget import TimeBudget
from dkengine.validation import limits

SPACES = {
    "torus": {"mesh": {"shape": "irregular", "cells": 4}, "boundary": "periodic"},
    "disc": {"mesh": {"shape": "disc", "cells": 2, "radius": 3}},
    "fe3": {"cells": 6, "scheme": "fe3"},
}


def problem(space, initial="2 + cos(x - 0.3)", function="cos(x)", **keys):
    keys = SPACES[space] | {"dt": 0.02, "moments": [[2], [3]]} | keys
    return Experiment(initial, 2000, observe=[(function, 0.4)], **keys)


@pytest.mark.slow
def test_the_study_against_h_refines_a_coarse_mesh():
    data = error_against_h(
        problem("torus"), schemes=["fe1", "fe2"], cells=[72, 288, 1152], limit=True
    )
    assert_allclose(data.h[:-1].values / data.h[1:].values, 2)
    assert_allclose(data.limit_order.sel(model="dean-kawasaki", moment="(2)"), [2, 4], atol=0.4)
    assert orders_table(data).loc["proved"].tolist() == ["2", "3"]
    assert {"h²", "h³"} == set(dk.plot(data).values()[-1]["text"])
    with pytest.raises(InputError, match="choose from 18, 72, 288"):
        error_against_h(problem("torus"), cells=[16])


@pytest.mark.slow
def test_errors_below_the_accuracy_of_the_particles_are_left_out():
    # Rounding to few particles would make the start rough, and the order only about p + 1.
    experiment = problem("fe3", scheme="fe4").replace(particles=10**12)
    data = error_against_h(experiment, cells=[6, 9, 12, 96], limit=True).sel(model="dean-kawasaki")
    assert data.limit_error.sel(cells=96).isnull().all()
    assert_allclose(data.limit_order, 8, atol=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("name", STUDIES)
def test_every_study_runs_or_says_why_not(name, space):
    study, experiment = STUDIES[name], problem(space)
    if study.why_not(experiment):
        assert name == "structure-factor"
        with pytest.raises(InputError, match="needs a regular grid"):
            study(experiment)
        return
    data = study(experiment, paths=64, seconds=4)
    assert data.paths.max() == 64
    assert np.isfinite(data.standard_error).any()
    assert len(dk.plot(data))


@pytest.mark.slow
@pytest.mark.parametrize("time", [0.004, 0.4])
def test_the_structure_factor_of_high_orders_agrees_with_samples(time):
    experiment = problem("fe3", dt=0.002).replace(observe=[("cos(x)", time)], particles=5000)
    data = structure_factor(experiment, schemes=["fe3"], paths=4000)
    assert (abs(data.sampled - data.exact) < 4 * data.standard_error).all()


@pytest.mark.parametrize(
    ("cells", "key"), [(4, "refine"), pytest.param(10, "scheme", marks=pytest.mark.slow)]
)
def test_the_advice_on_a_coarse_mesh_works(cells, key):
    experiment = problem("torus", function="cos(2x)", dt=0.01, moments=[[2]])
    experiment = experiment.replace(mesh={"shape": "irregular", "cells": cells})
    (warning,) = resolution_warnings(experiment)
    assert "The mesh is too coarse" in warning
    assert f"Use {key} = " in warning
    if times := re.search(r"refine = (\d)", warning):
        better = experiment.replace(mesh=experiment.mesh.recipe | {"refine": int(times[1])})
    else:
        better = experiment.replace(scheme=re.search(r'scheme = "(\w+)"', warning)[1])
    values = exact_moments(better).values
    assert_allclose(values["linearised"], values["particles"], rtol=0.1)


def test_no_mesh_past_the_limits_is_advised(monkeypatch):
    monkeypatch.setattr(limits, "FACTOR_ENTRIES", 10**5)
    monkeypatch.setattr(limits, "MESH_ELEMENTS", 10**4)
    experiment = problem("torus")
    advised = [experiment.replace(**keys_for(nodes)) for nodes in finer_nodes(experiment)]
    assert [finer.nodes for finer in advised] == [16, 64, 64, 256]


@pytest.mark.parametrize("space", ["torus", "fe3"])
def test_a_datum_between_the_noise_points_brings_a_warning(space):
    (warning,) = resolution_warnings(problem(space, "1 + 50*exp(-200*(x - 0.9)^2)"), False)
    assert "misses detail of the initial datum" in warning


def test_a_note_names_only_the_first_points_that_are_left_out():
    budget = TimeBudget(0)
    for name in "abcde":
        budget.try_spend(1, name)
    assert budget.notes[0].endswith("Left out: a; b; and 3 more points.")


@pytest.mark.slow
def test_the_laws_of_a_refined_mesh_take_the_flow_on_its_coarsest(monkeypatch):
    usual, sizes = characteristic_functions.basis_for, set()

    def basis_for(dynamics, *rest):
        sizes.add(len(dynamics.domain.region.elements))
        return usual(dynamics, *rest)

    monkeypatch.setattr(characteristic_functions, "basis_for", basis_for)
    data = STUDIES["whole-laws"](problem("disc"), particles=[2000], cells=[96])
    assert sizes == {24}
    assert np.isfinite(data.distance_against_h.sel(order=1)).all()
