"""Where the server listens, and for whom."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass

from dkengine.errors import InputError
from dkengine.validation.values import shown, whole_number

VARIABLES = ("DKENGINE_PORT", "DKENGINE_ADDRESS", "DKENGINE_ORIGINS", "DKENGINE_PREFIX")
PORT, ADDRESS, ORIGINS, PREFIX = VARIABLES
ORIGIN = re.compile(r"(?:https?://)?(?P<host>[\w*-]+(?:\.[\w*-]+)*)(?::(?P<port>\d{1,5}))?/?", re.A)

# Kubernetes sets DKENGINE_PORT to the address of a service named dkengine. It is not our port.
SERVICE_ADDRESS = re.compile(r"(?:tcp|udp|sctp)://.+:\d+")


@dataclass(frozen=True)
class Settings:
    port: int
    address: str
    origins: tuple[str, ...]  # host:port, as Bokeh matches them
    prefix: str  # empty, or "/like/this"

    @property
    def local_host(self) -> str:
        """How this machine reaches the server."""
        return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.address, self.address)

    @classmethod
    def read(
        cls,
        port: int | None = None,
        address: str | None = None,
        environment: Mapping[str, str] = os.environ,
    ) -> "Settings":
        """The arguments go before the environment. An empty variable counts as unset."""
        given = {name: environment.get(name, "").strip() for name in VARIABLES}
        if SERVICE_ADDRESS.fullmatch(given[PORT]):
            given[PORT] = ""
        return cls(
            whole_number(given[PORT] or 5006, PORT, 0, 65535) if port is None else port,
            (address or given[ADDRESS] or "127.0.0.1").strip("[]"),
            tuple(map(_origin, given[ORIGINS].replace(",", " ").split())),
            _prefix(given[PREFIX]),
        )


def _origin(text: str) -> str:
    if not (found := ORIGIN.fullmatch(text.lower())):
        raise InputError(
            ORIGINS,
            f"{shown(text)} is not an origin; list hosts with no path, "
            "as in example.org,192.0.2.7:8080",
        )
    if text == "*":
        return text
    # Browsers leave the usual ports out, and Bokeh then assumes 80, even for HTTPS.
    return f"{found['host']}:{80 if found['port'] in (None, '443') else found['port']}"


def _prefix(text: str) -> str:
    parts = [part for part in text.split("/") if part]
    if not all(re.fullmatch(r"[\w~-][\w.~-]*", part, re.A) for part in parts):
        raise InputError(
            PREFIX,
            f"{shown(text)} is not a plain path; use letters, digits and hyphens, "
            "as in /physics/dk",
        )
    return "".join(f"/{part}" for part in parts)
