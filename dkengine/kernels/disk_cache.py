"""Compiled kernels on disk, in one file for each signature.

Numba's own cache has an index and numbered data files, which a failed write or a second writer
can leave mismatched. Here there is no index. A file's name is a digest of everything that its
code depends on, and it starts with a checksum of that name and its contents. A file that fails
the checksum is never unpickled: the kernel is compiled, and the file is replaced.

This module alone uses the undocumented parts of Numba's cache. If one of them changes, kernels
are compiled in each process.
"""

import hashlib
import logging
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.serialize import dumps

VERSIONS = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
CHECKSUM_BYTES = hashlib.sha256().digest_size

log = logging.getLogger(__name__)


def _short_digest(thing: object) -> str:
    return hashlib.sha256(repr(thing).encode()).hexdigest()[:20]


def _checksum(file: Path, contents: bytes) -> bytes:
    return hashlib.sha256(file.name.encode() + contents).digest()


def _read(file: Path) -> bytes:
    stored = file.read_bytes()
    checksum, contents = stored[:CHECKSUM_BYTES], stored[CHECKSUM_BYTES:]
    if checksum != _checksum(file, contents):
        raise ValueError(f"{file} is damaged")
    return contents


def _write(file: Path, contents: bytes) -> None:
    """Replaces the file in one step, so that a reader sees all of it or nothing."""
    file.parent.mkdir(parents=True, exist_ok=True)
    temporary = file.with_suffix(f".{uuid.uuid4().hex[:12]}.tmp")
    try:
        temporary.write_bytes(_checksum(file, contents) + contents)
        temporary.replace(file)
    finally:
        temporary.unlink(missing_ok=True)


class DiskCache(NullCache):
    """The cache of one kernel, in the folder that Numba would choose. Its failures are misses.

    `source` is a digest of all the source that the kernel is compiled from.
    """

    def __init__(self, function: Callable[..., Any], source: str) -> None:
        if function.__closure__:
            raise ValueError("the code of a closure depends on more than its source")
        self._codec = CompileResultCacheImpl(function)
        self._folder = Path(self._codec.locator.get_cache_path())
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._line = function.__code__.co_firstlineno  # a file may use one name twice
        self._prefix = f"{self._name}-{_short_digest(source)}"

    def _file(self, signature: Any, context: Any) -> Path:
        processor = context.codegen().magic_tuple()
        types = [str(argument) for argument in signature]
        key = _short_digest((VERSIONS, processor, self._line, types))
        return self._folder / f"{self._prefix}-{key}.nbc"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The compiled kernel, or None to have it compiled."""
        try:
            contents = _read(self._file(sig, target_context))
            target_context.refresh()
            return self._codec.rebuild(target_context, pickle.loads(contents))
        except Exception as error:
            log.debug("%s is not loaded from the cache: %r", self._name, error)
            return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        try:
            self._remove_outdated()
            if self._codec.check_cachable(cres):
                _write(self._file(sig, cres.target_context), dumps(self._codec.reduce(cres)))
        except Exception as error:
            log.debug("%s is not saved in the cache: %r", self._name, error)

    def _remove_outdated(self) -> None:
        """Removes this kernel's files from other source, and those of Numba's own cache."""
        for file in self._folder.glob(f"{self._name}-*"):
            if not file.name.startswith(self._prefix):
                with suppress(OSError):
                    file.unlink()
