"""Curves and heat maps of a sweep."""

import holoviews as hv
import numpy as np
import pytest

import dkengine as dk
from tests.plots.layers import layer

BASE = dk.Experiment("2 + cos(x)", 200, 8, [("cos(x)", 0.1)], dt=0.05)


@pytest.fixture(scope="module")
def data():
    found = dk.sweep(BASE, {"particles": [1000, 100, 10], "scheme": "fd2,fv"}, 32, order=True)
    found["failed"][2, 1] = 1
    for name in ("estimate", "order"):
        found[name] = found[name].where(found.failed == 0)
    return found


def test_curves_hold_estimates_bars_and_exact_values(data):
    plot = dk.plot(data.sel(scheme="fv"), moment=(2,))
    one = data.sel(scheme="fv", model="particles", moment="(2)").sortby("particles")
    np.testing.assert_array_equal(
        layer(plot, "Exact", "Particles, exact"), [one.particles, one.exact]
    )
    kept = one.isel(particles=[1, 2])
    expected = [kept.particles, kept.estimate, kept.standard_error]
    np.testing.assert_array_equal(layer(plot, "Estimate", "Particles"), expected)
    _, low, _, high = layer(plot, "Error bars", "Particles")
    np.testing.assert_allclose(high - low, 2 * 1.96 * kept.standard_error, rtol=1e-3)
    assert layer(plot, "Scatter", "Blew up")[0] == [10]
    hv.render(plot, "bokeh"), hv.render(plot, "matplotlib")


@pytest.mark.parametrize("more", [{}, {"moment": "(2)"}, {"observation": 1}])
def test_one_model_can_be_selected_first(data, more):
    one = data.sel(scheme="fd2", model="particles", **more).sortby("particles")
    assert (layer(dk.plot(one), "Estimate", "Particles")[1] == one.order).all()
    means = layer(dk.plot(one, part="means"), "Estimate", "Particles")[1]
    assert (means == one.mean_estimate.squeeze()).all()


def test_a_linearised_model_that_grows_does_not_flatten_the_others(data):
    one = data.sel(scheme="fd2").copy(deep=True)
    one.order.loc[{"model": "linearised"}] *= 1e30
    plot = dk.plot(one)
    legend = hv.render(plot, "matplotlib").axes[0].get_legend()
    assert "Linearised: off the scale" in [text.get_text() for text in legend.get_texts()]
    assert hv.render(plot, "bokeh").y_range.end < 1


def test_a_heat_map_has_a_cell_around_each_point(data):
    plot = dk.plot(data, model="particles")
    left, low, right, high, value, _, count, scheme = layer(plot, "Rectangles")
    assert len(value) == 5
    np.testing.assert_allclose(np.sqrt(left * right), count)
    np.testing.assert_array_equal((low + high) / 2, scheme == "fv")
    expected = [
        data.order.sel(model="particles", particles=n, scheme=s)
        for n, s in zip(count, scheme, strict=True)
    ]
    np.testing.assert_array_equal(value, expected)
    hv.render(plot, "bokeh"), hv.render(plot, "matplotlib")


def test_bad_options_are_explained(data):
    for words, thing, options in (
        ("leaves no swept key", data.isel(particles=0, scheme=0), {}),
        ("did you mean clusters", data, {"part": "cluster"}),
        ('give part="moments"', data, {"part": "order", "moment": 2}),
        ("order=True", data.drop_vars("clusters"), {"part": "clusters"}),
    ):
        with pytest.raises(dk.InputError, match=words):
            dk.plot(thing, **options)
