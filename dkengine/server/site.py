"""The dashboard as `panel serve` runs it, with redirects to the page and a health check."""

import logging
import re
import socket
from http import HTTPStatus
from pathlib import Path
from typing import Any

from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.settings import settings as bokeh_settings
from panel.io.application import build_single_handler_application
from panel.io.server import get_static_routes
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.web import RequestHandler
from tornado.websocket import WebSocketClosedError

from dkengine.sampling.warming import kernel_error
from dkengine.server import scripts
from dkengine.server.arrivals import ArrivalQueue
from dkengine.server.settings import Settings

PACKAGE = Path(__file__).parents[1]
# These warn of every missing icon, and of every message to a tab that has just closed.
NOISY_LOGGERS = ("tornado.access", "bokeh.server.views.ws", "panel.io.document")
PING_SECONDS = 30  # a device that has left the network is disconnected within twice this


def dashboard_folder() -> Path:
    """Inside the package once installed, and beside it in a checkout."""
    inside = PACKAGE / "app"
    return inside if (inside / "main.py").exists() else PACKAGE.parent / "app"


class Health(RequestHandler):
    """Answers from the event loop, so a stuck server is seen. It opens no tab."""

    def get(self) -> None:
        self.set_header("Cache-Control", "no-store")
        if error := kernel_error():
            self.set_status(HTTPStatus.SERVICE_UNAVAILABLE)
            self.write({"status": f"the kernels cannot run ({type(error).__name__})"})
        else:
            self.write({"status": "ok"})

    head = get


class ToPage(RequestHandler):
    def initialize(self, target: str) -> None:
        self.target = target

    def get(self) -> None:
        query = self.request.query  # as it was typed: decoding would lose the + of a formula
        self.redirect(self.target + (query and f"?{query}"))

    head = get


class Site(BokehTornado):
    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        """Trusts the server's own pages by whichever name they were reached. Bokeh wants a list."""
        origin = request.headers.get("Origin", "").lower()
        if origin.partition("://")[2] == request.host.lower():
            del request.headers["Origin"]
        return super().find_handler(request, **options)


def _log_faults_only() -> None:
    logging.basicConfig(format="%(asctime)s %(message)s", force=True)
    for name in NOISY_LOGGERS:
        logging.getLogger(name).setLevel(logging.ERROR)
    logging.getLogger("asyncio").addFilter(
        lambda record: not (record.exc_info and record.exc_info[0] is WebSocketClosedError)
    )


def open_site(settings: Settings, sockets: list[socket.socket]) -> None:
    """Starts to serve on the running event loop."""
    _log_faults_only()
    bokeh_settings.perform_document_validation.set_value(False)  # it would run for each visitor
    folder, prefix = dashboard_folder(), settings.prefix
    application = build_single_handler_application(folder)
    application.add(ArrivalQueue())
    site = Site(
        {"/app": application},
        prefix=prefix,
        extra_websocket_origins=settings.origins,
        extra_patterns=get_static_routes({}),
        use_index=False,
        ico_path="none",
        # The page needs neither, and both would travel in the websocket's handshake.
        include_headers=[],
        include_cookies=[],
        check_unused_sessions_milliseconds=500,
        websocket_ping_interval=PING_SECONDS,
    )
    base = re.escape(prefix)
    routes: list[Any] = [
        (f"(?:{base})?/health", Health),
        (base + scripts.ROUTE, scripts.Script),
        (f"{base}/", ToPage, {"target": "app"}),
        (f"{base}/app/", ToPage, {"target": "../app"}),
        (f"/|{base}", ToPage, {"target": f"{prefix}/app"}),
    ]
    site.add_handlers(".*", [[f"(?:{path})$", *rest] for path, *rest in routes])
    http = HTTPServer(site)
    BaseServer(IOLoop.current(), site, http).start()
    http.add_sockets(sockets)
