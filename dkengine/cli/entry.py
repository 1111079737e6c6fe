"""Starts a command, and turns bad input into one message and status 2."""

import gc
import io
import os
import sys
from collections.abc import Sequence

from dkengine.errors import InputError

BAD_INPUT = 2
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:  # the process is ours, and imports spend a fifth of their time collecting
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
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except SystemExit as stop:
        if arguments is None and isinstance(stop.code, int) and stop.code > 128:
            # Stopped by a signal, and all is saved. Python would wait for the batches under way.
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(stop.code)
        raise
