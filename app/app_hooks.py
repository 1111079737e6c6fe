"""Bokeh calls this once, as the server starts: under `panel serve` and `dkengine serve` alike."""

import sys

from dkengine.cli.entry import BAD_INPUT
from dkengine.errors import InputError


def on_server_loaded(_: object) -> None:
    try:
        from .server.start_up import prepare
    except InputError as error:  # in a variable that sets a limit
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    prepare()
