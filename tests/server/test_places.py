import asyncio
from types import SimpleNamespace

import pytest

from app.server import tab_limit
from benchmarks import driving
from tests.server.crowd import check_places


@pytest.mark.slow
def test_panel_serve_has_the_same_limit():
    with driving.serve(environment={"DKENGINE_MAX_TABS": "1"}) as server:
        asyncio.run(check_places(server.url, 1))


@pytest.mark.parametrize(
    ("connections", "seconds", "held"), [(0, 14, True), (0, 16, False), (1, 3600, True)]
)
def test_a_page_that_never_connects_loses_its_place(connections, seconds, held):
    session = SimpleNamespace(
        connection_count=connections,
        milliseconds_since_last_unsubscribe=1000 * seconds,
        expiration_requested=False,
    )
    document = SimpleNamespace(session_context=SimpleNamespace(session=session))
    assert tab_limit._counts_as_open(document) == held
