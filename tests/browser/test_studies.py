from playwright.sync_api import expect

from app.frame.registry import VIEWS
from dkengine.studies import STUDIES
from tests.browser.pages import drawn, plot

SMALL = "preset=narrow-well&cells=16&dt=0.02"
EQUATION, POINTS = "dean-kawasaki", "dean-kawasaki sampled"
LAYERS = {  # in each plot of each study, an exact layer and a sampled one
    "error-against-h": {"error-against-h": (EQUATION, POINTS)},
    "error-against-n": {
        "error-against-n": (EQUATION, POINTS),
        "relative-error": (EQUATION, POINTS),
    },
    "against-linearised": {
        "second-moment": ("linearised", POINTS),
        "third-moment": ("linearised", "linearised upper bound"),
    },
    "whole-laws": {"law": ("particles", POINTS), "law-difference": ("linearised",)},
    "negativity": {
        "negative-probability": ("linearised", POINTS),
        "negative-norm": ("linearised", POINTS),
    },
    "structure-factor": {
        "structure-models": ("particles", POINTS),
        "structure-schemes": ("fd2 limit", "fv sampled"),
    },
    "error-budget": {"error-budget": ("the moment itself",), "cost": ("particles",)},
}


def show(page, study):
    page.get_by_role("navigation").get_by_label(VIEWS[study].title, exact=True).click()


def test_every_study_draws_its_curves_and_points_within_the_screen(page):
    page.goto(f"?{SMALL}&view=error-against-h")
    for study in STUDIES:
        show(page, study)
        for key, layers in LAYERS[study].items():
            for layer in layers:
                assert any(value > 0 for value in drawn(page, key, layer))
            box = plot(page, key).bounding_box()
            assert box["height"] > 400 and box["y"] + box["height"] <= 768
    expect(plot(page, "error-budget")).to_contain_text("dominates")
    expect(plot(page, "cost")).to_contain_text("The costs cross at N =")

    show(page, "whole-laws")
    page.get_by_label("Distances", exact=True).click()
    for key in ("distance-n", "distance-h"):
        assert any(value > 0 for value in drawn(page, key, "linearised d-3"))
        expect(plot(page, key).locator(".legend button")).to_have_count(6)
    page.get_by_label("Joint sample", exact=True).click()
    assert len(drawn(page, "joint", "particles")) >= 16
    page.wait_for_url("**laws=joint*")


def test_one_plot_of_a_study_is_embedded_alone(new_page):
    page = new_page(viewport={"width": 700, "height": 400})
    page.goto(f"?{SMALL}&view=whole-laws&embed=distance-n&playing=0")
    expect(plot(page, "distance-n").locator(".legend")).to_contain_text("slope")
    expect(page.locator("[data-plot]")).to_have_count(1)
    assert plot(page, "distance-n").bounding_box() == {"x": 0, "y": 0, "width": 700, "height": 400}
