"""Binds the port, runs the dashboard on it, and stops on a signal."""

import asyncio
import errno
import os
import signal
import socket
import sys
from contextlib import suppress
from typing import NoReturn

from tornado.netutil import bind_sockets

from dkengine.errors import InputError
from dkengine.server.settings import ADDRESS, PORT, Settings
from dkengine.validation.values import shown


def serve(port: int | None = None, address: str | None = None) -> None:
    """Runs until Ctrl-C or SIGTERM ends the process. Port 0 takes any free port."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    settings = Settings.read(port, address)
    asyncio.run(_run(settings, _listen(settings)))


def _stop(*_: object) -> NoReturn:
    """Nothing needs saving, and Python's own exit would unload kernels that are still running."""
    with suppress(OSError, RuntimeError):  # a closed pipe, or a write that the signal cut short
        sys.stdout.flush()
    os._exit(0)


def _listen(settings: Settings) -> list[socket.socket]:
    try:
        return bind_sockets(settings.port, settings.address)
    except (OSError, UnicodeError) as error:
        problems = {
            errno.EADDRINUSE: "is in use; stop the program that holds it, or choose another",
            errno.EACCES: "is closed to this user; choose one above 1023",
        }
        if problem := problems.get(getattr(error, "errno", 0)):
            raise InputError("port", f"{settings.port} {problem} with --port or {PORT}") from None
        raise InputError(
            "address",
            f"{shown(settings.address)} is not an address of this machine; set --address or "
            f"{ADDRESS} to 127.0.0.1 for this machine alone, or to 0.0.0.0 for its whole network",
        ) from None


def _greeting(settings: Settings, port: int) -> str:
    host, place = settings.local_host, f":{port}{settings.prefix}/"
    lines = [f"The dashboard is at http://{f'[{host}]' if ':' in host else host}{place}"]
    if host != settings.address:
        lines.append(f"Others reach it at http://HOST{place}, where HOST names this machine.")
    return "\n".join([*lines, "Ctrl-C stops it."])


async def _run(settings: Settings, sockets: list[socket.socket]) -> None:
    from dkengine.server.site import open_site  # slow, so bad settings are refused first

    open_site(settings, sockets)
    await asyncio.sleep(0)  # runs app_hooks, which loads the dashboard or exits
    print(_greeting(settings, sockets[0].getsockname()[1]), flush=True)
    await asyncio.Event().wait()
