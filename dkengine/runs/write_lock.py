"""One writer at a time for each file.

The lock is on a hidden file beside the result, for two reasons: every save replaces the result by
another file, and HDF5 readers lock the result themselves, so a lock on it would block them.

It is a POSIX record lock. The system releases it when its process dies, it holds across the
machines of a network file system, and forked workers do not inherit it, as they would `flock`.
"""

import errno
import hashlib
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

LONGEST_NAME = 200  # bytes, which leaves room for a suffix within the usual limit of 255
NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)

# A record lock never excludes its own process, so the locks that this one holds are listed.
_held: set[tuple[int, int, str]] = set()
_mutex = threading.Lock()


def _forget_parent() -> None:
    global _mutex
    _held.clear()
    _mutex = threading.Lock()


if sys.platform == "win32":
    import msvcrt

    OPEN_FLAGS = os.O_TEMPORARY  # deleted when closed

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    OPEN_FLAGS = os.O_NOFOLLOW
    os.register_at_fork(after_in_child=_forget_parent)

    def _lock(descriptor: int) -> None:
        with suppress(OSError):  # so that another user of the folder can lock it after a kill
            os.fchmod(descriptor, 0o666)
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def hidden_sibling(path: Path, suffix: str) -> Path:
    """The hidden file `.NAME.suffix` in the folder of `path`."""
    name = os.fsencode(path.name)
    stem = path.name if len(name) <= LONGEST_NAME else hashlib.sha256(name).hexdigest()
    return path.with_name(f".{stem}.{suffix}")


class WriteLock:
    """Locks `path`, which has no symbolic links, or raises BlockingIOError at once.

    `enforced` is False on a file system that has no locks.
    """

    def __init__(self, path: Path) -> None:
        self._file, self._process = hidden_sibling(path, "lock"), os.getpid()
        self.enforced = True
        folder = path.parent.stat()
        self._key = (folder.st_dev, folder.st_ino, path.name)
        self._descriptor: int | None = None
        with _mutex:
            if self._key in _held:
                raise BlockingIOError
            while self._descriptor is None:
                self._descriptor = self._open_and_lock()
            _held.add(self._key)

    def _open_and_lock(self) -> int | None:
        """The locked descriptor, or None if the last writer removed this lock file meanwhile."""
        descriptor = os.open(self._file, os.O_RDWR | os.O_CREAT | OPEN_FLAGS, 0o666)
        try:
            _lock(descriptor)
        except OSError as error:
            if error.errno not in NO_LOCKS:
                os.close(descriptor)
                raise BlockingIOError if error.errno == errno.EACCES else error from None
            self.enforced = False
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), self._file.stat()):
                return descriptor
        os.close(descriptor)
        return None

    def release(self) -> None:
        if self._descriptor is None or os.getpid() != self._process:
            return
        descriptor, self._descriptor = self._descriptor, None
        try:
            with suppress(OSError):  # before unlocking, or it could be the next writer's
                self._file.unlink()
        finally:
            os.close(descriptor)
            _held.discard(self._key)
