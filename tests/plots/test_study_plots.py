"""`dk.plot` of the seven studies."""

import subprocess
import sys
from functools import cache

import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from bokeh.models import BoxZoomTool, HoverTool, LogScale, ResetTool, SaveTool
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose, assert_array_equal

import dkengine as dk
from dkengine.studies import STUDIES
from tests.plots.layers import layer, legend, texts

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

OBSERVE = [("cos(x)", 0.2), ("cos(2*x) + sin(x)", 0.1)]
SMALL = dk.Experiment("2 + cos(x) + sin(x)/2", 3000, 8, OBSERVE, dt=0.02, moments=[[2, 0], [2, 1]])
OPTIONS = {
    "error-against-h": {"cells": [6, 8, 12, 16], "schemes": ["fd2", "fd4"], "limit": True},
    "error-against-n": {"particles": [500, 2000, 8000, 32000]},
    "against-linearised": {"cells": [6, 8, 12]},
    "whole-laws": {"cells": [8, 12], "particles": [3000, 9000]},
    "negativity": {"particles": [8, 16, 32, 64, 128]},
}
PARTS = {
    "whole-laws": ["density", "difference", "distance-n", "distance-h", "joint"],
    "negativity": ["probability", "norm"],
    "structure-factor": ["models", "schemes"],
    "error-budget": ["errors", "cost"],
}
# For each study's first plot: an exact layer, and the variable that it holds.
EXACT = {
    "error-against-h": ("fd4", lambda d: d.error.sel(scheme="fd4", moment="(2,0)")[0]),
    "error-against-n": ("Linearised", lambda d: d.error.sel(model="linearised", moment="(2,0)")),
    "against-linearised": ("Linearised, N₂", lambda d: d.error.sel(particles=4096)[1, :, 1]),
    "whole-laws": ("Particles", lambda d: d.density.sel(model="particles")),
    "negativity": ("Linearised, at its worst node and time", lambda d: d.gaussian_probability),
    "structure-factor": ("Particles", lambda d: d.exact.sel(model="particles", scheme="fd2")),
    "error-budget": ("the moment itself", lambda d: [d.reference.sel(moment="(2,0)")] * 2),
}
every_study = pytest.mark.parametrize("name", STUDIES)


@cache
def exact(name):
    return STUDIES[name](SMALL, **OPTIONS.get(name, {}))


@cache
def sampled(name, paths=512):
    return list(STUDIES[name].sample(exact(name), paths=paths))[-1]


def every_part(name, data):
    return [dk.plot(data, part=part) for part in PARTS[name]] if name in PARTS else [dk.plot(data)]


def limits(plot):
    return [plot.get(0).get_dimension(n).range for n in (0, 1)]


@every_study
def test_a_plot_holds_the_exact_values_also_after_a_file(name, tmp_path):
    label, values = EXACT[name]
    sampled(name).to_netcdf(tmp_path / "study.nc", engine="h5netcdf")
    for data in (exact(name), xr.load_dataset(tmp_path / "study.nc")):
        assert_array_equal(layer(dk.plot(data), "Exact", label)[1], values(exact(name)))


@every_study
@pytest.mark.slow(name=["whole-laws", "error-budget", "structure-factor"])
def test_every_plot_renders_on_both_backends(name):
    for plot in every_part(name, sampled(name)):
        x, y = (plot.get(0).get_dimension(n) for n in (0, 1))
        figure, (axes,) = hv.render(plot, "bokeh"), hv.render(plot, "matplotlib").axes
        assert figure.xaxis[0].axis_label == axes.get_xlabel() == x.label
        assert figure.yaxis[0].axis_label == axes.get_ylabel() == y.label
        assert_allclose(
            [(figure.y_range.start, figure.y_range.end), axes.get_ylim()], [y.range] * 2
        )
        assert isinstance(figure.y_scale, LogScale) == (axes.get_yscale() == "log")
        assert {HoverTool, BoxZoomTool, ResetTool, SaveTool} <= set(map(type, figure.tools))
        assert {text.get_text() for text in axes.get_legend().get_texts()} <= legend(figure)


@every_study
def test_more_paths_change_neither_the_axes_nor_the_layers(name):
    few, many = (every_part(name, sampled(name, paths)) for paths in (16, 512))
    assert list(map(limits, few)) == list(map(limits, many))
    assert [plot.keys() for plot in few] == [plot.keys() for plot in many]


def test_resolved_points_have_bars_and_the_others_are_upper_bounds():
    data = sampled("error-against-n").sel(moment="(2,0)", model="linearised")
    data = data.assign(resolved=("particles", [True, False, True, False]))
    plot = dk.plot(data, relative=True)
    value, error, bound = (
        data[name] / data.reference for name in ("sampled_error", "standard_error", "upper_bound")
    )
    assert_allclose(layer(plot, "Sampled", "Linearised")[:2], [[500, 8000], value[::2]])
    _, low, _, high = layer(plot, "Error bars", "Linearised")
    assert_allclose([low, high], [(value - 2 * error)[::2], (value + 2 * error)[::2]])
    assert_allclose(layer(plot, "Linearised", "upper bound")[:2], [[2000, 32000], bound[1::2]])


def test_points_without_a_reliable_error_are_counted_and_not_drawn():
    plot = dk.plot(sampled("error-against-n", 16))
    assert not any(plot.traverse(len, [hv.Scatter]))
    assert "Points not shown: 8 with too few paths" in texts(plot)


def test_a_plot_without_data_says_why_on_logarithmic_axes():
    plot = dk.plot(STUDIES["error-against-n"](SMALL, seconds=1e-6))
    (axes,) = hv.render(plot, "matplotlib").axes
    assert [text.get_text() for text in axes.texts] == ["No error is known here: see the notes."]
    assert axes.get_yscale() == "log"


def test_reference_slopes_have_the_slope_they_name():
    plot = dk.plot(exact("error-against-n"), moment=(2, 1))
    x, y = (np.log(column).reshape(-1, 3) for column in layer(plot, "Reference slopes"))
    slopes = (y[:, 1] - y[:, 0]) / (x[:, 1] - x[:, 0])
    assert dict(zip(texts(plot), slopes, strict=True)) == pytest.approx({"N⁻²": -2, "1/√N³": -1.5})


def test_the_budget_has_a_bar_for_each_source():
    data = sampled("error-budget").sel(moment="(2,0)")
    bars = xr.concat([data.error[:2], data.upper_bound[2:3], data.error[3:]], "source")
    drawn = [
        bar
        for bars in dk.plot(data).traverse(specs=[hv.Rectangles])
        for bar in bars.dframe().itertuples()
    ]
    assert {bar.source: bar.top for bar in drawn} == abs(bars).to_series().to_dict()


@every_study
def test_any_single_label_can_be_selected(name):
    data = sampled(name)
    for dim in data.sizes.keys() - {"y", "bin", "path", "observed", "equation", "order"}:
        plot = dk.plot(data.isel({dim: 1}))
        assert any(plot.traverse(len, [hv.Curve, hv.Scatter])), dim


def test_a_selection_chooses_the_curves():
    data = exact("error-against-h").sel(model="linearised", scheme="fd4", moment="(2,1)")
    plot = dk.plot(data.sel(cells=slice(8, None)))
    assert_array_equal(layer(plot, "Exact", "fd4")[1], data.error[1:])
    assert "fd2" not in [element.label for element in plot]


def test_plots_compose_and_the_users_options_win():
    plot = dk.plot(exact("error-against-n"))
    mine = plot * hv.Curve([(1e3, 1e-6), (1e4, 1e-7)], label="mine")
    figure = hv.render(mine, "bokeh")
    assert isinstance(figure.x_scale, LogScale) and figure.width == 720
    assert legend(figure) == {"Dean–Kawasaki", "Linearised", "mine"}
    assert len(hv.render(plot + dk.plot(exact("negativity")), "matplotlib").axes) == 2

    for backend in ("bokeh", "matplotlib"):
        plot.opts(hv.opts.Curve(color="#123456", backend=backend))
        plot.opts(logy=False, ylim=(0, 1), backend=backend)
    figure, (axes,) = (
        hv.render(plot.opts(width=333, backend="bokeh"), "bokeh"),
        hv.render(plot, "matplotlib").axes,
    )
    assert (figure.width, figure.y_range.end, figure.renderers[0].glyph.line_color) == (
        333,
        1,
        "#123456",
    )
    assert (axes.get_yscale(), axes.get_ylim(), to_hex(axes.lines[0].get_color())) == (
        "linear",
        (0, 1),
        "#123456",
    )


SCRIPT = """
import os, sys
import holoviews as hv, matplotlib, xarray as xr
import dkengine as dk
import dkengine.plots
os.chdir(sys.argv[1])
assert not hv.Store.renderers
matplotlib.use("svg")
data = xr.load_dataset("study.nc")
plot = dk.plot(data)
hv.save(plot, "plot.html")
for kind in ("png", "pdf", "svg"):
    hv.save(plot, f"plot.{kind}", backend="matplotlib")
assert (hv.Store.current_backend, matplotlib.get_backend()) == ("bokeh", "svg")
hv.extension("matplotlib")
dk.plot(data)
assert hv.Store.current_backend == "matplotlib"
"""


def test_a_plain_script_saves_every_format_and_keeps_its_backends(tmp_path):
    exact("negativity").to_netcdf(tmp_path / "study.nc", engine="h5netcdf")
    subprocess.run([sys.executable, "-c", SCRIPT, tmp_path], check=True)
    marks = {"html": b"Bokeh", "png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<svg"}
    for kind, mark in marks.items():
        assert mark in (tmp_path / f"plot.{kind}").read_bytes()


@pytest.mark.parametrize(
    ("thing", "options", "message"),
    [
        (lambda: "wide-well", {}, "cannot draw"),
        (lambda: xr.Dataset({"a": 1}), {}, "cannot draw"),
        (lambda: exact("error-against-n").error, {}, "cannot draw"),
        (lambda: exact("error-against-n")[["error"]], {}, "has no reference"),
        (lambda: exact("error-against-n").isel(moment=0, drop=True), {}, "drop=True"),
        (lambda: exact("error-against-n").isel(particles=[]), {}, "leaves no particles"),
        (lambda: exact("error-against-n"), {"moment": (4, 0)}, r"are \(2,0\) \(2,1\)"),
        (lambda: exact("error-against-n"), {"momnet": "2,0"}, "did you mean moment"),
        (lambda: exact("negativity"), {"part": "nrom"}, "did you mean norm"),
        (lambda: exact("whole-laws"), {"part": "joint"}, "needs paths"),
        (lambda: exact("error-budget"), {"part": "cost"}, "paths=1000"),
    ],
)
def test_what_cannot_be_drawn_is_named(thing, options, message):
    with pytest.raises(dk.InputError, match=message):
        dk.plot(thing(), **options)
