"""A process with other source, or with none, contributes no number to a run."""

import multiprocessing
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import pytest

import dkengine as dk
from dkengine.resources.source_digest import ENGINE_DIGEST, PACKAGE, engine_digest
from dkengine.runs.source_check import THIS_BUILD, checked_task, mismatch
from tests.runs.small import SMALL


@pytest.fixture
def copy(tmp_path):
    skipped = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(PACKAGE, tmp_path / "dkengine", ignore=skipped)


def append(file, text):
    file.parent.mkdir(exist_ok=True)
    with file.open("a", encoding="utf-8") as stream:
        stream.write(text)


def test_the_digest_ignores_line_ends_hidden_files_and_presentation(copy):
    for file in copy.rglob("*.py"):
        file.write_bytes(file.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    for name in ("app/main.py", "cli/commands.py", "kernels/.ipynb_checkpoints/line.py"):
        append(copy / name, "changed = True\n")
    assert engine_digest(copy) == ENGINE_DIGEST


def test_the_digest_follows_all_that_decides_the_numbers(copy):
    digests = [engine_digest(copy)]
    names = "kernels/normals schemes/fd2 formulas/formula sampling/tally runs/dispatch grid new/one"
    for name in names.split():
        append(copy / f"{name}.py", "changed = True\n")
        digests.append(engine_digest(copy))
    assert len(set(digests)) == len(digests)


def test_a_process_with_the_same_version_and_other_source(copy, monkeypatch):
    append(copy / "kernels/normals.py", "changed = True\n")
    monkeypatch.syspath_prepend(copy.parent)  # which a spawned process inherits
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        results = dk.iterate(SMALL, 10, executor=executor)
        with pytest.raises(dk.InputError, match=r"^executor: the worker process") as caught:
            next(results)
    theirs = f"has dkengine {THIS_BUILD.version} with source {engine_digest(copy)[:10]}, and"
    assert theirs in caught.value.problem


def test_a_process_without_dkengine():
    worker = """
import pickle, sys
try:
    pickle.loads(sys.stdin.buffer.read())
except Exception as error:
    pickle.dump(error, sys.stdout.buffer)
"""
    error = subprocess.check_output([sys.executable, "-IS", "-c", worker], input=checked_task(int))
    assert mismatch(pickle.loads(error)).startswith("a worker has no dkengine, and this run has")
