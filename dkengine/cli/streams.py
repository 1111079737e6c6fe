"""Printing to a terminal or a pipe that may have been closed."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO


@contextmanager
def tolerating_closed(stream: TextIO | None) -> Iterator[None]:
    """Drops what the block prints if nobody reads `stream` any more.

    The stream is then pointed at the null device, or Python's last flush would fail too and
    change the exit status.
    """
    try:
        yield
        if stream:
            stream.flush()
    except OSError as error:
        if not stream or error.errno not in (errno.EPIPE, errno.EIO):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
