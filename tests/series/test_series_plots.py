import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_hex

import dkengine as dk
from dkengine.plots.series_plots import series_curves, structure_curves
from dkengine.plots.space_time_plots import space_time_images
from dkengine.plots.style import COLOURS
from dkengine.runs.path_history import PathHistory
from tests.plots.layers import element, layer

BUMP = dk.Experiment("exp(2*cos(x))", 500, 16, [("cos(x)", 0.2)], scheme="fv", dt=0.01)


@pytest.fixture(scope="module")
def data():
    return dk.time_series(BUMP, 8)


def test_curves_hold_the_means_in_their_bands(data):
    plot, own = dk.plot(data, part="order"), data.sel(model="particles")
    assert layer(plot, "Curve", "Particles")[1] == pytest.approx(own.order.values)
    assert layer(plot, "Curve", "Mean field")[1] == pytest.approx(data.order_mean_field.values)
    _, low, high = layer(plot, "Band", "Particles")
    assert high - low == pytest.approx(3.92 * own.order_standard_error.values)
    figure = hv.render(plot, "matplotlib")
    assert to_hex(figure.axes[0].collections[0].get_facecolor()).upper() == COLOURS["particles"]


def test_the_structure_factor_is_that_of_the_selected_time(data, tmp_path):
    data.to_netcdf(tmp_path / "a.nc")
    one = xr.load_dataset(tmp_path / "a.nc").sel(time=0.1, model="linearised")
    plot = dk.plot(one)
    assert layer(plot, "Curve", "Linearised")[1] == pytest.approx(one.structure_factor.values)
    assert (layer(plot, "Curve", "Theory at equilibrium")[1] == 1).all()
    with pytest.raises(dk.InputError, match="the choices are cluster_sizes, structure_factor"):
        dk.plot(one, part="order")


def test_a_linearised_equation_that_grows_without_bound_moves_no_axis(data):
    growth = xr.where(data.model == "linearised", 10.0 ** (200 * data.time), 1).where(
        (data.model != "linearised") | (data.time < 0.15)
    )
    plot = series_curves(data.assign(order=data.order * growth))
    figure = hv.render(plot, "bokeh")
    assert 0.7 < figure.y_range.end < 1.05
    assert "without bound" in plot.opts.get("plot", "bokeh").kwargs["legend_labels"]["Linearised"]


def test_a_history_is_thinned_evenly_and_stays_the_same_path():
    history = PathHistory(BUMP, seed=3, path=2, every=2, rows=8)
    for _ in range(50):
        history.advance()
        data = history.dataset()
        assert data.sizes["time"] <= 8 and np.ptp(np.diff(data.time)) < 1e-12
    assert history.step == 100 and data.time.values == pytest.approx(0.16 * np.arange(7))
    same = dk.sample_paths(BUMP, times=data.time.values, seed=3, first=2, models="linearised")
    own = data.sel(model="linearised")
    assert own.density.values == pytest.approx(same.density.values[0, 0], abs=1e-6)
    order = abs((own.density * np.exp(1j * own.x)).mean("x")) * 2 * np.pi
    assert own.order.values == pytest.approx(order.values)
    assert data.density.sel(model="particles").mean("x").values == pytest.approx(1 / (2 * np.pi))


@pytest.mark.slow
def test_a_history_streams_through_a_pipe_on_still_axes():
    history = PathHistory(BUMP)
    history.advance()
    pipe = hv.streams.Pipe(history.dataset())
    plots = (
        lambda data: series_curves(data, "clusters", end=0.2),
        lambda data: space_time_images(data, (0, 1), end=0.2).values()[-1],
    )
    curves, image = (hv.render(hv.DynamicMap(plot, streams=[pipe]), "bokeh") for plot in plots)
    for _ in range(5):
        history.advance()
    pipe.send(data := history.dataset())
    assert len(curves.renderers[0].data_source.data["time"]) == 7
    assert image.renderers[0].data_source.data["image"][0] == pytest.approx(data.mean_field.values)
    assert (curves.x_range.end, image.y_range.end) == (0.2, 0.2)
    assert len(element(structure_curves(data), "Curve", "Particles")) == 8
