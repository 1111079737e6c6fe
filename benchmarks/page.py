"""The dashboard in Chromium: how soon it moves, how smoothly, and how fast it answers.

python -m benchmarks.page
"""

import asyncio
import statistics
import time

import psutil
from playwright.sync_api import Browser, Page
from rich.console import Console
from rich.table import Table

from benchmarks.driving import PROJECTOR, Server, chromium, serve
from benchmarks.plain_browser import plain_page

SECONDS = 6
PATIENCE = 180_000  # ms, enough for a first compile
CRYSTAL_FORMED = 0.036  # the time
PLAYER = ".plot-paths"
GRIDS = (  # a name, its link, and the frames a second that it should reach
    ("64 cells", "budget=16", 20),
    ("128²", "preset=two-bumps&cells=128&particles=1e6", 15),
    ("256²", "preset=two-bumps&cells=256&particles=4e6", 20),
    ("32³", "preset=ball&cells=32&particles=1e6", 10),
    *((name, f"preset={name}", 20) for name in ("sedimentation", "double-well", "washboard")),
    *((name, f"preset={name}", 15) for name in ("channel", "irregular-torus", "disc", "two-rooms")),
    ("disc with edges", "preset=disc&edges=1", 15),
)
# Counts the animation frames in which the player shows a new frame. The rest at the end of each
# path is meant, so it is left out of the time.
COUNT_FRAMES = """({player}, seconds) => new Promise((resolve) => {
    let [frames, moving, shown, before] = [0, 0, player.frames_shown, performance.now()]
    const end = before + 1000 * seconds
    const tick = (now) => {
        if (player.position < player.animation.times.length) moving += now - before
        frames += player.frames_shown !== shown
        ;[shown, before] = [player.frames_shown, now]
        now < end ? requestAnimationFrame(tick) : resolve([frames, moving / 1000])
    }
    requestAnimationFrame(tick)
})"""
# The path's card, once it moves and the ensemble has begun.
PLAYING_CARD = """new Promise((resolve) => { const timer = setInterval(() => {
    const views = window.Bokeh?.index ? [...Bokeh.index.all_views()] : []
    const card = views.find(({el}) => el?.player?.frames_shown > 2)?.el
    const samples = ({model}) => /progress value=&quot;[1-9]/.test(model.text)
    if (card && views.some(samples)) { window.card = card; resolve(clearInterval(timer)) }
}, 200) })"""
# From the change of a text box to the paint after the new run's first frame.
TIME_CHANGE = """(box, [{player}, text]) => new Promise((resolve) => {
    const [run, start] = [player.run, performance.now()]
    box.value = text
    box.dispatchEvent(new Event("change", {bubbles: true}))
    const tick = () => player.run !== run && player.animation && player.shown
        ? requestAnimationFrame(() => resolve(performance.now() - start))
        : requestAnimationFrame(tick)
    tick()
})"""


def open_moving(browser: Browser, server: Server, query: str) -> tuple[Page, float]:
    """A page with an empty cache, and the seconds until its plot had moved."""
    page = browser.new_page(viewport=PROJECTOR)
    page.set_default_timeout(PATIENCE)
    started = time.perf_counter()
    page.goto(f"{server.url}?{query}", wait_until="commit")
    page.locator(".clock", has_text="t =").wait_for()
    card = page.locator(PLAYER).element_handle()
    page.wait_for_function("({player}) => player.frames_shown > 2", arg=card)
    return page, time.perf_counter() - started


def loop_seconds(server: Server) -> float:
    """The processor time of the server's main thread, which runs the event loop."""
    main = psutil.Process(server.process.pid).threads()[0]
    return main.user_time + main.system_time


async def play(server: Server, query: str) -> tuple[float, float]:
    """Frames a second while the ensemble runs, and the loop's milliseconds for each."""
    async with plain_page(f"{server.url}?{query}") as evaluate:
        await evaluate(PLAYING_CARD)
        before = loop_seconds(server)
        frames, seconds = await evaluate(f"({COUNT_FRAMES})(window.card, {SECONDS})")
        return frames / seconds, 1000 * (loop_seconds(server) - before) / frames


def answer_milliseconds(page: Page) -> list[float]:
    """For values of N that no cache has seen."""
    box, card = page.get_by_label("Particles", exact=True), page.locator(PLAYER).element_handle()
    times = []
    for particles in range(3000, 3012):
        times.append(box.evaluate(TIME_CHANGE, [card, str(particles)]))
        page.wait_for_timeout(700)
    return times


def crystal_seconds(browser: Browser, server: Server) -> tuple[float, float]:
    """Until its plot moves, and from then until the clusters have formed."""
    page, opening = open_moving(browser, server, "preset=crystal&seed=7")
    started, card = time.perf_counter(), page.locator(PLAYER).element_handle()
    time_shown = "player.animation.times[Math.floor(player.position)]"
    page.wait_for_function(f"({{player}}) => {time_shown} >= {CRYSTAL_FORMED}", arg=card)
    forming = time.perf_counter() - started
    page.close()
    return opening, forming


def answers(server: Server) -> list[tuple[str, str, str]]:
    with chromium() as browser:
        for query in ("seed=2", "preset=crystal"):  # compiles their kernels
            page, _ = open_moving(browser, server, query)
            page.locator("progress").wait_for()
            page.close()
        before = loop_seconds(server)
        page, seconds = open_moving(browser, server, "")
        used, times = loop_seconds(server) - before, answer_milliseconds(page)
        page.close()
        opening, forming = crystal_seconds(browser, server)
    changed = f"median {statistics.median(times):.0f} ms, slowest {max(times):.0f} ms"
    return [
        ("first moving plot, warm server", f"{seconds:.1f} s", "≤ 4 s"),
        ("event loop until then", f"{used:.2f} s", ""),
        ("changed control on screen", changed, "≤ 300 ms"),
        ("the crystal has formed", f"{forming:.1f} s, after {opening:.1f} s to open", "≤ 5 s"),
    ]


def main() -> None:
    table = Table("measure", "found", "target")
    with serve() as server:
        for row in answers(server):
            table.add_row(*row)
        for name, query, target in GRIDS:
            rate, milliseconds = asyncio.run(play(server, query))
            table.add_row(f"frames a second, {name}", f"{rate:.1f}", f"≥ {target}")
            table.add_row(f"event loop per frame, {name}", f"{milliseconds:.1f} ms", "")
    Console().print(table)


if __name__ == "__main__":
    main()
