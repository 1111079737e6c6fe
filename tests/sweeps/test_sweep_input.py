"""What a sweep takes as its keys and values, and what it refuses before anything runs."""

import numpy as np
import pytest

import dkengine as dk
from dkengine.runs.parameter_sweep import sweep_job
from dkengine.runs.parameter_sweep.sweep_plan import plan_sweep
from dkengine.runs.parameter_sweep.typed_values import typed_values

BASE = dk.Experiment("2 + cos(x)", 800, 8, [("cos(x)", 0.1)], dt=0.05)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1, 2.5,1e3", [1, 2.5, 1000]),
        ("[1, 2]", [1, 2]),
        ("100 200", [100, 200]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("1:0:-0.5", [1, 0.5, 0]),
        ("0:1:0.4,5..7", [0, 0.4, 0.8, 5, 6, 7]),
        ("0,0.5,...,2", [0, 0.5, 1, 1.5, 2]),
        ("np.linspace(-0.1, 0.3, 5)", [-0.1, 0, 0.1, 0.2, 0.3]),
        ("geomspace(1,8,4),logspace(2,3,2)", [1, 2, 4, 8, 100, 1000]),
    ],
)
def test_lists_and_ranges(text, expected):
    assert [float(value) for value in typed_values(text, "K", numeric=True)] == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("max(x, 0),min(x,1)", ["max(x, 0)", "min(x,1)"]),
        (r"2\,\cos x, Max[x, 0]", [r"2\,\cos x", "Max[x, 0]"]),
        ("""["lambda x, y: x", 'y']""", ["lambda x, y: x", "y"]),
        ("x > 0 ? 1 : 2", ["x > 0 ? 1 : 2"]),
        ("[1, 0],[max(x,y), 1]", [["1", "0"], ["max(x,y)", "1"]]),
    ],
)
def test_commas_within_formulas_stay(text, expected):
    assert typed_values(text, "force", numeric=False) == expected


@pytest.mark.parametrize(
    ("template", "factor"),
    [
        ("-K*cos(x)", lambda k: -k),
        ("2K cos x", lambda k: 2 * k),
        ("K^2*cos(x)", lambda k: k**2),
        (r"\frac{K}{2} \cos x", lambda k: k / 2),
        ("cos(x)*(1-K)", lambda k: 1 - k),
    ],
)
def test_a_parameter_stands_for_its_number(template, factor):
    plan = plan_sweep(BASE, {"K": [-1.5, 1e-7]}, {"potential": template})
    assert plan.axes == {"K": [-1.5, 1e-7]}
    for k, experiment in zip(plan.axes["K"], plan.experiments, strict=True):
        assert experiment.potential_function(0.3) == pytest.approx(
            factor(k) * np.cos(0.3), 1e-12, 0
        )


def test_a_file_may_hold_parameters(tmp_path):
    file = tmp_path / "wave.toml"
    file.write_text(BASE.to_toml().replace('"cos(x)"', '"cos(k*x)"'))
    plan = plan_sweep(file, {"k": "1:2", "cells": "geomspace(8,32,3)"}, None)
    assert plan.axes == {"k": [1.0, 2.0], "cells": [8, 16, 32]}
    assert plan.experiments[4] == BASE.replace(cells=16, observe=[("cos((2)*x)", 0.1)])


def test_values_that_are_no_numbers_get_labels():
    over = {"initial": [np.arange(1.0, 9.0), "1"], "domain": "[0, 1],[0, 2*pi]"}
    labels = {"initial": ["table 1", "1"], "domain": ["[0, 1]", "[0, 2*pi]"]}
    assert plan_sweep(BASE.replace(observe=[("1", 0.1)]), over, None).axes == labels


@pytest.mark.parametrize(
    ("over", "options", "words"),
    [
        ({}, {}, "over: needs one or two keys"),
        ({"cells": [8], "dt": [0.1], "particles": [9]}, {}, "one or two keys"),
        ({"cells": 8}, {}, "needs a list"),
        ({"cells": []}, {}, "has no values"),
        ({"cells": [8, 8.0]}, {}, "8 twice"),
        ({"particles": "1,000,2,000"}, {}, "commas and spaces separate"),
        ({"cells": "8,16,...,64"}, {}, "unclear"),
        ({"diffusion": "0:0.5:3"}, {}, "START:STOP:STEP"),
        ({"K": "-1:0.5:1"}, {"formulas": {"force": "K"}}, "write -1:1:0.5"),
        ({"diffusion": "1:2:1e-9"}, {}, "over 4,096 values"),
        ({"diffusion": "1:100", "particles": "1:100"}, {}, "10,000 points"),
        ({"diffusion": [1, -1]}, {}, "diffusion: at diffusion = -1: must be positive"),
        ({"dt": [0.05, 0.03]}, {}, "at dt = 0.03"),
        ({"D": [1]}, {}, "did you mean dimension, or diffusion?"),
        ({"K": [1]}, {"formulas": {"potential": "cos(x)"}}, "no formula has it"),
        ({"K": ["__import__('os')"]}, {"formulas": {"potential": "K"}}, "must be a number"),
        ({"x": [1]}, {"formulas": {"potential": "cos(x)"}}, "already has a meaning"),
        ({"paths": [1]}, {"formulas": {"force": "paths"}}, "names a variable"),
        ({"k": [1]}, {"formulas": {"potential": "cos k x"}}, "put its argument in brackets"),
        ({"K": [1]}, {"formulas": {"potental": "K"}}, "did you mean potential"),
        ({"moments": [[[2]]]}, {}, "cannot be swept"),
        ({"particles": [10, 1e12]}, {"models": "particles"}, "at particles = 1000000000000"),
        ({"cells": [8, 4]}, {"mode": 3}, "mode: at cells = 4"),
        ({"K": [1, 50]}, {"formulas": {"force": "K", "observe": ("cos(x)", 5)}}, "dt: at K = 50"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(over, options, words, tmp_path, monkeypatch):
    monkeypatch.setattr(sweep_job, "results_in_order", lambda *_: pytest.fail("it ran"))
    with pytest.raises(dk.InputError) as refusal:
        dk.sweep(BASE, over, 16, out=tmp_path / "a.nc", **{"models": "linearised"} | options)
    assert words in str(refusal.value)
    assert not list(tmp_path.iterdir())
