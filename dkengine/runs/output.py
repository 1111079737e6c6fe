"""A file that is replaced whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dkengine.errors import InputError
from dkengine.validation.values import shown


class Output:
    """Where a result goes. Making one finds out at once whether it can be written."""

    def __init__(self, path: str | os.PathLike[str], overwrite: bool, field: str = "out") -> None:
        self.name, self._field, self._may_replace = os.fspath(path), field, overwrite
        with self._explained():
            self.path = Path(os.path.realpath(os.path.expanduser(path)))
            if self.name.endswith(("/", os.sep)) or (
                self.path.exists() and not self.path.is_file()
            ):
                raise InputError(field, f"{shown(self.name)} is not a file; name one, as in run.nc")
            if self.path.exists() and not overwrite:
                raise FileExistsError
            if self.path.exists() and not os.access(self.path, os.W_OK):
                raise PermissionError(errno.EACCES, "the file is read-only")
            with self._draft() as draft:
                draft.write_bytes(b"\0")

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
        draft = self.path.with_name(f".{self.path.name[:50]}.{secrets.token_hex(4)}.partial")
        try:
            yield draft
        finally:
            with suppress(OSError):
                draft.unlink()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except FileExistsError:
            raise InputError(
                self._field,
                f"{shown(self.name)} exists already; continue it with resume, choose another "
                "name, or pass --overwrite (in Python, overwrite=True)",
            ) from None
        except OSError as error:
            fix = "free some space" if error.errno == errno.ENOSPC else "check its folder"
            if self._may_replace and os.path.isfile(self.name):
                fix += ". The file is as it was last saved"
            cause = str(error.strerror).lower()
            raise InputError(
                self._field, f"cannot write {shown(self.name)}: {cause}; {fix}"
            ) from None
