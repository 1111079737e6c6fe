import math

import holoviews as hv
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import dkengine as dk
from dkengine.domain import Domain
from dkengine.live_dashboard import live_run
from dkengine.plots.box_axes import box_ticks
from dkengine.plots.csv_export import to_csv
from dkengine.plots.studies.axis import h_axis
from dkengine.sampling.path_scales import path_scale
from tests.plots.layers import texts

# In metres. The particles settle within a tenth of the box.
SETTLING = dk.Experiment(
    "1",
    2000,
    16,
    [("x", 50)],
    dt=0.5,
    scheme="sg",
    domain=(0, 1e-5),
    boundary="reflecting",
    diffusion=1e-12,
    potential="1e-6*x",
)
CHANNEL = dk.Experiment(
    "1 + x*(3e-5 - x)/1e-10",
    2000,
    (6, 4),
    [("y", 1)],
    dimension=2,
    dt=0.5,
    scheme="fe1",
    domain=[(0, 3e-5), (1e-5, 2e-5)],
    boundary=["periodic", "reflecting"],
    diffusion=1e-12,
    potential="1e-7*y",
    force=["0.01*y", "0"],
)


def group(plot, name):
    return [layer for layer in plot.traverse(specs=[hv.Element]) if layer.group == name]


@pytest.mark.parametrize(
    ("ends", "labels"),
    [
        ((-math.pi, math.pi), "−π −π/2 0 π/2 π"),
        ((0, math.pi), "0 π/4 π/2 3π/4 π"),
        ((0, 6 * math.pi), "0 2π 4π 6π"),
        ((-1.4, 1.4), "−1.0 −0.5 0 0.5 1.0"),
        ((0, 3e-5), "0 0.5 1.0 1.5 2.0 2.5 3.0"),
        ((0, 1e-12), "0 0.2 0.4 0.6 0.8 1.0"),
        ((1000, 1000.04), "1000.00 1000.01 1000.02 1000.03 1000.04"),
    ],
)
def test_ticks_follow_the_box(ends, labels):
    ticks = box_ticks(Domain(ends[:1], ends[1:], (True,)), 0)
    assert [text for _, text in ticks] == labels.split()


def test_curves_end_at_the_walls_in_front_of_the_potential():
    one = dk.sample_paths(SETTLING, times=50).isel(path=0, time=0)
    plot = dk.plot(one)
    (curve,) = (layer for layer in plot if layer.label == "Linearised")
    density = one.density.sel(model="linearised").values
    assert curve["x"][[0, -1]].tolist() == [0, 1e-5]
    assert curve["density"].tolist() == [density[0], *density, density[-1]]
    assert [wall.data for wall in group(plot, "Wall")] == [0, 1e-5]
    assert plot.get(0).label == "V, 0 to 1e−11"
    assert "Backdrop" not in to_csv(plot)
    figure = hv.render(plot, "bokeh")
    assert (figure.x_range.start, figure.x_range.end) == (0, 1e-5)
    assert figure.xaxis[0].axis_label == "position x / 10⁻⁵"
    assert len(group(dk.plot(one.density), "Wall")) == 2
    with pytest.raises(dk.InputError, match="only a part of x"):
        dk.plot(one.isel(x=slice(8)))


def test_a_force_tilts_the_potential():
    tilted = dk.Experiment("1", 500, 8, [("cos(x)", 0.1)], dt=0.05, force="0.5")
    plot = dk.plot(dk.sample_paths(tilted, times=0.1, models="linearised"))
    assert (plot.get(0).label, group(plot, "Wall")) == ("−∫f, −3.14 to 0", [])


def test_the_limits_hold_the_barometric_profile():
    # It reaches 1/(D/V′) = 10⁶ at the wall, and e^(−h/2 · V′/D) of that at the first node.
    assert path_scale(SETTLING).limits()[1] > 1e6 * math.exp(-10 / 32) > 7 * 1e5


def test_images_keep_the_box_in_a_file_too(tmp_path):
    dk.run(CHANNEL, 16, snapshots=1, workers=1, models="linearised").save(tmp_path / "run.nc")
    with xr.open_dataset(tmp_path / "run.nc") as data:
        snapshot = data.snapshots.isel(time=-1).load()
    figure = hv.render(dk.plot(snapshot), "bokeh")
    assert figure.frame_width / figure.frame_height == pytest.approx(3, rel=0.01)
    assert (figure.y_range.start, figure.y_range.end) == (1e-5, 2e-5)
    image = figure.renderers[0].data_source.data
    assert image["image"][0] == pytest.approx(snapshot.squeeze().values.T)
    # Five nodes, of which two are on the walls.
    assert (image["y"][0], image["dh"][0]) == pytest.approx((0.875e-5, 1.25e-5), rel=1e-9, abs=0)


def test_forces_render_on_both_backends(caplog):
    plane = dk.plot(dk.sample_paths(CHANNEL, times=1, models="linearised"))
    contours, arrows = group(plane, "Backdrop")
    heights = np.unique(contours["y"][np.isfinite(contours["y"])].round(12))
    assert np.diff(heights) == pytest.approx(np.full(5, heights[1] - heights[0]), rel=1e-4, abs=0)
    tails, tips = arrows["x"][::6], arrows["x"][1::6]
    assert (tips - tails) / arrows["y"][::6] == pytest.approx((tips - tails)[0] / arrows["y"][0])
    for plot in (plane, dk.plot(dk.sample_paths(SETTLING))):
        assert hv.render(plot, "bokeh").references()
        plt.close(hv.renderer("matplotlib").get_plot(plot).state)
    assert not caplog.records


def test_slices_and_means_follow_the_box():
    box = {"domain": [(0, 1), (0, 2), (10, 14)], "boundary": "reflecting", "scheme": "fe1"}
    block = dk.Experiment("z^2", 10**5, (4, 5, 4), [("x", 0.1)], dimension=3, dt=0.1, **box)
    density = dk.sample_paths(block, times=0, models="linearised").density.isel(path=0, time=0)
    for options, wanted in [
        ({}, density.sel(z=12)),
        ({"cut": "y", "depth": 2}, density.sel(y=2)),
        ({"depth": "mean"}, density.integrate("z") / 4),
    ]:
        (image,) = group(dk.plot(density, **options), "Image")
        assert image.dimension_values(2, flat=False) == pytest.approx(wanted.values[0].T)
    with pytest.raises(dk.InputError, match=r"outside \[10, 14\]"):
        dk.plot(density, depth=0)


def test_the_dashboard_starts_with_the_engines_own_histogram():
    first = live_run.first_frame(CHANNEL, 1).density.sel(model="particles")
    wanted = dk.sample_paths(CHANNEL, times=0, models="particles").density.squeeze()
    assert first.values == pytest.approx(wanted.values)
    board = dk.dashboard(CHANNEL)
    assert board.get_root().references()
    board.close()


def test_studies_name_the_box_or_say_why_they_do_not_apply():
    assert "does not apply" in texts(dk.plot(dk.studies.structure_factor(SETTLING)))[0]
    figure = hv.render(dk.plot(dk.studies.error_against_h(SETTLING, cells=[8, 16])), "bokeh")
    assert sorted(figure.xaxis[0].major_label_overrides.values()) == ["L/16", "L/8"]
    assert figure.xaxis[0].axis_label == "grid spacing h, with L = 1e-05"


def test_no_length_is_named_that_is_not_a_side_of_the_box():
    box = {"dimension": 2, "domain": [(0, 3), (0, 1)]}
    experiment = dk.Experiment("1", 500, (12, 3), [("cos(2*pi*y)", 0.01)], moments=[(2,)], **box)
    assert h_axis(dk.studies.error_against_h(experiment, cells=[12, 24])).label == "grid spacing h"
