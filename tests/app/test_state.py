import pytest

from app.server.tab_budget import Limits
from app.settings.allowed_experiments import load_preset
from app.settings.page_state import PageState
from dkengine.errors import InputError
from dkengine.presets import PRESETS
from dkengine.schemes import SCHEMES
from dkengine.tables import Table


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"initial": "2 + cos(x"}, "initial", ""),
        ({"initial": "cos(x)"}, "initial", "negative"),
        ({"initial": "0"}, "initial", "zero everywhere"),
        ({"initial": "1/x^2"}, "initial", "not finite"),
        ({"observe": (("x", "0.4"), ("1", "0.0015"))}, "observe[2].time", "0.001 and 0.002"),
        ({"observe": (("x", "50"), ("1", "0"))}, "observe[1].time", "up to 10"),
        ({"cells": 10**6}, "cells", "512 or fewer"),
        ({"cells": 4, "scheme": "fd6"}, "cells", "too few"),
        ({"dimension": 3}, "cells", "32 or fewer"),
        ({"dimension": 3, "cells": 8, "scheme": "fe6"}, "scheme", "fe5"),
        ({"dimension": 3, "cells": 32, "moments": "(4,4)"}, "moments", "longer than"),
        ({"moments": "(2,-1)"}, "moments", "whole powers"),
        ({"moments": "(2,1,1)"}, "moments[1]", "one power for each"),
        ({"initial": Table((1.0,) * 10_001)}, "initial", "10,000 or fewer"),
    ],
)
def test_bad_input_is_named_and_the_last_good_experiment_stays(changes, field, words):
    state = PageState()
    good, typed = state.experiment, state.fields
    state.param.update(**changes)
    assert (state.error.field, state.experiment) == (field, good)
    assert words in state.error.problem
    state.param.update(**typed)
    assert state.error is None


@pytest.mark.parametrize("scheme", SCHEMES)
def test_changing_the_dimension_never_fails(scheme):
    state = PageState(scheme=scheme)
    state.initial = "1 + ("
    for dimension in (2, 3, 1):
        state.choose_dimension(dimension)
        assert (state.error, state.experiment.dimension) == (None, dimension)


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_is_within_the_limits(name):
    state = PageState(particles=77)
    state.choose_preset(name)
    assert (state.error, state.experiment) == (None, load_preset(name))


def test_a_new_run_starts_at_its_beginning():
    state = PageState(path=3, frame=20, budget=4)
    state.particles = 2011
    assert state.path == 3
    state.particles = 2012
    assert (state.path, state.frame, state.budget) == (0, 0, 1)


def test_limits_come_from_the_environment():
    limits = Limits.from_environment({"DKENGINE_MAX_NODES": "1e3", "DKENGINE_WORKERS": ""})
    assert (limits.most_cells("fd2", 3), limits.workers) == (10, Limits().workers)
    with pytest.raises(InputError, match="DKENGINE_MAX_PATHS: must be a whole number"):
        Limits.from_environment({"DKENGINE_MAX_PATHS": "many"})
