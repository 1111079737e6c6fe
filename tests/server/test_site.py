"""One `dkengine serve`, under a prefix and with two places, as its visitors meet it."""

import asyncio
import gzip
import json
import os
import re
import signal
import socket
import subprocess
import sys
from http.client import HTTPConnection
from urllib.parse import urljoin, urlsplit
from urllib.request import Request, urlopen

import pytest
from bokeh.util.token import generate_jwt_token, generate_session_id
from playwright.sync_api import expect
from tornado.httpclient import HTTPClientError

from benchmarks import driving
from benchmarks.load_nginx import documented_nginx, nginx_path
from benchmarks.load_server import dkengine_serve
from benchmarks.load_socket import PATIENCE, Socket, TurnedAway, fetch
from benchmarks.load_student import Student
from tests.browser.pages import drawn, enter, open_live
from tests.server.crowd import check_places, once_admitted

VARIABLES = {
    "DKENGINE_PREFIX": "dk/",
    "DKENGINE_MAX_TABS": "2",
    "DKENGINE_ORIGINS": "https://course.example",
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with dkengine_serve(VARIABLES, folder=tmp_path_factory.mktemp("elsewhere")) as running:
        yield running


def needs(program, path):
    if not path:
        (pytest.fail if "CI" in os.environ else pytest.skip)(f"{program} is not installed")


def test_health(site):
    for path in ("/health", "/dk/health"):
        assert json.load(urlopen(urljoin(site.url, path))) == {"status": "ok"}


def test_scripts_are_the_same_compressed_or_not(site):
    url = urljoin(site.url, "static/js/bokeh.min.js")
    packed = urlopen(Request(url, headers={"Accept-Encoding": "gzip"})).read()
    assert gzip.decompress(packed) == urlopen(url).read()


def test_the_containers_health_check(site):
    def status(port):
        variables = os.environ | {"DKENGINE_PORT": str(port), "DKENGINE_ADDRESS": "0.0.0.0"}
        return subprocess.call([sys.executable, driving.ROOT / "docker/health.py"], env=variables)

    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert (status(urlsplit(site.url).port), status(deaf.getsockname()[1])) == (0, 1)


@pytest.mark.parametrize("path", ["/", "/dk", "/dk/", "/dk/app/"])
def test_every_way_in_leads_to_the_page_with_the_link_intact(site, path):
    query = "?initial=2+cos(x)&function1=x%5E2"
    request = HTTPConnection(urlsplit(site.url).netloc)
    request.request("GET", path + query)
    target = request.getresponse().headers["Location"]
    assert urljoin(urljoin(site.url, path), target) == site.url + query


def test_only_its_own_and_the_listed_origins_may_connect(site):
    async def connect(origin):
        link = await Socket.open(site.url, (await fetch(site.url)).decode(), origin)
        await link.changes()
        link.connection.close()

    async def attempts():
        for origin in (None, "https://course.example"):
            await once_admitted(connect, origin)
        with pytest.raises(HTTPClientError, match="403"):
            await Socket.open(site.url, '"token": "any"', "https://other.example")

    asyncio.run(attempts())


def test_a_session_whose_html_was_never_rendered_links_to_no_other_host(site):
    """So it is under `panel serve --num-procs`, and for a page that is slow to build."""

    async def messages():
        token = generate_jwt_token(generate_session_id())
        link = await Socket.open(site.url, f'"token": "{token}"')
        received = ""
        while "LinearAxis" not in received:  # the plots come after the controls
            part = await asyncio.wait_for(link.connection.read_message(), PATIENCE)
            received += part if isinstance(part, str) else ""
            if "PULL-DOC-REPLY" in str(part):
                link.event("document_ready")
        link.connection.close()
        return received

    stylesheets = re.findall(r'"url": ?"([^"]+)"', asyncio.run(messages()))
    assert any(url.startswith("static/extensions/panel/") for url in stylesheets)
    assert [url for url in stylesheets if "//" in url] == []


def test_places(site):
    asyncio.run(check_places(site.url, 2))


@pytest.mark.slow
def test_the_page_through_the_documented_nginx(site):
    needs("chromium", driving.chromium_path())
    needs("nginx", nginx_path())
    expect.set_options(timeout=90_000)
    with documented_nginx(site) as proxy, driving.chromium() as browser:
        front = proxy.url.removesuffix("/dk/app")
        context = browser.new_context(viewport=driving.PROJECTOR, base_url=f"{front}/dk")
        responses, faults = [], []
        context.on("response", lambda response: responses.append(response))
        context.on("weberror", lambda fault: faults.append(fault.error))
        page = open_live(context.new_page(), "cells=32")
        assert page.url.startswith(f"{front}/dk/app?")
        assert len(drawn(page, "paths", "Dean–Kawasaki")) in (32, 33)
        enter(page, "Particles", "4096")
        expect(page).to_have_url(re.compile("particles=4096"))
        ours = (f"{front}/dk", "blob:")
        assert [r.url for r in responses if r.status >= 400 or not r.url.startswith(ours)] == []
        bokeh = next(response for response in responses if "bokeh.min.js" in response.url)
        assert bokeh.headers["content-encoding"] == "gzip"

        open_live(context.new_page(), "playing=0")
        late = context.new_page()
        late.clock.install()
        late.goto("?seed=77")
        expect(late.get_by_role("heading")).to_have_text("All places are taken")
        page.close()
        late.clock.fast_forward(10_000)
        expect(late.locator(".clock")).to_contain_text("t =")  # with no click
        assert "seed=77" in late.url
        assert not faults


@pytest.mark.slow
def test_two_processes_behind_the_documented_nginx():
    """Each has one place, so who is turned away shows where the pages and websockets went."""

    async def connect(url, cookie=""):
        with urlopen(Request(url, headers={"Cookie": cookie}), timeout=PATIENCE) as answer:
            page, cookie = answer.read().decode(), answer.headers["Set-Cookie"].partition(";")[0]
        student = Student(await Socket.open(url, page, Cookie=cookie))
        await student.until(lambda: student.moving)
        return student, cookie

    async def visits(url):
        first, cookie = await connect(url)
        with pytest.raises(TurnedAway):
            await connect(url, cookie)
        second, _ = await once_admitted(connect, url)  # each try draws a new cookie
        for _ in range(4):
            with pytest.raises(TurnedAway):
                await connect(url)
        for student in (first, second):
            await student.change("Particles", 4096)
            student.leave()
        one.process.terminate()
        one.process.wait(PATIENCE)
        for number in range(4):
            student, _ = await once_admitted(connect, url, f"dkengine={number}")
            student.leave()

    needs("nginx", nginx_path())
    variables = VARIABLES | {"DKENGINE_MAX_TABS": "1"}
    with (
        dkengine_serve(variables) as one,
        dkengine_serve(variables) as other,
        documented_nginx(one, other) as front,
    ):
        asyncio.run(visits(front.url))


def test_ctrl_c_stops_it_cleanly(site):
    """Last in this file, as it ends the server."""
    site.process.send_signal(signal.SIGINT)
    assert site.process.wait(60) == 0
