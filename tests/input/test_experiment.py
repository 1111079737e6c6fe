"""The experiment's checks, warnings and round trips."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dkengine.discretisation import discretise
from dkengine.errors import InputError
from dkengine.experiment import Experiment, Observation, resolution
from dkengine.presets import PRESETS, preset_path
from dkengine.tables import Table

BASE = {"initial": "2 + cos(x)", "particles": 1000, "cells": 16, "observe": [("cos(x)", 0.1)]}


def observing(function, time=0.1):
    return {"observe": [("1", 0.2), (function, time)]}


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"initial": "cos(x)"}, "initial", "cannot be negative, but this is -1 at x = −π"),
        ({"initial": "0*x"}, "initial", "zero everywhere"),
        ({"initial": "abs(x - 0.1) < 0.01"}, "initial", "zero on every node"),
        ({"initial": [1, -1, 1]}, "initial", "negative"),
        ({"initial": object()}, "initial", "formula in quotes"),
        ({"initial": [1, 2], "dimension": 2}, "initial", "needs dimension 1"),
        (observing("1/x"), "observe[2].function", "not finite at x = 0"),
        (observing("sin(x)/x"), "observe[2].function", "not finite at x = 0"),
        (observing("1/(x - 1)"), "observe[2].function", "not finite at x = 1"),
        (observing("log(abs(x - 1))"), "observe[2].function", "not finite at x = 1"),
        (observing("abs(x - 1)^-0.1"), "observe[2].function", "not finite at x = 1"),
        (observing("tan(x)"), "observe[2].function", "π/2"),
        (observing("1/(pi - x)"), "observe[2].function", "not finite at x = π"),
        (observing("sqrt(x)"), "observe[2].function", "not real for x < 0"),
        (observing("sqrt(x) > 1"), "observe[2].function", "not real for x < 0"),
        (observing("exp(99x)"), "observe[2].function", "scale it"),
        (observing("1/(x + y - 0.1)") | {"dimension": 2}, "observe[2].function", "not finite"),
        (observing("x", 0.3205), "observe[2].time", "0.32 and 0.321"),
        (observing("x", -1), "observe[2].time", "0 or more"),
        (observing("x", 1000.001), "observe[2].time", "1,000,000"),
        (observing("x", float("nan")), "observe[2].time", "finite"),
        ({"observe": []}, "observe", "at least one"),
        ({"observe": [("x", 1)] * 9}, "observe", "8 or fewer"),
        ({"observe": [{"function": "x", "tme": 1}]}, "observe[1].tme", "did you mean time?"),
        ({"observe": [{"function": "x"}]}, "observe[1].time", "missing"),
        ({"partciles": 5}, "partciles", "did you mean particles?"),
        ({"N": 5}, "N", "did you mean particles?"),
        ({"particles": 0}, "particles", "1 or more"),
        ({"particles": 10.5}, "particles", "10 or 11"),
        ({"particles": True}, "particles", "whole number"),
        ({"particles": "2,011"}, "particles", "no comma"),
        ({"particles": 10**12 + 1}, "particles", "1,000,000,000,000 or fewer"),
        ({"dt": 0}, "dt", "positive"),
        ({"dimension": 4}, "dimension", "3 or fewer"),
        ({"scheme": "fd3"}, "scheme", "fd2, fd4, fd6, fv, sg, fe1, fe2"),
        ({"scheme": "fe6", "dimension": 3}, "scheme", "use fe5, or dimension 2"),
        ({"scheme": "fd6", "cells": 4}, "cells", "use 7 or more"),
        ({"cells": 10**9, "dimension": 3}, "cells", "past the limit of 2,097,152"),
        ({"moments": [[2, 1]]}, "moments[1]", "one power for each"),
        ({"moments": [[2], [0]]}, "moments[2]", "from 1 to 8"),
        (observing("x") | {"moments": [[5, 4]]}, "moments[1]", "add up to 9"),
    ],
)
def test_bad_input_names_the_field_and_the_fix(changes, field, words):
    with pytest.raises(InputError) as caught:
        Experiment.from_dict(BASE | changes)
    assert caught.value.field == field
    assert words in caught.value.problem


def test_a_grid_past_the_memory_gets_the_finest_that_fits(monkeypatch):
    monkeypatch.setattr(resolution, "memory_limit", lambda: 10**7)
    with pytest.raises(InputError, match="memory") as caught:
        Experiment(**BASE | {"cells": 100, "dimension": 3})
    cells = int(caught.value.problem.split()[-3])
    assert Experiment(**BASE | {"cells": cells, "dimension": 3}).nodes == cells**3
    with pytest.raises(InputError, match="memory"):
        Experiment(**BASE | {"cells": cells + 1, "dimension": 3})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"initial": "1 + cos(x)"}, "initial: the datum touches zero"),
        ({"initial": "sin(x/2 - 0.5)^2"}, "initial: the datum touches zero"),
        ({"initial": "abs(sin(x - 1))"}, "initial: the datum touches zero"),
        ({"initial": "heat(abs(x) < 1, 0.01)"}, "initial: the datum touches zero"),
        ({"initial": "4 + x"}, "initial: the function jumps at x = ±π"),
        (
            observing("cos(x) + y") | {"dimension": 2},
            "observe[2].function: the function jumps at y",
        ),
        (observing(list(range(20))), "observe[2].function: the function jumps"),
    ],
)
def test_warnings(changes, words):
    (warning,) = Experiment(**BASE | changes).warnings
    assert warning.startswith(words)


@pytest.mark.parametrize(
    "function",
    [
        *("1/(1e-8 + (x - 1)^2)", "exp(-1/x^2)", "abs(x - 1)/(1 + x^2) < 0.1", "x^2"),
        *(
            "(abs(x) < 1) exp(-1/(1 - x^2))",
            "where(x == 0, 1, sin(x)/x)",
            "sin(x - 1)^2/(2 + cos x)",
        ),
        "(abs(x) < 2) (1 - cos(x - 1))/(x - 1)^2",
    ],
)
def test_bounded_functions_pass_without_a_word(function):
    assert Experiment(**BASE | observing(function)).warnings == ()


def test_equal_by_value_however_it_was_written():
    plain = Experiment("2", 1000000, 16, [Observation("cos(x)", 0.1)])
    loose = Experiment(
        2, "10^6", np.int64(16), ("cos(x)", "0.1"), 1.0, " FD2", 1e-3, [[2], [3], [4]]
    )
    assert plain == loose == pickle.loads(pickle.dumps(loose))
    assert len({plain, loose, plain.replace(cells=32)}) == 2
    with pytest.raises(AttributeError):
        plain.cells = 3


def test_derived_values():
    experiment = Experiment("1", 9, 8, [("x", 0.3), ("rho0", 0), ("y", 0.7)], 2, "fe2", 0.1)
    assert (experiment.observation_steps, experiment.steps) == ((3, 0, 7), 7)
    assert (experiment.nodes, experiment.h) == (256, np.pi / 4)
    assert experiment.replace(observe=[("x", 0.1)]).moments == ((2,), (3,), (4,))


def test_round_trips_carry_tables():
    ramp = Table((1, 2, 0.1 + 0.2), x=(0, 1, 2 * np.pi))
    experiment = Experiment(ramp, 10, 8, [([1, 2, 3], 0.1), ('\\tfrac{x}{2}\t# "half"', 0.2)])
    assert Experiment.from_toml(experiment.to_toml()) == experiment
    assert Experiment.from_dict(json.loads(json.dumps(experiment.to_dict()))) == experiment


def test_a_pasted_formula_survives_a_file_letter_for_letter():
    experiment = Experiment(**BASE | observing("2\xa0−\u200b𝑥\r\n# \u2028“note”\x7f"))
    assert Experiment.from_toml(experiment.to_toml().encode()) == experiment


@pytest.mark.parametrize("name", PRESETS)
def test_presets_lie_in_the_papers_regime(name):
    experiment = Experiment.load(name)
    assert experiment.dimension == PRESETS[name].dimension
    warnings = experiment.warnings + discretise(experiment).warnings
    if experiment.dynamics.interacts:  # clusters leave few particles between them, and say so
        warnings = tuple(
            w for w in warnings if "emptiest cell" not in w and "between them" not in w
        )
    assert warnings == ()


def test_every_preset_file_is_listed():
    assert {path.stem for path in preset_path("any").parent.glob("*.toml")} == set(PRESETS)


def test_the_default_preset_is_the_reference_experiment():
    reference = json.loads((Path(__file__).parents[1] / "reference.json").read_text("utf-8"))
    expected = Experiment.from_dict(reference["narrow-well"]["experiment"])
    assert Experiment.load("narrow-well") == expected


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["", "x", "1e999"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["x", "values", "function", "time", "file"]), inner)
    ),
    max_leaves=5,
)


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(st.sampled_from([*BASE, "dimension", "scheme", "dt", "moments"]), VALUES)
def test_any_value_gives_an_experiment_or_a_message(key, value):
    try:
        experiment = Experiment.from_dict(BASE | {key: value})
    except InputError as error:
        assert str(error).isprintable()
    else:
        assert Experiment.from_toml(experiment.to_toml()) == experiment


def test_a_pole_of_csch_between_the_points_is_found():
    with pytest.raises(InputError, match="not finite"):
        Experiment("1", 100, 8, ("csch(x - 0.1234)", 0.1))


def test_a_tiny_datum_is_checked_when_numpy_raises_on_underflow():
    with np.errstate(all="raise"):
        assert not Experiment("1e-300*(2 + cos(x))", 1000, 8, ("cos(x)", 0.1)).warnings
