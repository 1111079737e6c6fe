"""The kernels' cache on disk, tried on a tiny kernel. Each import stands for a new process."""

import errno
import importlib
import os
import pickle
import subprocess
import sys
import threading
from pathlib import Path

import numba
import pytest
from numba.core import caching, event

from dkengine.kernels import compiler

KERNEL = """
from dkengine.kernels.compiler import kernel
from tiny_factor import factor

@kernel
def scale(x):
    return factor() * x
"""
FACTOR = """
from dkengine.kernels.compiler import inlined

@inlined
def factor():
    return %d
"""


class Tiny:
    def __init__(self, folder):
        self.folder = folder
        (folder / "tiny_kernel.py").write_text(KERNEL)
        self.set_factor(2)

    def set_factor(self, factor):
        (self.folder / "tiny_factor.py").write_text(FACTOR % factor)

    def load(self):
        compiler._names_imported.cache_clear()
        importlib.invalidate_caches()
        for module in ("tiny_kernel", "tiny_factor"):
            sys.modules.pop(module, None)
        return importlib.import_module("tiny_kernel").scale

    def run(self, x=10):
        """The result, and whether it had to be compiled."""
        scale = self.load()
        with event.install_recorder("numba:compile") as compilations:
            return scale(x), bool(compilations.buffer)

    def files(self):
        return sorted((self.folder / "__pycache__").glob("tiny_kernel.scale*"))


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    return Tiny(tmp_path)


def test_a_kernel_is_compiled_once_and_again_when_a_file_that_it_imports_changes(tiny):
    assert [tiny.run(), tiny.run()] == [(20, True), (20, False)]
    tiny.set_factor(3)
    assert [tiny.run(), tiny.run()] == [(30, True), (30, False)]
    assert len(tiny.files()) == 1


def test_only_the_files_that_a_kernel_imports_count_however_indirectly(tiny):
    (tiny.folder / "tiny_factor.py").write_text("from tiny_inner import factor")
    for factor in (2, 3):
        sys.modules.pop("tiny_inner", None)
        (tiny.folder / "tiny_inner.py").write_text(FACTOR % factor)
        assert tiny.run() == (10 * factor, True)
    (tiny.folder / "tiny_other.py").write_text(FACTOR % 4)
    assert tiny.run() == (30, False)


def test_a_full_disk_leaves_no_old_kernel_in_use(tiny, monkeypatch):
    def write_half(path, contents):
        with path.open("wb") as file:
            file.write(contents[: len(contents) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    tiny.run()
    tiny.set_factor(3)
    with monkeypatch.context() as full:
        full.setattr(Path, "write_bytes", write_half)
        assert tiny.run() == (30, True)
    assert not tiny.files()
    assert [tiny.run(), tiny.run()] == [(30, True), (30, False)]


def flip_a_bit_of_the_machine_code(contents):
    at = len(contents) // 8
    return contents[:at] + bytes([contents[at] ^ 1]) + contents[at + 1 :]


@pytest.mark.parametrize(
    "damage",
    [lambda c: b"", lambda c: c[:-1], lambda c: bytes(len(c)), flip_a_bit_of_the_machine_code],
    ids=["empty", "truncated", "zeros", "one bit"],
)
def test_a_damaged_file_is_replaced(tiny, damage):
    tiny.run()
    (file,) = tiny.files()
    file.write_bytes(damage(file.read_bytes()))
    assert [tiny.run(), tiny.run()] == [(20, True), (20, False)]


def test_an_old_kernel_under_the_new_name_is_not_loaded(tiny):
    tiny.run()
    old = tiny.files()[0].read_bytes()
    tiny.set_factor(3)
    tiny.run()
    tiny.files()[0].write_bytes(old)
    assert tiny.run() == (30, True)


def test_an_index_that_names_a_missing_module_is_removed_unread(tiny):
    """Release 0.1.0 left such files, in Numba's own format."""
    native = caching.CompileResultCacheImpl(tiny.load().py_func)
    index = Path(native.locator.get_cache_path(), f"{native.filename_base}.nbi")
    index.write_bytes(pickle.dumps(numba.__version__) + b"cdkengine.kernels.fourier\nPlan\n.")
    assert tiny.run() == (20, True)
    assert not index.exists()


def test_writers_of_different_signatures_keep_each_others_files(tiny):
    first, second = tiny.load(), tiny.load()
    assert (first(10), second(0.25)) == (20, 0.5)
    assert [tiny.run(10), tiny.run(0.25)] == [(20, False), (0.5, False)]


def test_kernels_from_one_factory_are_not_confused():
    def times(factor):
        return compiler.kernel(lambda x: factor * x)

    assert (times(2)(10), times(3)(10)) == (20, 30)


def test_a_reader_never_sees_a_file_that_is_being_written(tmp_path):
    from dkengine.kernels.disk_cache import _read, _write

    file, versions = tmp_path / "kernel.nbc", [bytes([k]) * 50_000 * k for k in (1, 2, 3)]
    _write(file, versions[0])
    writers = [
        threading.Thread(target=lambda v=v: [_write(file, v) for _ in range(30)]) for v in versions
    ]
    for writer in writers:
        writer.start()
    while any(writer.is_alive() for writer in writers):
        assert _read(file) in versions
    assert os.listdir(tmp_path) == ["kernel.nbc"]


def test_a_folder_that_cannot_be_written(tiny, monkeypatch):
    scale = tiny.load()
    (tiny.folder / "__pycache__").rmdir()
    (tiny.folder / "__pycache__").touch()  # permissions would not stop root
    assert scale(10) == 20
    monkeypatch.setattr(caching.UserWideCacheLocator, "from_function", lambda *_: None)
    assert tiny.run() == (20, True)


@pytest.mark.parametrize(
    "name",
    [
        "numba.core.caching.CompileResultCacheImpl",
        "numba.core.caching.CacheImpl.locator",
        "numba.core.compiler.CompileResult._reduce",
        "numba.core.compiler.CompileResult._rebuild",
        "numba.core.codegen.CPUCodegen.magic_tuple",
    ],
)
def test_a_numba_without_a_part_of_its_cache_compiles(tiny, monkeypatch, name):
    monkeypatch.delitem(sys.modules, "dkengine.kernels.disk_cache", raising=False)
    monkeypatch.delattr(name)
    assert [tiny.run(), tiny.run()] == [(20, True), (20, True)]


def test_without_compiling_only_a_sound_file_is_loaded(tiny):
    def ready():
        try:
            with compiler.without_compiling():
                return tiny.load()(10) == 20
        except compiler.NotCompiledError:
            return False

    assert not ready()
    assert tiny.run() == (20, True)
    assert ready()
    tiny.files()[0].write_bytes(b"damaged")
    assert not ready()
    assert not compiler.compiling()


def test_compiling_is_true_while_a_kernel_compiles(tiny):
    seen = []

    class Observer(event.Listener):
        def on_start(self, _):
            seen.append(compiler.compiling())

        def on_end(self, _):
            pass

    with event.install_listener("numba:compile", Observer()):
        tiny.run()
    assert seen and all(seen)
    assert not compiler.compiling()


WITHOUT_JIT = """
import dkengine as dk
from dkengine.cli import main

experiment = dk.Experiment.load("uniform")
for call in (dk.exact_moments, lambda e: dk.run(e, 10), lambda e: dk.sample_paths(e, 1)):
    try:
        call(experiment)
    except dk.InputError as error:
        print(error.field)
main(["run", "uniform", "--paths", "10"])
"""


def test_a_disabled_compiler_gets_one_message():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-c", WITHOUT_JIT]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()) == (2, ["NUMBA_DISABLE_JIT"] * 3)
    assert done.stderr.splitlines()[-1].startswith("Error: NUMBA_DISABLE_JIT: turns off")
    assert "Traceback" not in done.stderr
