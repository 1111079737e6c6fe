"""The studies in Chromium: seconds from a click on a study's tab to its exact curves on screen.

python -m benchmarks.studies
"""

from itertools import count
from urllib.parse import quote

from playwright.sync_api import Page, expect
from rich.console import Console
from rich.table import Table

from app.frame.registry import VIEWS
from app.studies.study_view import VIEWS as STUDY_VIEWS
from benchmarks.driving import PROJECTOR, chromium, serve
from dkengine import Experiment
from dkengine.presets import DEFAULT, PRESETS
from dkengine.studies import STUDIES

PATIENCE = 180_000  # ms, enough for a first compile
# From the click to the paint after the last of the study's plots has its data. The costs of a
# path are not exact, so that plot is left out.
TIME_CLICK = """async (tab, keys) => {
    const hasData = ({data_source}) => data_source.get_length() > 0
    const drawn = (key) => [...Bokeh.index.query(({model}) => model.name === key)]
        .some((view) => view.has_finished() && view.model.renderers.some(hasData))
    const frame = () => new Promise(requestAnimationFrame)
    const start = performance.now()
    tab.click()
    while (!keys.every(drawn)) await frame()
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
    page.locator(".plot-moments progress").wait_for()
    page.wait_for_timeout(400)
    plots = STUDY_VIEWS[study]["plots"]
    keys = [
        key for key in plots if plots[key].get("laws", "densities") == "densities" and key != "cost"
    ]
    tab = page.get_by_role("navigation").get_by_role("button", name=VIEWS[study].title)
    return tab.evaluate(TIME_CLICK, keys)


def main() -> None:
    table = Table("preset", *(VIEWS[study].title for study in STUDIES))
    expect.set_options(timeout=PATIENCE)
    with serve() as server, chromium() as browser:
        page = browser.new_page(viewport=PROJECTOR)
        page.set_default_timeout(PATIENCE)
        page.goto(server.url)
        page.locator(".plot-moments progress").wait_for()
        # The first visit to a study also builds its view.
        for name, preset in (("first ever", DEFAULT), *zip(PRESETS, PRESETS, strict=True)):
            table.add_row(name, *(f"{seconds(page, preset, study):.2f}" for study in STUDIES))
    Console(width=110).print(table)


if __name__ == "__main__":
    main()
