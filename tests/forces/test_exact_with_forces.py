"""Exact moments and means in a box with forces: reference values, closed forms and orders."""

from functools import partial

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebder, chebvander
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.linalg import expm

import dkengine as dk
from dkengine.discretisation import discretise, mean_field
from dkengine.exact import backward_steps, flows, particle_means, pointwise_deviation
from dkengine.models import DEAN_KAWASAKI, LINEARISED, PARTICLES
from dkengine.schemes import SCHEMES
from tests.forces.problems import EVERY_CASE, REFERENCE, driven


def channel_means(experiment, degree=32):
    """The particles' means by Chebyshev collocation in y, for the one wave exp(iπx).

    The reference file's own are 1.6e-8 from these, which is more than the tolerance.
    """
    y = (1 + np.cos(np.pi * np.arange(degree + 1) / degree)) / 2
    series = np.linalg.inv(chebvander(2 * y - 1, degree))
    slope = 2 * chebvander(2 * y - 1, degree - 1) @ chebder(series)
    generator = 0.3 * slope @ slope - 2 * y[:, None] * slope
    generator = generator + np.diag(4j * np.pi * y * (1 - y) - 0.3 * np.pi**2)
    walls, extend = [0, degree], np.eye(degree + 1)[:, 1:-1]
    extend[walls] = -np.linalg.solve(slope[walls][:, walls], slope[walls, 1:-1])
    xs, ys = experiment.grid.axes
    shares = discretise(experiment).start.counts.reshape(16, 8) / experiment.particles
    start = np.exp(1j * np.pi * xs) @ shares @ chebvander(2 * ys - 1, degree) @ series @ extend
    early, late = (start @ expm(time * generator[1:-1] @ extend) for time in (0.05, 0.1))
    return [late.sum().real, (early @ y[1:-1]).imag]


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_values(name):
    case = REFERENCE[name]
    experiment = dk.Experiment.from_dict(case["experiment"])
    exact = dk.exact_moments(experiment)
    deviations = np.sqrt(exact.variances[PARTICLES])
    for row in case["moments"]:
        model, powers = row["model"], tuple(row["powers"])
        tolerance = 1e-5 if model == PARTICLES else 1e-6
        found = exact.values[model][experiment.moments.index(powers)]
        assert abs(found - row["exact"]) <= tolerance * np.prod(deviations**powers), row
        if sum(powers) == 3:
            assert found == pytest.approx(row["exact"], rel=1e-3, abs=0), row
    expected = case["means"] | ({PARTICLES: channel_means(experiment)} if "channel" in name else {})
    for model, means in expected.items():
        tolerance = 1e-5 if model == PARTICLES else 1e-6
        assert (abs(exact.means[model] - means) <= tolerance * deviations).all(), model


def test_the_ornstein_uhlenbeck_covariance_at_two_times():
    rate, diffusion, early, late, particles = 1.5, 0.4, 0.3, 0.8, 10**6
    experiment = dk.Experiment(
        "exp(-8*(x - 0.5)^2)",
        particles,
        256,
        [("x", early), ("x", late)],
        scheme="sg",
        dt=0.0005,
        moments=[(2, 0), (1, 1), (0, 2)],
        domain=(-4, 4),
        boundary="reflecting",
        diffusion=diffusion,
        potential=f"{rate}*x^2/2",
    )
    first, second = diffusion / rate * -np.expm1(-2 * rate * np.array([early, late])) / particles
    expected = [first, first * np.exp(-rate * (late - early)), second]
    exact = dk.exact_moments(experiment)
    assert_allclose(exact.values[PARTICLES], expected, rtol=1e-6)
    assert_allclose(exact.values[DEAN_KAWASAKI], expected, rtol=2e-3)
    assert_allclose(
        exact.means[PARTICLES], 0.5 * np.exp(-rate * np.array([early, late])), rtol=1e-5
    )


@pytest.mark.parametrize("drift", [{"potential": "3*x"}, {"force": "-3"}])
def test_the_barometric_profile_and_its_variance(drift):
    height, scale = 2.0, 0.5 / 3
    experiment = dk.Experiment(
        "1", 10**6, 200, [("x", 6)], 1, "sg", 0.002, [(2,)], (0, height), "reflecting", **drift
    )
    tail = height / np.expm1(height / scale)
    mean, variance = scale - tail, scale**2 - tail * (height + tail)
    exact, (x,) = dk.exact_moments(experiment), experiment.grid.axes
    assert_allclose(
        [exact.means[PARTICLES][0], 1e6 * exact.values[PARTICLES][0]], [mean, variance], 1e-6
    )
    assert_allclose(
        [exact.means[LINEARISED][0], 1e6 * exact.values[LINEARISED][0]], [mean, variance], 2e-3
    )
    profile = np.exp(-x / scale) / (scale * -np.expm1(-height / scale))
    assert_allclose(discretise(experiment).mean_field(3000, 3001)[0], profile, rtol=1e-3)


@pytest.mark.parametrize(
    ("dimension", "boundary", "potential"),
    [
        (1, "reflecting", "3*x^2 - x"),
        (1, "periodic", "sin(pi*x)"),
        (2, "mixed", "cos(pi*x)*y + y^2"),
    ],
)
def test_sg_holds_boltzmanns_law_on_a_coarse_grid(dimension, boundary, potential):
    def deviation(scheme):
        experiment = driven(
            scheme, dimension, boundary, 5, 1500, 0.02, potential=potential, force=None
        )
        energy = experiment.potential_function(*np.meshgrid(*experiment.grid.axes, indexing="ij"))
        law = np.exp(-energy.ravel() / 0.7)
        law /= law.sum() * experiment.grid.cell_volume
        return abs(discretise(experiment).mean_field(1500, 1501)[0] / law - 1).max()

    assert deviation("sg") < 1e-10
    assert deviation("fv") > 1e-2


# tests/meshes has the orders of the higher elements, which need fewer cells and smoother functions.
LOW_ORDERS = [
    case for case in EVERY_CASE if SCHEMES[case[0]].refinement <= (2 if case[1] < 3 else 1)
]


@pytest.mark.parametrize(("scheme", "dimension", "boundary"), LOW_ORDERS)
@pytest.mark.slow(dimension=[2, 3], scheme=["fe1", "fe2"])
def test_every_scheme_converges_to_the_particles_at_its_order(
    scheme, dimension, boundary, monkeypatch
):
    if (
        dimension > 1 and scheme != "fe2"
    ):  # the grid's error is far above that of a shorter extrapolation
        monkeypatch.setattr(backward_steps, "FEWEST_STEPS", 1)

    def error(cells):
        experiment = driven(
            scheme, dimension, boundary, cells, 12, 0.004, moments=[(2, 0)], particles=10**12
        )
        exact = dk.exact_moments(experiment, limit=True).values
        return abs(exact[DEAN_KAWASAKI][0] / exact[PARTICLES][0] - 1)

    coarse, fine = {1: (12, 24), 2: (8, 16) if scheme == "fe2" else (12, 24), 3: (8, 12)}[dimension]
    slope = np.log(error(coarse) / error(fine)) / np.log(fine / coarse)
    # Walls end the superconvergence of fe2, and the paper proves order 3.
    order = 3 if scheme == "fe2" else SCHEMES[scheme].order
    assert slope > order - (0.5 if dimension == 3 else 0.3)


def test_free_particles_between_walls_match_the_cosine_series():
    length, diffusion, time = 3.0, 0.8, 0.2
    experiment = dk.Experiment(
        "x < 0.2", 1, 10, [("x", time)], moments=[(2,)], domain=(0, length),
        boundary="reflecting", diffusion=diffusion,
    )  # fmt: skip
    k = np.pi * np.arange(1, 60) / length

    def moment(power):
        def density(x):
            waves = np.cos(k * x) * np.cos(k * 0.15) * np.exp(-diffusion * k**2 * time)
            return (1 + 2 * waves.sum()) / length

        return quad(lambda x: x**power * density(x), 0, length)[0]

    assert particle_means(experiment)[0] == pytest.approx(moment(1), rel=1e-7)
    found = dk.exact_moments(experiment, PARTICLES).values[PARTICLES][0]
    assert found == pytest.approx(moment(2) - moment(1) ** 2, rel=1e-6)


def test_a_jump_in_a_test_function_is_within_the_stated_accuracy():
    experiment = dk.Experiment(
        "1", 1, 8, [("x > 0.3", 20)], 1, "sg", 0.01, [(2,)], (0, 1), "reflecting", potential="x"
    )
    share = (np.exp(-0.6) - np.exp(-2)) / (1 - np.exp(-2))
    exact = dk.exact_moments(experiment, PARTICLES)
    assert exact.values[PARTICLES][0] == pytest.approx(share * (1 - share), rel=3 * exact.accuracy)
    assert exact.accuracy < 1e-3


def test_without_forces_sg_is_fv():
    fitted, plain = (driven(s, 2, "mixed", potential="3", force=[0, "0*1"]) for s in ("sg", "fv"))
    assert fitted.dynamics.is_free
    assert_allclose(*(dk.exact_moments(e).values[DEAN_KAWASAKI] for e in (fitted, plain)))


def test_the_stepped_and_the_modal_methods_agree():
    free, nudged = (driven("fe2", 1, "periodic", potential=None, force=f) for f in (None, "1e-12"))
    for limit, tolerance in ((False, 1e-9), (True, 1e-5)):
        one, other = (dk.exact_moments(e, limit=limit).values for e in (free, nudged))
        for model in one:
            assert_allclose(one[model], other[model], rtol=max(tolerance, 1e-7))
    assert_allclose(*(pointwise_deviation(e, [0, 7, 1, 10]) for e in (free, nudged)), rtol=1e-8)


def test_the_deviation_at_a_node_is_that_of_its_own_observation():
    experiment = driven("sg", observe=[("8*(abs(x - 0.625) < 0.1)/2", 0.05)], moments=[(2,)])
    variance = dk.exact_moments(experiment, LINEARISED).values[LINEARISED][0]
    assert pointwise_deviation(experiment, [10])[0, 2] ** 2 == pytest.approx(variance, rel=1e-9)


def test_the_mean_field_is_the_same_from_few_checkpoints(monkeypatch):
    shared = discretise(driven(steps=100))
    whole = shared.mean_field(0, 120)
    monkeypatch.setattr(mean_field, "CHECKPOINT_VALUES", 3 * 8)
    states_at = partial(mean_field.states_at, shared.time_step, None)
    bounded = mean_field.SteppedMeanField(states_at, shared.initial, 100)
    for start, stop in [(90, 95), (3, 40), (39, 41), (110, 120), (0, 1)]:
        assert (bounded(start, stop) == whole[start:stop]).all()
    assert len(bounded._checkpoints) <= 4


def test_particles_too_costly_to_solve_are_left_out_with_a_note(monkeypatch):
    monkeypatch.setattr(flows, "MOST_GALERKIN_SECONDS", 0)
    experiment = driven("sg", 2, particles=4321)
    exact = dk.exact_moments(experiment)
    assert np.isnan(exact.values[PARTICLES]).all()
    assert np.isfinite(exact.values[DEAN_KAWASAKI]).all()
    assert any("left out" in warning for warning in exact.warnings)
    result = dk.run(experiment, 32)
    assert result.models == (DEAN_KAWASAKI, LINEARISED)
    assert result.paired() is not None
    with pytest.raises(dk.InputError, match="leave particles out"):
        dk.run(experiment, 32, models="particles")
