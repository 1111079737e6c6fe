"""Drawing, uploading, downloading and opening, as a visitor does them."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from dkengine.domain import Domain
from dkengine.experiment import Experiment
from dkengine.runs import open_result
from dkengine.validation import limits
from tests.browser.pages import enter, open_live

SMALL = "cells=16&particles=500&time1=0.02&time2=0.01&initial=2&function2=sin(x)&playing=0"
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}


def control(page, label):
    return page.get_by_label(label, exact=True)


def download(page, what):
    with page.expect_download() as started:
        page.get_by_role("button", name=f"Download {what}").press("Enter")
    return started.value.path()


def datum(page):
    expect(control(page, "Initial datum")).to_have_value(re.compile("table of"))
    return Experiment.from_toml(download(page, "experiment").read_bytes()).initial_function


def choose(page, label, path):
    with page.expect_file_chooser() as dialogue:
        control(page, label).press("Space")
    dialogue.value.set_files(path)


def open_pad(page):
    """The pad, and the place on screen of a point at these shares of its width and height."""
    control(open_live(page, SMALL), "Draw").click()
    pad = control(page, "Drawing pad")
    expect(pad).to_be_focused()
    expect(pad).to_have_attribute("aria-valuemax", "2.5")
    box = pad.locator("svg").bounding_box()
    return pad, lambda x, y: (box["x"] + x * box["width"], box["y"] + (1 - y) * box["height"])


@pytest.mark.slow
def test_drawing_with_the_mouse_and_the_keys(page):
    pad, at = open_pad(page)
    page.mouse.move(*at(0.25, 0.2))
    page.mouse.down()
    page.mouse.move(*at(0.75, 0.6))
    page.mouse.up()
    assert datum(page)(np.array([-3, -np.pi / 2, 0, np.pi / 2])) == pytest.approx(
        [2, 0.5, 1, 1.5], abs=0.03
    )
    pad.press("Control+z")
    expect(control(page, "Initial datum")).to_have_value("2")
    expect(pad).to_have_attribute("aria-valuenow", "2")
    for key in ("Home", "ArrowRight", "PageDown"):
        pad.press(key)
    drawn = datum(page)
    assert (np.argmin(drawn.values), min(drawn.values), drawn(0)) == (4, 1.5, 2)
    control(page, "Reset").press("Enter")
    expect(control(page, "Initial datum")).to_have_value("2")


@pytest.mark.slow
def test_drawing_with_a_finger_does_not_scroll_the_page(new_page):
    page = new_page(**PHONE)
    pad, at = open_pad(page)
    expect(pad).to_be_in_viewport(ratio=1)
    before, screen = pad.bounding_box(), page.context.new_cdp_session(page)
    for kind, places in (("Start", [at(0.4, 0.1)]), ("Move", [at(0.6, 0.9)]), ("End", [])):
        points = [{"x": x, "y": y} for x, y in places]
        screen.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    expect(control(page, "Initial datum")).to_have_value("table of 128 values")
    assert pad.bounding_box() == before
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["viewport"]["width"]
    assert datum(page)(0) == pytest.approx(1.25, abs=0.05)


@pytest.mark.slow
def test_a_long_table_and_a_result_go_out_and_come_back(page, tmp_path):
    x, table = Domain.torus(1).points(0, 10_000), tmp_path / "long.csv"
    np.savetxt(table, np.c_[x, 2 + np.sin(3 * x)], delimiter=";")
    control(open_live(page, SMALL), "Upload").click()
    for _ in range(2):
        enter(page, "Initial datum", "3")
        expect(page).to_have_url(re.compile("initial=3"))
        choose(page, "Choose a table", table)
        expect(page.get_by_text("10,000 rows; x from")).to_be_visible()
    expect(page).to_have_url(re.compile("app#.*initial=table:"))
    page.reload()
    expect(control(page, "Initial datum")).to_have_value("table of 10000 values")
    control(page, "Play").click()
    expect(page.locator(".plot-moments .status span")).to_have_text(re.compile("^[1-9]"))
    control(page, "Pause").click()
    saved = download(page, "result")
    result = open_result(saved)
    assert result.experiment.initial.values == tuple(2 + np.sin(3 * x))
    enter(page, "Initial datum", "3")
    choose(page, "Open a file", saved)
    expect(page.get_by_text("The moments start from")).to_contain_text(f"{result.paths:,} paths")
    expect(control(page, "Initial datum")).to_have_value("table of 10000 values")


@pytest.mark.slow
def test_files_at_and_past_the_limit_leave_the_page_connected(page, tmp_path):
    sent, path = [], tmp_path / "<b>big.toml"
    page.on("websocket", lambda socket: socket.on("framesent", lambda data: sent.append(len(data))))
    open_live(page, f"{SMALL}&panel=data")
    text = Experiment("1", 4321, 16, [("cos(x)", 0.01)]).to_toml().encode() + b"#"
    path.write_bytes(text.ljust(limits.FILE_BYTES + 1, b"-"))
    choose(page, "Open a file", path)
    expect(page.get_by_role("alert")).to_contain_text("'<b>big.toml' was not used: it is past")
    assert sum(sent) < 10**5
    path.write_bytes(text.ljust(limits.FILE_BYTES, b"-"))
    choose(page, "Open a file", path)
    expect(control(page, "Particles")).to_have_value("4321")


@pytest.mark.slow
def test_a_column_is_chosen_from_a_menu_and_previewed(page, tmp_path):
    (path := tmp_path / "runs.csv").write_text("x,first,second\n0,1,4\n2,2,5\n4,3,7\n")
    open_live(page, f"{SMALL}&panel=data")
    page.get_by_role("button", name="Download result").click()
    expect(page.get_by_text("no paths to save")).to_be_visible()
    choose(page, "Choose a table", path)
    expect(page.get_by_role("alert")).to_contain_text("has 3 columns")
    control(page, "values").select_option(label="3 second")
    expect(page.locator(".plot-table canvas").first).to_be_visible()
    assert datum(page).values == (4, 5, 7)
