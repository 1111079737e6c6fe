"""Ways to look at the dashboard in a browser."""

from playwright.sync_api import expect


def plot(page, key):
    return page.locator(f"[data-plot={key}]")


def drawn(page, key, layer, column="y"):
    """A column of the Bokeh source that a layer is painted from, once it has any data."""
    script = """(card, [layer, column]) => new Promise((resolve) => {
        const look = () => {
            const values = card.plot?.figure?.renderers.get(layer)?.data_source.data[column]
            if (values?.length) resolve([...(column === "image" ? values[0] : values)])
            else setTimeout(look, 30)
        }
        look()
        setTimeout(() => resolve(null), 90000)
    })"""
    values = plot(page, key).evaluate(script, [layer, column])
    assert values is not None, f"nothing was drawn in {layer!r} of {key!r}"
    return values


def open_live(page, query=""):
    """Opens the dashboard, and waits for the first frame."""
    page.goto(f"?{query}")
    expect(page.locator(".clock")).to_contain_text("t =")
    return page


def enter(page, label, text):
    box = page.get_by_label(label, exact=True)
    box.fill(text)
    box.press("Enter")
