"""The studies in Chromium: seconds from a click on a study's tab to its exact curves on screen.

python -m benchmarks.studies
"""

from itertools import count
from urllib.parse import quote

from playwright.sync_api import Page, expect
from rich.console import Console
from rich.table import Table

from app.frame.registry import VIEWS
from benchmarks.driving import PROJECTOR, chromium, serve
from dkengine import Experiment
from dkengine.presets import DEFAULT, PRESETS
from dkengine.studies import STUDIES

PATIENCE = 180_000  # ms, enough for a first compile
TARGETS = {"error-against-h": 1, "error-against-n": 1, "against-linearised": 1, "whole-laws": 3}
# From the click to the paint after the last of the study's plots has its data. The costs of a
# path are not exact, and the live view's plots are not the study's.
TIME_CLICK = """async (tab) => {
    const {forms} = await import("./app/static/form.js")
    const cards = () => [...forms].filter((form) => form.isConnected)
        .flatMap((form) => [...form.querySelectorAll("[data-plot]:not([data-plot=cost])")])
    const ready = ({plot}) => plot?.figure?.views && Object.keys(plot.data).length
    const [before, start] = [cards(), performance.now()]
    tab.click()
    const frame = () => new Promise(requestAnimationFrame)
    while (!cards().length || !cards().every((card) => !before.includes(card) && ready(card))) {
        await frame()
    }
    await frame()
    return (performance.now() - start) / 1000
}"""

factors = count(2)


def seconds(page: Page, preset: str, study: str) -> float:
    """The datum is a new multiple of the preset's: the same experiment, but no cache knows it."""
    initial = f"{next(factors)}*({Experiment.load(preset).initial})"
    link = f"preset={preset}&initial={quote(initial)}&playing=0"
    page.evaluate("(link) => { location.hash = link }", link)
    expect(page.get_by_label("Initial datum", exact=True)).to_have_value(initial)
    page.locator("[data-plot=moments] progress").wait_for()
    page.wait_for_timeout(400)
    tab = page.get_by_role("navigation").get_by_label(VIEWS[study].title, exact=True)
    return tab.evaluate(TIME_CLICK)


def main() -> None:
    table = Table("preset", *(VIEWS[study].title for study in STUDIES))
    expect.set_options(timeout=PATIENCE)
    with serve() as server, chromium() as browser:
        page = browser.new_page(viewport=PROJECTOR)
        page.set_default_timeout(PATIENCE)
        page.goto(server.url)
        page.locator("[data-plot=moments] progress").wait_for()
        # A server builds each kind of figure once, for the first visitor who opens the study.
        for name, preset in (("first ever", DEFAULT), *zip(PRESETS, PRESETS, strict=True)):
            table.add_row(name, *(f"{seconds(page, preset, study):.2f}" for study in STUDIES))
    table.add_section()
    table.add_row("target", *(f"≤ {TARGETS[s]}" if s in TARGETS else "" for s in STUDIES))
    Console(width=110).print(table)


if __name__ == "__main__":
    main()
