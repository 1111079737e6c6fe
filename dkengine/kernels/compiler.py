"""How kernels are compiled: without the GIL, once, and cached on disk."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

SOURCES = sorted(Path(__file__).parent.glob("*.py"))
FINGERPRINT = hashlib.sha256(b"".join(path.read_bytes() for path in SOURCES)).hexdigest()
# Kernels allocate nothing, so they need no runtime to count references.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
PART = {**OPTIONS, "no_cpython_wrapper": True}


class FolderCache(FunctionCache):
    """Numba notices a change to a kernel's own file only. This notices any in the folder."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = FINGERPRINT


def kernel(function: Callable[..., Any]) -> Any:
    """Compile an entry point that Python calls."""
    dispatcher: Any = numba.njit(nogil=True, **OPTIONS)(function)
    with suppress(RuntimeError):  # no folder is writable, so each process compiles for itself
        dispatcher._cache = FolderCache(function)
    return dispatcher


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a large part of a kernel."""
    return numba.njit(**PART)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a small part of a kernel. It is inlined, so a call costs nothing."""
    return numba.njit(forceinline=True, **PART)(function)


def is_ready(dispatcher: Any, width: int) -> bool:
    """Whether this kernel for `width` lanes is in memory, or on disk for this processor."""
    signatures = list(dispatcher.signatures)
    if isinstance(dispatcher._cache, FolderCache):
        processor = dispatcher.targetctx.codegen().magic_tuple()
        index = dispatcher._cache._cache_file._load_index()
        signatures += [key[0] for key in index if key[1] == processor]
    return any(signature[0].lanes.width == width for signature in signatures)
