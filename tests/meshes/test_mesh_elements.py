"""Elements of every order, on meshes and in boxes: their matrices, noise, start and kernels."""

import math
import subprocess
import sys

import numpy as np
import pytest

from dkengine.discretisation import discretise, numpy_stepper
from dkengine.discretisation.time_step import stiffness_factors
from dkengine.domain import Domain
from dkengine.exact import exact_moments
from dkengine.experiment import Experiment
from dkengine.mesh import Mesh, box_mesh
from dkengine.meshes import irregular_mesh
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED
from dkengine.sampling import Tally, sample_batch, sample_fields
from dkengine.sampling.error_bars import error_bars
from dkengine.sampling.tally import PAIRED
from dkengine.schemes import SCHEMES
from dkengine.schemes.subdivision import subdivision
from tests.engine.helpers import kernel_noise

SIGMAS = 4.5
ORDERS = [(1, 2), (2, 2), (3, 2), (4, 2), (5, 2), (6, 2), (1, 3), (2, 3), (3, 3), (4, 3), (5, 3)]


def problem(order, dimension, boundary="reflecting", cells=3, **changes):
    """On an irregular mesh of the unit cube."""
    cube = Domain((0.0,) * dimension, (1.0,) * dimension, (False,) * dimension)
    keys = {
        "initial": "3 + cos(2 pi x) sin(2 pi y)",
        "particles": 10**7,
        "observe": [("cos(2 pi x) + sin(2 pi y)", 0.008), ("sin(2 pi x)", 0.004)],
        "moments": [(2, 0), (1, 1), (0, 2), (2, 1)],
        "mesh": irregular_mesh(cube, cells, 5),
    }
    return Experiment(**keys | changes, scheme=f"fe{order}", dt=0.002, boundary=boundary)


@pytest.mark.parametrize(("order", "dimension"), ORDERS)
def test_the_noise_has_the_papers_cross_variation(order, dimension):
    """Cov(η·f, η·g) = 2D dt (ρ, ∇f·∇g)/N, exactly, for polynomials of the elements' degree."""
    p, experiment = order, problem(order, dimension, cells=2)
    operators, (x, y, *_) = discretise(experiment).operators, experiment.node_set.points.T
    rho, f, g = 1 + x**p, x**p + y**p, x**p + 2 * y
    # The integral of (1 + x^p)(p² x^(2p−2) + 2p y^(p−1)) over the unit cube.
    integral = p**2 / (2 * p - 1) + p**2 / (3 * p - 1) + 2 * (1 + 1 / (p + 1))
    amplitudes = np.sqrt(operators.weights * (operators.density @ rho))
    along_f = amplitudes.repeat(dimension) * (operators.gradient @ f)  # picks out the covariance
    found = (numpy_stepper.noise(experiment, rho[None], along_f) @ g).item()
    assert found * math.sqrt(experiment.particles / experiment.dt) == pytest.approx(integral, 1e-11)
    assert rho @ operators.mass @ f == pytest.approx(
        2 / (p + 1) + 1 / (2 * p + 1) + 1 / (p + 1) ** 2, 1e-11
    )
    assert f @ operators.stiffness @ g == pytest.approx(p**2 / (2 * p - 1) + 2, 1e-11)


@pytest.mark.parametrize(("order", "dimension"), [(1, 2), (3, 2), (6, 2), (2, 3), (4, 3)])
def test_a_polynomial_of_the_elements_degree_is_its_own_ritz_projection(order, dimension):
    operators = discretise(problem(order, dimension, cells=2)).operators

    def polynomial(x, y, *_):
        return 7 + (x - 2 * y) ** order

    expected = operators.mass @ operators.node_set.sample(polynomial)
    np.testing.assert_allclose(operators.observation_weights(polynomial), expected, atol=1e-9)


@pytest.mark.parametrize("boundary", ["reflecting", "periodic"])
def test_a_jump_along_the_elements_edges_is_seen(boundary):
    """Each element alone has a constant φ, so the whole load comes from the facets."""
    mesh = box_mesh([np.linspace(0, 1, 17)] * 2)
    observe = [("where(x < 0.5, 1, 0)", 0.002)]
    shared = discretise(problem(2, 2, boundary, mesh=mesh, observe=observe, moments=None))
    rho = 1 + np.sin(2 * np.pi * shared.experiment.node_set.points[:, 0])
    # The projection keeps each cell's mean and is ½ at a jump, which adds h² |ρ′|/12 for each.
    jumps = 2 if boundary == "periodic" else 1
    expected = 0.5 + 1 / np.pi + jumps * 2 * np.pi / 16**2 / 12
    assert shared.observation_weights[0] @ rho == pytest.approx(expected, abs=1e-4)


@pytest.mark.slow(dimension=[3])
@pytest.mark.parametrize("boundary", ["reflecting", "periodic"])
@pytest.mark.parametrize(("order", "dimension"), [(3, 2), (4, 2), (2, 3), (3, 3)])
def test_a_box_and_its_regular_mesh_give_the_same_moments(order, dimension, boundary):
    """The box goes by stencils and Fourier modes, and the mesh by assembly and sparse factors."""
    keys = {"particles": 10**12, "potential": "cos(2 pi y)" if order == 4 else None}
    mesh = box_mesh([np.linspace(0, 1, 4)] * dimension)
    meshed = problem(order, dimension, boundary, mesh=mesh, **keys)
    boxed = meshed.replace(mesh=None, cells=3, domain=(0, 1), boundary=boundary)
    found, expected = (exact_moments(e, EQUATIONS).values[DEAN_KAWASAKI] for e in (meshed, boxed))
    assert meshed.nodes == boxed.nodes
    np.testing.assert_allclose(found[:3], expected[:3], atol=1e-8 * expected[0], rtol=0)


@pytest.mark.parametrize(("order", "dimension"), [(3, 1), (6, 1), (3, 2), (6, 2), (2, 3)])
def test_the_declared_entries_are_true(order, dimension):
    scheme = SCHEMES[f"fe{order}"]
    operators = discretise(Experiment("1", 9, 3, [("1", 0)], dimension, scheme.name)).operators
    matrices = (operators.mass, operators.stiffness, operators.gradient, operators.density)
    entries = sum(matrix.nnz for matrix in matrices) / operators.nodes
    assert scheme.entries[dimension - 1] == np.ceil(entries)


def in_a_box(order, dimension, boundary):
    observe, moments = [("cos(x)", 0.2), ("sin(x) + cos(x)", 0.1)], [(2, 0), (1, 1), (2, 1)]
    keys = {"scheme": f"fe{order}", "dt": 0.05, "moments": moments, "boundary": boundary}
    return Experiment("2 + sin(x)", 10**7, 3, observe, dimension, **keys)


SAMPLED = {
    "P1, walls": lambda: problem(1, 2, cells=5, particles=10**4),
    "P2, a channel with a flow": lambda: problem(
        2, 2, ["periodic", "reflecting"], force=["4 y (1 - y)", "0"], diffusion=0.8
    ),
    "P4, a torus with a potential": lambda: problem(4, 2, "periodic", 2, potential="cos(2 pi x)"),
    "P2 in d = 3": lambda: problem(2, 3, "periodic", 2),
    "P3 in a periodic box": lambda: in_a_box(3, 2, "periodic"),
    "P5 between walls": lambda: in_a_box(5, 1, "reflecting"),
    "P2 in a periodic box in d = 3": lambda: in_a_box(2, 3, "periodic"),
}


@pytest.mark.parametrize("name", SAMPLED)
def test_the_kernel_steps_as_its_twin_and_keeps_the_mass(name):
    experiment = SAMPLED[name]()
    weights = discretise(experiment).operators.node_weights
    for model, fields in sample_fields(experiment, 3, EQUATIONS, 0, 16, [0, 4]).items():
        fields = fields.reshape(16, 2, -1)
        twin = numpy_stepper.densities(experiment, kernel_noise(experiment, 3), model == LINEARISED)
        expected = [next(twin) for _ in range(4)][-1]
        assert abs(fields[:, 1] - expected).max() < 1e-4 * expected.std(axis=0).mean() + 2e-7
        np.testing.assert_allclose(fields @ weights, 1.0, atol=2e-7)


@pytest.mark.parametrize("name", SAMPLED)
def test_sampled_moments_agree_with_the_exact_ones(name):
    experiment = SAMPLED[name]()
    exact = exact_moments(experiment, EQUATIONS)
    tally = Tally.of(experiment, sample_batch(experiment, 1, EQUATIONS, 0, 4096))
    paired = error_bars(tally, PAIRED, exact)
    for found, model in [(paired, DEAN_KAWASAKI), *((tally.estimate(m), m) for m in EQUATIONS)]:
        assert (abs(found.value - exact.values[model]) <= SIGMAS * found.standard_error).all()

    loud = tally.estimate(LINEARISED)  # as if the noise were 12 % too strong
    gap = 1.12**2 * loud.value[0] - exact.values[LINEARISED][0]
    assert gap > SIGMAS * 1.12**2 * loud.standard_error[0]


def test_particles_start_on_the_noise_points_in_proportion_to_the_datum():
    experiment = problem(4, 2, particles=1001)
    shared = discretise(experiment)
    (x, y), counts = shared.start.points.T, shared.start.counts
    shares = shared.operators.weights * (3 + np.cos(2 * np.pi * x) * np.sin(2 * np.pi * y))
    assert counts.sum() == 1001
    assert abs(counts - 1001 * shares / shares.sum()).max() <= 1
    # M ρ = Qᵀ n/N, so ρ and the particles agree on every function of the elements.
    f = experiment.node_set.sample(lambda x, y: x**3 * y)
    assert f @ shared.operators.mass @ shared.initial == pytest.approx(counts @ (x**3 * y) / 1001)


def test_a_dip_from_rounding_the_particles_is_told_from_a_steep_datum():
    few = problem(2, 3, initial="1", particles=1000)
    assert discretise(few).warnings[-1].endswith("Use more particles.")
    assert not discretise(few.replace(particles=10**5)).warnings
    steep = few.replace(initial="exp(-80 x^2)")
    assert discretise(steep).warnings[-1].endswith("refine the mesh.")


def test_separate_parts_keep_their_own_mass_and_their_own_constants():
    square = box_mesh([np.linspace(0, 1, 3)] * 2)
    points = np.vstack([square.points, square.points + np.array([2, 0])])
    mesh = Mesh(points, np.vstack([square.elements, square.elements + 9]))
    observe = [("where(x > 1.5, 1, 0)", 0.01), ("x", 0.01)]
    experiment = problem(2, 2, mesh=mesh, initial="1", observe=observe)
    assert discretise(experiment).means == pytest.approx([0.5, 1.5], abs=1e-6)
    variances = exact_moments(experiment, EQUATIONS).variances[LINEARISED]
    assert abs(variances[0]) < 1e-12 * variances[1]


@pytest.mark.parametrize(("order", "dimension"), [(1, 2), (4, 2), (3, 3)])
def test_the_subdivision_fills_the_mesh(order, dimension):
    node_set = problem(order, dimension, "periodic", 2).node_set
    mesh, nodes = subdivision(node_set)
    assert len(mesh.elements) == order**dimension * len(node_set.mesh.elements)
    assert np.linalg.det(mesh.edge_vectors).sum() == pytest.approx(math.factorial(dimension))
    assert mesh.fills_box
    np.testing.assert_allclose(np.cos(2 * np.pi * (mesh.points - node_set.points[nodes])), 1)


def test_the_factors_without_their_negligible_entries_still_solve_to_rounding():
    mesh = box_mesh([np.geomspace(1, 1000, 71), np.geomspace(1, 30, 71)])  # strongly graded
    experiment = problem(1, 2, mesh=mesh, initial="1", observe=[("x", 0.008)], moments=None)
    lu = discretise(experiment).operators.factors(stiffness_factors(0.5, 0.002)[1])
    assert lu.triangles(1e-18)[0].nnz < 0.95 * lu.triangles(0)[0].nnz
    found = sample_fields(experiment, 3, [LINEARISED], 0, 16, [4])[LINEARISED][:, 0]
    twin = numpy_stepper.densities(experiment, kernel_noise(experiment, 3), linearised=True)
    expected = [next(twin) for _ in range(4)][-1]
    assert (abs(found - expected) < 1e-5 * expected.std(axis=0)).all()


@pytest.mark.slow
def test_an_element_that_outlives_python_prints_no_warning():
    script = (
        "import ctypes; from dkengine.schemes.reference_element import lagrange_element;"
        "ctypes.pythonapi.Py_IncRef(ctypes.py_object(lagrange_element(2, 2)))"
    )
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert (ended.returncode, ended.stderr) == (0, b"")
