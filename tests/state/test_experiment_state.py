import copy
import subprocess
import sys

import panel as pn
import param
import pytest

import dkengine as dk

WELL, CUSP = dk.Experiment.load("narrow-well"), dk.Experiment.load("cusp")
TABLE, OTHER_TABLE = dk.Table([1, 2, 4, 2]), dk.Table([1, 3, 4, 2])


def watched(state):
    experiments = []
    state.param.watch(lambda event: experiments.append(event.new), "experiment")
    return experiments


def widgets(pane):
    return {widget.label: widget for widget in pane.layout.select(pn.widgets.Widget)}


def test_a_state_starts_from_a_preset_an_experiment_or_a_file(tmp_path):
    (file := tmp_path / "mine.toml").write_text(CUSP.to_toml())
    assert dk.State().experiment == WELL
    assert all(dk.State(source).experiment == CUSP for source in ("cusp", CUSP, file))
    assert dk.State(particles=5e3).experiment == WELL.replace(particles=5000)
    changes = {"observe": [("sin(x)", 0.1)], "moments": [[2], [6]], "initial": [1, 2, 4, 2]}
    assert dk.State("cusp", **changes).experiment == CUSP.replace(**changes)


@pytest.mark.parametrize(
    ("values", "words"),
    [({"initial": "cos(x)"}, "negative"), ({"particels": 5}, "did you mean particles")],
)
def test_a_state_cannot_start_refused(values, words):
    with pytest.raises(dk.InputError, match=words):
        dk.State(**values)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("particles", 0),
        ("particles", 10**12 + 1),
        ("particles", 2.5),
        ("particles", "1e"),
        ("scheme", "fd3"),
        ("dimension", 4),
        ("dt", 0),
        ("time1", -1),
        ("initial", None),
        ("experiment", None),
        ("moments", [2, 1]),
        ("observe", [("x", 0.1)] * 9),
    ],
)
def test_a_value_of_the_wrong_type_or_size_is_not_stored(name, value):
    state = dk.State()
    before = state.param.values()
    with pytest.raises(ValueError, match=name):
        setattr(state, name, value)
    assert state.param.values() == before


def test_refused_fields_keep_the_last_good_experiment():
    state = dk.State("cusp")
    experiments = watched(state)
    state.dt = 0.1
    assert (state.experiment, state.dt, state.error.field) == (CUSP, 0.1, "observe[2].time")
    assert state.status.startswith("Time 2: ") and "0.3 and 0.4" in state.status
    state.time2 = 0.3
    assert state.error is None
    assert [(e.dt, e.observation_steps) for e in experiments] == [(0.1, (4, 3))]


@pytest.mark.parametrize(("name", "value"), [("function2", "data.csv"), ("time2", float("inf"))])
def test_other_fields_can_be_set_while_an_observation_is_refused(name, value):
    state = dk.State("cusp")
    good = getattr(state, name)
    setattr(state, name, value)
    state.cells = 32
    assert state.error.field.startswith("observe[2]")
    setattr(state, name, good)
    assert state.experiment == CUSP.replace(cells=32)


def test_a_new_observation_keeps_a_time_that_was_given_with_it():
    state = dk.State(time1=0.1)
    state.param.update(observations=3, time3=state.time3)
    assert [time for _, time in state.observe] == [0.1, 0.2, 0.4]


def test_several_fields_make_one_change():
    state = dk.State()
    experiments = watched(state)
    state.load("ring")
    state.load("ring")
    state.param.update(dimension=1, initial="1", observe=[("cos(x)", 0.2)], cells=16)
    assert [(e.dimension, e.cells, len(e.observe)) for e in experiments] == [(2, 48, 2), (1, 16, 1)]
    state.experiment = CUSP
    assert (state.particles, state.function2, state.error) == (8137, "sin(x) + cos(2*x)", None)


def test_observations_come_and_go_with_their_moments():
    state = dk.State("cusp")
    state.add_observation()
    assert state.observe[2] == ("cos(3*x)", 0.4)
    assert state.experiment.moments == ((2, 0, 0), (1, 1, 0), (2, 1, 0), (0, 0, 2))
    state.observations = 2
    assert state.experiment == CUSP
    state.function4 = "sin(x)"
    assert [o.function for o in state.experiment.observe[2:]] == ["cos(3*x)", "sin(x)"]
    state.load(CUSP)
    state.remove_observation(0)
    assert state.experiment == CUSP.replace(observe=CUSP.observe[1:])


@pytest.mark.parametrize(
    "text", ["(2,0) (2,1)", "[[2, 0], [2, 1]]", "2,0; 2,1", "2, 0  2, 1", "(2 0), (2 1)"]
)
def test_powers_as_people_type_them(text):
    assert dk.State(moments=text).experiment.moments == ((2, 0), (2, 1))


def test_stock_widgets_drive_the_experiment():
    state = dk.State()
    pane = pn.Param(state)
    shown = widgets(pane)
    assert isinstance(state.param.particles, param.Integer)
    assert isinstance(shown["Particles N"], pn.widgets.IntInput)
    assert "Time 3" not in shown
    shown["Particles N"].value = 10**12
    shown["Scheme"].value = "fv"
    shown["Test functions"].value = 8
    widgets(pane)["Test function 8"].value = "sin(x)"
    found = state.experiment
    assert (found.particles, found.scheme, found.observe[7].function) == (10**12, "fv", "sin(x)")
    shown["Initial datum ρ₀"].value = "2 + cos("
    assert state.experiment is found
    assert shown["Initial datum ρ₀"].value == "2 + cos("
    assert shown["Status"].value.startswith("Initial datum ρ₀: ")
    state.load("cusp")
    assert (shown["Particles N"].value, "Time 3" in widgets(pane)) == (8137, False)


def test_a_widget_shows_the_value_that_the_state_ends_with():
    state = dk.State("cusp")
    box = widgets(pn.Param(state))["Powers of the moments"]
    state.moments = None
    assert box.value == "(2,0) (1,1) (2,1) (0,2)"
    state.observe = [("cos(x)", 0.1)]
    assert box.value == "(2) (3) (4)"


def test_tables_stay_while_widgets_change_other_fields():
    state = dk.State(initial=TABLE, function2=TABLE)
    pane = pn.Param(state)
    pane.get_root()
    widgets(pane)["Cells"].value = 32
    assert widgets(pane)["Initial datum ρ₀"].value == "table of 4 values"
    assert (state.experiment.initial, state.experiment.observe[1].function) == (TABLE, TABLE)
    state.initial = OTHER_TABLE
    assert (state.experiment.initial, state.experiment.cells) == (OTHER_TABLE, 32)
    assert copy.deepcopy(state.initial) == OTHER_TABLE


def test_param_loads_with_the_state_and_panel_never():
    script = """if True:
        import sys, dkengine
        assert "param" not in sys.modules
        dkengine.State()
        assert not {"panel", "holoviews", "bokeh"} & set(sys.modules)
    """
    subprocess.run([sys.executable, "-c", script], check=True)
