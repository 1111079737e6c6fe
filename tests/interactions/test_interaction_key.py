"""The ways to give a pair potential, and what is said of a bad one."""

import math
import pickle
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import dkengine as dk
from dkengine.formulas import parse
from dkengine.runs.fingerprint import changed_functions, fingerprint, function_names
from dkengine.runs.stored_values import RefusedExperiment

R = np.linspace(0, 5, 501)
X = np.linspace(-np.pi, np.pi, 200, endpoint=False)
BELL, BELLS = np.exp(-(R**2)), np.exp(-(X[:, None] ** 2) - X**2)


def experiment(interaction, dimension=1, cells=32, **keys):
    return dk.Experiment("1", 1e5, cells, ("1", 0), dimension, interaction=interaction, **keys)


@pytest.mark.parametrize(
    "text",
    [
        "W(r) = exp(-r^2)",
        r"W(r) = e^{-r^2}",
        "lambda r: np.exp(-r**2)",
        "@(r) exp(-r.^2)",
        "r -> exp.(-r^2)",
        "EXP(-R**2.0D0)",
        "W[r_] := Exp[-r^2]",
    ],
)
def test_r_is_read_in_every_notation(text):
    function = experiment(text, 2).interaction_function
    assert pickle.loads(pickle.dumps(function))(0.3, -0.4) == pytest.approx(math.exp(-0.25))
    assert "r^2" in function.understood
    assert "r^{2}" in function.latex


@pytest.mark.parametrize("text", ["exp(-r)", "np.exp(-r)", "Exp[-r]"])
def test_r_stays_unknown_elsewhere(text):
    experiment(text)
    with pytest.raises(dk.InputError, match="write the radius out"):
        parse(text)


def test_the_distance_is_to_the_nearest_image_but_not_through_walls():
    keys = {"domain": (0, 4), "boundary": ["periodic", "reflecting"]}
    for source in ("r", lambda r: r, {"r": [0, 9], "values": [0, 9]}):
        function = experiment(source, 2, **keys).interaction_function
        assert function(3.0, 3.0) == pytest.approx(math.hypot(1, 3))


@pytest.mark.parametrize(
    ("source", "dimension"),
    [
        ({"r": R, "values": BELL}, 3),
        ({"r": R[::10], "values": BELL[::10], "degree": 3}, 1),
        ({"r": R[1:], "values": BELL[1:]}, 1),
        ({"x": X, "values": np.exp(-(X**2))}, 1),
        (dk.Table(BELL, R), 2),
        (pd.DataFrame({"r": R, "W": BELL}), 2),
        (pd.DataFrame({"W": BELL, "r": R}), 1),
        (xr.DataArray(BELL, {"r": R}), 2),
        (xr.DataArray(BELL, {"distance": R}), 2),
        (xr.DataArray(BELLS, {"x": X, "y": X}), 2),
        (lambda r: math.exp(-r * r), 3),
        (lambda x: np.exp(-x * x), 1),
        (lambda x, y: np.exp(-x * x - y * y), 2),
    ],
)
def test_tables_and_functions_are_kept_as_numbers(source, dimension):
    given = experiment(source, dimension, 16)
    point = [-0.31, 0.52, 0.2][:dimension]
    expected = math.exp(-sum(x * x for x in point))
    assert given.interaction_function(*point) == pytest.approx(expected, abs=3e-4)
    assert not given.warnings
    assert dk.Experiment.from_dict(given.to_dict()) == given == pickle.loads(pickle.dumps(given))
    assert given.replace(cells=24, scheme="fe1").interaction == given.interaction


def test_a_simulators_table_file_is_read_in_two_dimensions(tmp_path):
    rows = "".join(
        f"{n} {r:g} {w:g} {2 * r * w:g}\n" for n, (r, w) in enumerate(zip(R, BELL, strict=True), 1)
    )
    (tmp_path / "pair.table").write_text(f"# a pair table\n\nBELL\nN 501\n\n{rows}")
    line = 'interaction = { file = "pair.table", r = 2, values = 3, skip = 4 }\n'
    (tmp_path / "a.toml").write_text(line + experiment(None, 2).to_toml())
    given = dk.Experiment.load(tmp_path / "a.toml")
    assert given.interaction_function(0.3, 0.4) == pytest.approx(math.exp(-0.25), rel=1e-5)
    assert "r from 0 to 5" in given.interaction_function.understood
    assert dk.Experiment.from_toml(given.to_toml()) == given


def test_a_files_column_named_r_is_the_distance_wherever_it_stands(tmp_path):
    """Both columns rise from 0, so either could be the distance."""
    (tmp_path / "pair.csv").write_text("W,r\n" + "".join(f"{r * r / 2},{r}\n" for r in R))
    (tmp_path / "a.toml").write_text('interaction = "pair.csv"\n' + experiment(None).to_toml())
    assert dk.Experiment.load(tmp_path / "a.toml").interaction_function(0.5) == pytest.approx(0.125)


@pytest.mark.parametrize("source", ["", 0, "3", lambda r: 2.0, {"r": [0, 1], "values": [2, 2]}])
def test_a_constant_counts_as_none(source):
    assert experiment(source).dynamics.is_free


@pytest.mark.parametrize(
    ("source", "dimension", "words"),
    [
        ("exp(-x)", 1, "must be even.* exp.-r."),
        ("(x + y) exp(-(r/0.001)^2)", 3, "must be even"),
        (lambda x: np.sin(x), 1, "must be even"),
        ({"x": X, "values": np.sin(X)}, 1, "must be even"),
        ("1/r", 2, r"unbounded.* 1/sqrt\(r\^2 \+ 0.4\^2\)"),
        ("log(r)", 2, "unbounded"),
        ("1/r^12 - 1/r^6", 3, "unbounded"),
        ("where(r > 0, 1/r, 0)", 1, "unbounded"),
        (lambda r: math.log(r), 2, "unbounded"),
        ("1/(r - 1)", 1, "not finite"),
        ("r < 0.05", 3, "jumps by 1 at r = 0.05"),
        ("cos(x) + (r < 2)/50", 1, "jumps by 0.02 at r = 2"),
        (lambda r: r < 1, 1, "jumps by 1 at r = 1"),
        ("exp(-(x + y)^2)", 2, "nearest image"),
        ("exp(-r/R)", 1, "value of R"),
        ("-cos(x - y)", 1, "write x for x − y"),
        ("exp(-d)", 1, "the distance is r"),
        (lambda d: np.interp(d, R, BELL, left=0), 1, "name its one parameter r"),
        (dk.read_table(pd.DataFrame({"W": R**2, "r": R})), 1, "'r'.* was read as the values"),
        (pd.DataFrame({"r": R, "U": BELL, "F": 2 * R * BELL}), 1, 'as in values = "U"'),
        (lambda x: x * x, 2, "takes x alone"),
        (BELL, 1, "values alone"),
        (BELLS, 2, "values alone"),
        ({"r": R + 1, "values": BELL}, 1, "start it at r = 0"),
        ({"x": X, "values": np.cos(X)}, 2, "from r = 0 on"),
        (xr.DataArray(BELLS, {"x": X / 2, "y": X}), 2, "displacements run over"),
    ],
)
def test_a_bad_interaction_is_refused_with_its_fix(source, dimension, words):
    with pytest.raises(dk.InputError, match=words) as refusal:
        experiment(source, dimension)
    assert refusal.value.field == "interaction"


@pytest.mark.parametrize(
    "text", ["exp(-r)", "1/sqrt(r^2 + 0.4^2)", "min(r, 1)^2", "sqrt(r)", "-cos(x) - cos(y)"]
)
def test_kinks_and_softened_forms_pass_quietly(text):
    assert not experiment(text, 2).warnings


@pytest.mark.parametrize(
    ("source", "dimension", "words"),
    [
        ("exp(-x^2)", 2, "write r for x"),
        ("-cos(x - y)", 2, "not the positions of two particles"),
        (lambda x, y: -np.cos(x - y), 2, "not the positions of two particles"),
        ("exp(-(r/1e-7)^2)", 1, "No grid"),
        ({"r": R[:150], "values": BELL[:150]}, 1, "no force beyond"),
        ({"x": X + np.pi, "values": np.sin(X)}, 1, "read as one of the distance"),
    ],
)
def test_a_doubtful_interaction_gets_one_warning(source, dimension, words):
    (warning,) = experiment(source, dimension).warnings
    assert words in warning


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_a_narrow_interaction_gets_cells_that_resolve_it(unit):
    keys = {"domain": (0, unit), "diffusion": unit**2}
    given = experiment(f"exp(-(r/{0.01 * unit})^2)", **keys)
    (warning,) = given.warnings
    cells = int(re.search(r"cells = (\d+)", warning)[1])
    assert 300 < cells < 450  # the steepest slope is 86 ranges a box
    assert not given.replace(cells=cells).warnings


def test_the_fingerprint_sees_the_interaction_over_all_displacements():
    keys = {"domain": (5, 6), "boundary": "reflecting", "force": "1"}
    plain, given = experiment(None, **keys), experiment("exp(-r)", **keys)
    assert function_names(given) == [*function_names(plain), "interaction"]
    np.testing.assert_array_equal(fingerprint(given)[:-1], fingerprint(plain))
    other = given.replace(interaction="exp(-r) + max(r - 0.9, 0)")
    assert changed_functions(other, fingerprint(given)) == ["interaction"]


def test_a_stored_interaction_that_is_now_refused_can_be_mended():
    text = 'interaction = "1/r"\n' + experiment(None).to_toml()
    refused = RefusedExperiment(text, dk.InputError("interaction", "unbounded"))
    assert refused.interaction == "1/r"
    assert refused.replace(interaction="exp(-r)") == experiment("exp(-r)")


def test_the_state_takes_formulas_and_tables():
    state = dk.State(experiment(None), interaction={"r": R, "values": BELL})
    assert state.interaction == "table of 501 values in r"
    state.interaction = "1/r"
    assert state.status.startswith("Interaction W: W is unbounded")
    state.interaction = None
    assert state.experiment == experiment(None)
