"""The elements' exact moments approach the particles' at the paper's order, p + 1, or better."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import eigh

from dkengine import Experiment
from dkengine.discretisation import discretise
from dkengine.exact import exact_moments
from dkengine.studies import error_against_h
from tests.meshes.test_exact_regions import l_shape

slow = pytest.mark.slow
SHORTFALL = 0.25  # of a slope between finite meshes, from the order in the limit
FUNCTIONS = {1: "cos(x)", 2: "cos(x) + cos(y)/2", 3: "cos(x) + cos(y)/2 + cos(z)/3"}


def slopes(experiment, cells):
    """Of the variance and the third moment, fitted to the errors with these cells."""
    errors = []
    for n in cells:
        values = exact_moments(experiment(n), limit=True).values
        errors.append(abs(values["dean-kawasaki"] / values["particles"] - 1))
    assert np.min(errors) > 1e-12
    return -np.polyfit(np.log(cells), np.log(errors), 1)[0]


def problem(dimension, **keys):
    """The function has no slope at the walls of [−π, π]^d, so its flow is smooth there too."""
    not_periodic = " + sin(x/2)" * ("mesh" in keys and keys.get("boundary") == "reflecting")
    observe = [(FUNCTIONS[dimension] + not_periodic, 0.5)]
    keys |= {"dimension": dimension, "moments": [[2], [3]], "dt": 0.05}
    return Experiment("2 + cos(x - 0.3)", 10**12, observe=observe, **keys)


@pytest.mark.parametrize("boundary", ["periodic", "reflecting"])
@pytest.mark.parametrize(
    ("dimension", "order", "cells"),
    [
        (2, 1, (8, 16, 32)),
        pytest.param(2, 2, (8, 16, 32), marks=slow),
        pytest.param(2, 3, (4, 8, 16), marks=slow),
        pytest.param(2, 4, (4, 8, 16), marks=slow),
        pytest.param(3, 1, (8, 12, 16), marks=slow),
        # The third moment's error changes sign near 4 cells, so coarser meshes give no slope.
        pytest.param(3, 2, (6, 7, 8), marks=slow),
    ],
)
def test_irregular_meshes_reach_the_papers_order(dimension, order, cells, boundary):
    def experiment(n):
        mesh = {"shape": "irregular", "cells": n, "dimension": dimension}
        return problem(dimension, mesh=mesh, scheme=f"fe{order}", boundary=boundary)

    assert slopes(experiment, cells).min() > order + 1 - SHORTFALL


@pytest.mark.parametrize("boundary", ["periodic", "reflecting"])
@pytest.mark.parametrize("dimension", [1, pytest.param(2, marks=slow)])
@pytest.mark.parametrize(
    ("order", "cells"), [(3, (8, 16, 32)), (4, (6, 9, 12)), (5, (4, 6, 8)), (6, (3, 4, 5))]
)
def test_high_orders_in_boxes_reach_twice_their_order(order, cells, dimension, boundary):
    def experiment(n):
        return problem(dimension, cells=n, scheme=f"fe{order}", boundary=boundary)

    assert slopes(experiment, cells).min() > 2 * order - 1


def test_the_limit_of_small_steps_is_that_of_the_eigenvectors():
    """For a jump, which gives every mode a share. With those, time integrates in closed form."""
    mesh = {"shape": "irregular", "cells": 4}
    experiment = Experiment(
        "2 + x/2", 10**6, observe=[("x > 0.3", 0.5)], mesh=mesh, scheme="fe2", moments=[[2]]
    )
    shared = discretise(experiment)
    operators = shared.operators
    rates, modes = eigh(operators.stiffness.toarray() / 2, operators.mass.toarray())
    slope = (operators.gradient @ modes) * (shared.observation_weights[0] @ modes)
    masses = operators.weights[:, None] * (operators.density @ modes) * (shared.start.load @ modes)
    triples = np.einsum("pi,pj,pk->ijk", slope, slope, masses.repeat(2, axis=0), optimize=True)
    pairs = np.add.outer(rates, rates)[..., None]
    gaps = np.maximum(abs(pairs - rates), 1e-30)
    integrals = np.exp(-0.5 * np.minimum(pairs, rates)) * -np.expm1(-0.5 * gaps) / gaps
    found = exact_moments(experiment, ["dean-kawasaki"], limit=True).values["dean-kawasaki"]
    assert_allclose(found, (triples * integrals).sum() / 1e12, rtol=1e-11)


def test_the_limit_with_a_drift_is_that_of_ever_smaller_steps():
    mesh = {"shape": "irregular", "cells": 3}
    experiment = problem(2, mesh=mesh, scheme="fe2", potential="sin(x)", force=["1", "cos(x)"])

    def values(dt, limit=False):
        point = experiment.replace(dt=dt)
        return exact_moments(point, ["dean-kawasaki"], limit).values["dean-kawasaki"]

    extrapolated = values(0.004) / 3 - 2 * values(0.002) + 8 / 3 * values(0.001)
    assert_allclose(values(0.004, limit=True), extrapolated, rtol=1e-6)


@slow
def test_a_re_entrant_corner_limits_the_order():
    observe = [("x + y", 1)]
    experiment = Experiment("1", 10**12, observe=observe, mesh=l_shape(2), dt=0.1, moments=[[2]])
    data = error_against_h(experiment, schemes=["fe2", "fe3"], cells=[24, 96, 384], limit=True)
    assert_allclose(data.limit_order.sel(model="dean-kawasaki"), 4 / 3, atol=0.15)
    assert any("270°" in note for note in data.notes)
