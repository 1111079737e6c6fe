"""How kernels are compiled: without the GIL, once, and cached on disk."""

import ast
import functools
import inspect
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from dkengine.errors import InputError
from dkengine.resources.source_digest import digest_files

# Kernels allocate nothing, so they need no runtime to count references.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
PART = {**OPTIONS, "no_cpython_wrapper": True}


def require_jit() -> None:
    """Raises InputError if Numba's compiler is turned off."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise InputError(
            "NUMBA_DISABLE_JIT",
            "turns off Numba's compiler, and dkengine's kernels run only when compiled; "
            "unset this variable, or set it to 0",
        )


@functools.cache
def _names_imported(file: Path) -> set[str]:
    """Every part of every name in the file's import statements."""
    nodes = list(ast.walk(ast.parse(file.read_bytes())))
    names = [node.name for node in nodes if isinstance(node, ast.alias)]
    names += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
    return {part for name in names for part in name.split(".")}


def _source_digest(file: Path) -> str:
    """That of the file, and of all the files beside it that it imports, directly or not."""
    beside, found = {other.stem: other for other in file.parent.glob("*.py")}, [file]
    for reached in found:
        found += {beside[name] for name in _names_imported(reached) & beside.keys()} - set(found)
    return digest_files(found, file.parent)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile an entry point that Python calls. A change to its source compiles it anew."""
    try:
        require_jit()
    except InputError:
        return functools.wraps(function)(lambda *_: require_jit())
    dispatcher: Any = numba.njit(nogil=True, **OPTIONS)(function)
    # With no writable folder, or with a Numba whose cache differs, each process compiles.
    with suppress(Exception):
        from dkengine.kernels.disk_cache import DiskCache

        dispatcher._cache = DiskCache(function, _source_digest(Path(inspect.getfile(function))))
    return dispatcher


def entry_point(kernel: Any, *arguments: object) -> Callable[..., Any]:
    """The kernel's code for arguments of these very types, which its calls do not check.

    A plain call finds the types anew, and for tuples of `LaneArray` that takes up to a millisecond.
    """
    require_jit()
    return kernel.compile(tuple(map(numba.typeof, arguments)))


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a large part of a kernel."""
    return numba.njit(**PART)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a small part of a kernel. It is inlined, so a call costs nothing."""
    return numba.njit(forceinline=True, **PART)(function)


def merged(function: Callable[..., Any]) -> Any:
    """A part that mostly calls large ones. It is merged into its caller before compiling.

    Compiling a part compiles all that it calls once more, so this saves much of a kernel's time.
    """
    return numba.njit(inline="always", **PART)(function)


class NotCompiledError(Exception):
    """Within `without_compiling`, a kernel was neither in memory nor on disk."""


class _Compilations(event.Listener):
    """Counts the compilations under way. They nest, and Numba runs them on one thread at a time."""

    def __init__(self) -> None:
        self.depth = 0
        self.forbidden_threads: set[int] = set()

    def on_start(self, event: event.Event) -> None:
        if threading.get_ident() in self.forbidden_threads:
            raise NotCompiledError
        self.depth += 1

    def on_end(self, event: event.Event) -> None:
        if threading.get_ident() not in self.forbidden_threads:
            self.depth -= 1


_compilations = _Compilations()
event.register("numba:compile", _compilations)


def compiling() -> bool:
    """Whether a kernel is being compiled right now, on any thread. It never waits."""
    return _compilations.depth > 0


@contextmanager
def without_compiling() -> Iterator[None]:
    """On this thread, a kernel that would have to be compiled raises NotCompiledError."""
    thread = threading.get_ident()
    _compilations.forbidden_threads.add(thread)
    try:
        yield
    finally:
        _compilations.forbidden_threads.discard(thread)
