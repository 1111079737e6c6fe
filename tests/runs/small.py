"""A quick experiment, and comparisons of results."""

import numpy as np

from dkengine import Experiment
from dkengine.models import MODELS
from dkengine.sampling import batch_size

SMALL = Experiment("2 + cos(x)", 800, 32, [("cos(x)", 0.1), ("sin(x) + cos(2x)", 0.05)])
BATCH = batch_size(SMALL, MODELS)


def assert_same(result, expected, rtol=0.0):
    """By default, to the last bit."""
    np.testing.assert_equal(result.seed, expected.seed)
    ours, theirs = result.tally.to_arrays(), expected.tally.to_arrays()
    for name, values in theirs.items():
        np.testing.assert_allclose(ours[name], values, rtol=rtol, atol=0, err_msg=name)
