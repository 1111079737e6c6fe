"""Tables, arrays, Python functions and positions, in any box and any units."""

import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from typer.testing import CliRunner

import dkengine as dk
from dkengine import Experiment, GridTable, InputError, Table, read_table
from dkengine.cli.commands import app
from dkengine.discretisation import discretise
from dkengine.domain import on_axes
from dkengine.runs.stored_values import RefusedExperiment

WALLS = {"domain": [0, 2], "boundary": "reflecting", "scheme": "fv"}
CHANNEL = {
    "dimension": 2,
    "cells": [8, 6],
    "domain": [[0, 2], [0, 1]],
    "boundary": ["periodic", "reflecting"],
    "scheme": "fv",
}


def make(initial="1", function="x", **keys):
    defaults = {"particles": 10_000, "cells": 8, "dt": 0.01, "moments": [[2], [3]]}
    return Experiment(initial, observe=[(function, 0.05)], **defaults | keys)


def on_nodes(experiment):
    return on_axes(experiment.initial_function, experiment.grid.axes)


def assert_survives(experiment):
    for copy in (
        Experiment.from_toml(experiment.to_toml()),
        Experiment.from_dict(json.loads(json.dumps(experiment.to_dict()))),
        pickle.loads(pickle.dumps(experiment)),
        experiment.replace(),
    ):
        assert copy == experiment and hash(copy) == hash(experiment)


@pytest.mark.parametrize("scheme", ["fv", "fe1", "fe2"])
@pytest.mark.parametrize("keys", [{"domain": [1e-5, 3e-5], "diffusion": 1e-10}, WALLS, CHANNEL])
def test_an_array_gives_the_nodes_their_values(keys, scheme):
    keys = keys | {"scheme": scheme}
    values = np.random.default_rng(0).uniform(1, 2, make(**keys).grid.shape)
    experiment = make(values, **keys)
    assert np.array_equal(on_nodes(experiment), values)
    assert_survives(experiment)


def test_a_table_stays_the_same_function_on_a_new_grid():
    experiment = make(np.arange(1.0, 10), **WALLS)
    other, x = experiment.replace(scheme="fe1"), np.linspace(0, 2, 7)
    np.testing.assert_allclose(other.initial_function(x), 0.5 + 4.5 * x)
    assert_survives(other)


@pytest.mark.parametrize("unit", [1, 1e-5, 1e3])
def test_tables_are_in_the_domains_coordinates(unit):
    keys = {"domain": [0, 2 * unit], "diffusion": unit**2}
    table = read_table("x,f\n" + "\n".join(f"{s * unit},{f}" for s, f in enumerate((1, 3, 1))))
    for boundary in ("periodic", "reflecting"):
        experiment = make(table, "diff(rho0, x)", boundary=boundary, **keys)
        x = unit * np.array([0.25, 1.5])
        np.testing.assert_allclose(experiment.initial_function(x), [1.5, 2])
        np.testing.assert_allclose(experiment.test_functions[0](x) * unit, [2, -2])
        assert experiment.initial == table
        assert not any("domain" in warning for warning in experiment.warnings)


def test_a_datum_is_not_continued_below_zero_at_a_wall():
    experiment = make([0.1, 1, 2, 3], potential=[0.1, 1, 2, 3], **WALLS)
    assert experiment.initial_function(0.0) == 0
    assert experiment.potential_function(0.0) == pytest.approx(-0.35)


@pytest.mark.parametrize(
    ("x", "keys", "words"),
    [
        (np.linspace(0, 1, 9), WALLS, "the rest is constant"),
        (np.linspace(-1, 3, 9), WALLS, "outside is not used"),
        (np.linspace(5, 7, 9), {"domain": [0, 2]}, "repeated periodically"),
        (np.linspace(0, 1, 9), {"domain": [0, 2]}, "rest of the period"),
    ],
)
def test_x_that_does_not_match_the_box_has_a_warning(x, keys, words):
    warning = make(Table(1 + 0 * x, x), **keys).warnings[0]
    assert words in warning and "`domain`" in warning


def plane(x, y):
    return 2 + np.cos(np.pi * x) * y


def labelled():
    x, y = make(**CHANNEL).grid.axes
    return xr.DataArray(plane(x[:, None], y), {"x": x, "y": y})


def test_labelled_arrays_go_by_names_and_values():
    data = labelled()
    for given in (data.T, data[::-1, ::-1].T, data.T.to_series(), data.drop_vars(["x", "y"]).T):
        assert np.array_equal(on_nodes(make(given, **CHANNEL)), data.values)
    profile = make(data[0], **CHANNEL)
    assert np.array_equal(on_nodes(profile), np.tile(data[0], (8, 1)))
    assert_survives(profile)
    line = make(xr.DataArray([1.0, 2, 3, 4], dims="x"), cells=4, **WALLS)
    assert on_nodes(line).tolist() == [1, 2, 3, 4]
    series = make(pd.Series([3, 1], [2.0, 0.0]), **WALLS)
    assert series.initial_function(0.5) == 1.5


@pytest.mark.parametrize(
    ("formulas", "functions", "keys"),
    [
        (
            {"initial": "2 + cos(x)", "function": "x^2 + x"},
            {"initial": lambda x: 2 + math.cos(x), "function": lambda x: x**2 + x},
            {"particles": 1004, "scheme": "fe2"},
        ),
        (
            {"function": "exp(x)", "potential": "x^2", "force": "cos(x)"},
            {"initial": lambda x: 1, "function": np.exp, "potential": np.square, "force": math.cos},
            WALLS | {"scheme": "sg"},
        ),
        (
            {"initial": "2 + cos(pi*x)*y", "function": "sin(pi*x)*y", "force": ["1", "y^2"]},
            {
                "initial": plane,
                "function": lambda x, y: np.sin(np.pi * x) * y,
                "force": [1, lambda x, y: y**2],
            },
            CHANNEL | {"scheme": "fe1"},
        ),
        (
            {"function": "cos(x + y)*sin(z)"},
            {"function": lambda x, y, z: np.cos(x + y) * np.sin(z)},
            {"dimension": 3, "cells": 4},
        ),
    ],
)
def test_python_functions_give_the_moments_of_their_formulas(formulas, functions, keys):
    typed, sampled = make(**formulas, **keys), make(**functions, **keys)
    assert sampled.warnings == typed.warnings
    expected, found = (dk.exact_moments(e).values for e in (typed, sampled))
    for model, tolerance in (("dean-kawasaki", 1e-9), ("particles", 1e-6)):
        scale = expected[model][0] ** np.array([1, 1.5])
        np.testing.assert_allclose(found[model] / scale, expected[model] / scale, 0, tolerance)
    assert_survives(sampled)


def test_a_python_function_with_a_jump_does_not_overshoot():
    experiment = make(lambda x: 1 if abs(x) < 1 else 0, "cos(x)")
    values = experiment.initial_function(np.linspace(0.9, 1.1, 999))
    assert (values.min(), values.max()) == pytest.approx((0, 1), abs=1e-12)
    assert "jumps" in experiment.warnings[0]


def test_rho0_and_diff_of_a_python_function():
    experiment = make(plane, "diff(rho0, x, y) + rho0", **CHANNEL)
    x, y = np.random.default_rng(0).uniform(0, 1, (2, 20))
    expected = plane(x, y) - np.pi * np.sin(np.pi * x)
    np.testing.assert_allclose(experiment.test_functions[0](x, y), expected, atol=1e-8)


@pytest.mark.parametrize(("degree", "error"), [(1, 0.02), (3, 1e-4)])
def test_an_array_of_any_shape_covers_the_box(degree, error):
    values = plane(np.arange(20)[:, None] / 10, (np.arange(5) + 0.5) / 5)
    experiment = make(potential=GridTable(values, degree=degree), **CHANNEL)
    x, y = np.random.default_rng(0).uniform(0, 1, (2, 200))
    np.testing.assert_allclose(experiment.potential_function(2 * x, y), plane(2 * x, y), atol=error)
    assert str(experiment.potential) == "table of 20 × 5 values"
    assert_survives(experiment)


def test_each_particle_starts_on_its_nearest_node():
    points = [[1.9, 0.0], [0.3, 1.0], [0.2, 0.95], [-0.26, 0.4]]
    experiment = make({"positions": np.array(points)}, "rho0", particles=4, **CHANNEL)
    expected = np.zeros((8, 6), int)
    expected[0, 0], expected[1, 5], expected[7, 2] = 1, 2, 1
    assert np.array_equal(discretise(experiment).start.counts, expected.ravel())
    assert on_nodes(experiment).mean() * 2 == pytest.approx(1)
    assert "whole periods" in experiment.warnings[0]
    frame = pd.DataFrame(points, columns=["x", "y"])[["y", "x"]]
    assert experiment.replace(initial={"positions": frame}) == experiment
    assert_survives(experiment)
    more = experiment.replace(particles=400)
    assert np.array_equal(discretise(more).start.counts, 100 * expected.ravel())
    assert any("set particles = 4." in warning for warning in more.warnings)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"initial": read_table("0;1\n120;2\n240;3")}, "initial: .*more than one period.*`domain`"),
        ({"initial": read_table("0;1\n0.5;2\n1;3")}, "initial: .*only from 0 to 1.*x = false"),
        ({"initial": Table([1, 2], [3, 4])} | WALLS, r"initial: .*`domain` to \[3, 4\]"),
        ({"potential": np.arange(8.0)}, "potential: it jumps.*`force`"),
        ({"potential": Table([0, 1], [0, 2]), "domain": [0, 2]}, "potential: it jumps by 1 "),
        ({"potential": lambda x: x}, "potential: it jumps by 6.28 "),
        ({"potential": lambda x: abs(x) < 1}, "potential: .*must be continuous"),
        ({"potential": np.indices((8, 6))[0]} | CHANNEL, "potential: it jumps"),
        ({"initial": np.ones((6, 8))} | CHANNEL, r"initial: .*\(6, 8\).*\(8, 6\).*transpose"),
        ({"initial": np.ones((9, 2))} | CHANNEL, "initial: .*positions"),
        ({"force": [0, np.full((8, 6), np.nan)]} | CHANNEL, r"force\[2\]: .*not finite at index"),
        ({"initial": xr.DataArray(np.ones((8, 6)))} | CHANNEL, "initial: .*dim_0.*rename"),
        ({"initial": math.sqrt}, "initial: .*raised ValueError.* at x = −π"),
        ({"initial": np.sqrt}, "initial: .*gives nan at x = −π"),
        ({"initial": np.cos}, "initial: a density cannot be negative"),
        ({"initial": np.cos} | CHANNEL, "initial: .*it must take x, y"),
        ({"initial": lambda x: x[1:]}, r"initial: .*returns shape \(2048,\)"),
        ({"initial": lambda x: None}, "initial: .*returns None"),
        ({"initial": lambda x: 1j * x}, "initial: .*one real number"),
        ({"initial": lambda x: x - np.min(x)}, "initial: .*alone and among others"),
        ({"force": lambda x: [x, x]}, r"force: .*shape \(2,\)"),
        ({"initial": {"positions": [1, 2.5]}} | WALLS, "initial: .*x = 2.5 in row 2.*`domain`"),
        ({"initial": {"positions": [1, 0.5]}} | CHANNEL, "initial: .*the dimension is 2"),
        ({"initial": {"positions": "start.csv"}}, "initial.positions: .*opened from disk"),
        ({"function": {"positions": [1]}}, r"observe\[1\].function: .*only be the initial"),
    ],
)
def test_messages(keys, message):
    with pytest.raises(InputError, match=f"^{message}"):
        make(**keys)


FILE = """
initial = { positions = "start.csv" }
particles = 3
dimension = 2
cells = [8, 6]
domain = [[0, 2], [0, 1]]
boundary = ["periodic", "reflecting"]
diffusion = 0.25
scheme = "sg"
dt = 0.01
potential = "𝑦"
force = ["shear.npy", "0"]

[[observe]]
function = "y"
time = 0.02
"""


def test_files_carry_it_all(tmp_path):
    (tmp_path / "start.csv").write_text("id,y,x\n1,0.1,0.5\n2,0.6,1.5\n3,0.9,0.25\n")
    np.save(tmp_path / "shear.npy", np.ones((8, 6)))
    (tmp_path / "mine.toml").write_text(FILE, encoding="utf-8")
    experiment = Experiment.load(tmp_path / "mine.toml")
    assert experiment.initial.array.tolist() == [[0.5, 0.1], [1.5, 0.6], [0.25, 0.9]]
    assert_survives(experiment)
    refused = RefusedExperiment(experiment.to_toml(), InputError("potential", "is refused"))
    assert refused.replace() == experiment

    out = str(tmp_path / "run.nc")
    arguments = ["run", str(tmp_path / "mine.toml"), "--paths", "16", "--out", out]
    text = CliRunner().invoke(app, arguments, catch_exceptions=False).stdout
    for words in (
        "sg on 8 × 6 cells",
        "[0, 2) × [0, 1], with walls in y; D = 0.25",
        "3 positions of 'start.csv'",
        "V = 𝑦\n   read as y",
        "f_x = table of 8 × 6 values",
        "mean of",
    ):
        assert words in text
    assert dk.open_result(out).experiment == experiment
    printed = CliRunner().invoke(app, ["resume", out, "--paths", "32", "--json"]).stdout
    assert {"exact", "estimate", "standard_error"} <= set(json.loads(printed)["means"][0])


def test_a_file_names_tables_for_the_potential_and_the_force(tmp_path):
    (tmp_path / "v.csv").write_text("x,V\n0,0\n2,3\n")
    text = make(**WALLS).to_toml()
    (tmp_path / "mine.toml").write_text('potential = "v.csv"\nforce = ["v.csv"]\n' + text)
    experiment = Experiment.load(tmp_path / "mine.toml")
    typed = make(potential="1.5*x", force="1.5*x", **WALLS)
    for model in ("dean-kawasaki", "particles"):
        found, expected = (dk.exact_moments(e).values[model] for e in (experiment, typed))
        np.testing.assert_allclose(found, expected, rtol=1e-6)
    assert_survives(experiment)
