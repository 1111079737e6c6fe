"""A file that is replaced whole or not at all, by one writer at a time."""

import errno
import glob
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from dkengine.errors import InputError
from dkengine.runs.write_lock import WriteLock, hidden_sibling
from dkengine.validation.values import described, shown


def file_name(path: object, field: str) -> str:
    if not isinstance(path, str | bytes | os.PathLike) or "\0" in os.fsdecode(path):
        raise InputError(field, f"must be a file's path, as in run.nc, not {described(path)}")
    return os.fsdecode(path)


class Output:
    """The right to write one file, held until `close`.

    Making one raises InputError at once if the file cannot be written, or has another writer.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        overwrite: bool,
        field: str = "out",
        resumable: bool = True,
    ) -> None:
        self._other_fixes = "continue it with resume, " * resumable + "choose another name"
        self.name, self._field, self._may_replace = file_name(path, field), field, overwrite
        with self._explained(), ExitStack() as on_failure:
            self.path = Path(os.path.realpath(os.path.expanduser(self.name)))
            if self.name.endswith(("/", os.sep)) or (
                self.path.exists() and not self.path.is_file()
            ):
                raise InputError(field, f"{shown(self.name)} is not a file; name one, as in run.nc")
            self._lock = WriteLock(self.path)
            on_failure.callback(self.close)
            if self.path.exists() and not overwrite:
                raise FileExistsError
            if self.path.exists() and not os.access(self.path, os.W_OK):
                raise PermissionError(errno.EACCES, "the file is read-only")
            if self._lock.enforced:
                self._remove_old_drafts()
            with self._draft() as draft:
                draft.write_bytes(b"\0")
            on_failure.pop_all()

    @property
    def warnings(self) -> tuple[str, ...]:
        if self._lock.enforced:
            return ()
        return (
            f"The file system of {shown(self.name)} has no locks, so a second writer would not be "
            "refused. Run one at a time on this file.",
        )

    def close(self) -> None:
        self._lock.release()

    def _remove_old_drafts(self) -> None:
        """Those of writers that were killed during a save."""
        prefix = glob.escape(hidden_sibling(self.path, "").name)
        for draft in self.path.parent.glob(f"{prefix}{'[0-9a-f]' * 8}.partial"):
            with suppress(OSError):
                draft.unlink()

    def write(self, content: bytes) -> None:
        with self._explained(), self._draft() as draft:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            self._publish(draft)
        self._may_replace = True
        with suppress(OSError):  # not every system can flush a folder
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def _publish(self, draft: Path) -> None:
        if self._may_replace:
            with suppress(OSError):
                shutil.copymode(self.path, draft)
        else:
            # A link cannot replace a file that has appeared since the run began.
            with suppress(OSError):
                return os.link(draft, self.path)
            if self.path.exists():
                raise FileExistsError
        return os.replace(draft, self.path)

    @contextmanager
    def _draft(self) -> Iterator[Path]:
        draft = hidden_sibling(self.path, f"{secrets.token_hex(4)}.partial")
        try:
            yield draft
        finally:
            with suppress(OSError):
                draft.unlink()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except BlockingIOError:
            raise InputError(
                self._field,
                f"another run is writing {shown(self.name)}; wait for it to end, or stop it. "
                "The file can be read meanwhile",
            ) from None
        except FileExistsError:
            raise InputError(
                self._field,
                f"{shown(self.name)} exists already; {self._other_fixes}, "
                "or pass --overwrite (in Python, overwrite=True)",
            ) from None
        except OSError as error:
            fix = "free some space" if error.errno == errno.ENOSPC else "check its folder"
            if self._may_replace and os.path.isfile(self.name):
                fix += ". The file is as it was last saved"
            cause = str(error.strerror).lower()
            raise InputError(
                self._field, f"cannot write {shown(self.name)}: {cause}; {fix}"
            ) from None
