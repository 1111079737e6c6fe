"""Result files: what they hold, resuming them, and never harming one."""

import errno
import io
import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import dkengine as dk
from dkengine.models import EQUATIONS
from dkengine.sampling import Tally, sample_batch
from tests.runs.small import BATCH, SMALL, assert_same

VERSION_1 = Path(__file__).with_name("format-1.nc")
PATHS = 2 * BATCH + 100


@pytest.fixture(scope="module")
def unbroken():
    return dk.run(SMALL, PATHS, seed=2**63 - 1, observations=True, snapshots=2)


@pytest.fixture
def file(tmp_path):
    return Path(shutil.copy(VERSION_1, tmp_path / "run.nc"))


def test_plain_xarray_opens_a_result(unbroken, tmp_path):
    unbroken.save(tmp_path / "run.nc")
    data = xarray.load_dataset(tmp_path / "run.nc")
    xarray.testing.assert_identical(data, unbroken.to_xarray())
    assert dk.Experiment.from_toml(data.experiment) == SMALL
    assert (data.seed, data.format_version) == (2**63 - 1, 1)
    assert data.dkengine_version == dk.__version__
    assert data.estimate.sel(model="particles", moment="(2,1)") == unbroken.rows()[2]["estimate"]
    assert data.snapshots.shape == (3, 2, 3, 32)
    assert_same(dk.open_result(unbroken.to_bytes()), unbroken)


@pytest.mark.parametrize("paths", [1, 65, BATCH, BATCH + 1, PATHS])
def test_resuming_from_any_count_gives_the_unbroken_run(unbroken, tmp_path, paths):
    file = tmp_path / "run.nc"
    dk.run(SMALL, paths, seed=unbroken.seed, out=file, observations=True, snapshots=1)
    assert_same(dk.resume(file, PATHS), unbroken, rtol=1e-9)
    saved = dk.open_result(file)
    assert_same(saved, unbroken, rtol=1e-9)
    np.testing.assert_equal(saved.observations, unbroken.observations)
    np.testing.assert_equal(saved.snapshots["linearised"], unbroken.snapshots["linearised"][:1])
    assert os.listdir(tmp_path) == ["run.nc"]


def test_resuming_evens_out_the_counts_of_a_dashboard_result(unbroken, tmp_path):
    tally = Tally(SMALL)
    for models, count in ((EQUATIONS, 700), (("particles",), 90)):
        tally += Tally.of(SMALL, sample_batch(SMALL, unbroken.seed, models, 0, count))
    dk.Result(SMALL, unbroken.seed, tally).save(tmp_path / "run.nc")
    assert_same(dk.resume(tmp_path / "run.nc", PATHS), unbroken, rtol=1e-9)


def test_format_version_1_opens_and_resumes(file):
    result = dk.open_result(file)
    written = xarray.load_dataset(file)
    assert result.experiment.initial == dk.Table((1, 2, 4, 2))
    assert (result.paths, result.seed) == (40, 7)
    assert result.observations["particles"].shape == (40, 2)
    np.testing.assert_allclose(result.to_xarray().estimate, written.estimate, rtol=1e-12)
    np.testing.assert_allclose(result.paired().value, written.paired_estimate, rtol=1e-6)
    assert dk.resume(file, 50).paths == 50


def test_no_file_is_replaced_unasked(file):
    with pytest.raises(dk.InputError, match="exists already"):
        dk.run(SMALL, 10**12, out=file)
    with pytest.raises(dk.InputError, match="holds 40 paths already"):
        dk.resume(file, 39)
    assert file.read_bytes() == VERSION_1.read_bytes()
    dk.run(SMALL, 5, out=file, overwrite=True)
    assert dk.open_result(file).paths == 5


def test_a_file_that_appears_during_the_run_is_left_alone(tmp_path, monkeypatch):
    file = tmp_path / "run.nc"
    monkeypatch.setattr(os, "fsync", lambda _: file.write_text("mine"))
    with pytest.raises(dk.InputError, match="exists already"):
        dk.run(SMALL, 5, out=file)
    assert file.read_text() == "mine"


@pytest.mark.parametrize("name", ["missing/run.nc", "run.nc/run.nc", ".", "x" * 300])
def test_an_unwritable_path_is_found_before_computing(file, name):
    with pytest.raises(dk.InputError, match=r"^out: "):
        dk.run(SMALL, 10**12, out=file.parent / name, overwrite=True)


def test_a_full_disk_leaves_the_last_checkpoint_whole(file, monkeypatch):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(dk.InputError, match="free some space"):
        dk.resume(file, 10**5, checkpoint=1e-6)
    assert file.read_bytes() == VERSION_1.read_bytes()
    assert os.listdir(file.parent) == ["run.nc"]


def test_long_tables_and_any_letters_survive():
    experiment = SMALL.replace(initial=2 + np.cos(np.arange(9000)), observe=[("cos(x − π)", 0.01)])
    content = dk.run(experiment, 2).to_bytes()
    assert dk.open_result(content).experiment == experiment
    assert xarray.load_dataset(io.BytesIO(content)).experiment == experiment.to_toml()


def test_damage_anywhere_gives_the_same_result_or_a_message(file):
    content, expected, refused = VERSION_1.read_bytes(), dk.open_result(VERSION_1), 0
    for start in range(0, len(content) - 64, 499):
        file.write_bytes(content[:start] + bytes(64) + content[start + 64 :])
        try:
            result = dk.open_result(file)
        except dk.InputError:
            refused += 1
        else:
            assert_same(result, expected)
            np.testing.assert_equal(result.observations, expected.observations)
    assert refused


def test_a_file_saved_again_by_xarray_still_resumes(file):
    xarray.load_dataset(file).to_netcdf(file)
    assert dk.resume(file, 41).paths == 41


def test_an_upload_that_stalls_the_reader_gets_a_message(monkeypatch):
    monkeypatch.setattr("dkengine.runs.hdf5.SECONDS", 0.001)
    with pytest.raises(dk.InputError, match="damaged"):
        dk.open_result(VERSION_1.read_bytes())


def edit(change):
    def apply(file):
        with h5py.File(file, "r+") as content:
            change(content)

    return apply


def link_out(content):
    del content["observations"]
    content["observations"] = h5py.ExternalLink(VERSION_1, "observations")


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (lambda file: os.truncate(file, 0), "truncated"),
        (lambda file: os.truncate(file, file.stat().st_size - 1), "truncated"),
        (lambda file: file.write_text("initial = 1"), "not a dkengine result"),
        (lambda file: xarray.Dataset({"a": 1}).to_netcdf(file), "not a dkengine result"),
        (edit(lambda content: content.attrs.modify("format_version", 2)), "upgrade dkengine"),
        (edit(lambda content: content.attrs.modify("seed", 8)), "damaged"),
        (edit(lambda content: content["accumulator_mean"].__setitem__((0, 0), 1)), "damaged"),
        (edit(link_out), "damaged"),
    ],
)
def test_a_bad_file_gets_a_message_and_is_not_touched(file, harm, words):
    harm(file)
    content = file.read_bytes()
    with pytest.raises(dk.InputError, match=words):
        dk.resume(file, 100)
    assert file.read_bytes() == content
