import io

import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from PIL import Image

import dkengine as dk
from dkengine.plots.mesh_raster import mesh_raster
from dkengine.plots.movie import Movie
from dkengine.plots.movie_frames import encode_gif
from dkengine.runs.background import finished
from dkengine.runs.raw_data import field_coordinates

ROOMS = {"shape": "two-rooms", "cells": 3}
CUBE = {"shape": "irregular", "cells": 3, "dimension": 3, "domain": [0, 1]}


def experiment(mesh, **keys):
    return dk.Experiment("1", 1000, observe=[("cos(x)", 0.002)], mesh=mesh, **keys)


def dataset(on, function, model="dean-kawasaki"):
    """A frame whose nodes hold the values of a function."""
    coordinates = field_coordinates(on, [0]) | {"model": [model], "time": 0.0}
    density = {"density": (("model", "node"), [on.mesh_nodes.sample(function)])}
    return xr.Dataset(density, coordinates, {"experiment": on.to_toml()})


def pixels(image):
    return [image.dimension_values(n) for n in range(3)]


def lines(plot):
    return {path.label: path for path in plot.traverse(specs=[hv.Path])}


def length(path):
    return np.nansum(np.hypot(*np.diff(path.array(), axis=0).T))


@pytest.mark.parametrize("order", [1, 3])
def test_pixels_hold_the_element_field_and_none_outside(order):
    def function(x, y):
        return (x + 2 * y) ** order + 0.3

    plot = dk.plot(dataset(experiment(ROOMS, scheme=f"fe{order}"), function), pixels=60)
    image, negative = plot.traverse(specs=[hv.Image])
    x, y, values = pixels(image)
    expected = np.where((abs(x) < 0.05) & (abs(y) > 0.1), np.nan, function(x, y))
    assert np.isnan(expected).any()
    np.testing.assert_allclose(values, expected, atol=1e-12)
    assert (np.isfinite(pixels(negative)[2]) == (expected < -1e-12)).all()  # one is zero
    assert list(lines(plot)) == ["Walls"]
    assert length(lines(plot)["Walls"]) == pytest.approx(2 * (2 + 1) + 4 * 0.4)


def test_a_periodic_mesh_has_no_seam_and_no_walls():
    torus = experiment({"shape": "irregular", "cells": 8}, boundary="periodic", scheme="fe3")
    data = dataset(torus, lambda x, y: 3 + np.sin(x) + np.sin(y))
    plot = dk.plot(data, pixels=50, edges=True)
    x, y, values = pixels(plot.get(0))
    assert abs(values - 3 - np.sin(x) - np.sin(y)).max() < 0.005  # h⁴/100, where h is about 1
    assert list(lines(plot)) == ["Edges"]
    assert len(mesh_raster(torus.mesh_nodes, pixels=50).edges) == 3 * 8**2 + 2 * 8
    for backend in ("bokeh", "matplotlib"):
        hv.render(plot, backend)


@pytest.mark.parametrize("depth", [0, 0.37, 1])
def test_a_slice_holds_the_field_in_its_plane(depth):
    data = dataset(experiment(CUBE, scheme="fe2"), lambda x, y, z: 1 + x * y + z * z)
    plot = dk.plot(data, cut="y", depth=depth, pixels=20, edges=True)
    x, z, values = pixels(plot.get(0))
    np.testing.assert_allclose(values, 1 + x * depth + z * z)
    assert [axis.name for axis in plot.get(0).kdims] == ["x", "z"]
    assert length(lines(plot)["Walls"]) == pytest.approx(4)


def test_the_particles_histogram_is_not_interpolated():
    data = dataset(experiment(ROOMS, scheme="fe2"), lambda x, y: 1.0 * (x > 0.5), "particles")
    values = pixels(dk.plot(data, pixels=40).get(0))[2]
    assert set(values[np.isfinite(values)]) == {0, 1}


@pytest.mark.parametrize(
    ("mesh", "select", "options", "words"),
    [
        (ROOMS, lambda data: data.density, {}, "lost their mesh"),
        (ROOMS, lambda data: data.isel(node=slice(5)), {}, "part of the mesh"),
        (ROOMS, lambda data: data.sortby("x"), {}, "in their order"),
        (ROOMS, lambda data: data, {"space_time": True}, "one axis"),
        (ROOMS, lambda data: data, {"cut": "x"}, "three axes"),
        (CUBE, lambda data: data, {"depth": "mean"}, "give a position"),
    ],
)
def test_what_cannot_be_drawn_is_refused(mesh, select, options, words):
    with pytest.raises(dk.InputError, match=words):
        dk.plot(select(dataset(experiment(mesh), lambda *x: 1 + 0 * x[0])), **options)


def test_a_movie_moves_and_leaves_the_wall_empty():
    movie = Movie(experiment(ROOMS), models="linearised", frames=2, edges=True)
    clip = finished(movie.sample(), lambda: None)
    gif = Image.open(io.BytesIO(encode_gif(clip)))
    left, top, width, height = 76, 60, 424, 212  # of the axes
    in_wall, in_room = ((left + round(share * width), top + height // 5) for share in (0.5, 0.2))
    assert gif.n_frames == 2
    assert gif.convert("RGB").getpixel(in_wall) == (255, 255, 255)
    assert gif.convert("RGB").getpixel(in_room) != (255, 255, 255)


def test_the_dashboard_follows_a_mesh():
    board = dk.dashboard(experiment(ROOMS))
    assert board.edges.visible
    assert np.isnan(pixels(dk.plot(board.frames.data, pixels=60).values()[0].get(0))[2]).any()
    board.edges.value = True
    assert "Edges" in lines(board._paths.pane.object[()])
    board.state.mesh = None
    assert board.frames.data.density.dims == ("model", "x", "y")
    assert not board.edges.visible
    board.close()
