import asyncio
import json
import re
import socket
import subprocess
from dataclasses import fields

import pytest
from tornado.httpclient import AsyncHTTPClient
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application

from app.server.tab_budget import MOST_PARTICLES, Limits
from app.server.variables import misspellings
from benchmarks.driving import ROOT
from benchmarks.load_server import COMMAND
from dkengine.errors import InputError
from dkengine.sampling import warming
from dkengine.server.settings import VARIABLES, Settings
from dkengine.server.site import Health


def read(**variables):
    return Settings.read(environment={f"DKENGINE_{k.upper()}": v for k, v in variables.items()})


def test_the_default_is_loopback():
    assert read() == read(port="", address=" ") == Settings(5006, "127.0.0.1", (), "")


def test_options_go_before_variables():
    variables = {"DKENGINE_PORT": "8080", "DKENGINE_ADDRESS": "[::1]"}
    assert Settings.read(None, None, variables) == Settings(8080, "::1", (), "")
    assert Settings.read(0, "localhost", variables) == Settings(0, "localhost", (), "")


@pytest.mark.parametrize("text", ["a/b", "/a/b", "/a/b/", " //a//b "])
def test_a_prefix_may_have_any_slashes(text):
    assert read(prefix=text).prefix == "/a/b"


def test_origins_may_be_pasted_from_a_browser():
    text = "https://Course.example/, b.example:443 http://c.example:8080,*.d.example,*"
    hosts = ("course.example:80", "b.example:80", "c.example:8080", "*.d.example:80", "*")
    assert read(origins=text).origins == hosts


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("port", "http"),
        ("port", "70000"),
        ("prefix", "/my course"),
        ("prefix", "/a/../b"),
        ("prefix", "https://course.example/dk"),
        ("origins", "https://course.example/dk"),
        ("origins", "course.example:https"),
    ],
)
def test_a_bad_variable_is_named(name, text):
    with pytest.raises(InputError, match=f"^DKENGINE_{name.upper()}: "):
        read(**{name: text})


def refusal(*options):
    done = subprocess.run([*COMMAND, "serve", *options], capture_output=True, text=True, timeout=90)
    assert (done.returncode, done.stdout) == (2, "")
    (message,) = done.stderr.splitlines()
    return message


def test_a_busy_port_gets_one_message():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        assert refusal("--port", str(port)).startswith(f"Error: port: {port} is in use")


def test_a_malformed_address_gets_one_message():
    assert refusal("--address", "127..1").startswith("Error: address: '127..1' is not an address")


def test_a_bad_limit_gets_one_message(monkeypatch):
    monkeypatch.setenv("DKENGINE_MAX_TABS", "many")
    assert refusal("--port", "0").startswith("Error: DKENGINE_MAX_TABS: must be a whole number")


def test_a_disabled_compiler_gets_one_message(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert refusal("--port", "0").startswith("Error: NUMBA_DISABLE_JIT: turns off")


@pytest.mark.parametrize("host", ["10.0.0.11", "[fd00::b]"])
def test_the_variables_of_a_kubernetes_service_are_ignored(host):
    service = {
        "SERVICE_HOST": host,
        "SERVICE_PORT": "80",
        "SERVICE_PORT_HTTP": "80",
        "PORT": f"tcp://{host}:80",
        "PORT_80_TCP": f"tcp://{host}:80",
        "PORT_80_TCP_PROTO": "tcp",
        "PORT_80_TCP_PORT": "80",
        "PORT_80_TCP_ADDR": host,
    }
    names = ("DKENGINE", "DKENGINE_WORKERS", "DKENGINE_LESSONS")
    environment = {f"{name}_{key}": value for name in names for key, value in service.items()}
    assert Settings.read(environment=environment) == read()
    assert Limits.from_environment(environment) == Limits()
    assert list(misspellings(environment | {"DKENGINE_PORTS": "80"})) == [
        "DKENGINE_PORTS has no effect; did you mean DKENGINE_PORT?"
    ]


def test_health_is_not_ok_once_the_kernels_have_failed(monkeypatch):
    async def health():
        (listener,) = bind_sockets(0, "127.0.0.1")
        server = HTTPServer(Application([("/health", Health)]))
        server.add_socket(listener)
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/health"
        response = await AsyncHTTPClient().fetch(url, raise_error=False)
        server.stop()
        return response.code, json.loads(response.body)["status"]

    monkeypatch.setattr(warming, "_ready", set())
    monkeypatch.setattr(warming, "_errors", {})
    monkeypatch.setattr(warming, "exact_moments", lambda _: 1 / 0)
    assert asyncio.run(health()) == (200, "ok")
    with pytest.raises(ZeroDivisionError):
        warming.warm_up()
    assert asyncio.run(health()) == (503, "the kernels cannot run (ZeroDivisionError)")


def test_the_docs_state_the_cap_on_particles():
    assert f"N up to {MOST_PARTICLES:,}" in (ROOT / "docs/serving.md").read_text(encoding="utf-8")


def test_the_docs_list_every_variable_with_its_default():
    text = (ROOT / "docs/serving.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^\| `(DKENGINE_\w+)` \|([^|]*)\|", text, re.M))
    limits = {f"DKENGINE_{field.name.upper()}": field.default for field in fields(Limits)}
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "app").rglob("*.py"))
    assert set(listed) == {*VARIABLES, *limits, *re.findall(r"DKENGINE_[A-Z_]+", sources)}
    del limits["DKENGINE_WORKERS"]
    assert {name: int(listed[name].replace(",", "")) for name in limits} == limits
