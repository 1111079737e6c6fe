"""Every scheme, in every dimension, approaches the particles at its declared order."""

import numpy as np
import pytest

from dkengine.exact import exact_moments
from dkengine.experiment import Experiment
from dkengine.models import DEAN_KAWASAKI, PARTICLES
from dkengine.schemes import SCHEMES
from tests.engine.helpers import EVERY_SCHEME

CELLS = {1: (32, 64), 2: (24, 32), 3: (16, 20)}  # fd6 needs more in d = 3 to settle
FUNCTIONS = {  # the datum, and two test functions
    1: ("2 + cos(x - 0.3)", "cos(x)", "cos(x) + sin(x)"),
    2: ("3 + cos(x - 0.3) + sin(y)", "cos(x) + sin(y)", "cos(x) + sin(x - y)"),
    3: ("4 + cos(x - 0.3) + sin(y) + cos(z)", "cos(x) + sin(y) + cos(z)", "cos(x) - sin(y - z)"),
}


def relative_errors(scheme, dimension, cells):
    initial, first, second = FUNCTIONS[dimension]
    observe, moments = [(first, 1.0), (second, 0.5)], [[2, 0], [1, 1], [2, 1]]
    experiment = Experiment(initial, 10**12, cells, observe, dimension, scheme, moments=moments)
    values = exact_moments(experiment, limit=True).values
    return abs(values[DEAN_KAWASAKI] / values[PARTICLES] - 1)


@pytest.mark.parametrize(("scheme", "dimension"), EVERY_SCHEME)
def test_slope_and_size(scheme, dimension):
    order = SCHEMES[scheme].order
    coarse, fine = (24, 28) if (scheme, dimension) == ("fd6", 3) else CELLS[dimension]
    errors = [relative_errors(scheme, dimension, cells) for cells in (coarse, fine)]
    slopes = np.log(errors[0] / errors[1]) / np.log(fine / coarse)
    assert abs(slopes - order).max() < 0.1
    # The functions are waves of wavenumber one, so the constant is of order one.
    assert (errors[1] < 2 * (2 * np.pi / fine) ** order).all()
