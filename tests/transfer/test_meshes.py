import asyncio
import csv

import meshio
import numpy as np
import pytest

import dkengine as dk
from app.controls.descriptions import mean_field_warning, regime_description
from app.server.tab_budget import LIMITS, Limits
from app.settings import links
from app.settings.page_state import PageState
from app.transfer import mesh_section, uploaded_file
from dkengine.meshes import disc_mesh, generators, overlaps, refined
from tests.app.visitor import text_of
from tests.plots.layers import layer, texts
from tests.transfer.desk import Desk, alerts

DISC = disc_mesh(2)
QUIET = "&view=stability"  # a view that computes nothing on a mesh


def read(query):
    return links.read(links.parse(query))


@pytest.fixture
def disc_file(tmp_path):
    points = np.pad(DISC.points, ((0, 0), (0, 1)))
    meshio.write_points_cells(file := tmp_path / "disc.vtu", points, [("triangle", DISC.elements)])
    return file


@pytest.mark.slow
def test_a_mesh_is_uploaded_refined_linked_and_taken_away(visit, disc_file):
    desk = Desk(visitor := visit("preset=two-bumps&cells=8" + QUIET))
    state, meshes, box = desk.state, visitor.page.panel.visible.meshes, desk.state.experiment
    assert "24 triangles" in desk.send(meshes, "disc.vtu", disc_file.read_bytes())
    mesh = state.experiment.mesh
    assert mesh.volumes.sum() == pytest.approx(3)  # a regular polygon of 12 sides
    assert all(name.startswith("fe") for name in visitor.control("Scheme").options)
    assert visitor.control("Cells").disabled
    assert "regular grid" in state.notices["failure"]

    visitor.use("Grid spacing h, slider", 2)
    assert state.experiment.mesh == refined(mesh, 2)
    link = read(links.write(state))
    assert (link.changes["experiment"], link.problems) == (state.experiment, [])
    visitor.use("Grid spacing h, slider", 0)
    assert state.experiment.mesh == mesh

    desk.send(meshes, "cut.vtu", disc_file.read_bytes()[:200])
    assert (alerts(meshes), state.experiment.mesh) == (1, mesh)
    visitor.use("Grid or mesh", "grid")
    assert state.experiment == box


def test_an_uploaded_mesh_waits_for_a_field_that_does_not_suit_it(visit, disc_file):
    desk = Desk(
        visitor := visit("preset=two-bumps&cells=8&initial=x^2%2By^2-0.1&domain=1:2" + QUIET)
    )
    meshes = visitor.page.panel.visible.meshes
    assert "Initial datum" in desk.send(meshes, "disc.vtu", disc_file.read_bytes())
    visitor.use("Initial datum", "2+x")
    assert "Running on" in text_of(meshes.layout)


@pytest.mark.parametrize(
    ("preset", "changes", "query"),
    [
        ("disc", {"cells": 5}, "preset=disc&cells=5&seed=1"),
        ("disc", {"mesh": None}, "preset=disc&mesh=&seed=1"),
        ("two-rooms", {"mesh": {"shape": "two-rooms", "cells": 4, "door": 0.5}}, "door:0.5"),
        (
            "channel",
            {
                "mesh": {"shape": "irregular", "cells": [6, 3], "domain": [[0, 4], [0, 1]]},
                "force": None,
            },
            "mesh=irregular,seed:0",
        ),
        ("irregular-torus", {"dimension": 3, "cells": 3, "scheme": "fe1"}, "dimension=3"),
    ],
)
def test_a_link_carries_a_generated_mesh(preset, changes, query):
    state = PageState(preset=preset, **changes)
    link = read(written := links.write(state))
    assert query in written
    assert (link.changes["experiment"], link.problems) == (state.experiment, [])


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ("preset=disc&cells=400", "cells"),
        ("preset=disc&cells=30&scheme=fe3", "cells"),
        ("preset=two-bumps&mesh=disc,refine:4", "mesh"),
        ("preset=two-bumps&mesh=disc,cells:400", "mesh"),
        ("preset=two-bumps&mesh=numbers,d:2,points:AAAA", "mesh"),
        ("preset=two-bumps&scheme=fe3&cells=60", "cells"),
        ("preset=ball&scheme=fe5&cells=3", "scheme"),
    ],
)
def test_a_link_past_the_limits_is_refused(query, field):
    link = read(query)
    assert [problem.field for problem in link.problems] == [field]
    assert LIMITS.check(link.changes["experiment"])


def test_links_and_uploads_name_no_file(visit, disc_file):
    for text in (disc_file, f"file,file:{disc_file}", f"disc,file:{disc_file}"):
        link = read(f"preset=two-bumps&mesh={text}")
        assert (link.changes["mesh"], len(link.problems)) == (None, 1)
    desk = Desk(visit("preset=disc&cells=2" + QUIET))
    before = desk.state.experiment
    for key in (f'"{disc_file}"', f'{{ file = "{disc_file}" }}'):
        rest = 'initial = "1"\nparticles = 100\n[[observe]]\nfunction = "x"\ntime = 0.01'
        desk.open(f"mesh = {key}\n{rest}".encode(), "experiment.toml")
        assert (alerts(desk.files), desk.state.experiment) == (1, before)


@pytest.mark.slow
def test_an_uploaded_mesh_past_the_limit_is_refused_before_any_work(disc_file, monkeypatch):
    experiment = dk.Experiment("1", 100, mesh=disc_mesh(3), observe=[("x", 0.002)])
    dk.run(experiment, paths=16, models="linearised", out=(file := disc_file.with_name("a.nc")))
    for module in (mesh_section, uploaded_file):
        monkeypatch.setattr(module, "LIMITS", Limits(max_mesh_nodes=10))
    monkeypatch.delattr(generators, "CheckedMesh")
    monkeypatch.delattr(overlaps, "check_folds")
    for opening, name, data in (
        (uploaded_file.open_file, "a.nc", file.read_bytes()),
        (uploaded_file.open_file, "a.toml", experiment.to_toml().encode()),
        (mesh_section.open_mesh, "disc.vtu", disc_file.read_bytes()),
    ):
        with pytest.raises(dk.InputError, match="elements are past the limit of 20;"):
            opening(name, data)


@pytest.mark.slow
def test_the_paths_csv_has_the_nodes_and_the_mesh_gives_way_to_a_grid(visit):
    visitor = visit("preset=disc&cells=2&particles=500&time1=0.004&time2=0.002&embed=paths")
    experiment = visitor.state.experiment
    rows = csv.DictReader(asyncio.run(visitor.view.paths.csv())[1:].splitlines())
    found = [[r["x"], r["y"], r["density ρ"]] for r in rows if r["series"] == "Linearised"]
    start = dk.sample_paths(experiment, times=0, models="linearised").squeeze()
    np.testing.assert_allclose(np.array(found, float).T, [start.x, start.y, start.density], 1e-6)
    visitor = visit("preset=disc&cells=6&scheme=fe3" + QUIET)
    assert "emptiest element" in text_of(visitor.page.sidebar.layout)
    visitor.use("Grid or mesh", "grid")
    assert "emptiest cell" in text_of(visitor.page.sidebar.layout)


@pytest.mark.slow
def test_one_click_draws_four_orders_in_the_limit_alone(visit):
    visitor = visit("preset=irregular-torus&cells=3&view=error-against-h")
    visitor.use("Orders 1–4")
    plot, data = visitor.view.cards["error-against-h"].plot, visitor.view.data
    assert texts(plot) == ["h²", "h³", "h⁴", "h⁵"]
    assert data.scheme.values.tolist() == ["fe1", "fe2", "fe3", "fe4"]
    errors = data.limit_error.sel(model="dean-kawasaki", scheme="fe4", moment="(2,0)").values
    np.testing.assert_array_equal(layer(plot, "Exact", "fe4")[1][:3], errors[:3])
    assert {each.group for each in plot} == {"Exact", "Reference slopes", "Labels"}
    assert max(map(len, data.notes)) < 200


def test_the_badge_asks_more_particles_of_a_high_order():
    coarse = dk.Experiment("1", 24 * 30, mesh=DISC, observe=[("x", 0.002)])
    assert "enough" in regime_description(coarse)["cells"]
    high = coarse.replace(scheme="fe4")
    assert "outside the paper" in regime_description(high)["cells"]
    assert "emptiest" not in mean_field_warning(high)
