import csv
import io

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from app.settings import links
from app.settings.page_state import PageState
from dkengine.tables import Table
from tests.browser.pages import drawn, enter, is_shown, open_live, plot, wait_until


def copied(page, button):
    button.click()
    expect(page.locator("#toast")).to_have_text("Link copied")
    return page.evaluate("navigator.clipboard.readText()")


def test_a_copied_link_brings_back_the_frame_and_embeds_it(new_page):
    page = open_live(new_page(permissions=["clipboard-read"]), "initial=2+cos(x)&seed=oops")
    expect(page.locator(".notice")).to_contain_text("seed: must be a whole number")
    expect(page.get_by_label("Initial datum")).to_have_value("2+cos(x)")
    page.get_by_label("Dark theme").click()
    page.get_by_label("Time", exact=True).fill("40")
    page.wait_for_url("**frame=40*")
    link = copied(page, page.get_by_label("Copy link"))
    assert link == page.url
    embedded = copied(page, plot(page, "paths").get_by_label("Copy embed link"))

    slide = open_live(new_page(viewport={"width": 700, "height": 400}), embedded.partition("?")[2])
    assert drawn(slide, "paths", "Particles") == drawn(page, "paths", "Particles")
    expect(slide.locator("html")).to_have_attribute("data-theme", "dark")
    expect(slide.get_by_role("figure")).to_have_count(1)
    assert plot(slide, "paths").bounding_box() == {"x": 0, "y": 0, "width": 700, "height": 400}


@pytest.mark.slow
def test_a_long_table_travels_after_the_hash(page):
    table = Table(tuple(1 + np.random.default_rng(0).random(9000)))
    page.goto("#" + links.write(PageState(initial=table)))
    expect(page.get_by_label("Initial datum")).to_have_value("table of 9000 values")
    enter(page, "Cells", "32")
    page.wait_for_url("**#*cells=32*")


def test_the_legend_of_the_images_takes_keys_and_keeps_the_focus(page):
    open_live(page, "dimension=2&cells=8&playing=0")
    entry = plot(page, "paths").get_by_role("button", name="ρ < 0")
    entry.focus()
    for key, shown in (("Enter", False), ("Space", True)):
        page.keyboard.press(key)
        expect(entry).to_have_attribute("aria-pressed", str(shown).lower())
        assert is_shown(page, "paths", "Negative: Linearised") == shown


def test_a_plot_saves_as_an_image_and_as_data(page):
    open_live(page, "playing=0&frame=20")
    saved = {}
    card = plot(page, "paths")
    for control in (card.get_by_title("Save", exact=True), card.get_by_title("data as CSV")):
        with page.expect_download() as download:
            control.click()
        saved[download.value.suggested_filename] = download.value.path()
    with Image.open(saved["paths.png"]) as image:
        title = image.convert("L").crop((0, 0, 120, 24))
        assert title.getextrema()[0] < 80
        assert (0, 0x72, 0xB2) in {colour for _, colour in image.convert("RGB").getcolors(10**6)}
    rows = list(csv.DictReader(saved["paths.csv"].read_text("utf-8-sig").splitlines()))
    values = [float(row["density ρ"]) for row in rows if row["series"] == "Linearised"]
    np.testing.assert_allclose(values, drawn(page, "paths", "Linearised"), rtol=1e-6)


def commonest_colour(page):
    picture = page.screenshot(clip=plot(page, "paths").bounding_box())
    return max(Image.open(io.BytesIO(picture)).convert("RGB").getcolors(10**6))[1]


@pytest.mark.slow
def test_presenter_mode_and_the_dark_theme_reach_the_figures(page):
    open_live(page, "playing=0")
    assert commonest_colour(page) == (0xFF, 0xFF, 0xFF)
    page.get_by_label("Dark theme").click()
    wait_until(page, lambda: commonest_colour(page) == (0x12, 0x16, 0x1C))
    page.get_by_label("Presenter mode").click()
    page.wait_for_url("**theme=dark&presenter=1*")
    expect(page.get_by_role("figure")).to_have_count(2)
    expect(page.locator("html")).to_have_css("font-size", "19px")
    page.get_by_label("Presenter mode").click()
    assert len(drawn(page, "moments", "Exact: Particles")) == 2
    expect(page.get_by_role("figure")).to_have_count(3)


def test_a_phone_shows_the_path_first_and_never_scrolls_sideways(new_page):
    phone = {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True}
    page = open_live(new_page(**phone))
    expect(plot(page, "paths")).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.get_by_label("Stop or start").tap()
    page.wait_for_url("**playing=0*")


@pytest.mark.slow
def test_an_idle_tab_sleeps_until_it_is_touched(page):
    open_live(page)
    page.evaluate(
        "{ const now = performance.now.bind(performance); performance.now = () => now() + 2e6 }"
    )
    expect(page.locator("#asleep")).to_be_visible()
    resting = page.locator(".clock").text_content()
    page.mouse.move(600, 20)
    expect(page.locator("#asleep")).to_be_hidden()
    page.get_by_label("Restart").click()
    expect(page.locator(".clock")).not_to_have_text(resting)


def test_a_lost_connection_is_shown_with_a_way_back(page):
    page.add_init_script(
        "window.WebSocket = class extends WebSocket {"
        " constructor(...all) { super(...all); window.socket = this } }"
    )
    open_live(page, "playing=0")
    enter(page, "Particles", "777")
    page.wait_for_url("**particles=777*")
    page.evaluate("socket.close()")
    expect(page.locator("#offline")).to_be_visible()
    page.get_by_role("button", name="Reconnect").click()
    expect(page.locator("#offline")).to_be_hidden()
    expect(page.get_by_label("Particles", exact=True)).to_have_value("777")
