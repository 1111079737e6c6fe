"""Bokeh calls this once, as the server starts: under `panel serve` and `dkengine serve` alike."""

import sys

from dkengine.cli.entry import BAD_INPUT
from dkengine.errors import InputError
from dkengine.kernels.compiler import require_jit


def on_server_loaded(_: object) -> None:
    try:
        require_jit()
        from .server.start_up import prepare
        from .server.variables import misspellings
    except InputError as error:  # in an environment variable
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    for warning in misspellings():
        print(f"Warning: {warning}", file=sys.stderr)
    prepare()
