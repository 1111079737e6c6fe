"""Programs written against release 0.1.0 keep working, and its seeds keep their paths."""

import json

import numpy as np
import pytest

import dkengine as dk
from tests.released import recording

RELEASED = json.loads(recording.RECORD.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("module", "name"),
    [(module, name) for module, names in RELEASED["signatures"].items() for name in names],
)
def test_a_name_takes_its_released_arguments(module, name):
    then, now = RELEASED["signatures"][module][name], recording.parameters(module, name)
    if then is None:
        return  # a value or a property, which was found
    required = {name for name, _, default in then if default is None}  # these may gain a default
    now = [[name, kind, None if name in required else default] for name, kind, default in now]
    positional = [argument for argument in then if argument[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(positional)] == positional
    assert all(argument in now for argument in then)
    added = [argument for argument in now if argument not in then]
    assert all(default is not None or kind.startswith("VAR") for _, kind, default in added)


def test_commands_keep_their_flags():
    now = recording.flags()
    for command, flags in RELEASED["flags"].items():
        assert set(flags) <= set(now[command])


@pytest.mark.parametrize("command", RELEASED["json"])
def test_json_keeps_its_keys(command):
    assert set(RELEASED["json"][command]) <= set(recording.json_keys(command))


def test_result_files_keep_their_variables():
    now = recording.file_layout()
    assert {name: now.get(name) for name in RELEASED["file"]} == RELEASED["file"]


@pytest.mark.parametrize("name", RELEASED["presets"])
def test_a_preset_is_the_same_experiment(name):
    assert dk.Experiment.load(name) == dk.Experiment.from_dict(RELEASED["presets"][name])


@pytest.mark.parametrize("name", RELEASED["studies"])
def test_a_study_keeps_its_options_and_variables(name):
    then, now = RELEASED["studies"][name], recording.study_layout(name)
    assert {key: now.get(key) for key in then} == then


@pytest.mark.parametrize("grid", recording.GRIDS, ids=str)
def test_a_seed_keeps_its_paths(grid):
    then, now = RELEASED["seeded"][" ".join(map(str, grid))], recording.seeded(*grid)
    for name, values in then.items():
        # Single precision differs between processors by the 1e-4 deviations that the docs allow.
        assert now[name] == pytest.approx(values, abs=1e-4 * np.abs(values).max()), name
