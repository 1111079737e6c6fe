"""Exits with status 0 if the server in this container is healthy, and with 1 otherwise."""

import sys
from http.client import HTTPConnection, HTTPException

from dkengine.server.settings import Settings

if __name__ == "__main__":
    settings = Settings.read()
    connection = HTTPConnection(settings.local_host, settings.port, timeout=8)
    try:
        connection.request("GET", "/health")
        if (response := connection.getresponse()).status != 200:
            sys.exit(f"The server is not healthy: {response.read().decode(errors='replace')}")
    except (OSError, HTTPException) as error:
        sys.exit(f"The server does not answer: {error}")
