"""Runs on a mesh: result files, sweeps, and files for ParaView."""

import pickle
import tomllib
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import dkengine as dk
from dkengine.cli.commands import app
from dkengine.meshes import reading, reading_process
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED
from dkengine.runs.parameter_sweep.sweep_plan import plan_sweep

TRIANGLES = [[0, 1, 4], [0, 4, 3], [1, 2, 5], [1, 5, 4], [3, 4, 7], [3, 7, 6]]
L_SHAPE = meshio.Mesh([[x, y, 0.0] for y in range(3) for x in range(3)], [("triangle", TRIANGLES)])
FILE = """
mesh = "room.vtu"
initial = "2 + x"
particles = 1_000_000
scheme = "fe2"
dt = 0.05
[[observe]]
function = "x*y"
time = 0.1
"""


@pytest.fixture
def room(tmp_path):
    L_SHAPE.write(tmp_path / "room.vtu")
    (tmp_path / "room.toml").write_text(FILE)
    return dk.Experiment.load(tmp_path / "room.toml")


def test_a_result_holds_its_mesh_and_resumes_without_the_file(room, tmp_path):
    dk.run(room, 32, models=EQUATIONS, out=tmp_path / "run.nc", snapshots=2)
    (tmp_path / "room.vtu").unlink()
    resumed, whole = dk.resume(tmp_path / "run.nc", 64), dk.run(room, 64, models=EQUATIONS)
    assert resumed.experiment == room == pickle.loads(pickle.dumps(room))
    assert not resumed.outdated
    for model in EQUATIONS:
        np.testing.assert_allclose(resumed.estimate(model), whole.estimate(model), 1e-12)
    data = xr.load_dataset(tmp_path / "run.nc")
    assert data.snapshots.dims == ("sampled_model", "snapshot_path", "time", "node")
    np.testing.assert_array_equal(data.snapshots.y, room.node_set.points[:, 1])


def test_a_resumed_result_still_says_how_its_mesh_was_converted(room, tmp_path):
    square = {"points": [[0, 0], [1, 0], [1, 1], [0, 1]], "elements": [[0, 1, 2, 3]]}
    dk.run(room.replace(mesh=square), 2, models=EQUATIONS, out=tmp_path / "run.nc")
    for result in (dk.resume(tmp_path / "run.nc", 4), dk.open_result(tmp_path / "run.nc")):
        assert result.warnings.count("mesh: 1 quadrilateral was cut into two triangles.") == 1


def test_a_result_holds_a_generated_mesh_written_out():
    preset = dk.Experiment.load("irregular-torus")
    experiment = preset.replace(observe=[("cos(x)", preset.dt)])
    contents = dk.run(experiment, 2, models=[LINEARISED]).to_bytes()
    result = dk.open_result(contents)
    assert result.experiment == experiment
    stored = tomllib.loads(result.to_xarray().attrs["experiment"])["mesh"]
    assert {"points", "elements"} <= set(stored)


def test_a_sweep_over_the_order_continues_from_its_file(room, tmp_path):
    over, keys = {"scheme": ["fe1", "fe3"]}, {"models": [LINEARISED], "out": tmp_path / "sweep.nc"}
    dk.sweep(room, over, 16, **keys)
    data = dk.sweep(room, over, 32, **keys)
    alone = dk.run(room.replace(scheme="fe3"), 32, models=[LINEARISED]).estimate(LINEARISED)
    np.testing.assert_allclose(data.estimate.sel(scheme="fe3", model=LINEARISED), alone.value)


@pytest.mark.slow
def test_a_sweep_over_meshes(room, tmp_path):
    meshes = [str(tmp_path / "room.vtu"), {"shape": "disc", "cells": 2}, L_SHAPE]
    keys = {"models": [LINEARISED], "out": tmp_path / "sweep.nc"}
    dk.sweep(room, {"mesh": meshes}, 16, **keys)
    data = dk.resume(keys["out"], 32)
    assert data.mesh.values.tolist() == [meshes[0], "disc cells=2", "mesh 3"]
    by_file, on_disc, by_object = data.estimate.sel(model=LINEARISED).values[:, 0]
    assert by_file == by_object != on_disc


def test_a_sweep_over_the_refinements_of_a_file_reads_each_once(room, tmp_path, monkeypatch):
    name, reads = str(tmp_path / "room.vtu"), []

    def read(*arguments, seconds):
        reads.append(arguments)
        return reading_process.read(*arguments)

    monkeypatch.setattr(reading, "_in_own_process", read)
    meshes = [{"file": name, "refine": n} for n in range(2)]
    plan = plan_sweep(room, {"mesh": meshes, "particles": [10, 20]}, None)
    assert plan.axes["mesh"] == [f"{name} refine=0", f"{name} refine=1"]
    assert [len(point.mesh.elements) for point in plan.experiments] == [6, 6, 24, 24]
    assert len(reads) == 2
    for file in (tmp_path / "room.vtu", room.mesh):
        assert room.replace(mesh={"file": file, "refine": 1}).mesh == plan.experiments[2].mesh
    with pytest.raises(dk.InputError, match=r"at mesh = absent.msh: .*no such file"):
        plan_sweep(room, {"mesh": "disc,absent.msh"}, None)


def integral(points, triangles, values):
    areas = np.linalg.det(points[triangles[:, 1:], :2] - points[triangles[:, :1], :2]) / 2
    return areas @ values[triangles].mean(axis=1)


def test_each_format_holds_the_paths(room, tmp_path):
    paths = dk.sample_paths(room.replace(scheme="fe1"), 2, times=[0.1, 0], models=EQUATIONS)
    last = paths.density.sel(model=DEAN_KAWASAKI, path=1, time=0.1)
    for suffix in ("xdmf", "pvd", "vtu"):
        dk.export_paths(paths, tmp_path / f"paths.{suffix}")
    with meshio.xdmf.TimeSeriesReader(tmp_path / "paths.xdmf") as reader:
        points, (cells,) = reader.read_points_cells()
        time, fields, _ = reader.read_data(1)
    (only_grid,) = ElementTree.parse(tmp_path / "paths.xdmf").find("Domain")
    assert [grid.get("Name") for grid in only_grid] == ["mesh", None]
    index = list(ElementTree.parse(tmp_path / "paths.pvd").iter("DataSet"))
    assert time == float(index[1].get("timestep")) == 0.1
    name = "dean-kawasaki path 1"
    for values in (
        fields[name],
        meshio.read(tmp_path / index[1].get("file")).point_data[name],
        meshio.read(tmp_path / "paths.vtu").point_data[f"{name} at t=0.1"],
    ):
        assert integral(points, cells.data, values) == pytest.approx(1, abs=1e-6)
        expected = zip(last.x.values, last.y.values, last.values, strict=True)
        assert set(zip(*points.T[:2], values, strict=True)) == set(expected)


def test_a_periodic_box_is_closed_and_snapshots_export_too(tmp_path):
    experiment = dk.Experiment("2 + sin(x)", 10**5, [4, 6], [("cos(y)", 0)], 2)
    result = dk.run(experiment, 2, models=[LINEARISED], snapshots=1)
    read = meshio.read(dk.export_paths(result, tmp_path / "box.vtu"))
    assert integral(read.points, read.cells[0].data, read.point_data[LINEARISED]) == pytest.approx(
        1
    )


def test_an_export_loses_no_file_and_misplaces_no_value(room, tmp_path):
    paths = dk.sample_paths(room, models=[LINEARISED])
    (tmp_path / "a_0001.vtu").write_text("mine")
    for data, name, words in (
        (paths, "a.pvd", "exists already"),
        (paths, "a.vtk", "must end in"),
        (paths.isel(node=slice(None, None, -1)), "a.vtu", "keep every node"),
        (paths.expand_dims(seed=2), "a.vtu", "further dimension seed"),
        (paths.density, "a.vtu", "expected the dataset"),
    ):
        with pytest.raises(dk.InputError, match=words):
            dk.export_paths(data, tmp_path / name)
    assert [file.read_text() for file in tmp_path.glob("a[._]*")] == ["mine"]


def test_a_mesh_file_in_place_of_an_experiment_is_named_as_such(room, tmp_path):
    with pytest.raises(dk.InputError, match=r'is a mesh; .* mesh = "room.vtu"'):
        dk.Experiment.load(tmp_path / "room.vtu")


def test_the_command_exports_one_path(room, tmp_path):
    files = [str(tmp_path / name) for name in ("room.toml", "out.pvd")]
    done = CliRunner().invoke(app, ["export", *files, "--times", "0:0.2:0.1", "--path", "3"])
    assert "with 3 times" in done.stdout
    fields = meshio.read(tmp_path / "out_0002.vtu").point_data
    assert set(fields) == {"particles", *EQUATIONS, "mean field"}
    expected = dk.sample_paths(room, times=0.2, first=3, models=[LINEARISED]).density
    assert set(fields[LINEARISED]) == set(expected.values.ravel())
