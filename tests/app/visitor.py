"""A page without a browser. The test's own thread plays the event loop."""

import queue
from html.parser import HTMLParser

from app.frame.page import Page
from app.server.pool import Priority
from app.settings import links

PATIENCE = 120  # seconds, enough for a first compile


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
            self._posted.get(timeout=PATIENCE)()

    def settle(self):
        """Runs until only work that has to wait is left. Ensembles wait unless `sampling`."""
        work = self.page.work
        self.until(lambda: not work.pending(*work.share.allowed))

    def set(self, **changes):
        self.state.param.update(**changes)
        self.settle()

    def use(self, form, key, value=""):
        assert key in form._shown.actions, f"no control {key!r} in {list(form._shown.actions)}"
        form.use(key, value)
        self.settle()

    @property
    def is_sampling(self):
        work = self.page.work
        return Priority.ENSEMBLE in work.share.allowed and work.pending(Priority.ENSEMBLE)


def text_of(form):
    """What a form says, without its markup."""
    pieces = []
    parser = HTMLParser()
    parser.handle_data = pieces.append
    parser.feed(form.markup)
    return " ".join(pieces)
