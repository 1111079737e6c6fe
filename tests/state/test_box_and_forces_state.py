import numpy as np
import panel as pn
import pytest

import dkengine as dk
from dkengine.presets import PRESETS

CHANNEL, TABLE = dk.Experiment.load("channel"), dk.Table([1, 2, 4, 2])


@pytest.mark.parametrize("name", PRESETS)
def test_a_change_keeps_every_other_key(name):
    state = dk.State("channel")
    state.load(name)
    state.particles = 777
    assert state.experiment == dk.Experiment.load(name).replace(particles=777)
    assert isinstance(state.cells, int)


@pytest.mark.parametrize(
    "changes",
    [
        {"cells": [12, 20], "diffusion": 0.1},
        {"domain": [(0, 3), ("-pi/4", 1)], "boundary": ["walls", "periodic"]},
        {"force": None, "potential": "y^2"},
        {"force": [0, dk.GridTable(np.eye(4))], "potential": None},
    ],
)
def test_the_parameters_take_what_an_experiment_takes(changes):
    assert dk.State("channel", **changes).experiment == CHANNEL.replace(**changes)


def test_an_axis_follows_x_until_it_has_a_value_of_its_own():
    state = dk.State("ring", cells=16, boundary="reflecting", force="1")
    assert (state.experiment.cells, state.experiment.force) == (16, ("1", "0"))
    state.param.update(cells_y=8, boundary_y="periodic", domain_y=(0, 1))
    state.cells = 32
    assert state.experiment.cells == (32, 8)
    assert str(state.experiment.geometry) == "[−π, π] × [0, 1), with walls in x"


def test_a_lower_dimension_drops_an_axis_only_once_it_is_accepted():
    state = dk.State("channel", dimension=2)
    state.dimension = 1
    assert state.error is not None
    state.dimension = 2
    assert (state.experiment, state.error) == (CHANNEL, None)
    state.param.update(dimension=1, force="1", function2="sin(pi*x/1.5)")
    assert (state.experiment.cells, state.experiment.domain, state.cells_y) == (64, (0, 3), None)


@pytest.mark.parametrize(("key", "value"), [("force", ["1", "2"]), ("cells", (8, 16))])
def test_a_value_for_an_axis_that_is_not_there_is_refused(key, value):
    with pytest.raises(dk.InputError, match="the dimension is 1"):
        dk.State(**{key: value})


def test_stock_widgets_show_the_axes_that_there_are_and_keep_tables():
    state = dk.State(potential=TABLE, force=TABLE)
    pane = pn.Param(state)
    pane.get_root()

    def widgets():
        return {widget.label: widget for widget in pane.layout.select(pn.widgets.Widget)}

    assert "Cells in y" not in widgets()
    widgets()["Domain"].value = (0, 2)
    widgets()["Boundary"].value = "reflecting"
    assert state.experiment == dk.Experiment.load("narrow-well").replace(
        domain=(0, 2), boundary="reflecting", potential=TABLE, force=TABLE
    )
    for name in ("ring", "channel", "ring", "channel"):
        state.load(name)
        assert state.experiment == dk.Experiment.load(name)
    widgets()["Cells in y"].value = 8
    assert state.experiment == CHANNEL.replace(cells=(64, 8))


def test_an_axis_that_was_set_stays_set():
    state = dk.State("ring", cells=16, boundary_y="periodic")
    state.boundary = "reflecting"
    assert state.experiment.boundary == ("reflecting", "periodic")


@pytest.mark.parametrize("keys", [{"cells": (8, 16)}, {"force": ["1", "2"]}])
def test_a_list_that_is_too_short_is_refused(keys):
    with pytest.raises(dk.InputError, match="has 2 of 3 values"):
        dk.State("ball", **keys)


def test_a_short_list_stays_refused_until_it_is_mended():
    state = dk.State("channel")
    state.force = ["1"]
    state.particles = 20_000
    assert state.error.field == "force"
    state.force_y = "0.1"
    assert (state.error, state.experiment.force) == (None, ("1", "0.1"))
    state.force = ["1"]
    state.load("channel")
    assert state.error is None
