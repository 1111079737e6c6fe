"""Results, files and studies of problems with a box and forces, and the means that they report."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dkengine as dk
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, MODELS
from dkengine.sampling import equations
from tests.forces.problems import driven

CHANNEL = driven("sg", 2, "mixed", [8, 4], particles=900)


def test_means_are_those_of_the_paths_and_survive_a_file_and_a_resume(tmp_path):
    whole = dk.run(CHANNEL, 96, observations=True)
    dk.run(CHANNEL, 40, out=tmp_path / "run.nc", snapshots=1)
    dk.resume(tmp_path / "run.nc", 96)
    opened = dk.open_result(tmp_path / "run.nc")
    assert opened.experiment == CHANNEL
    assert not opened.outdated
    assert opened.snapshots[DEAN_KAWASAKI].shape == (1, 3, 8, 4)
    assert_allclose(opened.to_xarray().y, [-0.3125, 0.0625, 0.4375, 0.8125])
    for model in MODELS:
        x = whole.observations[model] + whole.exact.means[model]
        assert_allclose(opened.mean(model), [x.mean(0), x.std(0, ddof=1) / 96**0.5], rtol=1e-9)
        assert_allclose(opened.estimate(model), whole.estimate(model), rtol=1e-9)
    assert set(opened.mean_rows()[0]) == {
        "model",
        "observation",
        "exact",
        "estimate",
        "standard_error",
    }


def test_a_released_file_gains_means_from_its_further_paths(tmp_path):
    file = tmp_path / "old.nc"
    file.write_bytes((Path(__file__).parents[1] / "runs" / "format-1.nc").read_bytes())
    old = dk.open_result(file)
    assert np.isnan(old.mean().value).all()
    resumed = dk.resume(file, old.paths + 64)
    value, error = resumed.mean()
    assert (abs(value - resumed.exact.means[DEAN_KAWASAKI]) < 4 * error).all()


def test_other_processes_give_the_same_numbers():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        there = dk.run(CHANNEL, 32, executor=pool)
    assert there.rows() == dk.run(CHANNEL, 32).rows()


def test_a_run_that_blows_up_keeps_its_last_checkpoint(tmp_path, monkeypatch):
    good = dk.run(CHANNEL, 32, models=EQUATIONS, out=tmp_path / "run.nc")
    monkeypatch.setattr(equations, "BLOWN_UP", 0)
    with pytest.raises(dk.InputError, match="try dt"):
        dk.resume(tmp_path / "run.nc", 10**5)
    assert dk.open_result(tmp_path / "run.nc").rows() == good.rows()


def test_the_study_against_h_keeps_the_grids_proportions():
    data = dk.studies.error_against_h(
        CHANNEL.replace(particles=10**9), cells=[16, 24, 32], paths=16
    )
    assert_allclose(data.h, [1.5 / 8, 1.5 / 12, 1.5 / 16])
    ratio = data.error.sel(model=DEAN_KAWASAKI, moment="(2,0)").values[0]
    assert ratio[0] > 2 * ratio[2]


@pytest.mark.parametrize("name", dk.studies.STUDIES)
def test_every_study_works_or_says_why_not(name):
    sweeps = {"cells": [8, 16], "particles": [4000, 16_000]}
    study = dk.studies.STUDIES[name]
    data = study(driven("sg"), paths=16, **{k: v for k, v in sweeps.items() if k in study.options})
    main = {"whole-laws": "density", "negativity": "gaussian_norm", "structure-factor": "exact"}
    known = data[main.get(name, "error")].notnull().any()
    applies = not any("does not apply" in note for note in data.attrs["notes"])
    assert known == applies == (name != "structure-factor")


def test_the_structure_factor_follows_the_box_and_the_diffusion():
    experiment = dk.Experiment(
        "1", 10**5, 64, [("x", 0.1)], scheme="fv", domain=(0, 2), diffusion=0.3
    )
    data = dk.studies.structure_factor(experiment, schemes=["fv"]).isel(scheme=0, k=slice(3))
    assert_allclose(data.k, np.pi * np.arange(1, 4))
    for curve in data.exact:
        assert_allclose(curve, -np.expm1(-0.06 * data.k**2), rtol=0.01)
