"""Boltzmann's variance, and the count of particles in a cell that a drift drains."""

import numpy as np
import pytest

import dkengine as dk
from dkengine.discretisation import discretise
from dkengine.discretisation.occupancy import fewest_per_cell
from dkengine.exact.equilibrium import boltzmann_variance


def settling(dimension=1, length=2.0, **changes):
    """The density at rest is in proportion to exp(−3x/length)."""
    keys = {"potential": f"3*x*{length}", "diffusion": length**2, "domain": (0, length)}
    keys |= {"boundary": "reflecting", "scheme": "sg", "dt": 0.01, "dimension": dimension}
    return dk.Experiment("1", 10_000, 10, [("1", 1), ("x", 3)], **keys | changes)


@pytest.mark.parametrize(("dimension", "length"), [(1, 2.0), (1, 1e-5), (2, 2.0), (3, 2.0)])
def test_the_variance_of_the_barometric_law(dimension, length):
    expected = length**2 * (1 / 9 - 1 / (4 * np.sinh(1.5) ** 2)) / 10_000
    found = boltzmann_variance(settling(dimension, length), (0, 2))
    assert found / expected == pytest.approx(1, rel=1e-3 if dimension == 3 else 1e-4)


def test_where_boltzmanns_law_gives_no_variance():
    for powers in ((2, 0), (1, 1), (0, 3), (2, 2)):
        assert np.isnan(boltzmann_variance(settling(), powers))
    for changes in ({"force": "1"}, {"potential": None}, {"potential": "1e5*x"}):
        assert np.isnan(boltzmann_variance(settling(**changes), (0, 2)))


def test_the_emptiest_cell_is_the_one_that_the_drift_drains():
    assert discretise(settling()).particles_per_cell == 1000
    at_rest = 10_000 * (np.exp(-2.7) - np.exp(-3)) / (1 - np.exp(-3))
    assert fewest_per_cell(settling()) == round(at_rest)
