import holoviews as hv
import numpy as np
import pytest
from scipy import stats

from dkengine import Experiment, sampling
from dkengine.exact import exact_moments
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED, MODELS, PARTICLES
from dkengine.plots.moment_plots import observation_histogram, running_moment
from dkengine.plots.path_plots import path_curves, path_images
from dkengine.plots.style import load_backends
from dkengine.sampling.animation import frame_steps
from dkengine.sampling.history import History, Progress, bin_edges, sample_history
from dkengine.sampling.path_scales import path_scale
from tests.plots.layers import element

AXIS = np.pi * np.array([-1, -0.5, 0, 0.5])
UNIFORM = Experiment(initial="1", particles=500, cells=16, observe=[("cos(x)", 0.1)])
EXACT = {PARTICLES: 3e-8, DEAN_KAWASAKI: 2e-8, LINEARISED: 0.0}


@pytest.fixture(autouse=True)
def backends():
    load_backends()


def curves(**options):
    fields = {model: np.array([1.0, -0.5, 2.0, 3.0]) + n for n, model in enumerate(EQUATIONS)}
    given = {"mean_field": np.ones(4), "deviation": np.full(4, 0.25), "datum": np.arange(4.0)}
    return path_curves(AXIS, fields | {PARTICLES: np.ones(4)}, **given | options)


def history(value, reliable=(False, True, True)):
    paths = np.array([64.0, 256, 1024])
    return History(paths, np.full(3, value), 8e-8 / np.sqrt(paths), np.array(reliable))


def test_curves_close_the_torus_and_mark_negative_densities():
    plot = curves()
    assert element(plot, "Curve", "Dean–Kawasaki")["density"].tolist() == [1, -0.5, 2, 3, 1]
    assert element(plot, "Scatter", "ρ < 0").array().tolist() == [[-np.pi / 2, -0.5]]
    assert element(plot, "Band", "Mean ± 2σ").array()[0].tolist() == [-np.pi, 0.5, 1.5]


def test_a_fluctuation_keeps_the_marks_of_the_density():
    plot = curves(fluctuation_scale=10)
    assert element(plot, "Curve", "Linearised")["fluctuation"].tolist() == [10, -5, 20, 30, 10]
    assert element(plot, "Scatter", "ρ < 0").array().tolist() == [[-np.pi / 2, -15]]
    assert element(plot, "Band", "Mean ± 2σ").array()[0].tolist() == [-np.pi, -5, 5]


@pytest.mark.parametrize(
    ("cut", "depth", "wanted"),
    [
        ("z", 1.5, lambda x, y: x + 10 * y + 50 * np.pi),
        ("y", 0.1, lambda x, z: x + 100 * z),
        ("x", None, lambda y, z: -np.pi / 4 + 10 * y + 100 * z),
    ],
)
def test_images_hold_a_slice_or_a_mean_at_the_right_coordinates(cut, depth, wanted):
    x, y, z = np.meshgrid(AXIS, AXIS, AXIS, indexing="ij")
    plot = path_images(AXIS, {LINEARISED: x + 10 * y + 100 * z}, cut=cut, depth=depth)
    image = element(plot, "Image", "Linearised")
    across, up, values = image.array().T
    assert [d.name for d in image.kdims] == [name for name in "xyz" if name != cut]
    np.testing.assert_allclose(values, wanted(across, up), atol=1e-12)
    marked = np.isfinite(element(plot, "Negative", "Linearised")["negative"])
    np.testing.assert_array_equal(marked, values < 0)


def test_a_running_moment_has_its_band_its_levels_and_crosses_where_unreliable():
    plot = running_moment({"paired": history(2e-8)}, EXACT, (2, 1), 10_000)
    band = element(plot, "Band", "Paired estimate")
    assert band.vdims[0].label == "E[δX₁² δX₂] / 10⁻⁸"
    np.testing.assert_allclose(band.array()[0], [64, 2 - 1.96, 2 + 1.96])
    np.testing.assert_allclose(element(plot, "Exact", "Particles")["moment"], 3)
    np.testing.assert_allclose(element(plot, "Scatter", "Unreliable").array(), [[64, 2]])


def test_an_estimate_far_from_the_exact_values_stays_in_sight():
    figure = hv.render(running_moment({"paired": history(4e-7)}, EXACT, (2,), 10_000), "bokeh")
    assert figure.yaxis[0].axis_label == "E[δX₁²] / 10⁻⁷"
    assert figure.y_range.start < 0 < 4 < figure.y_range.end


def test_a_history_ends_at_the_estimate_of_one_batch_however_it_is_resumed():
    *_, half = sample_history(UNIFORM, 3, EQUATIONS, 300)
    *_, whole = sample_history(UNIFORM, 3, EQUATIONS, 1000, half)
    samples = sampling.sample_batch(UNIFORM, 3, EQUATIONS, 0, 1000).observations[DEAN_KAWASAKI]
    found = whole.history(DEAN_KAWASAKI, UNIFORM.moments.index((2,)))
    assert (found.paths[0], found.paths[-1]) == (64, 1000)
    wanted = [np.mean(samples[: int(paths), 0] ** 2) for paths in found.paths]
    np.testing.assert_allclose(found.value, wanted)


def test_a_histogram_follows_the_normal_law_and_counts_no_stored_path():
    *_, stored = sample_history(UNIFORM, 1, (LINEARISED,), 4000)
    start = Progress.of(stored.tally, exact_moments(UNIFORM))
    *_, progress = sample_history(UNIFORM, 1, (LINEARISED,), 8000, start)
    edges = bin_edges(UNIFORM, 0)
    plot = observation_histogram(edges, progress.histograms(0), 1)
    shares = element(plot, "Curve", "Linearised")["density"] * np.diff(edges)
    # Var cos(x + B_t), averaged over x, is (1 − e^(−t))/2; the grid lowers it a little.
    wanted = np.diff(stats.norm.cdf(edges, scale=np.sqrt((1 - np.exp(-0.1)) / 2)))
    assert shares.sum() == pytest.approx(1, abs=1e-3)
    assert np.abs(shares - wanted).max() < 4 * np.sqrt(wanted.max() / 4000)


def test_the_limits_hold_a_whole_path():
    scale = path_scale(UNIFORM)
    (low, high), (_, reach) = scale.limits(), scale.limits(fluctuation=True)
    frames = list(sampling.frames(UNIFORM, 1, 0, frame_steps(UNIFORM)))
    values = np.array([[frame.fields[model] for model in MODELS] for frame in frames])
    fluctuations = np.sqrt(500) * np.abs(values - np.array([[f.mean_field] for f in frames]))
    assert low < values.min() < values.max() < high
    assert reach / 5 < fluctuations.max() < reach


@pytest.mark.parametrize("backend", ["bokeh", "matplotlib"])
def test_every_plot_renders_without_a_warning(backend, caplog, capfd):
    lone = History(*(np.array([value]) for value in (5000, 2e-8, 1e-9, True)))
    empty = Progress(sampling.Tally(UNIFORM)).history("paired", 0)
    planes = dict.fromkeys(MODELS, np.arange(16.0).reshape(4, 4) - 1)
    for plot in (
        curves(),
        curves(deviation=None, fluctuation_scale=3, limits=(-9, 9)),
        path_images(AXIS, planes),
        path_images(AXIS, planes, mean_field=np.ones((4, 4)), fluctuation_scale=3),
        running_moment(dict.fromkeys(MODELS, history(1e-8)), EXACT, (3,), 2000),
        running_moment({"paired": lone}, EXACT, (3,), 8000),
        running_moment({"paired": empty}, EXACT, (3,), 8000),
        observation_histogram(np.arange(4.0), {PARTICLES: np.ones(3) / 3, LINEARISED: []}, 2),
        observation_histogram(np.zeros(4), {PARTICLES: np.ones(3) / 3}, 2),
    ):
        assert hv.render(plot, backend) is not None
    assert not caplog.records
    assert "WARNING" not in capfd.readouterr().err
