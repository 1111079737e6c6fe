"""dk.dashboard in Chromium: in a user's own script for `panel serve`, and in JupyterLab."""

import re
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from benchmarks import user_servers
from benchmarks.user_servers import FIND_SOURCE, open_notebook, run_command

# Each dashboard adds a byte to a file of its own for every frame or batch that it asks for.
COUNTING = """
import itertools
import holoviews as hv
import dkengine as dk
from dkengine.live_dashboard import live_run

def counted(items):
    def wrapper(*arguments):
        def each(name):
            for item in items(*arguments):
                with open(name, "a") as file:
                    file.write(".")
                yield item
        return each(f"work{live_run.boards}")
    return wrapper

if not hasattr(live_run, "boards"):
    live_run.boards = 0
    live_run.path_frames = counted(live_run.path_frames)
    live_run.running_moments = counted(live_run.running_moments)
"""
BOARD = """
live_run.boards += 1
board = dk.dashboard("narrow-well")
def own(data):
    return hv.Curve(data.mean_field.values, "node", "own", label="Own") * hv.Curve([], label="No")
board.append(hv.DynamicMap(own, streams=[board.frames]))
"""


@pytest.fixture
def open_page(browser):
    """The test fails on an error in a page's scripts, or a request to another host."""
    pages, faults = [], []

    def check(request):
        if urlsplit(request.url).hostname not in (None, "127.0.0.1"):
            faults.append(request.url)

    def opened():
        pages.append(user_servers.offline_page(browser))
        pages[-1].on("pageerror", lambda error: faults.append(error.stack))
        pages[-1].on("request", check)
        return pages[-1]

    yield opened
    found = list(faults)
    for page in pages:
        page.close()
    assert not found


def wait_for_values(page, condition, column="density", legend="Dean–Kawasaki", given=None):
    """Waits until the plotted `values` meet a condition, and returns them and their source's id."""
    script = f"""([column, legend, given]) => {{
        const source = ({FIND_SOURCE})(column, legend)
        const values = [...(source?.data[column] ?? [])]
        return values.length && ({condition}) && [values, source.id]
    }}"""
    return page.wait_for_function(script, arg=[column, legend, given], polling=50).json_value()


def wait_for_frames(page, count, **which):
    values = None
    for _ in range(count + 1):
        values, _ = wait_for_values(page, "`${values}` != `${given}`", given=values, **which)


def enter(page, label, text):
    box = page.get_by_role("textbox", name=label)
    box.select_text()
    box.press_sequentially(text)  # real keys, which JupyterLab must not take as its shortcuts
    box.press("Tab")


def assert_moves_and_follows_a_widget(page):
    values, source = wait_for_values(page, "true")
    assert len(values) == 65  # the first node is drawn again at π
    wait_for_frames(page, 2)
    wait_for_frames(page, 1, column="own", legend="Own")
    wait_for_values(page, "values.length > 1", "moment", "Paired estimate")
    enter(page, "Cells", "16")
    assert wait_for_values(page, "values.length == 17")[1] == source
    wait_for_values(page, "values.length == 16", "own", "Own")


def assert_stops(work, running_page):
    """While another dashboard draws 16 frames, the first asks for nothing. It has 3 tries."""
    for _ in range(3):
        before = work.stat().st_size
        wait_for_frames(running_page, 16)
        if work.stat().st_size == before:
            return
    pytest.fail("the dashboard went on computing")


@pytest.mark.slow
def test_in_a_script_for_panel_serve(open_page, tmp_path):
    with user_servers.panel_serve(tmp_path, COUNTING + BOARD + "board.servable()") as url:
        first, second = open_page(), open_page()
        first.goto(url)
        assert_moves_and_follows_a_widget(first)
        second.goto(url)
        wait_for_frames(second, 2)

        enter(first, "Initial datum", "<b>1</b>")
        expect(first.get_by_role("alert")).to_contain_text("Not accepted. Initial datum ρ₀:")
        wait_for_frames(first, 2)
        first.close()
        assert_stops(tmp_path / "work1", second)
        assert len(wait_for_values(second, "true")[0]) == 65
        assert "Traceback" not in (tmp_path / "server.log").read_text()


@pytest.mark.slow
def test_in_jupyterlab(open_page, tmp_path):
    setup = "import panel as pn\npn.extension(inline=True)" + COUNTING
    with user_servers.jupyter_lab(tmp_path, [setup, BOARD + "board", BOARD + "board"]) as url:
        page = open_page()
        open_notebook(page, url)
        run_command(page, "notebook:run-cell", 0)
        run_command(page, "notebook:run-cell", 1)
        assert_moves_and_follows_a_widget(page)

        run_command(page, "notebook:run-cell", 1)
        wait_for_values(page, "values.length == 65")
        assert_stops(tmp_path / "work1", page)

        run_command(page, "notebook:clear-cell-output", 1)
        run_command(page, "notebook:run-cell", 2)
        caption = page.locator("input.bk-input:disabled").last
        expect(caption).to_have_value(re.compile("at t ="), timeout=user_servers.PATIENCE)
        assert_stops(tmp_path / "work2", page)
