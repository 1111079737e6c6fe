"""Ways to look at the dashboard in a browser."""

import time

from playwright.sync_api import expect

# The Bokeh renderer of a layer, which is named by its label, or by "group: label". Figures that
# have left the page stay among the models for a while, so it is the last of that name.
RENDERER = """[...Bokeh.documents[0].all_models]
    .flatMap((model) => model.name === key && model.renderers || [])
    .findLast(({name}) => name === layer)"""


def plot(page, key):
    return page.locator(f".plot-{key}")


def drawn(page, key, layer, coordinate="y"):
    """The values that a layer is painted from, once it has any. An image's are "image"."""
    script = f"""([key, layer, coordinate]) => {{
        const renderer = window.Bokeh?.documents.length && {RENDERER}
        const values = renderer && renderer.data_source.data[renderer.glyph[coordinate].field]
        return values?.length && [...(coordinate === "image" ? values[0] : values)]
    }}"""
    return page.wait_for_function(script, arg=[key, layer, coordinate], polling=30).json_value()


def is_shown(page, key, layer):
    return page.evaluate(f"([key, layer]) => {RENDERER}.visible", [key, layer])


def wait_until(page, condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the page did not get there in time"
        page.wait_for_timeout(100)


def open_live(page, query=""):
    """Opens the dashboard, and waits for the first frame."""
    page.goto(f"?{query}")
    expect(page.locator(".clock")).to_contain_text("t =")
    return page


def enter(page, label, text):
    box = page.get_by_label(label, exact=True)
    box.fill(text)
    box.press("Enter")
