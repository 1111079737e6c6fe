"""The particles' exact values in a box, where they start on the elements' noise points."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

from dkengine import Experiment
from dkengine.discretisation import discretise
from dkengine.exact import exact_moments
from dkengine.mesh import box_mesh


@pytest.mark.parametrize(
    ("dimension", "boundary", "force"),
    [(1, "periodic", 0), (2, "reflecting", 0), (2, "periodic", 0.7), (3, "periodic", 0)],
)
def test_a_wave_has_its_closed_form(dimension, boundary, force):
    mesh = box_mesh([np.pi * np.array([-1, -0.4, 0.1, 0.7, 1])] * dimension)
    experiment = Experiment(
        "2 + sin(x)",
        10**6,
        observe=[("*".join(f"cos({x})" for x in "xyz"[:dimension]), 0.3)],
        moments=[[2]],
        dt=0.05,
        **({"mesh": mesh, "scheme": "fe1"} if dimension > 1 else {"cells": 5, "scheme": "fe3"}),
        boundary=boundary,
        force=[str(force)] * dimension,
    )
    start, exact = discretise(experiment).start, exact_moments(experiment, ["particles"])
    x, shares = start.points + 0.3 * force, start.counts / 10**6
    mean = (np.exp(-0.15) * np.cos(x)).prod(axis=1)
    square = ((1 + np.exp(-0.6) * np.cos(2 * x)) / 2).prod(axis=1)
    assert_allclose(exact.means["particles"], shares @ mean, atol=1e-12)
    assert_allclose(exact.values["particles"], shares @ (square - mean**2) / 10**6, rtol=1e-10)


def test_an_interval_after_a_short_time_needs_many_modes():
    experiment = Experiment("1", 10**6, 40, [("abs(x) < 1", 0.002)], scheme="fe4", moments=[[2]])
    start, exact = discretise(experiment).start, exact_moments(experiment, ["particles"])
    inside = np.subtract(*(ndtr((end - start.points[:, 0]) / 0.002**0.5) for end in (1, -1)))
    error = exact.values["particles"][0] / (start.counts @ (inside * (1 - inside)) / 1e12) - 1
    assert abs(error) < exact.accuracy < 1e-3
