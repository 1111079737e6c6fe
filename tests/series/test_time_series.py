import json
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

import dkengine as dk
from dkengine.cli import main
from dkengine.exact.structure import scheme_structure
from dkengine.runs import series_job
from dkengine.sampling import series
from dkengine.sampling.observer import observer_for
from dkengine.sampling.waves import Waves

UNIFORM = dk.Experiment("1", 320, 16, [("cos(x)", 0.5)], scheme="fv", dt=0.01)


def deviations(data, name, expected):
    return abs(data[name] - expected) / data[f"{name}_standard_error"]


def test_the_particles_waves_follow_their_closed_form_and_not_their_histograms():
    """A free particle's wave decays as exp(−Dk²t). A histogram would take 10 % off this one."""
    start = UNIFORM.replace(initial={"positions": np.zeros((320, 1))}, cells=8, dt=0.05)
    data = dk.time_series(start, 200, times=[0.1, 0.5], mode=2, models="particles")
    decay = np.exp(-data.time * data.k**2)
    assert (deviations(data, "structure_factor", 1 + 319 * decay) < 4).all()
    squared = (1 + 319 * decay.sel(k=2)) / 320
    assert (deviations(data, "order_squared", squared) < 4).all()
    assert (deviations(data, "order_squared", squared * np.sinc(2 / 8) ** 2) > 8).all()


@pytest.mark.parametrize("scheme", ["fd2", "fv", "fe2"])
def test_the_equations_structure_factor_is_the_schemes_exact_one(scheme):
    experiment = UNIFORM.replace(scheme=scheme, particles=96_000)
    data = dk.time_series(experiment, 1024, times=0.5, models="dean-kawasaki,linearised")
    exact = xr.DataArray(scheme_structure(experiment)[:-1], dims="k")  # fd2 has none at the last
    assert (deviations(data.isel(k=slice(-1)), "structure_factor", exact) < 4).all()


@pytest.mark.parametrize(
    "keys",
    [
        {"boundary": "reflecting"},
        {"boundary": "reflecting", "scheme": "fe1", "cells": 24, "particles": 480},
        {"dimension": 2, "cells": 4, "boundary": ("reflecting", "periodic")},
        {"dimension": 3, "cells": 4, "particles": 1280},
    ],
)
@pytest.mark.slow
def test_uniform_particles_in_equilibrium_have_the_structure_factor_one(keys):
    experiment = UNIFORM.replace(domain=(3, 3.5), dt=0.0005, **keys)
    data = dk.time_series(experiment, 160, highest_mode=2, times=0.2)
    assert data.structure_factor_theory.values == pytest.approx(1, abs=1e-12)
    assert (deviations(data, "structure_factor", 1) < 4).all()


@pytest.mark.parametrize(
    "initial, mode, keys, rate, order",
    [
        ("1 + 0.8*sin(2*x)", 2, {}, 2, 0.4),
        ("1 + 0.8*cos(3*x)", 3, {"domain": (0, "pi"), "boundary": "reflecting"}, 4.5, 0.4),
        ("1 + 0.8*cos(x - 2*y)", "1,-2", {"dimension": 2}, 2.5, 0.4),
        ("1 + 0.8*cos(x - 2*y)", (1, 2), {"dimension": 2}, 2.5, 0),
    ],
)
@pytest.mark.slow
def test_the_mean_fields_order_decays_at_its_rate(initial, mode, keys, rate, order):
    experiment = UNIFORM.replace(initial=initial, cells=48, particles=10**9, **keys)
    data = dk.time_series(experiment, 2, times=[0, 0.2], mode=mode, models="linearised")
    expected = order * np.exp(-rate * data.time.values)
    assert data.order_mean_field.values == pytest.approx(expected, abs=1e-3)
    assert data.order.values[0] == pytest.approx(expected, abs=1e-3)


def test_the_sums_over_particles_are_the_direct_ones():
    box = UNIFORM.replace(dimension=3, boundary=("periodic", "reflecting", "periodic")).geometry
    waves = Waves(box, [range(3), range(4), range(-2, 3)])
    points = np.random.default_rng(1).uniform(-np.pi, np.pi, (3, 2, 4000))
    (x, y, z), (a, b, c) = points[..., None] + np.pi, waves.modes.T
    direct = (np.exp(-1j * (a * x + c * z)) * np.cos(b * y / 2)).mean(axis=1)
    assert waves.of_particles(list(points)) == pytest.approx(direct, abs=1e-12)


def test_intervals_cover_the_order_of_a_gaussian_wave():
    """The linearised wave is a complex Gaussian, so E r = √(π E r²)/2. Times this far apart are
    independent."""
    experiment = UNIFORM.replace(dt=0.05, observe=[("cos(x)", 1.0)])
    squared = scheme_structure(experiment.replace(observe=[("cos(x)", 5.0)]))[3] / 320
    data = dk.time_series(experiment, 96, times=np.arange(2, 802), mode=4, models="linearised")
    for name, expected in (("order", np.sqrt(np.pi * squared) / 2), ("order_squared", squared)):
        covered = (deviations(data, name, expected) < 1.96).mean()
        assert abs(covered - 0.95) < 3.5 * np.sqrt(0.95 * 0.05 / 800)


def test_a_series_is_of_the_paths_of_sample_paths():
    data = dk.time_series(UNIFORM, 20, times=[0.3, 0.1], mode=3, models="dean-kawasaki", seed=4)
    paths = dk.sample_paths(UNIFORM, 20, times=[0.1, 0.3], models="dean-kawasaki", seed=4)
    order = abs((paths.density * np.exp(3j * paths.x)).mean("x")) * 2 * np.pi
    xr.testing.assert_allclose(data.order, order.mean("path"))
    xr.testing.assert_allclose(data.order_standard_error, order.std("path", ddof=1) / 20**0.5)


def test_workers_change_no_number(monkeypatch):
    monkeypatch.setattr(series, "BATCH_SECONDS", 1e-3)
    alone = dk.time_series(UNIFORM, 70, until=0.05, workers=1)
    with ThreadPoolExecutor(3) as threads:

        class Remote:
            submit = threads.submit

        for executor in (threads, Remote()):
            other = dk.time_series(UNIFORM, 70, until=0.05, executor=executor, workers=1)
            xr.testing.assert_identical(alone, other)


@pytest.mark.slow
def test_a_dask_cluster_changes_no_number():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.Client(protocol="tcp", **options) as client:
        remote = dk.time_series(UNIFORM, 70, until=0.05, executor=client)
    xr.testing.assert_identical(remote, dk.time_series(UNIFORM, 70, until=0.05))


def test_a_density_that_overflowed_has_no_values_and_spoils_no_other():
    densities = np.full((3, 16), 1 / (2 * np.pi))
    densities[0, 3], densities[1, 5] = np.nan, np.inf
    for values in observer_for(UNIFORM).of_fields(densities).values():
        assert np.isnan(values[:2]).all() and np.isfinite(values[2]).all()


@pytest.mark.parametrize(
    "options, message",
    [
        ({"mode": 0}, "whole mass"),
        ({"mode": 9}, "at most 8"),
        ({"mode": (1, 1)}, "each axis"),
        ({"mode": 1.5}, "whole number"),
        ({"threshold": 1}, "above 1"),
        ({"smoothing": 7}, "that of the box"),
        ({"least_mass": 20}, "divide"),
        ({"highest_mode": 9}, "8 or fewer"),
        ({"until": 0.005}, "multiple of dt"),
        ({"until": 1, "times": 1}, "one of the two"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(dk.InputError, match=message):
        dk.time_series(UNIFORM, 2, **options)


@pytest.mark.slow
def test_the_command_prints_and_saves_the_same_series(tmp_path, capsys):
    file, out = tmp_path / "a.toml", tmp_path / "a.nc"
    file.write_text(UNIFORM.to_toml())

    def command(*more):
        with pytest.raises(SystemExit) as stop:
            main(
                [
                    "series",
                    str(file),
                    "--paths",
                    "4",
                    "--times",
                    "0.1:0.7:0.6",
                    "--mode",
                    "2",
                    *more,
                ]
            )
        return stop.value.code, capsys.readouterr()

    expected = dk.time_series(UNIFORM, 4, times=[0.1, 0.7], mode=2)
    status, printed = command("--json", "--out", str(out))
    assert status == 0 and json.loads(printed.out)["order"] == expected.order.values.tolist()
    xr.testing.assert_equal(xr.load_dataset(out), expected)
    status, printed = command("--out", str(out))
    assert status == 2 and "--overwrite" in printed.err and "resume" not in printed.err
    assert command()[1].out.count("mean field") == 2


@pytest.mark.parametrize(("merges", "counts"), [(3, [16]), (5, [8, 24])])
def test_an_interrupted_command_keeps_its_paths(merges, counts, tmp_path, monkeypatch, capsys):
    """The signal comes during the equations' three batches, or during the particles'."""
    file, out, done = tmp_path / "a.toml", tmp_path / "a.nc", []
    file.write_text(UNIFORM.to_toml())
    options = {"times": 0.1, "models": "particles,linearised"}
    monkeypatch.setattr(series_job, "series_batch_size", lambda *_: 8)
    expected = [dk.time_series(UNIFORM, count, **options) for count in counts]

    def signalling(*means):
        done.append(means)
        if len(done) == merges:
            signal.raise_signal(signal.SIGTERM)
        return series.merged(*means)

    monkeypatch.setattr(series_job, "merged", signalling)
    flags = [f"--{name}={value}" for name, value in options.items()]
    with pytest.raises(SystemExit) as stop:
        main(["series", str(file), "--paths", "24", "--out", str(out), "--json", *flags])
    (printed, log), saved = capsys.readouterr(), xr.load_dataset(out)
    assert stop.value.code == 128 + signal.SIGTERM and "cannot be resumed" in log
    assert json.loads(printed)["interrupted"] and "unfinished" in saved.warnings
    with pytest.raises(dk.InputError, match="holds a time series"):
        dk.resume(out)
    assert (saved.paths, saved.requested_paths) == (counts[0], 24)
    for model, whole in zip(saved.model.values, expected, strict=True):
        xr.testing.assert_equal(saved.sel(model=model), whole.sel(model=model))
