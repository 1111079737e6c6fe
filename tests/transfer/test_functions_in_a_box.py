"""Drawing, painting and uploading in any box."""

import numpy as np
import pytest

import dkengine as dk
from app.settings import links
from tests.transfer.desk import Desk, alerts

SHORT = "playing=0&time1=0.02&time2=0.01"
CENTRES = (np.arange(128) + 0.5) / 64  # of the pad's points on [0, 2]


@pytest.fixture
def desk(visit):
    return Desk(visit(f"preset=sedimentation&{SHORT}"))


def test_a_datum_is_drawn_between_walls(desk):
    desk.draw(1 + CENTRES)
    x = np.array([0, 0.7, 2])
    assert desk.state.experiment.initial_function(x) == pytest.approx(1 + x, abs=2e-3)
    assert desk.drawing.pad.curve["ticks"] == ["0", "0.5", "1", "1.5", "2"]


def test_a_drawn_potential_is_smoothed_once_and_can_be_undone(desk, visit):
    desk.visitor.use("Draw the potential")
    assert desk.drawing.pad.curve["values"] == pytest.approx(1.5 * CENTRES)
    desk.draw(np.cos(3 * CENTRES) + 0.02 * (-1) ** np.arange(128))
    first = desk.state.experiment
    assert first.potential_function(CENTRES) == pytest.approx(np.cos(3 * CENTRES), abs=0.02)
    assert visit(links.write(desk.state)).state.experiment == first
    desk.draw(desk.drawing.pad.curve["values"])
    assert desk.state.experiment.potential.values == pytest.approx(first.potential.values, abs=1e-3)
    desk.visitor.use("Flatten")
    assert desk.state.experiment.potential is None
    desk.visitor.use("Reset")
    assert (desk.state.experiment.potential, desk.state.experiment.initial) == ("1.5*x", "1")


@pytest.mark.parametrize("key", ["initial", "potential"])
@pytest.mark.slow
def test_both_are_painted_in_two_dimensions(visit, key):
    def hill(x, y):
        return 0.03 * (2 + np.sin(2 * np.pi * x / 3) + y)

    desk = Desk(visit(f"preset=channel&cells=16&drawing={key}&{SHORT}"))
    x, y = np.meshgrid(np.arange(32) * 3 / 32, (np.arange(32) + 0.5) / 32, indexing="ij")
    desk.draw(hill(x, y).ravel())
    assert alerts(desk.drawing) == 0
    painted = getattr(desk.state.experiment, f"{key}_function")
    assert painted(x, y) == pytest.approx(hill(x, y), abs=2e-4)


@pytest.mark.parametrize(("key", "role"), [("potential", "potential V"), ("force", "force f")])
def test_a_table_is_uploaded_in_the_coordinates_of_the_domain(desk, key, role):
    desk.visitor.use("Use the table as", key)
    said = desk.upload(b"x,value\n0,1\n0.5,0\n2,3\n")
    table = dk.Table((1, 0, 3), (0, 0.5, 2))
    assert getattr(desk.state.experiment, key) in (table, (table,))
    assert f"is now the {role}" in said and "Warning" not in said
    saved, experiment = desk.download("experiment"), desk.state.experiment
    desk.visitor.use("Preset", "cusp")
    desk.open(saved, "mine.toml")
    assert desk.state.experiment == experiment
