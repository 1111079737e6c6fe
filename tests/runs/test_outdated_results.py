"""Stored results whose formulas read differently today, or are refused."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray

import dkengine as dk
from dkengine.cli import main
from dkengine.runs import file_format, recomputation
from dkengine.runs.plain_formula import is_plain
from tests.runs.small import SMALL

RELEASED = Path(__file__).with_name("released")
ADDED_SINCE_RELEASE = ("exact_checksum", "fingerprint_checksum")


@pytest.fixture
def file(tmp_path):
    return tmp_path / "run.nc"


def store(file, result, read_as=None, old=False, exact=True):
    """Saves `result` as if it had come from the text of `read_as`, which a parser misread.

    An `old` file has no fingerprint, and no checksum of its exact values, as in release 0.1.0.
    """
    data = result.to_xarray()
    text = data.attrs["experiment"] = read_as or data.experiment
    if not exact:
        data["exact"] = data.exact * np.nan
    arrays = {name: variable.values for name, variable in data.data_vars.items()}
    data.attrs.update(
        checksum=file_format.checksum(text, data.seed, arrays),
        exact_checksum=file_format.exact_checksum(text, data.exact_warnings, arrays),
        fingerprint_checksum=file_format.fingerprint_checksum(text, arrays),
    )
    for name in ADDED_SINCE_RELEASE if old else ():
        del data.attrs[name]
    if old:
        means = ["mean_estimate", "mean_standard_error"]
        data = data.drop_vars([*file_format.EXACT_VARIABLES[1:], file_format.FINGERPRINT, *means])
    data.to_netcdf(file)
    return dk.open_result(file)


def assert_opens_whole_and_is_not_continued(file, words, capsys):
    content, written = file.read_bytes(), xarray.load_dataset(file)
    result = dk.open_result(file)
    result.save(copy := file.with_name("copy.nc"))
    for opened in (result, dk.open_result(copy), pickle.loads(pickle.dumps(result))):
        assert words in opened.outdated
        assert opened.warnings.count(opened.outdated) == 1
        assert opened.outdated in repr(opened)
        data = opened.to_xarray()
        assert data.experiment == written.experiment
        for name in written.variables:
            xarray.testing.assert_allclose(data[name], written[name], rtol=1e-6, atol=0)
    with pytest.raises(SystemExit) as stop:
        main(["resume", str(file), "--paths", "1000"])
    out, error = capsys.readouterr()
    assert (stop.value.code, out) == (2, "")
    assert words in error
    assert file.read_bytes() == content


@pytest.mark.parametrize(("name", "words"), [("misread", "differently"), ("refused", "refuses")])
def test_a_released_file_with_a_misread_formula(file, capsys, name, words):
    shutil.copy(RELEASED / f"{name}.nc", file)
    assert_opens_whole_and_is_not_continued(file, words, capsys)


def test_a_released_file_that_reads_the_same_resumes_and_gains_a_fingerprint(file):
    shutil.copy(RELEASED / "plain.nc", file)
    assert not dk.open_result(file).outdated
    assert dk.resume(file, 50).paths == 50
    stored = dk.open_result(file).stored
    assert stored.exact_is_verified
    assert stored.fingerprint is not None


@pytest.mark.parametrize(
    ("typed", "words", "old"),
    [
        ("3 + cos(x)", "differently", False),
        ("3 + cos(x)", "differently", True),
        ("cos(x)", "refuses", False),
    ],
)
def test_a_datum_that_changed(file, capsys, typed, words, old):
    result = dk.run(SMALL, 20, observations=True, snapshots=1)
    store(file, result, SMALL.to_toml().replace("2 + cos(x)", typed), old)
    assert_opens_whole_and_is_not_continued(file, words, capsys)


def test_a_table_that_is_refused(file, capsys):
    experiment = SMALL.replace(initial={"x": [0, 1, 2], "values": [1, 2, 3]})
    store(file, dk.run(experiment, 20), experiment.to_toml().replace("1.0, 2.0]", "1.0, 9.0]"))
    assert_opens_whole_and_is_not_continued(file, "refuses", capsys)


def test_a_refused_experiment_runs_only_once_it_is_mended(file):
    text = SMALL.to_toml().replace("2 + cos(x)", "cos(x)")
    experiment = store(file, dk.run(SMALL, 20), text).experiment
    with pytest.raises(dk.InputError, match="negative"):
        dk.run(experiment, 20)
    assert experiment.replace(initial="2 + cos(x)") == SMALL


def test_a_fingerprint_names_the_function_and_needs_no_exact_values(file, monkeypatch):
    monkeypatch.setattr(recomputation, "Recomputation", pytest.fail)
    text = SMALL.to_toml().replace("cos(2x)", "1.00001 cos(2x)")
    assert "observe[2].function" in store(file, dk.run(SMALL, 20), text).outdated


def uniform(function, moments=None, **changes):
    return dk.Experiment("1", 400, 16, [(function, 0.1)], dt=0.01, moments=moments).replace(
        **changes
    )


@pytest.mark.parametrize(
    ("moments", "exact", "model", "observations"),
    [
        ([[2]], True, "linearised", False),
        ([[2]], False, "particles", False),
        ([[2]], False, "linearised", True),
        ([[3]], True, "dean-kawasaki", False),
        ([[3]], True, "particles", True),
        ([[1]], True, "dean-kawasaki", True),
    ],
)
def test_paths_decide_where_exact_values_are_equal_zero_or_missing(
    file, moments, exact, model, observations
):
    """On a uniform datum, cos and sin have the same moments, and the odd ones are zero."""
    result = dk.run(uniform(r"\cos x", moments), 48, models=model, observations=observations)
    other = uniform(r"\sin x", moments).to_toml()
    assert "differently" in store(file, result, other, old=True, exact=exact).outdated
    assert not store(file, result, old=True, exact=exact).outdated


def test_where_nothing_can_tell_the_file_says_so(file, monkeypatch, capsys):
    monkeypatch.setattr(recomputation, "SECONDS_TO_DECIDE", 0)
    assert not store(file, dk.run(uniform("cos(2x)", [[3]]), 100), old=True).outdated
    store(file, dk.run(uniform(r"\cos x", [[3]]), 100), old=True)
    assert "cannot be told" in dk.open_result(file).outdated
    with pytest.raises(dk.InputError, match="cannot be told"):
        dk.resume(file, 200)


@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize(
    ("then", "now"),
    [
        (uniform(r"\cos x + 1e-15 x"), uniform(r"\cos x")),
        (uniform(r"\sin^2 x + \cos^2 x"), uniform("1")),
        (uniform(r"\sin(16 x) + 1e-16 x"), uniform(r"\sin(16 x)")),  # rounding on every node
        # 10,000.5 particles a node: rounding decides where every second one starts.
        tuple(uniform(r"\cos x", initial=f"1 {s} 1e-14 x", particles=160_008) for s in "+-"),
    ],
)
def test_the_rounding_of_another_processor_is_no_other_reading(file, then, now, old):
    for options in ({}, {"observations": True, "snapshots": 1}):
        assert not store(file, dk.run(then, 48, **options), now.to_toml(), old).outdated


def test_an_allowance_for_moved_particles_confirms_nothing_when_it_is_wide(file):
    then = dk.Experiment(r"2 + \sin x", 300, 12, [("cos(x)", 0.01), ("sin(x)", 0.02)])
    now = then.replace(initial=r"2 + \cos x")
    assert store(file, dk.run(then, 64), now.to_toml(), old=True).outdated


def test_a_misread_test_function_on_a_uniform_datum_is_found_despite_ties(file):
    """1,000 particles on 32 nodes: eight could start on either of two."""
    then, now = (uniform(f, particles=1000, cells=32) for f in (r"\cos^{22} x", r"\cos^2(2x)"))
    assert "differently" in store(file, dk.run(then, 2), now.to_toml(), old=True).outdated


def test_damaged_exact_values_are_computed_again(file):
    data = (result := dk.run(SMALL, 20)).to_xarray()
    data.assign(exact=2 * data.exact).to_netcdf(file)
    assert not dk.open_result(file).outdated
    assert dk.open_result(file).rows() == result.rows()


@pytest.mark.parametrize("name", dk.PRESETS)
def test_a_preset_needs_no_exact_values_to_be_continued(name):
    preset = dk.Experiment.load(name)
    assert all(map(is_plain, [preset.initial, *(item.function for item in preset.observe)]))


def test_plain_formulas():
    assert all(map(is_plain, ["np.where(x > 0, np.pi, 1)", "max(0, 1 - x^2)", "e^(-x)"]))
    assert not any(map(is_plain, ["step(1, x)", "log(2, x)", "0 < x < 1", "max(x, 1, out=x)"]))
    assert all(map(is_plain, ["2 + cos(x)", "sin(x) + cos(2x)", "exp(-x^2/0.1) - pi*y**2"]))
    assert not any(
        map(is_plain, ["1/2x", "x^2x", "x^2^3", "1//2", "x(0)", "cos x", "e^-2x", "0x1"])
    )
