import numpy as np
import pytest

from app.settings import links
from app.transfer import pad_values
from dkengine.domain import Domain
from dkengine.tables import Table
from tests.app.visitor import attribute
from tests.transfer.desk import SMALL, Desk, alerts

POINTS = pad_values.POINTS[1]
X = Domain.torus(1).points(0, POINTS)
HILL, VALLEY = (2 + np.cos(X)).tolist(), (2 - np.cos(X)).tolist()


@pytest.fixture
def desk(visit):
    return Desk(visit(f"{SMALL}&initial=3+sin(x)"))


def test_the_button_beside_the_datum_opens_the_pad_on_that_datum(visit):
    visitor = visit(f"{SMALL}&initial=3+sin(x)")
    visitor.use("Draw")
    curve = visitor.page.panel.visible.drawing.pad.curve
    assert curve["values"] == pytest.approx(3 + np.sin(X))
    assert curve["top"] == 5


def test_a_drawing_becomes_the_datum_and_travels_in_a_link(desk, visit):
    desk.draw(HILL)
    assert desk.state.experiment.initial_function(X) == pytest.approx(HILL, abs=5e-4)
    assert visit(links.write(desk.state)).state.experiment == desk.state.experiment


def test_a_stroke_is_not_echoed_over_the_next_one(desk):
    before = desk.drawing.pad.curve
    desk.draw(HILL)
    assert desk.drawing.pad.curve is before


def test_undo_and_reset_are_greyed_while_they_can_do_nothing(desk):
    def greyed():
        return {attribute(desk.visitor.control(b), "aria-disabled") for b in ("Undo", "Reset")}

    assert greyed() == {"true"}
    desk.draw(HILL)
    assert greyed() == {"false"}
    desk.visitor.use("Undo")
    assert greyed() == {"true"}


def test_undo_takes_back_one_stroke_at_a_time(desk):
    desk.draw(HILL)
    first = desk.state.experiment.initial
    desk.draw(VALLEY)
    desk.visitor.use("Undo")
    assert desk.state.experiment.initial == first
    assert desk.drawing.pad.curve["values"] == pytest.approx(first.values)
    for _ in range(2):
        desk.visitor.use("Undo")
        assert desk.state.experiment.initial == "3+sin(x)"


def test_quick_strokes_undos_and_typing_all_count(desk):
    desk.draw(HILL)
    first = desk.state.experiment.initial
    desk.state.particles = 777
    for values in (VALLEY, [1] * POINTS):
        desk.drawing.receive({"values": values})
    desk.drawing.receive({"undo": True})
    desk.visitor.use("Undo")
    assert (desk.state.experiment.initial, desk.state.experiment.particles) == (first, 777)


def test_reset_brings_back_the_formula_and_keeps_other_changes(desk):
    desk.draw(HILL)
    desk.visitor.set(particles=777)
    desk.draw(VALLEY)
    desk.visitor.use("Reset")
    assert (desk.state.experiment.initial, desk.state.experiment.particles) == ("3+sin(x)", 777)


def test_flatten_is_a_stroke_that_can_be_undone(desk):
    desk.visitor.use("Flatten")
    assert desk.state.experiment.initial == Table([1.5] * POINTS)
    assert desk.drawing.pad.curve["values"] == [1.5] * POINTS
    desk.visitor.use("Undo")
    assert desk.state.experiment.initial == "3+sin(x)"


def test_a_typed_datum_replaces_the_drawing_and_its_history(desk):
    desk.draw(HILL)
    desk.visitor.set(initial="2")
    assert desk.drawing.pad.curve["values"] == [2] * POINTS
    desk.visitor.use("Undo")
    assert desk.state.experiment.initial == "2"


def test_a_drawing_that_is_no_density_is_refused_and_undone_first(desk):
    desk.draw(HILL)
    good = desk.state.experiment
    for values in ([0] * POINTS, [-1.0] * POINTS, [None] * POINTS, [1, 2]):
        desk.draw(values)
        assert (desk.state.experiment, alerts(desk.drawing)) == (good, 1)
        desk.visitor.use("Undo")
        assert (desk.state.experiment, alerts(desk.drawing)) == (good, 0)
    assert desk.drawing.pad.curve["values"] == pytest.approx(good.initial.values)


def test_in_three_dimensions_the_panel_leads_back_to_one(desk):
    desk.visitor.set(initial="1")
    desk.visitor.set(dimension=3)
    assert not desk.drawing._tools.visible and not desk.tables.layout.visible
    desk.visitor.use("Go to d = 1")
    desk.draw(HILL)
    assert isinstance(desk.state.experiment.initial, Table)


def test_a_stroke_on_the_datum_is_not_taken_for_the_potential_that_is_still_to_be_shown(desk):
    desk.state.drawing = "potential"
    desk.draw(HILL)
    assert desk.state.experiment.potential is None
    desk.draw(HILL)
    assert desk.state.experiment.potential is not None
