"""Starts a command, and turns bad input into one message and status 2."""

import gc
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress

from dkengine.cli.streams import tolerating_closed
from dkengine.errors import InputError

BAD_INPUT = 2
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> None:
    """Runs the command in `arguments`, by default those of the process, and exits."""
    if arguments is None:  # garbage collection takes a fifth of the time of the imports
        gc.set_threshold(100_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a terminal without ρ and π must not crash
            stream.reconfigure(errors="backslashreplace")
    try:
        from dkengine.cli.commands import app

        app(arguments, prog_name="dkengine")
    except KeyboardInterrupt:  # before any command began
        sys.exit(INTERRUPTED)
    except InputError as error:
        with tolerating_closed(sys.stderr):
            print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except SystemExit as stop:
        if arguments is None and isinstance(stop.code, int) and stop.code > 128:
            # Stopped by a signal, and all is saved. Python would wait for the batches under way.
            for stream in (sys.stdout, sys.stderr):
                with suppress(OSError, AttributeError):
                    stream.flush()
            os._exit(stop.code)
        raise
