import dataclasses
import math

import holoviews as hv
import matplotlib.pyplot as plt
import numpy as np
import pytest
from bokeh.models import Plot

import dkengine as dk
from dkengine.plots import path_plots
from dkengine.runs.exact_values import unknown_moments
from tests.plots.layers import element, legend

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SMALL = dk.Experiment(
    "2 + sin(x)", 500, 8, [("cos(x)", 0.1), ("sin(x)", 0.2)], dt=0.05, moments=[(2, 0), (2, 1)]
)


@pytest.fixture(scope="module")
def result():
    return dk.run(SMALL, 400, observations=True, snapshots=1, workers=1)


@pytest.fixture(scope="module")
def paths():
    """By dimension."""
    return {
        d: dk.sample_paths(SMALL.replace(dimension=d, particles=500**d), 2, models=models)
        for d, models in ((1, None), (2, None), (3, "dean-kawasaki,linearised"))
    }


def test_every_estimate_has_its_bar_beside_its_exact_value(result, tmp_path):
    result.save(tmp_path / "run.nc")
    x1, x2 = result.observations["particles"].T
    products = x1**2 * x2
    for thing in (result, dk.open_result(tmp_path / "run.nc"), result.to_xarray()):
        _, plot = dk.plot(thing)
        assert element(plot, "Estimate", "Particles")["moment"] == pytest.approx(products.mean())
        assert element(plot, "Exact", "Linearised")["moment"].tolist() == [0, 0]
        value, error = np.array(result.paired())[:, 1]
        _, low, _, high = element(plot, "Error bars", "Paired estimate").array()[0]
        assert (low, high) == pytest.approx((value - 1.96 * error, value + 1.96 * error), abs=0)


def test_what_is_missing_or_unreliable_is_named():
    few = dk.run(SMALL, 10, models="linearised", workers=1)
    few = dataclasses.replace(few, known_exact=unknown_moments(SMALL))
    figure = hv.render(dk.plot(few, moment="2,1"), "bokeh")
    assert list(figure.xaxis[0].major_label_overrides.values()) == [
        "Particles\nno exact\nvalue\nnot sampled",
        "Dean–Kawasaki\nno exact\nvalue\nnot sampled",
        "Linearised\nno exact\nvalue\nunreliable",
    ]
    figure = hv.render(dk.plot(few, part="running", moment=(2, 0)), "bokeh")
    assert 0 < figure.y_range.end < math.inf


def test_the_running_estimate_is_the_mean_of_the_first_paths(result):
    plot = dk.plot(result, part="running", moment=(2, 0), model="particles")
    counts, values = element(plot, "Estimate", "Particles").array().T
    squares = result.observations["particles"][:, 0] ** 2
    means = np.array([squares[: int(n)].mean() for n in counts])
    assert (len(counts) > 20, counts[-1]) == (True, 400)
    assert values / values[-1] == pytest.approx(means / means[-1])


def test_a_histogram_is_a_density_with_binomial_bars(result):
    plot = dk.plot(result, part="histogram", observation=2)
    x, density = element(plot, "Curve", "Particles").array().T
    width, samples = x[1] - x[0], math.sqrt(500) * result.observations["particles"][:, 1]
    share = np.mean(np.abs(samples - x[18]) < width / 2)
    _, low, _, high = element(plot, "Error bars", "Particles").array()[18]
    assert density[18] * width == pytest.approx(share)
    assert (high - low) * width == pytest.approx(3.92 * math.sqrt(share * (1 - share) / 400))


def test_sliders_hold_every_path_and_time(paths, result):
    plot = dk.plot(paths[1].isel(time=[2, 0, 1, 1]).transpose(), fluctuation=True)
    assert plot.keys() == [(path, time) for path in (0, 1) for time in (0, 0.1, 0.2)]
    one = paths[1].sel(path=1, time=0.1, model="linearised")
    drawn = element(plot[1, 0.1], "Curve", "Linearised")["fluctuation"][:-1]
    assert drawn == pytest.approx(math.sqrt(500) * (one.density - one.mean_field).values)
    drawn = element(dk.plot(result, part="snapshots")[0.2], "Curve", "Linearised")["density"][:-1]
    assert drawn == pytest.approx(result.snapshots["linearised"][0, 2])


def test_images_keep_their_axes(paths):
    density = paths[3].density.sel(path=0, time=0.2, model="linearised")
    for plot, wanted in [
        (dk.plot(density), density.isel(z=4)),
        (dk.plot(density, cut="x", depth=math.pi), density.isel(x=0)),
        (dk.plot(density, cut="y", depth="mean"), density.mean("y")),
        (dk.plot(density.isel(y=3)), density.isel(y=3)),
    ]:
        image = element(plot, "Image", "Linearised")
        assert tuple(d.name for d in image.kdims) == wanted.dims
        assert image.dimension_values(2, flat=False) == pytest.approx(wanted.values.T)
    assert dk.plot(density.isel(x=0, y=0)).get(0).kdims[0].label == "position z"


def test_space_and_time(paths):
    density = paths[1].density.sel(path=1, model="particles")
    image = dk.plot(density, space_time=True)
    assert image.dimension_values("density", flat=False) == pytest.approx(density.values)
    uneven = density.assign_coords(time=[0, 0.1, 0.5])
    assert isinstance(dk.plot(uneven, space_time=True), hv.QuadMesh)


def test_it_draws_with_the_function_of_the_page(paths, monkeypatch):
    usual = path_plots.path_curves
    monkeypatch.setattr(
        path_plots, "path_curves", lambda *a, **k: usual(*a, **k) * hv.Curve([1], label="Added")
    )
    assert len(element(dk.plot(paths[1].isel(path=0, time=1)), "Curve", "Added")) == 1


def test_plots_compose_and_the_users_options_win(result, paths):
    one = paths[1].isel(path=0, time=1)
    for plot in (dk.plot(result, moment=(2, 1)), dk.plot(one), dk.plot(paths[1].isel(path=0))):
        assert hv.render(plot * hv.HLine(0), "bokeh").width == 720
        figure = hv.render(plot.opts(width=333, ylim=(-7, 7), title="Mine"), "bokeh")
        assert (figure.width, figure.y_range.end, figure.title.text) == (333, 7, "Mine")
    assert len(dk.plot(one) + dk.plot(result)) == 3


def test_images_keep_their_titles_under_another_layer(paths):
    plot = dk.plot(paths[2].isel(path=0, model=[1, 2])) * hv.HLine(0)
    rendered = hv.renderer("bokeh").get_plot(plot)
    rendered.update((0.2,))
    titles = {figure.title.text for figure in rendered.state.select({"type": Plot})}
    assert titles == {"Dean–Kawasaki\nt = 0.2", "Linearised\nt = 0.2"}


def test_no_legend_covers_the_moments_under_another_layer(result):
    figure = hv.render(dk.plot(result, moment=(2, 1)) * hv.HLine(0), "bokeh")
    assert not any(box.visible and box.items for box in figure.legend)


def test_composed_plots_hide_no_data(result, paths):
    one = paths[1].density.isel(path=0, time=1)
    both = dk.plot(one) * dk.plot(10 * one)
    for plot in (both, dk.plot(one) + dk.plot(10 * one), dk.plot(10 * one) + dk.plot(one)):
        for figure in hv.render(plot, "bokeh").select({"type": Plot}):
            assert figure.y_range.start < one.min() < 10 * one.max() < figure.y_range.end
    fewer = dk.exact_moments(SMALL.replace(particles=50))
    plot = dk.plot(result, moment=(2, 0)) + dk.plot(fewer, moment=(2, 0))
    low, high = sorted(f.y_range.end for f in hv.render(plot, "bokeh").select({"type": Plot}))
    assert high > 5 * low


def test_a_running_estimate_names_the_exact_lines_and_is_wider_than_high(result):
    plot = dk.plot(result, part="running")
    assert "Dean–Kawasaki, exact" in legend(hv.render(plot.values()[0], "bokeh"))
    figure = hv.render(plot, "matplotlib")
    figure.draw_without_rendering()
    assert [axes.bbox.width / axes.bbox.height for axes in figure.axes] == pytest.approx([1.5] * 2)


def test_plots_render_on_both_backends(result, paths):
    for plot in (
        dk.plot(dk.exact_moments(SMALL), moment=(2, 0)),
        dk.plot(result.to_xarray().sel(model="particles", moment="(2,1)")),
        dk.plot(result, part="running", moment=(2, 1)),
        dk.plot(result, part="histogram", observation=1),
        dk.plot(paths[1].isel(path=0), space_time=True),
        dk.plot(paths[2].isel(path=0, time=[1, 2])),
    ):
        assert hv.render(plot, "bokeh").references()
        figure = hv.renderer("matplotlib").get_plot(plot).state
        assert all([figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()])
        plt.close(figure)


def test_a_table_is_drawn_over_one_period():
    x, values = element(dk.plot(dk.Table([1, 2, 4, 2])), "Curve").array().T
    assert x / math.pi == pytest.approx([-1, -0.5, 0, 0.5, 1])
    assert values == pytest.approx([1, 2, 4, 2, 1])


def test_it_is_the_callback_of_a_pipe(paths):
    pipe = hv.streams.Pipe(paths[1].isel(path=0, time=0))
    live = hv.DynamicMap(dk.plot, streams=[pipe])
    rendered = hv.renderer("bokeh").get_plot(live.opts("Curve", framewise=True))
    pipe.send(later := 10 * paths[1].isel(path=0, time=2))
    assert rendered.state.y_range.end > later.density.max()
    drawn = element(live[()], "Curve", "Linearised")["density"][:-1]
    assert drawn == pytest.approx(later.density.sel(model="linearised").values)


def test_refusals(result, paths):
    bare = dataclasses.replace(result, observations={}, snapshots={})
    for thing, options, message in [
        (SMALL, {}, "cannot draw a value of type Experiment"),
        (result, {"moment": (9, 9)}, r"choices are \(2,0\) \(2,1\)"),
        (result, {"part": "histgram"}, "did you mean histogram"),
        (result, {"observation": 1}, 'give it with part="histogram"'),
        (result, {"part": "histogram", "observation": 3}, "give 2 or fewer"),
        (result, {"width": 3}, "Set styles with .opts"),
        (bare, {"part": "histogram"}, "observations=True"),
        (bare, {"part": "snapshots"}, "kept no snapshots"),
        (result.to_xarray().drop_vars("standard_error"), {}, "lost `standard_error`"),
        (paths[1].density, {"fluctuation": True}, "needs the mean field"),
        (paths[1], {"fluctuation": "no"}, "True or False"),
        (paths[1].isel(x=slice(4)), {}, "only a part of x"),
        (paths[1].isel(x=0), {}, "no axis"),
        (paths[1].isel(time=[]), {}, "no time"),
        (paths[1].isel(model=0, drop=True), {}, "name no model"),
        (paths[1].isel(time=0), {"space_time": True}, "two or more times"),
        (paths[1].reindex(path=range(200)), {}, "600 frames"),
        (paths[2], {"space_time": True}, "needs one axis"),
        (paths[2], {"cut": "x"}, "three axes only"),
        (paths[3], {"cut": "xy"}, "is no axis"),
        (paths[3], {"depth": 7}, "outside"),
    ]:
        with pytest.raises(dk.InputError, match=message):
            dk.plot(thing, **options)
