"""The frames a second of `dk.dashboard`, counted in Chromium while its moments are running.

python -m benchmarks.dashboard_frames
"""

import tempfile
from pathlib import Path

from playwright.sync_api import Page

from benchmarks.driving import chromium
from benchmarks.measure import Row
from benchmarks.user_servers import (
    FIND_SOURCE,
    jupyter_lab,
    offline_page,
    open_notebook,
    panel_serve,
    run_command,
)

SECONDS, TARGET = 8, 12
PRESETS = {"narrow-well": "density", "two-bumps": "image", "ball": "image"}  # and a plotted column
SCRIPT = """
import panel as pn
import dkengine as dk
dk.dashboard(pn.state.session_args["preset"][0].decode()).servable()
"""
# Counts the browser's animation frames in which the plot has other data than in the one before.
COUNT_FRAMES = f"""([column, seconds]) => new Promise((resolve) => {{
    const source = ({FIND_SOURCE})(column, "Dean–Kawasaki")
    const start = performance.now()
    let [frames, shown] = [0, source.data[column]]
    const tick = (now) => {{
        frames += source.data[column] !== shown
        shown = source.data[column]
        if (now < start + 1000 * seconds) requestAnimationFrame(tick)
        else resolve(1000 * frames / (now - start))
    }}
    requestAnimationFrame(tick)
}})"""


def measure(page: Page, place: str, preset: str) -> Row:
    page.get_by_text("paired ± s.e.").wait_for()
    rate = page.evaluate(COUNT_FRAMES, [PRESETS[preset], SECONDS])
    return Row(f"{place}, {preset}", rate, "frames/s", least=TARGET)


def main() -> None:
    print("| dk.dashboard | found | target |\n| --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        with panel_serve(Path(folder), SCRIPT) as url:
            for preset in PRESETS:
                page = offline_page(browser)
                page.goto(f"{url}?preset={preset}")
                print(measure(page, "panel serve", preset), flush=True)
                page.close()
        first = "import panel as pn\nimport dkengine as dk\npn.extension(inline=True)"
        with jupyter_lab(Path(folder), [first, *(f"dk.dashboard({p!r})" for p in PRESETS)]) as url:
            page = offline_page(browser)
            open_notebook(page, url)
            run_command(page, "notebook:run-cell", 0)
            for cell, preset in enumerate(PRESETS, 1):
                run_command(page, "notebook:run-cell", cell)
                print(measure(page, "JupyterLab", preset), flush=True)
                run_command(page, "notebook:clear-cell-output", cell)


if __name__ == "__main__":
    main()
