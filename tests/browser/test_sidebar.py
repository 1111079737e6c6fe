from playwright.sync_api import expect

from tests.browser.pages import enter, open_live

FITS = "(element) => element.scrollWidth <= element.clientWidth"
LONG = "3 + sin(x)/2 + exp(-(sin(x) + cos(2x) + sin(3x) + cos(4x) + sin(5x))^2) + cos(7x)/5"


def test_the_controls_work_by_keyboard_and_keep_the_focus(page):
    open_live(page)
    for name in ("Pause", "Preset", "Initial datum", "Particles", "Cells", "Time 2"):
        expect(page.get_by_label(name, exact=True)).to_be_in_viewport(ratio=1)
    page.keyboard.press("Space")
    page.wait_for_url("**playing=0*")

    particles = page.get_by_label("Particles", exact=True)
    enter(page, "Particles", "2e9")
    expect(page.locator("#sidebar").get_by_role("alert")).to_contain_text("1,000,000,000 or fewer")
    expect(particles).to_have_attribute("aria-invalid", "true")
    expect(particles).to_be_focused()
    enter(page, "Particles", "1e6")
    page.wait_for_url("**particles=1000000&*")
    page.get_by_role("slider", name="Particles").press("ArrowRight")
    expect(particles).to_have_value("1300000")

    page.get_by_label("Preset").select_option(label="Cusp")
    expect(particles).to_have_value("8137")
    particles.press("Enter")  # must not bring back what was typed before
    enter(page, "Cells", "32")
    page.wait_for_url("**?preset=cusp&cells=32&seed=1*")


def test_a_long_formula_is_typeset_whole_and_at_full_size(page):
    open_live(page, "playing=0&initial=2+cos(x)")
    preview = page.locator("#sidebar .preview").first
    size = "(svg) => svg.getBoundingClientRect().width / svg.viewBox.baseVal.width"
    usual = preview.locator(".tex svg").first.evaluate(size)
    enter(page, "Initial datum", LONG)
    expect(preview.locator(".tex").last).to_have_accessible_name(r"\frac{\cos\left(7 x\right)}{5}")
    assert preview.evaluate(FITS)
    assert not preview.locator("[data-mjx-error]").count()
    assert min(svg.evaluate(size) for svg in preview.locator(".tex svg").all()) > 0.98 * usual


def test_a_message_under_the_last_box_is_brought_into_sight(page):
    enter(open_live(page, "preset=sedimentation&playing=0"), "Force in x", "foo(x)")
    expect(page.locator("#sidebar").get_by_text("'foo'")).to_be_in_viewport(ratio=1)
