"""Exact moments against a separate implementation, and at the edges of what may be asked."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dkengine.errors import InputError
from dkengine.exact import equation_cumulants, exact_moments
from dkengine.exact.power_series import expansion_of
from dkengine.experiment import Experiment
from dkengine.models import DEAN_KAWASAKI, LINEARISED, MODELS, PARTICLES

REFERENCE = json.loads((Path(__file__).parents[1] / "reference.json").read_text(encoding="utf-8"))
PAIR = [("cos(x)", 0.4), ("sin(x) + cos(2*x)", 0.2)]


def small(observe=PAIR, **changes):
    fields = {"initial": "2 + cos(x - 1)", "particles": 40, "cells": 12, "dt": 0.02}
    return Experiment(observe=observe, **fields | changes)


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_values(name):
    experiment = Experiment.from_dict(REFERENCE[name]["experiment"])
    found = exact_moments(experiment)
    for entry in REFERENCE[name]["moments"]:
        value = found.values[entry["model"]][experiment.moments.index(tuple(entry["powers"]))]
        assert_allclose(value, entry["exact"], rtol=1e-6)
    assert found.accuracy < 1e-9


@pytest.mark.parametrize("model", MODELS)
def test_eight_copies_of_an_observation_give_its_eighth_moment(model):
    copies = small([PAIR[0]] * 8, moments=[[1] * 8, [3, 0, 0, 2, 0, 0, 0, 0]])
    alone = small([PAIR[0]], moments=[[8], [5]])
    assert_allclose(*(exact_moments(e).values[model] for e in (copies, alone)), rtol=1e-10)


@pytest.mark.parametrize("model", MODELS)
def test_observations_at_one_time_add_up(model):
    parts = small([("cos(x)", 0.2), ("sin(2*x)", 0.2)], moments=[[4 - k, k] for k in range(5)])
    whole = small([("cos(x) + sin(2*x)", 0.2)], moments=[[4]])
    expanded = exact_moments(parts).values[model] @ [1, 4, 6, 4, 1]
    assert_allclose(expanded, exact_moments(whole).values[model], rtol=1e-10)


@pytest.mark.parametrize("still", [("sin(x)", 0.0), ("7.3", 0.2)])
@pytest.mark.parametrize("scheme", ["fd2", "fe2"])
def test_the_start_and_the_mass_do_not_fluctuate(still, scheme):
    moments = [[2, 0], [0, 2], [1, 1], [2, 1], [1, 0]]
    for values in exact_moments(
        small([PAIR[0], still], moments=moments, scheme=scheme)
    ).values.values():
        assert values[0] > 0
        assert not values[1:].any()


def test_an_experiment_with_no_step():
    assert not np.any(list(exact_moments(small([("cos(x)", 0)])).values.values()))


@pytest.mark.parametrize("model", [PARTICLES, DEAN_KAWASAKI])
def test_nothing_cancels_with_many_particles_or_a_large_constant(model):
    def scaled(particles, constant):
        observe = [(f"{constant} + {function}", time) for function, time in PAIR]
        moments = [[2, 0], [2, 1], [4, 3]]
        values = exact_moments(small(observe, particles=particles, moments=moments)).values[model]
        return values * float(particles) ** np.array([1, 2, 4])

    assert_allclose(scaled(10**12, 10**4), scaled(10**9, 0), rtol=1e-6)


def test_the_linearised_model_is_gaussian():
    found = exact_moments(small(moments=[[2, 0], [1, 1], [0, 2], [2, 1], [2, 2], [8, 0]])).values
    first, both, second, odd, fourth, eighth = found[LINEARISED]
    assert_allclose(found[DEAN_KAWASAKI][:3], [first, both, second], rtol=1e-14)
    assert odd == 0 != found[DEAN_KAWASAKI][3]
    assert_allclose([fourth, eighth], [first * second + 2 * both**2, 105 * first**4], rtol=1e-12)


def test_the_length_of_the_segments_changes_nothing(monkeypatch):
    experiment = small(scheme="fe2", moments=[[2, 2]])
    expansion = expansion_of(experiment.moments)
    long = equation_cumulants.equation_cumulants(experiment, expansion, False).at_nodes
    monkeypatch.setattr(equation_cumulants, "SEGMENT_VALUES", 1)
    assert_allclose(
        equation_cumulants.equation_cumulants(experiment, expansion, False).at_nodes,
        long,
        atol=1e-14,
    )


@pytest.mark.parametrize("scheme", ["fd6", "fe2"])
def test_the_limit_is_where_smaller_time_steps_lead(scheme):
    coarse, middle, fine = (
        exact_moments(small(scheme=scheme, dt=dt)).values[DEAN_KAWASAKI]
        for dt in (4e-4, 2e-4, 1e-4)
    )
    limit = exact_moments(small(scheme=scheme), limit=True).values[DEAN_KAWASAKI]
    assert_allclose((coarse - 6 * middle + 8 * fine) / 3, limit, rtol=1e-7)
    assert_allclose((middle - limit) / (fine - limit), 2, rtol=0.1)


def test_what_would_take_hours_or_not_fit_is_refused():
    long = small([("cos(x)", 1000)], cells=2**16, dt=0.001)
    with pytest.raises(InputError, match="hours"):
        exact_moments(long)
    assert exact_moments(long, [PARTICLES]).values[PARTICLES][0] == pytest.approx(0.5 / 40)
    moments = np.random.default_rng(1).multinomial(8, [1 / 8] * 8, 500)
    with pytest.raises(InputError, match="GB of memory"):
        exact_moments(small([PAIR[0]] * 8, cells=2**21, moments=moments))


def test_bad_requests_are_named():
    with pytest.raises(InputError, match="did you mean particles"):
        exact_moments(small(), ["particle"])
    with pytest.raises(InputError, match="scale the functions down"):
        exact_moments(small([("1e60*(abs(x - 0.3) < 1e-4) + (x > 0.1)", 0.2)], moments=[[8]]))


def test_labelled_data_and_tables():
    found = exact_moments(small())
    value = found.values[DEAN_KAWASAKI][2]
    assert found.to_xarray().exact.sel(model=DEAN_KAWASAKI, moment="(2,1)") == value
    assert f"<td>{value:.6e}</td>" in found._repr_html_()
    assert f"{value:.6e}" in repr(found)
    assert "emptiest cell" in found.warnings[0]
