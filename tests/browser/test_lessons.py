import pytest
from playwright.sync_api import expect

from app.lessons.library import read_library
from app.lessons.markup import COMMANDS
from tests.browser.pages import drawn

# The commands that MathJax does not know, as commands or as environments.
UNKNOWN = """(names) => {
    const {MathJax} = Bokeh.index.query_one((view) => view.provider?.MathJax).provider
    const has = (tex, fault) => MathJax.tex2svg(tex).outerHTML.includes(fault)
    return names.filter((name) => has(`\\\\${name}{a}{b}`, 'fill="red"') &&
        has(`\\\\begin{${name}}{c}a\\\\end{${name}}`, "Unknown environment"))
}"""


@pytest.mark.slow
def test_every_step_is_typeset_and_fits_the_screen_and_one_click_runs_it(page):
    page.goto("?panel=lessons&playing=0")
    panel = page.locator("#panel")
    for lesson in read_library().lessons.values():
        panel.get_by_role("button", name=lesson.label).click()
        for number in range(1, len(lesson.steps) + 1):
            expect(panel.locator(".count")).to_contain_text(f"Step {number} of")
            panel.get_by_role("button", name="Show the answer").dispatch_event("click")
            panel.locator(".answer").wait_for()
            assert panel.evaluate("(panel) => panel.scrollHeight <= panel.clientHeight")
            assert not panel.locator(".tex:not(:has(svg)), [data-mjx-error], [fill=red]").count()
            last = number == len(lesson.steps)
            panel.get_by_text("All lessons" if last else "Next", exact=True).dispatch_event("click")
    assert page.evaluate(UNKNOWN, [*COMMANDS, "nonsense"]) == ["nonsense"]

    panel.get_by_role("button", name="What linearising loses").click()
    for number in (2, 3):
        panel.get_by_label("Next").click()
        expect(panel.locator(".count")).to_contain_text(f"Step {number} of")
    panel.get_by_label("Run this step").click()
    assert drawn(page, "third-moment", "Exact: Linearised, N₁")[-1] == 1
    page.wait_for_url("**lesson=linearising&step=3*")
