"""Interacting particles in Chromium."""

import math

import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.app.test_interactions import RUNAWAY
from tests.browser.pages import drawn, open_live, plot, wait_until


@pytest.mark.slow
def test_a_path_plays_past_an_overflow_and_has_a_history_and_a_movie(page):
    open_live(page, f"{RUNAWAY}&playing=0&frame=100")
    expect(page.locator(".clock")).to_contain_text("t = 30")
    assert all(map(math.isnan, drawn(page, "paths", "Linearised")))
    assert max(drawn(page, "paths", "Dean–Kawasaki")) > 5 / (2 * math.pi)
    page.get_by_label("Time", exact=True).fill("50")
    assert 5 < max(drawn(page, "paths", "Linearised")) < 50  # it is about 1e22

    with page.expect_download(timeout=180_000) as download:
        page.get_by_role("button", name="Save movie").click()
        expect(page.get_by_role("button", name="Cancel")).to_be_visible()
    assert Image.open(download.value.path()).n_frames == 60

    page.get_by_role("button", name="History").click()
    expect(page.get_by_label("End", exact=True)).to_be_visible()
    page.get_by_role("button", name="Play", exact=True).click()
    expect(plot(page, "space-time")).to_contain_text("path 1, t = 30")
    wait_until(page, lambda: max(drawn(page, "series", "Dean–Kawasaki")) > 0.9)
