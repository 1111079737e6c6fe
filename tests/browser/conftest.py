"""One server for all browser tests, and pages that tolerate no errors."""

import os
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from benchmarks import driving

TIMEOUT = 60_000  # ms, enough for a first compile


@pytest.fixture(scope="session")
def server_log(tmp_path_factory):
    return tmp_path_factory.mktemp("server") / "log"


@pytest.fixture(scope="session")
def server(server_log):
    """The address of the dashboard."""
    with server_log.open("wb") as log, driving.serve(log) as running:
        yield running.url


@pytest.fixture(scope="module")
def browser():
    """For one file at a time: while Playwright runs, no other test can start an event loop."""
    if driving.chromium_path() is None:
        if "CI" in os.environ:
            pytest.fail("Chromium is not on PATH, and CI must run the browser tests")
        pytest.skip("Chromium is not on PATH")
    expect.set_options(timeout=TIMEOUT)
    with driving.chromium() as running:
        yield running


@pytest.fixture
def new_page(browser, server, server_log):
    """new_page(**context_options) gives a page whose `goto("?query")` opens the dashboard.

    The test fails on an error in the console or the server's log, or a request to another host.
    """
    contexts, faults = [], []
    logged = server_log.stat().st_size

    def check_request(request):
        if urlsplit(request.url).hostname not in (None, "127.0.0.1"):
            faults.append(f"outside request: {request.url}")

    def open_page(**options):
        usual = {"viewport": driving.PROJECTOR, "base_url": server}
        contexts.append(browser.new_context(**usual | options))
        page = contexts[-1].new_page()
        page.set_default_timeout(TIMEOUT)
        page.on("request", check_request)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        return page

    yield open_page
    found = list(faults)
    for context in contexts:
        context.close()
    assert not found
    log = server_log.read_bytes()[logged:].decode(errors="replace")
    assert f'File "{driving.ROOT / "app"}' not in log, log


@pytest.fixture
def page(new_page):
    return new_page()
