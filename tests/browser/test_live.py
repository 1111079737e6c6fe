import numpy as np
import pytest
from playwright.sync_api import expect

from dkengine import Experiment, sampling
from dkengine.exact import pointwise_deviation
from dkengine.plots.style import LABELS
from dkengine.sampling.animation import frame_steps
from tests.browser.pages import drawn, enter, is_shown, open_live, plot, wait_until

HOLDS_STILL = "playing=0&frame=30"


def engine_frame(index, preset="narrow-well", **values):
    experiment = Experiment.load(preset).replace(**values)
    return experiment, list(sampling.frames(experiment, 1, 0, frame_steps(experiment)))[index]


def test_it_starts_by_itself_and_fits_a_projector(page):
    open_live(page, "speed=4")
    expect(page.locator(".clock")).to_contain_text("path 2")
    wait_until(page, lambda: len(drawn(page, "moments", "Estimate: Paired estimate")) > 1)
    assert max(drawn(page, "histogram", "Particles")) > 0
    assert page.evaluate("document.documentElement.scrollHeight") == 768
    for selector in (".equation svg", ".fold", ".plot-histogram", "table:visible"):
        expect(page.locator(selector).last).to_be_in_viewport(ratio=1)
    for control in page.locator("#page").locator("button, input, select").all():
        assert control.evaluate(
            """(c) => !c.checkVisibility() || Boolean(
                (c.ariaLabel || c.textContent || c.labels[0])
                && (c.title || c.getRootNode().host.title) && !c.tabIndex
            )"""
        ), control.evaluate("(c) => c.outerHTML")


def test_curves_are_the_engines_with_band_negative_marks_and_fluctuation(page):
    open_live(page, f"particles=100&{HOLDS_STILL}")
    experiment, frame = engine_frame(30, particles=100)
    density = frame.fields["dean-kawasaki"]
    np.testing.assert_allclose(drawn(page, "paths", "Dean–Kawasaki")[:-1], density, atol=1e-6)
    both = np.array([density, frame.fields["linearised"]])
    assert (both < 0).any()
    marks = np.array(drawn(page, "paths", "ρ < 0"))
    np.testing.assert_allclose(marks, np.where(both < 0, both, np.nan).ravel(), atol=1e-6)
    low = frame.mean_field - 2 * pointwise_deviation(experiment, [frame.step])[0]
    np.testing.assert_allclose(drawn(page, "paths", "Band: Mean ± 2σ")[:64], low, atol=1e-6)

    page.get_by_label("Fluctuation").check()
    expect(plot(page, "paths").get_by_text("Datum")).to_be_hidden()
    fluctuation = 10 * (density - frame.mean_field)
    wait_until(
        page, lambda: max(abs(drawn(page, "paths", "Dean–Kawasaki")[:-1] - fluctuation)) < 1e-5
    )


FIGURE = "Bokeh.documents[0].get_model_by_name('moments')"


def test_zoom_and_hidden_curves_survive_updates_and_the_figure_survives_a_new_n(page):
    open_live(page, "budget=64")
    card, estimate = plot(page, "moments"), "Estimate: Paired estimate"
    drawn(page, "moments", estimate)
    describe = f"((f) => [f.id, f.x_range.start, f.x_range.end])({FIGURE})"
    whole = page.evaluate(describe)
    card.locator(".bk-item", has_text="Linearised").click()
    box = card.get_by_role("figure").bounding_box()
    page.mouse.move(box["x"] + 150, box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + 300, box["y"] + 150, steps=3)
    page.mouse.up()
    zoomed, before = page.evaluate(describe), drawn(page, "moments", estimate, "x")
    assert whole[1] < zoomed[1] < zoomed[2] < whole[2]
    wait_until(page, lambda: drawn(page, "moments", estimate, "x") != before)
    assert page.evaluate(describe) == zoomed
    assert not is_shown(page, "moments", "Exact: Linearised")

    page.mouse.dblclick(box["x"] + 200, box["y"] + 100)
    page.wait_for_function(f"{FIGURE}.x_range.start === {whole[1]}")
    level = drawn(page, "moments", "Exact: Particles")
    enter(page, "Particles", "2500")
    wait_until(page, lambda: drawn(page, "moments", "Exact: Particles") != level)
    assert page.evaluate(describe)[0] == whole[0]


def test_hovering_over_a_curve_gives_its_value(page):
    open_live(page, "initial=1&playing=0&embed=paths")
    x, y = page.evaluate(
        """() => {
            const view = Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name("paths"))
            const {left, top} = view.canvas_view.el.getBoundingClientRect()
            const {x_scale, y_scale} = view.frame
            const density = view.model.renderers[2].data_source.data.density[32]
            return [left + x_scale.compute(0), top + y_scale.compute(density)]
        }"""
    )
    page.mouse.move(x, y, steps=3)
    expect(page.locator(".bk-tooltip-content").first).to_contain_text("density ρ")


def test_the_table_neither_wraps_nor_scrolls_sideways_beside_a_panel(page):
    open_live(page, "panel=lessons")
    expect(page.locator("td").first).to_contain_text("(", use_inner_text=True)
    assert page.locator(".scroll").evaluate("(box) => box.scrollWidth <= box.clientWidth")
    texts = """({shadowRoot}) =>
        [...shadowRoot.querySelectorAll(".of-moments td")].map((cell) => cell.innerText)"""
    assert {cell.count("\n") for cell in page.locator(".table").evaluate(texts)} == {1}
    page.get_by_role("button", name="Show the means").click()
    expect(page.locator("table.of-means")).to_be_visible()


def test_keys_and_the_scrubber_move_the_path(page):
    open_live(page, HOLDS_STILL)
    clock, before = page.locator(".clock"), drawn(page, "paths", "Linearised")
    page.keyboard.press("s")
    expect(clock).to_have_text("path 1, t = 0.124")
    assert drawn(page, "paths", "Linearised") != before
    page.get_by_label("Time", exact=True).press("ArrowLeft")
    expect(clock).to_have_text("path 1, t = 0.120")
    assert drawn(page, "paths", "Linearised") == before
    page.keyboard.press("Space")
    expect(page.get_by_label("Pause")).to_be_visible()
    expect(clock).not_to_have_text("path 1, t = 0.120")
    page.get_by_label("Time", exact=True).fill("5")
    expect(page.get_by_label("Play", exact=True)).to_be_visible()
    page.wait_for_url("**frame=5*")
    page.keyboard.press("r")
    page.wait_for_url("**seed=1")


@pytest.mark.slow
def test_the_path_is_back_where_it_stood_after_another_view(page):
    open_live(page, HOLDS_STILL)
    before, tabs = drawn(page, "paths", "Particles"), page.get_by_role("navigation")
    tabs.get_by_role("button").nth(1).click()
    expect(plot(page, "paths")).to_have_count(0)
    tabs.get_by_role("button", name="Live").click()
    expect(page.locator(".clock")).to_have_text("path 1, t = 0.120")
    assert drawn(page, "paths", "Particles") == before


def test_bad_input_leaves_the_run_and_good_input_restarts_it(page):
    open_live(page, HOLDS_STILL)
    before = drawn(page, "paths", "Mean ± 2σ")
    enter(page, "Initial datum", "<img src=x>")
    expect(page.locator("#sidebar").get_by_role("alert")).to_have_count(1)
    expect(page.get_by_label("Initial datum")).to_be_focused()
    assert drawn(page, "paths", "Mean ± 2σ") == before
    enter(page, "Initial datum", "5")
    expect(page.locator(".clock")).to_have_text("path 1, t = 0.000")
    np.testing.assert_allclose(drawn(page, "paths", "Mean ± 2σ"), 1 / (2 * np.pi), rtol=0.04)
    page.get_by_label("+ Add").click()
    expect(page.get_by_label("Test function 3", exact=True)).to_have_value("cos(3*x)")
    page.get_by_label("Remove test function 1").click()
    expect(page.get_by_label("Test function 2", exact=True)).to_have_value("cos(3*x)")


def test_changing_the_dimension_shows_images_the_right_way_up(page):
    open_live(page, HOLDS_STILL)
    page.get_by_label("Dimension").select_option("2")
    expect(plot(page, "paths").locator(".bk-GridPlot")).to_be_visible()
    expect(page.locator(".clock")).to_have_text("path 1, t = 0.000")
    page.keyboard.press("Tab")
    page.get_by_label("Time", exact=True).fill("10")
    expect(page.locator(".clock")).to_contain_text("0.040")
    _, frame = engine_frame(10, preset="two-bumps")
    for model, field in frame.fields.items():
        np.testing.assert_allclose(
            drawn(page, "paths", LABELS[model], "image"), field.T.ravel(), atol=1e-7
        )


@pytest.mark.parametrize(
    ("query", "plane"),
    [("cut=y&depth=1.57", lambda f: f[:, 6]), ("cut=x&projection=1", lambda f: f.mean(axis=0))],
)
def test_three_dimensions_show_a_slice_or_a_projection(page, query, plane):
    open_live(page, f"preset=gyroid&cells=8&particles=40&{HOLDS_STILL}&{query}")
    _, frame = engine_frame(30, preset="gyroid", cells=8, particles=40)
    wanted = plane(frame.fields["linearised"]).T.ravel()
    np.testing.assert_allclose(drawn(page, "paths", "Linearised", "image"), wanted, atol=1e-7)
    marked = np.isfinite(drawn(page, "paths", "Negative: Linearised", "image"))
    np.testing.assert_array_equal(marked, wanted < 0)
