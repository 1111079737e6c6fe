import pytest

from app.server.throttle import NO_LOAD, Throttle
from dkengine.sampling import history
from tests.app.visitor import Visitor, forget_shared_work


@pytest.fixture
def visit(monkeypatch):
    """visit("preset=cusp&view=live", sampling=True) opens a page without a browser."""
    monkeypatch.setattr(history, "USUAL_PATHS", 1000)
    monkeypatch.setattr(Throttle, "_uses", {})  # or earlier tests' tabs would crowd this one
    monkeypatch.setattr(Throttle, "_load", NO_LOAD)
    forget_shared_work()
    visitors = []

    def open_page(query="", sampling=False):
        visitors.append(Visitor(query, sampling))
        return visitors[-1]

    yield open_page
    for visitor in visitors:
        visitor.page.tab.close()
        assert "server's log" not in visitor.state.notices.get("failure", "")
