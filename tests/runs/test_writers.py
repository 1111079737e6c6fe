"""A file has one writer at a time, and any number of readers."""

import errno
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import xarray

import dkengine as dk
from dkengine.runs import write_lock
from dkengine.runs.output import Output
from tests.runs.processes import posix_only, python
from tests.runs.small import SMALL

# A writer with a forked worker, which outlives it.
WRITER = """
import os, sys, time
from pathlib import Path
from runpy import run_path

lock = run_path(sys.argv[1])["WriteLock"](Path(sys.argv[2]))
if not os.fork():
    print(os.getpid(), flush=True)
time.sleep(60)
"""


@pytest.fixture
def file(tmp_path):
    dk.run(SMALL, 10, out=tmp_path / "run.nc")
    return tmp_path / "run.nc"


def assert_refused(path, result):
    for write in (
        lambda: dk.resume(path, 20),
        lambda: dk.run(SMALL, 5, out=path),
        lambda: dk.run(SMALL, 5, out=path, overwrite=True),
        lambda: result.save(path, overwrite=True),
    ):
        with pytest.raises(dk.InputError, match="another run is writing"):
            write()


@posix_only
def test_a_second_writer_in_this_process_is_refused_by_any_name(file, monkeypatch):
    monkeypatch.chdir(file.parent)
    os.symlink(file, "link.nc")
    os.symlink(file.parent, "folder")
    result, first = dk.open_result(file), Output(file, True)
    first.write(content := result.to_bytes())  # the lock outlasts the rename
    with ThreadPoolExecutor(1) as thread:
        for path in (file, "run.nc", "link.nc", "folder/run.nc"):
            thread.submit(assert_refused, path, result).result()
    assert file.read_bytes() == content
    assert dk.open_result(file).paths == xarray.load_dataset(file).paths.max() == 10
    first.close()
    assert dk.resume("link.nc", 20).paths == dk.open_result(file).paths == 20
    assert sorted(os.listdir()) == ["folder", "link.nc", "run.nc"]


@posix_only
def test_another_process_excludes_writers_until_it_is_killed(file):
    draft = file.with_name(".run.nc.0123abcd.partial")
    with python("-c", WRITER, write_lock.__file__, str(file)) as writer:
        worker = psutil.Process(int(writer.stdout.readline()))
        try:
            draft.touch()
            assert_refused(file, dk.open_result(file))
            assert draft.exists()
            writer.send_signal(signal.SIGKILL)
            writer.wait()
            assert dk.resume(file, 20).paths == 20
        finally:
            worker.kill()
    assert os.listdir(file.parent) == ["run.nc"]


def test_the_lock_is_held_while_the_file_is_read(file, monkeypatch):
    def read(path):
        result = dk.open_result(path)
        assert_refused(path, result)
        return result

    monkeypatch.setattr("dkengine.runs.job.open_result", read)
    assert dk.resume(file, 20).paths == 20


def test_a_reader_does_not_block_a_writer(file):
    with xarray.open_dataset(file) as reading:
        assert dk.resume(file, 20).paths == 20
        assert reading.paths.max() == 10


def test_a_refused_run_releases_the_file(file):
    for options in ({}, {"overwrite": True, "seed": -1}, {"overwrite": True, "workers": 0}):
        with pytest.raises(dk.InputError):
            dk.run(SMALL, 5, out=file, **options)
        assert os.listdir(file.parent) == ["run.nc"]
    assert dk.resume(file, 11).paths == 11


def test_a_file_system_without_locks_is_written_with_a_warning(file, monkeypatch):
    def unsupported(_descriptor):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    monkeypatch.setattr(write_lock, "_lock", unsupported)
    assert any("has no locks" in warning for warning in dk.resume(file, 20).warnings)


def test_the_longest_file_name_can_be_written(tmp_path):
    file = tmp_path / ("x" * 252 + ".nc")
    dk.run(SMALL, 5, out=file)
    assert os.listdir(tmp_path) == [file.name]
