"""The key `mesh`, and the other keys beside it."""

import json
import pickle

import numpy as np
import pytest

import dkengine as dk
from dkengine.discretisation import discretise
from dkengine.experiment.resolution import _UnnumberedNodes
from dkengine.mesh import Mesh, box_mesh
from dkengine.meshes import disc_mesh, refined
from dkengine.schemes.mesh_nodes import MeshNodes
from dkengine.validation import limits

DISC = {"shape": "disc", "cells": 4}
ROOMS = {"shape": "two-rooms", "cells": 4}
TORUS = {"mesh": {"shape": "irregular", "cells": 4}, "boundary": "periodic"}
SQUARE = box_mesh([np.linspace(-1, 1, 5)] * 2)
FRAME = SQUARE.part(np.abs(SQUARE.corners.mean(axis=1)).max(axis=1) > 0.5)


def make(**keys):
    return dk.Experiment(
        **{"initial": "1", "particles": 1000, "observe": ("1", 0.01), "mesh": DISC} | keys
    )


def test_the_mesh_decides_the_defaults():
    experiment = make(mesh=dk.irregular_mesh([2, 2, 2], [0, 1]))
    assert (experiment.dimension, experiment.cells, experiment.domain) == (3, None, (0, 1))
    assert (experiment.scheme, experiment.boundary) == ("fe1", "reflecting")
    assert make(mesh="Disk").mesh == disc_mesh(16)
    in_a_box = make(mesh=None, cells=8)
    assert (type(in_a_box.scheme), type(in_a_box.dimension)) == (str, int)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scheme": "fd2"}, "scheme: fd2 needs a regular grid.* use fe1"),
        ({"scheme": "fd4"}, "scheme: .* use fe2"),
        ({"dimension": 1}, "dimension: .* has dimension 2"),
        ({"cells": 8}, "cells: .* not both"),
        ({"domain": [0, 1]}, "domain: the mesh gives the domain"),
        ({"mesh": None}, "cells: is missing"),
        ({"observe": None}, "observe: needs at least one"),
        ({"interaction": "cos(r)"}, "interaction: .* do not run on a mesh"),
        ({"mesh": "two rooms"}, "mesh.shape: .* did you mean two-rooms"),
        ({"mesh": 3}, "mesh: must be the name of a file"),
        ({"mesh": {"shape": "disco"}}, "mesh.shape: .* did you mean disc"),
        ({"mesh": DISC | {"seed": 1}}, "mesh.seed: unknown key"),
        ({"mesh": DISC | {"cells": 0}}, "mesh.cells: .* too small"),
        ({"mesh": DISC | {"cells": 10**9}}, "mesh: .* past the limit of 1,000,000"),
        ({"mesh": DISC | {"refine": 10}}, "mesh: .* refine fewer times"),
        ({"mesh": ROOMS | {"door": 1}}, "mesh.door: must be from"),
        ({"mesh": {"shape": "irregular", "domain": [1, 0]}}, "mesh.domain: .* reversed"),
        ({"mesh": {"points": [[0, 0]]}}, "mesh.elements: is missing"),
        ({"mesh": {"points": "float64:2:AAA", "elements": []}}, "mesh.points: .* damaged"),
        ({"mesh": Mesh(SQUARE.points + 1e8, SQUARE.elements)}, "mesh: .* move the origin"),
        ({"mesh": DISC | {"cells": 150}, "scheme": "fe4"}, "mesh: .*factorisation.* use fe2, or"),
        ({"initial": "heat(1 + x^2, 0.1)"}, "initial: heat.* only in a box"),
        ({"initial": "0.9 - x^2 - y^2"}, "initial: a density cannot be negative"),
        ({"initial": "(x - 0.303)^2 + (y - 0.107)^2 - 1e-7"}, "initial: .* negative"),
        ({"initial": "where(x^2 + y^2 > 1.1, 1, 0)"}, "initial: the datum is zero everywhere"),
        ({"initial": "max(0, 1e-6 - x^2 - y^2)"}, "initial: .* use a finer mesh"),
        ({"initial": "sqrt(x)"}, "initial: the function is not real at x = -"),
        ({"potential": "1/(x^2 + y^2)"}, "potential: .* not finite at x = 0, y = 0"),
        ({"potential": "log((x - 0.303)^2 + (y - 0.107)^2)"}, "potential: .* not finite"),
        ({"potential": "where(x > 0.1, 1, 0)"}, "potential: it jumps by 1 at x = 0.1"),
        (TORUS | {"potential": "x"}, "potential: .* across the periodic edge"),
        ({"observe": ("1e20*x", 0)}, r"observe\[1\].function: the function reaches"),
        ({"mesh": SQUARE, "initial": {"positions": [[2, 0]]}}, "initial: .*; remove them"),
        ({"initial": np.ones(61)}, "initial: values on the nodes cannot be given on a mesh"),
        ({"initial": np.ones((61, 2))}, "initial: values on the nodes .* Positions"),
        ({"initial": lambda x, y: np.sqrt(1 - x**2 - y**2)}, "initial: .* box around the mesh"),
        (
            {"initial": {"positions": [[0, 0], [0.9, 0.9]]}},
            "initial: the mesh leaves out 1 .*row 2",
        ),
    ],
)
def test_bad_input_names_its_key_and_its_fix(keys, message):
    with pytest.raises(dk.InputError, match=f"^{message}"):
        make(**keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"initial": "1.1 - x^2 - y^2"},
        {"initial": "sqrt(1.1 - x^2 - y^2)", "potential": "log(1.01 - x^2 - y^2)"},
        {"initial": lambda x, y: 1.1 - x**2 - y**2},
        {"mesh": FRAME, "potential": "1/(x^2 + y^2)", "force": ["1/((x - 0.49)^2 + y^2)", 0]},
        {"mesh": FRAME, "potential": "where(x^2 + y^2 < 0.1, 5, x)"},
        TORUS | {"initial": "heat(2 + cos(x), 0.1)"},
    ],
)
def test_what_a_function_does_outside_the_mesh_does_not_count(keys):
    assert make(**keys).warnings == ()


def test_the_usual_warnings_are_given():
    assert "touches zero" in make(initial="1 - x^2 - y^2").warnings[0]
    assert "jumps at y = ±π" in make(**TORUS, observe=("y", 0)).warnings[0]


def test_functions_and_tables_start_the_particles_as_their_formula_does():
    x = np.linspace(-1, 1, 9)
    data = ["3 + x + 2*y", lambda x, y: 3 + x + 2 * y, dk.GridTable(3 + x[:, None] + 2 * x, x, x)]
    first, *others = (discretise(make(initial=f, scheme="fe2")).start.counts for f in data)
    assert all((counts == first).all() for counts in others)


def test_positions_start_on_the_nearest_node_of_their_own_element():
    positions = [[-0.051, 0.49], [0.051, 0.49], [0.051, 0.48], [0.99, -0.5]]
    experiment = make(mesh=ROOMS, initial={"positions": positions}, particles=4, scheme="fe3")
    start = discretise(experiment).start
    found = sorted(start.points.repeat(start.counts, axis=0).round(12).tolist())
    assert found == [[-0.05, 0.5], [0.05, 0.5], [0.05, 0.5], [1, -0.5]]
    mesh = experiment.mesh  # the midpoint rule is exact for the histogram
    assert experiment.initial_function(*mesh.corners.mean(axis=1).T) @ mesh.volumes == (
        pytest.approx(1)
    )
    assert dk.Experiment.from_toml(experiment.to_toml()) == experiment


@pytest.mark.parametrize(
    ("keys", "written"),
    [
        (TORUS, 'mesh.shape = "irregular"'),
        ({"mesh": refined(dk.irregular_mesh([1, 2], [[0, 1], [0, "pi"]], seed=5))}, "refine = 1"),
        ({"mesh": FRAME, "boundary": ["periodic", "reflecting"]}, "mesh.points = [[-1.0, -1.0]"),
        ({"mesh": refined(FRAME, 2), "boundary": "periodic"}, "mesh.points = 'float64:2:"),
    ],
)
def test_an_experiment_with_a_mesh_is_saved_whole(keys, written):
    experiment = make(**keys)
    assert written in experiment.to_toml()
    for copy in (
        dk.Experiment.from_toml(experiment.to_toml()),
        dk.Experiment.from_dict(json.loads(json.dumps(experiment.to_dict()))),
        pickle.loads(pickle.dumps(experiment)),
    ):
        assert (copy, hash(copy), copy.to_dict()) == (
            experiment,
            hash(experiment),
            experiment.to_dict(),
        )


def test_a_packed_mesh_does_not_count_towards_the_limit_on_files(monkeypatch):
    experiment = make(mesh=refined(FRAME, 2))
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    assert dk.Experiment.from_toml(experiment.to_toml().encode()) == experiment
    with pytest.raises(dk.InputError, match="past the limit"):
        dk.Experiment.from_toml(experiment.to_toml() + "#" * 1000)


def test_replace_moves_between_grids_and_meshes():
    box = make(mesh=None, cells=8, scheme="fd4")
    torus = box.replace(mesh=TORUS["mesh"])
    assert torus == make(**TORUS, scheme="fe2")
    assert torus.replace(mesh=DISC, boundary="reflecting") == make(scheme="fe2")
    assert torus.replace(mesh=None, cells=8) == box.replace(dimension=2, scheme="fe2")
    with pytest.raises(dk.InputError, match="set mesh=None"):
        torus.replace(cells=8)


@pytest.mark.parametrize("mesh", [FRAME, box_mesh([np.arange(3)] * 3)], ids=str)
def test_nodes_are_counted_without_numbering_them(mesh):
    arguments = make(mesh=mesh).geometry, mesh, 4
    assert _UnnumberedNodes(*arguments).nodes == MeshNodes(*arguments).nodes
