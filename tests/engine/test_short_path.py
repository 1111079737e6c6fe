import numpy as np
import pytest

from dkengine import Experiment, sampling
from dkengine.models import EQUATIONS, MODELS
from dkengine.sampling import steppers
from dkengine.sampling.short_path import is_short, short_path

BASE = Experiment("2 + cos(x)", 700, 13, [("cos(x)", 0.03)])


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"scheme": "fe1"},
        {"scheme": "fv", "cells": 300, "particles": 10**5},  # in double precision
        {"domain": [0, 50], "diffusion": 3, "initial": "1", "observe": [("1", 0.03)]},
    ],
)
def test_it_has_the_frames_that_come_one_by_one(changes, monkeypatch):
    monkeypatch.setattr(steppers, "PIECE_VALUES", 100)  # the mean field comes in several pieces
    experiment, steps = BASE.replace(**changes), [0, 1, 2, 9, 29, 30]
    models = MODELS if experiment.particles < 1000 else EQUATIONS
    assert is_short(experiment, models)
    frames = sampling.frames(experiment, 3, 21, steps, models)
    wanted = [[frame.mean_field, *(frame.fields[model] for model in models)] for frame in frames]
    np.testing.assert_array_equal(short_path(experiment, 3, 21, steps, models), wanted)


@pytest.mark.parametrize(
    "changes",
    [
        {"scheme": "fd4"},
        {"force": "1"},
        {"scheme": "fv", "boundary": "reflecting"},
        {"cells": 2048},
        {"particles": 10**6},
        {"observe": [("cos(x)", 0)]},
    ],
)
def test_other_paths_are_not_short(changes):
    assert not is_short(BASE.replace(**changes), MODELS)
