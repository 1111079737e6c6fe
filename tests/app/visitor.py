"""A page without a browser. The test's own thread runs the event loop's callbacks."""

import queue
from html.parser import HTMLParser

import panel as pn

from app.frame.page import Page
from app.live import ensemble, frame_buffer
from app.live.shared_sampling import shared_sampler
from app.server.pool import Priority
from app.settings import links

TIMEOUT = 120  # seconds, enough for a first compile


class Visitor:
    def __init__(self, query="", sampling=False):
        self._posted = queue.Queue()
        self.page = Page(self._posted.put, links.parse(query))
        self.state = self.page.state
        if sampling:
            self.page.tab._handle_msg({"awake": True})
        self.settle()

    @property
    def view(self):
        return self.page.stage.visible

    def until(self, condition):
        while not condition():
            self._posted.get(timeout=TIMEOUT)()

    def settle(self):
        """Runs until only work that has to wait is left. Ensembles wait unless `sampling`."""
        work = self.page.work
        self.until(lambda: not work.pending(*work.share.allowed))

    def set(self, **changes):
        self.state.param.update(**changes)
        self.settle()

    def controls(self, name):
        """The widgets in sight that have this accessible name or label."""
        widgets = (w for root in self.page.roots.values() for w in root.select(pn.widgets.Widget))
        return [
            widget
            for widget in widgets
            if widget.visible and name in (widget.label, attribute(widget, "aria-label"))
        ]

    def control(self, name):
        found = self.controls(name)
        assert found, f"no control {name!r} is in sight"
        return found[0]

    def use(self, name, value=None):
        """Clicks a button, or gives a widget a value, as a browser does."""
        if isinstance(control := self.control(name), pn.widgets.Button):
            assert not control.disabled
            control.clicks += 1
        else:
            control.value = value
        self.settle()

    @property
    def is_sampling(self):
        work = self.page.work
        return Priority.ENSEMBLE in work.share.allowed and work.pending(Priority.ENSEMBLE)


def forget_shared_work():
    for cached in (ensemble._exact_results, frame_buffer._shared_path, shared_sampler):
        cached.cache_clear()


def attribute(widget, name):
    return getattr(widget, "html_attributes", {}).get(f"data-{name}")


def html_of(layout):
    return "".join(pane.object for pane in layout.select(pn.pane.HTML) if pane.visible)


def text_of(layout):
    """What the HTML panes in a layout say, without their markup."""
    pieces = []
    parser = HTMLParser()
    parser.handle_data = pieces.append
    parser.feed(html_of(layout))
    parser.close()
    return " ".join(pieces)
