import pytest
from playwright.sync_api import expect

from dkengine.experiment import Experiment
from tests.browser.pages import open_live
from tests.browser.test_your_data import control, download

QUERY = "preset=channel&cells=16&time1=0.02&time2=0.01&playing=0"


@pytest.mark.slow
def test_a_potential_is_painted_where_the_pointer_is(page):
    control(open_live(page, QUERY), "Draw the potential").click()
    pad = control(page, "Painting pad")
    expect(page.get_by_text("V from")).to_be_visible()
    box = pad.bounding_box()
    pad.click(position={"x": 0.25 * box["width"], "y": 0.25 * box["height"]})
    expect(control(page, "Potential")).to_have_value("table of 12 × 12 values")
    potential = Experiment.from_toml(download(page, "experiment").read_bytes()).potential_function
    # One dab is a tenth of the pad's range, which is 5 D.
    assert abs(potential(0.75, 0.75) - 0.5 * 0.03) < 0.002
    assert max(abs(potential(0.75, 0.25)), abs(potential(2.25, 0.75))) < 0.001
    pad.press("Control+z")
    expect(control(page, "Potential")).to_have_value("")
