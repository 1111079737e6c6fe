"""The two places where users run `dk.dashboard`, on a free loopback port, and what it has drawn."""

import os
import re
import secrets
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import nbformat
import psutil
from playwright.sync_api import Browser, Page

from benchmarks.driving import PROJECTOR, ROOT, START_SECONDS

PATIENCE = 120_000  # ms, enough for a first compile
# A JavaScript function that gives the data source of the last plot with this column and legend.
# An image needs no legend.
FIND_SOURCE = """(column, legend) => (window.Bokeh?.documents ?? [])
    .flatMap((document) => [...document.all_models])
    .flatMap((model) => column == "image" ? [model] : model.label?.value == legend
        ? model.renderers : [])
    .map((renderer) => renderer.data_source)
    .findLast((source) => source && column in source.data)"""


@contextmanager
def _server(folder: Path, arguments: Sequence[str], **environment: str) -> Iterator[int]:
    """Runs `python -m arguments` in `folder`, with its output in server.log. Yields the port."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", *(part.format(port=port) for part in arguments)]
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **environment}
    with (folder / "server.log").open("wb") as log:
        process = psutil.Popen(
            command, cwd=folder, env=environment, stdout=log, stderr=subprocess.STDOUT
        )
    try:
        deadline = time.monotonic() + START_SECONDS
        while not _is_listening(port):
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"{arguments[0]} did not start; see {folder / 'server.log'}")
            time.sleep(0.1)
        yield port
    finally:
        with suppress(psutil.NoSuchProcess):
            for started in (process, *process.children(recursive=True)):
                with suppress(psutil.NoSuchProcess):
                    started.kill()
        process.wait()


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def panel_serve(folder: Path, script: str, *flags: str) -> Iterator[str]:
    """Serves a script with this text, and yields its address."""
    (folder / "script.py").write_text(script, encoding="utf-8")
    address = ["--address=127.0.0.1", "--port={port}", "--allow-websocket-origin=127.0.0.1:{port}"]
    with _server(folder, ["panel", "serve", "script.py", *address, *flags]) as port:
        yield f"http://127.0.0.1:{port}/script"


@contextmanager
def jupyter_lab(folder: Path, cells: Sequence[str]) -> Iterator[str]:
    """Serves a notebook with these code cells, and yields its address. No user's settings apply."""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, folder / "notebook.ipynb")
    token = secrets.token_hex()
    arguments = [
        *("jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port={port}"),
        *("--expose-app-in-browser", "--LabApp.news_url=None"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    names = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    folders = {name: str(folder / f".{name.lower()}") for name in names}
    with _server(folder, arguments, JUPYTER_TOKEN=token, **folders) as port:
        yield f"http://127.0.0.1:{port}/doc/tree/notebook.ipynb?token={token}"


def offline_page(browser: Browser) -> Page:
    """A page whose requests to any other host fail at once."""
    page = browser.new_page(viewport=PROJECTOR)
    page.set_default_timeout(PATIENCE)
    page.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), lambda route: route.abort())
    return page


def open_notebook(page: Page, url: str) -> None:
    """Waits until the kernel is ready."""
    page.goto(url)
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )


def run_command(page: Page, command: str, cell: int = 0) -> None:
    """Runs one of JupyterLab's commands, such as "notebook:run-cell", on the cell at this index."""
    page.evaluate(
        """async ([command, cell]) => {
            jupyterapp.shell.currentWidget.content.activeCellIndex = cell
            await jupyterapp.commands.execute(command)
        }""",
        [command, cell],
    )
