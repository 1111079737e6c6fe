"""What all the studies promise, on ordinary and awkward experiments."""

from itertools import islice

import numpy as np
import pytest
import xarray as xr

from dkengine.errors import InputError
from dkengine.exact import exact_moments
from dkengine.experiment import Experiment
from dkengine.studies import STUDIES, error_against_h, sweep_axes, whole_laws

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

BASE = Experiment("2 + cos(x)", 3000, 8, [("cos(x)", 0.2), ("cos(2*x)", 0.1)], dt=0.05)
EXPERIMENTS = {
    "tables": BASE.replace(initial=[1, 3, 2, 0.5], observe=[([0, 1, -1], 0.2)], scheme="fd6"),
    "empty cells": BASE.replace(initial="abs(x - 0.4) < 0.1", cells=16, scheme="fe1"),
    "no step": BASE.replace(observe=[("cos(x)", 0)]),
    "constant": BASE.replace(observe=[("1", 0.1)] * 3, scheme="fv"),
    "one particle": BASE.replace(particles=1),
    "most particles": BASE.replace(particles=10**12, scheme="fd4"),
    "plane": BASE.replace(dimension=2, cells=4, scheme="fe2"),
    "space": BASE.replace(dimension=3, cells=4, scheme="fe1"),
}
every_study = pytest.mark.parametrize("study", STUDIES.values(), ids=STUDIES)


@pytest.fixture
def short_sweeps(monkeypatch):
    monkeypatch.setattr(sweep_axes, "CELLS", {1: (6, 8, 12), 2: (4, 6), 3: (4,)})


@every_study
@pytest.mark.parametrize("name", EXPERIMENTS)
@pytest.mark.usefixtures("short_sweeps")
@pytest.mark.slow(name=["space", "tables"])
def test_any_experiment_gives_numbers_or_notes(study, name):
    exact = study.exact(EXPERIMENTS[name])
    first, *_, last = study.sample(exact, paths=32)
    assert not first.paths.any()
    assert not (first.resolved & (first.standard_error != 0)).any()
    assert last.paths.max() == 32
    assert set(first) == set(last) >= {*exact, "standard_error", "resolved", "upper_bound"}
    for variable in last.data_vars.values():
        assert variable.dtype.kind != "f" or not np.isinf(variable).any()
    assert last.notes or last.standard_error.notnull().all()


@every_study
@pytest.mark.usefixtures("short_sweeps")
def test_results_repeat_and_survive_a_file(study, tmp_path):
    data, exact = study(BASE, 48, 5), study.exact(BASE)
    again, other = (list(study.sample(exact, seed, 48))[-1] for seed in (5, 6))
    xr.testing.assert_identical(data.standard_error, again.standard_error)
    assert not data.standard_error.equals(other.standard_error)
    data.to_netcdf(tmp_path / "study.nc", engine="h5netcdf")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "study.nc"), data)


@every_study
@pytest.mark.usefixtures("short_sweeps")
def test_a_path_serves_as_the_experiment_even_if_numpy_raises(study, tmp_path):
    experiment = BASE.replace(initial="1 + exp(-100*x^2)", particles=10**5)
    (tmp_path / "mine.toml").write_text(experiment.to_toml(), encoding="utf-8")
    with np.errstate(all="raise"):
        data = study(tmp_path / "mine.toml", 32)
        assert np.geterr()["under"] == "raise"
    xr.testing.assert_identical(data.standard_error, study(experiment, 32).standard_error)


def test_a_presets_name_serves_as_the_experiment():
    found = error_against_h("cusp", cells=8)
    xr.testing.assert_identical(found, error_against_h(Experiment.load("cusp"), cells=8))
    with pytest.raises(InputError, match="preset"):
        error_against_h(3)


@every_study
@pytest.mark.usefixtures("short_sweeps")
def test_the_notes_have_the_experiments_warnings(study):
    experiment = BASE.replace(initial="4 + x", observe=[("cos(8*x)", 0.1)])
    of_the_formula, of_the_grid = experiment.warnings, exact_moments(experiment).warnings
    assert of_the_formula and of_the_grid
    assert set(study(experiment).notes) >= {*of_the_formula, *of_the_grid}


def test_a_study_from_a_file_keeps_its_one_note_when_sampled(tmp_path):
    exact = STUDIES["structure-factor"](BASE.replace(cells=32, dt=0.005), schemes="fd2")
    assert len(exact.notes) == 1
    exact.to_netcdf(tmp_path / "study.nc", engine="h5netcdf")
    loaded = xr.load_dataset(tmp_path / "study.nc")
    assert next(STUDIES["structure-factor"].sample(loaded)).notes == exact.notes


@every_study
def test_a_heavy_experiment_is_cut_short_and_not_sampled(study):
    heavy = BASE.replace(cells=2**14, dt=0.001, observe=[("cos(x)", 1000)], particles=10**9)
    exact = study.exact(heavy, seconds=0.5)
    assert any("limit on work" in note for note in exact.notes)
    last = list(islice(study.sample(exact), 20))[-1]
    assert not last.paths.any()


def test_the_most_costly_preset_fits_a_small_allowance():
    for study in STUDIES.values():
        notes = study.exact(Experiment.load("gyroid"), seconds=1.5).notes
        assert not any("cut short" in note for note in notes)


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        (error_against_h, {"schemes": ["fd3"]}, "unknown scheme"),
        (error_against_h, {"scheme": "fd2"}, "did you mean schemes"),
        (error_against_h, {"cells": [8.5]}, "whole number"),
        (error_against_h, {"cells": []}, "from 1 to 64"),
        (error_against_h, {"paths": -1}, "paths"),
        (error_against_h, {"seed": "x"}, "seed"),
        (whole_laws, {"observation": 3}, "observation"),
    ],
)
def test_bad_options_are_named(study, options, message):
    with pytest.raises(InputError, match=message):
        study(BASE, **options)
