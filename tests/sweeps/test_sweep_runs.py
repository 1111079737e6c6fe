"""Each point of a sweep is a run: on any workers, after a resume, and beside a failed point."""

import json
import logging
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import dkengine as dk
from dkengine.cli import main
from dkengine.models import MODELS
from dkengine.runs import dispatch
from dkengine.runs.parameter_sweep import sweep_job, sweep_point
from dkengine.runs.parameter_sweep.sweep_point import RESULT_VARIABLES

BASE = dk.Experiment("1 + 0.9 cos(x)", 1000, 8, [("cos(x)", 0.1), ("sin(x)", 0.05)], dt=0.05)
OVER = {"diffusion": [0.5, 0.25], "scheme": ["fd2", "fv"]}
BATCH = 16
PATHS = 3 * BATCH


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(dispatch, "batch_size", lambda *_: BATCH)
    monkeypatch.setattr(sweep_point, "series_batch_size", lambda *_: BATCH)


def sweep(paths=PATHS, **options):
    return dk.sweep(BASE, OVER, paths, **{"seed": 7, "threshold": 1.5} | options)


def assert_same(data, expected):
    xr.testing.assert_identical(data.assign_attrs(seconds=0), expected.assign_attrs(seconds=0))


def test_each_point_is_a_run_with_the_same_seed():
    data = sweep(workers=3)
    assert data.estimate.dims == ("diffusion", "scheme", "model", "moment")
    for diffusion, scheme in ((0.5, "fv"), (0.25, "fd2")):
        experiment = BASE.replace(diffusion=diffusion, scheme=scheme)
        point, result = (
            data.sel(diffusion=diffusion, scheme=scheme),
            dk.run(experiment, PATHS, seed=7),
        )
        expected = result.to_xarray()
        for name in RESULT_VARIABLES:
            np.testing.assert_array_equal(point[name], expected[name], name)
        assert point.warnings.item() == "\n".join(result.warnings)
        series = dk.time_series(experiment, PATHS, times=[0.1], seed=7, threshold=1.5)
        for name in ("order", "order_standard_error", "clusters", "clusters_standard_error"):
            expected = series[name].sel(model=list(MODELS)).squeeze("time")
            np.testing.assert_allclose(point[name], expected, rtol=1e-9, err_msg=name)
    assert data.clusters.min() > 0


def test_dask_gives_the_same_as_threads():
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    workers = {"n_workers": 2, "processes": False, "protocol": "tcp", "threads_per_worker": 1}
    with (
        LocalCluster(**loopback, **workers) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        assert_same(sweep(executor=client), sweep(workers=1))


def test_points_of_one_batch_run_side_by_side(monkeypatch):
    together, sample = threading.Barrier(4, timeout=60), sweep_point.sample_task

    def waiting(*arguments):
        together.wait()
        return sample(*arguments)

    monkeypatch.setattr(sweep_point, "sample_task", waiting)
    with ThreadPoolExecutor(4) as threads:
        assert (dk.sweep(BASE, OVER, BATCH, executor=threads).paths == BATCH).all()


def signal_after(merges, number, monkeypatch):
    merge, count = sweep_job.SweepJob._merge, iter(range(1, 10**6))

    def signalling(*arguments):
        if next(count) == merges:
            signal.raise_signal(number)
        return merge(*arguments)

    monkeypatch.setattr(sweep_job.SweepJob, "_merge", signalling)


@pytest.mark.parametrize(("merges", "same_call"), [(5, True), (17, False)])
def test_an_interrupted_sweep_resumes_to_the_same_numbers(merges, same_call, tmp_path, monkeypatch):
    file = tmp_path / "sweep.nc"
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    signal_after(merges, signal.SIGINT, monkeypatch)
    try:
        with pytest.raises(KeyboardInterrupt):
            sweep(out=file, workers=1)
    finally:
        signal.signal(signal.SIGINT, previous)
    partial = xr.load_dataset(file)
    assert partial.paths.max() > 0
    assert partial.estimate.isel(diffusion=1, scheme=1).isnull().all()
    assert_same(sweep(out=file) if same_call else dk.resume(file), whole := sweep())
    xr.testing.assert_equal(xr.load_dataset(file), whole)
    assert [path.name for path in tmp_path.iterdir()] == ["sweep.nc"]


def test_a_finished_sweep_runs_nothing_again_and_goes_on_to_more_paths(tmp_path, monkeypatch):
    file = tmp_path / "sweep.nc"
    first = sweep(BATCH, out=file)
    with monkeypatch.context() as patch:
        patch.setattr(sweep_job, "exact_task", None)
        assert_same(sweep(BATCH, out=file), first)
    assert_same(dk.resume(file, PATHS), sweep())


def test_a_point_that_blows_up_spares_the_others(tmp_path, monkeypatch):
    whole, sample = sweep(), sweep_point.sample_task

    def unstable(experiment, seed, batches, keep):
        if (experiment.diffusion, experiment.scheme) == (0.5, "fv") and batches[0].first:
            raise dk.InputError("dt", "a path blew up")
        return sample(experiment, seed, batches, keep)

    monkeypatch.setattr(sweep_point, "sample_task", unstable)
    data = sweep(out=tmp_path / "a.nc")
    assert data.failure.values.tolist() == [["", "dt: a path blew up"], ["", ""]]
    assert "diffusion = 0.5, scheme = fv" in data.attrs["warnings"]
    for name in ("estimate", "mean_estimate", "order"):
        xr.testing.assert_equal(data[name], whole[name].where(data.failed == 0))
    xr.testing.assert_equal(data.exact, whole.exact)
    assert_same(dk.resume(tmp_path / "a.nc"), data)


def test_a_file_that_differs_is_left_unchanged(tmp_path):
    file, other = tmp_path / "sweep.nc", tmp_path / "run.nc"
    sweep(BATCH, out=file)
    dk.run(BASE, 1, out=other)
    before = file.read_bytes(), other.read_bytes()
    same = {"seed": 7, "threshold": 1.5, "out": file}
    for words, call in {
        "its seed is 7": lambda: sweep(out=file, seed=8),
        "its models are": lambda: sweep(out=file, models="linearised"),
        "`threshold`": lambda: sweep(out=file, threshold=3),
        "16 paths at a point already": lambda: sweep(8, out=file),
        "other values of scheme": lambda: dk.sweep(BASE, OVER | {"scheme": ["fd2"]}, 16, **same),
        "differs in `cells`": lambda: dk.sweep(BASE.replace(cells=16), OVER, 16, **same),
        "holds no sweep": lambda: sweep(out=other),
        "does not apply to a sweep": lambda: dk.resume(file, tolerance=0.1),
        "xarray.load_dataset": lambda: dk.open_result(file),
    }.items():
        with pytest.raises(dk.InputError, match=words):
            call()
    assert (file.read_bytes(), other.read_bytes()) == before
    with h5py.File(file, "r+") as opened:
        opened["estimate"][0, 0, 0, 0] = 1
    with pytest.raises(dk.InputError, match="damaged"):
        dk.resume(file)
    assert sweep(1, out=file, overwrite=True).paths.max() == 1


def test_the_command_prints_stops_and_resumes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "e.toml").write_text(BASE.to_toml())

    def command(*words):
        with pytest.raises(SystemExit) as stop:
            main(words)
        return stop.value.code, *capsys.readouterr()

    signal_after(5, signal.SIGTERM, monkeypatch)
    status, table, log = command(
        *("sweep", "e.toml", "--over", "a=0:1", "--formula", "initial=2+max(a*cos(x),0)"),
        *("--paths", str(PATHS), "--out", "s.nc", "--order"),
    )
    assert status == 128 + signal.SIGTERM
    assert "of 2 points in s.nc. Continue with: dkengine resume s.nc" in log
    assert "Moment (2,0)" in table
    assert "order parameter" in table
    status, printed, _ = command("resume", "s.nc", "--json")
    found = json.loads(printed, parse_constant=pytest.fail)
    result = dk.run(BASE.replace(initial="2+max(cos(x),0)"), PATHS)
    assert (status, found["over"], found["interrupted"]) == (0, {"a": [0, 1]}, False)
    assert found["points"][1]["moments"] == result.rows()
    assert found["points"][1]["means"] == result.mean_rows()
    status, _, log = command("sweep", "e.toml", "--over", "cells", "--paths", "1")
    assert (status, log.count("\n")) == (2, 1)


def test_interacting_points_resume_and_equal_their_runs(tmp_path):
    """K = 0 and a real blow-up stand beside an ordinary point."""
    experiment = dk.Experiment("1", 100, 8, [("cos(x)", 2)], scheme="sg", dt=0.1)
    over = {"interaction": ["0", "-2*cos(x)", "-60*cos(x)"]}
    options = {"models": "dean-kawasaki,linearised"}
    dk.sweep(experiment, over, BATCH, out=tmp_path / "a.nc", **options)
    data = dk.resume(tmp_path / "a.nc", PATHS)
    assert data.failed.values.tolist() == [0, 0, 1]
    assert "blew up" in data.failure[2].item()
    expected = dk.run(experiment.replace(interaction="-2*cos(x)"), PATHS, **options).to_xarray()
    for name in ("estimate", "standard_error", "exact", "mean_estimate"):
        np.testing.assert_array_equal(data[name][1], expected[name], name)
    free, coupled, _ = data.order.sel(model="dean-kawasaki").values
    assert coupled > 2 * free
