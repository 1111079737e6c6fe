"""`dkengine serve`: the dashboard as a web server."""

from dkengine.server.start import serve

__all__ = ["serve"]
