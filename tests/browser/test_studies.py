import pytest
from playwright.sync_api import expect

from app.frame.registry import VIEWS
from dkengine.studies import STUDIES
from tests.browser.pages import drawn, plot

SMALL = "preset=narrow-well&cells=16&dt=0.02"
EQUATION, POINTS = "Exact: Dean–Kawasaki", "Sampled: Dean–Kawasaki"
LAYERS = {  # in each plot of each study, an exact layer and a sampled one
    "error-against-h": {"error-against-h": ("Exact: fd2", "Sampled: fd2")},
    "error-against-n": {
        "error-against-n": (EQUATION, POINTS),
        "relative-error": (EQUATION, POINTS),
    },
    "against-linearised": {
        "second-moment": ("Exact: Linearised, N₁", "Sampled: Dean–Kawasaki, N₁"),
        "third-moment": ("Exact: Linearised, N₁", "Linearised, N₁: upper bound"),
    },
    "whole-laws": {"law": ("Exact: Particles", POINTS), "law-difference": ("Exact: Linearised",)},
    "negativity": {
        "negative-probability": ("Sampled: Dean–Kawasaki, ever",),
        "negative-norm": ("Exact: Linearised, at its worst time", POINTS),
    },
    "structure-factor": {
        "structure-models": ("Exact: Particles", POINTS),
        "structure-schemes": ("fd2: equilibrium", "Sampled: fv"),
    },
    "error-budget": {"error-budget": ("Exact: the moment itself",), "cost": ("Particles",)},
}


def show(page, study):
    page.get_by_role("navigation").get_by_role("button", name=VIEWS[study].title).click()


@pytest.mark.slow
def test_every_study_draws_its_curves_and_points_within_the_screen(page):
    page.goto(f"?{SMALL}&view=error-against-h")
    for study in STUDIES:
        show(page, study)
        for key, layers in LAYERS[study].items():
            for layer in layers:
                assert any(value > 0 for value in drawn(page, key, layer))
            box = plot(page, key).bounding_box()
            assert box["height"] > 400 and box["y"] + box["height"] <= 768
    expect(plot(page, "error-budget").get_by_text("dominates")).to_be_visible()
    expect(plot(page, "cost").get_by_text("The costs cross at N =")).to_be_visible()

    show(page, "whole-laws")
    page.get_by_role("button", name="Distances").click()
    for key in ("distance-n", "distance-h"):
        assert any(value > 0 for value in drawn(page, key, "Exact: Lin. d₋₃"))
        expect(plot(page, key).get_by_text(", slope")).to_have_count(6)
    page.get_by_role("button", name="Joint sample").click()
    assert len(drawn(page, "joint", "Sampled: Particles")) >= 16
    page.wait_for_url("**laws=joint*")


def test_one_plot_of_a_study_is_embedded_alone(new_page):
    page = new_page(viewport={"width": 700, "height": 400})
    page.goto(f"?{SMALL}&view=whole-laws&embed=distance-n&playing=0")
    expect(plot(page, "distance-n").get_by_text(", slope")).to_have_count(6)
    expect(page.get_by_role("figure")).to_have_count(1)
    assert plot(page, "distance-n").bounding_box() == {"x": 0, "y": 0, "width": 700, "height": 400}
