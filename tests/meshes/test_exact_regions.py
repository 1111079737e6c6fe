"""The particles' exact values in meshed regions, against closed forms, and their stated error."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from dkengine import Experiment, InputError
from dkengine.discretisation import discretise
from dkengine.domain import Domain
from dkengine.exact import exact_moments, particle_means, region_levels
from dkengine.exact.adaptive_quadrature import smooth_pieces
from dkengine.exact.corners import graded_mesh, order_at_corners
from dkengine.exact.equilibrium import boltzmann_variance
from dkengine.exact.particle_cumulants import means_with_errors
from dkengine.exact.region_elements import RegionElements
from dkengine.mesh import box_mesh
from dkengine.meshes import disc_mesh
from dkengine.schemes.wall_corners import wall_corners

N = 10**8
SPREAD = 0.012  # 2DT: from r < 0.3, the outer walls are over six deviations away
NEAR_CORNER = "max(0.09 - x^2 - y^2, 0)*(1.2 + x/sqrt(0.01 + x^2))"
# The harmonic function r^(2/3) cos(2θ/3), with θ from the wall y = 0, x > 0.
SINGULAR = "(x^2 + y^2)^(1/3)*cos(2*(atan2(-x - y, y - x) + 3*pi/4)/3)"


def without(axes, removed):
    mesh = box_mesh(axes)
    return mesh.part(~removed(*mesh.corners.mean(axis=1).T))


def l_shape(cells, dimension=2):
    """[−1, 1]² without the quarter x > 0, y < 0, or a slab of that shape."""
    axes = [np.linspace(-1, 1, cells + 1)] * 2 + [np.array([0, 0.25])] * (dimension - 2)
    return without(axes, lambda x, y, *_: (x > 0) & (y < 0))


def check(experiment, means, variances, accuracy):
    """The true errors lie within the stated ones, and those within `accuracy`."""
    shares = discretise(experiment).start.counts / N
    exact, mean = exact_moments(experiment, ["particles"]), means_with_errors(experiment)
    error = abs(exact.values["particles"][0] * N / (shares @ variances) - 1)
    assert error <= exact.accuracy < accuracy
    assert abs(mean.values[0] - shares @ means) <= mean.errors[0] < accuracy


def near_corner(function, mesh):
    observe = [(function, SPREAD)]
    experiment = Experiment(NEAR_CORNER, N, observe=observe, mesh=mesh, dt=SPREAD, moments=[[2]])
    x, y = discretise(experiment).start.points.T[:2]
    return experiment, np.hypot(x, y), np.arctan2(y, x) % (2 * np.pi)


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [2, 3])
def test_the_stated_error_holds_at_a_re_entrant_corner(dimension):
    experiment, r, angle = near_corner(SINGULAR, l_shape(8, dimension))
    means, a = r ** (2 / 3) * np.cos(2 * angle / 3), 2 / 3
    radial = (2 * SPREAD) ** a * special.gamma(1 + a) * special.hyp1f1(-a, 1, -(r**2) / 2 / SPREAD)
    squares = (radial + r ** (4 / 3) * np.cos(4 * angle / 3)) / 2
    check(experiment, means, squares - means**2, 1e-4 if dimension == 2 else 1e-2)


@pytest.mark.slow
def test_the_stated_error_holds_for_a_jump_across_elements():
    experiment, r, _ = near_corner("x^2 + y^2 < 0.05", l_shape(8))
    inside = stats.ncx2.cdf(0.05 / SPREAD, 2, r**2 / SPREAD)
    check(experiment, inside, inside * (1 - inside), 1e-3)


@pytest.mark.parametrize("force", [0, pytest.param(3, marks=pytest.mark.slow)])
def test_two_times_in_two_periodic_channels(force):
    axes = [np.linspace(-np.pi, np.pi, 7), np.arange(4.0)]
    experiment = Experiment(
        "3 + sin(x) + sin(2x)",
        N,
        observe=[("cos(x)", 0.9), ("sin(x)", 0.2)],
        mesh=without(axes, lambda _, y: abs(y - 1.5) < 0.5),
        boundary=["periodic", "reflecting"],
        force=[str(force), "0"],
        moments=[[1, 1]],
    )
    start = discretise(experiment).start
    x = start.points[:, 0]
    early, late = (np.exp(1j * (x + force * t) - t / 2) for t in (0.2, 0.9))
    joint = (np.exp(0.7j * force - 0.35) * (np.exp(2j * (x + 0.2 * force) - 0.4) - 1) / 2j).real
    exact, shares = exact_moments(experiment, ["particles"]), start.counts / N
    expected = shares @ (joint - late.real * early.imag) / N
    assert_allclose(exact.values["particles"], expected, rtol=1e-8)
    assert_allclose(exact.means["particles"], [shares @ late.real, shares @ early.imag], 0, 1e-7)


@pytest.mark.slow
def test_a_potential_brings_boltzmanns_law():
    experiment = Experiment(
        "1", N, observe=[("x > 0.3", 40)], mesh=l_shape(4), potential="x", dt=0.05, moments=[[2]]
    )
    share = (np.exp(-0.6) - np.exp(-2)) / (2 * (np.exp(2) - 1) + 1 - np.exp(-2))
    check(experiment, np.full(24, share), np.full(24, share * (1 - share)), 1e-3)
    smooth = experiment.replace(observe=[("y", 40)])
    variance = exact_moments(smooth, ["particles"]).values["particles"][0]
    assert boltzmann_variance(smooth, (2,)) == pytest.approx(variance, rel=1e-5)


def test_a_potential_may_be_undefined_beyond_the_walls():
    """The thin layers at the corner have points that are nearer to a wall than V's difference."""

    def flowed(potential):
        experiment = Experiment("1", N, observe=[("y", 1)], mesh=l_shape(2), potential=potential)
        basis = RegionElements(experiment.dynamics, region_levels.RegionLevel(2, 0, 12), (), 1.0)
        spectra = basis.flow(basis.spectrum(basis.points()[1])[None], 1.0)
        return basis.at_points(spectra, np.array([[0.1, 0.1], [-0.5, -0.5]]))

    with np.errstate(all="ignore"):
        assert_allclose(flowed("y + 0*sqrt(max(-x, y))"), flowed("y"), rtol=1e-8)


def test_rounding_in_the_drift_is_no_detail():
    keys = {"observe": [("y", 1)], "mesh": l_shape(2), "potential": "x*y", "force": ["-y", "x"]}
    dynamics = Experiment("1", N, **keys).dynamics
    assert RegionElements(dynamics, region_levels.RegionLevel(2, 0, 1), (), 1).quadrature_error == 0


def test_a_small_feature_within_one_large_element_is_seen():
    def spot(x, y):
        return np.hypot(x + 0.27, y - 0.59) < 0.02

    mesh = l_shape(2)
    elements, corners, _ = smooth_pieces(mesh, [spot], [0.0], 512)
    centres = (corners @ mesh.corners[elements]).mean(axis=1)
    volumes = mesh.volumes[elements] * abs(np.linalg.det(corners))
    assert volumes @ spot(*centres.T) == pytest.approx(np.pi * 0.02**2, rel=0.02)


@pytest.mark.parametrize("layers", [1, 2, 3])
def test_a_thin_periodic_slab_has_the_corners_of_its_section(layers):
    axes = [np.linspace(-1, 1, 3)] * 2 + [np.linspace(0, 0.5, layers + 1)]
    mesh = without(axes, lambda x, y, _: (x > 0) & (y < 0))
    domain = Domain(mesh.lower, mesh.upper, (False, False, True), mesh)
    angles = np.degrees(wall_corners(domain, mesh).angles)
    assert_allclose(np.sort(angles[abs(angles - 180) > 1]), np.repeat([90] * 5 + [270], layers))


@pytest.mark.slow
def test_a_bessel_mode_on_the_disc_has_its_variance():
    """The polygon's error is of order h², and extrapolation in the number of rings removes it."""
    root = special.jn_zeros(1, 1)[0]
    terms = ((-(root**2) / 4) ** k / special.factorial(k) ** 2 for k in range(14))
    bessel = " + ".join(f"({c:.17g})*(x^2 + y^2)^{k}" for k, c in enumerate(terms))
    expected = special.j0(root) ** 2 * (1 - np.exp(-(root**2) * 0.1)) / N
    errors = []
    for rings in (4, 8, 16):
        experiment = Experiment(
            "1", N, observe=[(bessel, 0.1)], mesh=disc_mesh(rings), scheme="fe3", moments=[[2]]
        )
        values = exact_moments(experiment, limit=True).values
        errors.append([values[model][0] / expected - 1 for model in ("particles", "dean-kawasaki")])
    coarse, middle, fine = np.array(errors)
    assert_allclose(np.log2([coarse / middle, middle / fine]), 2, atol=0.15)
    assert abs(4 * fine - middle).max() / 3 < abs(fine).min() / 20


@pytest.mark.parametrize("dimension", [2, 3])
def test_grading_keeps_the_region_and_its_walls(dimension):
    domain = Experiment("1", N, observe=[("x", 1)], mesh=l_shape(2, dimension)).geometry
    mesh, graded = domain.region, graded_mesh(domain, 3)

    def wall(mesh):
        heights = 1 / np.linalg.norm(mesh.barycentric_gradients, axis=2)
        return (mesh.volumes[:, None] / heights)[mesh.neighbours < 0].sum()

    assert order_at_corners(domain) == pytest.approx(4 / 3)
    assert (graded.volumes.sum(), wall(graded)) == pytest.approx((mesh.volumes.sum(), wall(mesh)))
    assert graded.volumes.min() < 1e-3 * mesh.volumes.min()


def test_a_mesh_that_is_too_large_gives_nan_and_the_reason(monkeypatch):
    monkeypatch.setattr(region_levels, "MOST_SECONDS", 0.0)
    experiment = Experiment("1", N, observe=[("x", 0.03)], mesh=l_shape(6), dt=0.001)
    exact = exact_moments(experiment)
    assert np.isnan([*exact.values["particles"], *exact.means["particles"]]).all()
    assert np.isfinite(exact.values["dean-kawasaki"]).all()
    assert any("this mesh is too large" in warning for warning in exact.warnings)
    with pytest.raises(InputError, match="use a coarser mesh"):
        particle_means(experiment)
