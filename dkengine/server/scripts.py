"""Serves the page's large scripts compressed, since a whole class may share one Wi-Fi link."""

import asyncio
import gzip
from functools import cache
from pathlib import Path

from bokeh.settings import settings
from panel.io.resources import DIST_DIR
from tornado.web import HTTPError, RequestHandler

FOLDERS = {"js": Path(settings.bokehjs_path(), "js"), "extensions/panel": DIST_DIR}
ROUTE = rf"/static/({'|'.join(FOLDERS)})/([a-z-]+\.min\.js)"


@cache
def _compressed(path: Path) -> asyncio.Future[bytes]:
    return asyncio.ensure_future(asyncio.to_thread(gzip.compress, path.read_bytes(), 6))


class Script(RequestHandler):
    async def get(self, folder: str, name: str) -> None:
        if not (path := FOLDERS[folder] / name).is_file():
            raise HTTPError(404)
        self.set_header("Content-Type", "text/javascript")
        self.set_header("Vary", "Accept-Encoding")
        if "v" in self.request.arguments:  # the page names each version by its hash
            self.set_header("Cache-Control", "max-age=31536000, immutable")
        if "gzip" in self.request.headers.get("Accept-Encoding", ""):
            self.set_header("Content-Encoding", "gzip")
            self.write(await _compressed(path))
        else:
            self.write(path.read_bytes())
