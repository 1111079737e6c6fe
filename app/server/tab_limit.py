"""The limit on tabs. A closed tab gives up its place at once."""

from pathlib import Path
from weakref import WeakSet

from bokeh.document import Document
from bokeh.models import CustomJS, Spacer
from jinja2 import Template

from .tab_budget import LIMITS

FULL = Template(Path(__file__).with_name("full.html").read_text(encoding="utf-8"))
# A fetched page keeps its place for as long as Bokeh waits for its websocket.
CONNECT_MILLISECONDS = 15_000

_admitted: WeakSet[Document] = WeakSet()


def admit(document: Document) -> bool:
    """Gives the visitor a place, or else the page that says that there is none."""
    if sum(map(_holds_place, _admitted)) >= LIMITS.max_tabs:
        _turn_away(document)
        return False
    _admitted.add(document)
    document.on_event("connection_lost", lambda _: _expire(document))
    return True


def _holds_place(document: Document) -> bool:
    session = getattr(document.session_context, "session", None)
    if session is None or session.expiration_requested:
        return False
    waited = session.milliseconds_since_last_unsubscribe
    return session.connection_count > 0 or waited < CONNECT_MILLISECONDS


def _expire(document: Document) -> None:
    if session := getattr(document.session_context, "session", None):
        session.request_expiration()


def _turn_away(document: Document) -> None:
    document.template = FULL
    # A page that was too slow to connect comes here by its websocket, and must fetch anew.
    document.add_root(Spacer())
    document.js_on_event("document_ready", CustomJS(code="location.reload()"))
    document.add_next_tick_callback(lambda: _expire(document))
