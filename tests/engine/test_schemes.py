"""What every scheme must do, in every dimension. Its order is tested with the exact moments."""

from dataclasses import replace

import numpy as np
import pytest

from dkengine.discretisation import discretise, numpy_stepper
from dkengine.discretisation.grid_operators import GridOperators
from dkengine.domain import Domain, on_axes
from dkengine.exact import exact_moments
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED
from dkengine.sampling import Tally, sample_batch, sample_fields
from dkengine.sampling.error_bars import error_bars
from dkengine.sampling.tally import PAIRED
from dkengine.schemes import SCHEMES
from tests.engine.helpers import EVERY_SCHEME, small

every_scheme = pytest.mark.parametrize(("scheme", "dimension"), EVERY_SCHEME)
SIGMAS = 4.5  # 300 comparisons, each with a chance of 7e-6


def errors(estimate, exact):
    return np.abs(estimate.value - exact) / estimate.standard_error


@every_scheme
def test_sampled_moments_agree_with_the_exact_ones(scheme, dimension):
    experiment = small(scheme, dimension, steps=4, dt=0.05)
    exact = exact_moments(experiment, EQUATIONS).values
    batch = sample_batch(experiment, 1, EQUATIONS, 0, 12_000)
    tally = Tally.of(experiment, batch)
    for model in EQUATIONS:
        assert errors(tally.estimate(model), exact[model]).max() < SIGMAS
    paired = error_bars(tally, PAIRED, exact_moments(experiment))
    assert errors(paired, exact[DEAN_KAWASAKI]).max() < SIGMAS

    # The linearised equation is linear in its noise, so this is noise 5 % too strong.
    loud = replace(batch, observations={LINEARISED: 1.05 * batch.observations[LINEARISED]})
    assert errors(Tally.of(experiment, loud).estimate(LINEARISED), exact[LINEARISED]).max() > SIGMAS


@every_scheme
def test_mass_is_conserved(scheme, dimension):
    experiment = small(scheme, dimension, particles=20 * 8**dimension)
    weights = discretise(experiment).operators.node_weights
    for fields in sample_fields(experiment, 1, EQUATIONS, 0, 16, [0, 1, 10]).values():
        np.testing.assert_allclose(fields.reshape(16, 3, -1) @ weights, 1.0, atol=2e-7)


@every_scheme
def test_the_noise_has_the_papers_cross_variation(scheme, dimension):
    """Cov(η·f, η·g) = dt (ρ⁺, ∇f·∇g)/N, up to the error of the scheme's own gradient."""
    cells = 32 if dimension < 3 else 24
    experiment = small(scheme, dimension, cells)
    operators = discretise(experiment).operators

    def on_nodes(function):
        return on_axes(function, operators.grid.axes).ravel()

    def cross_variation(rho):
        f = on_nodes(lambda *x: np.sin(sum(x)))
        g = on_nodes(lambda *x: np.sin(sum(x)) + np.cos(2 * x[0]))
        # η is linear in Z, and these normals pick out its covariance with η·f.
        amplitudes = np.sqrt(operators.weights * np.maximum(operators.density @ rho, 0))
        along_f = amplitudes.repeat(operators.directions) * (operators.gradient @ f)
        eta = numpy_stepper.noise(experiment, rho[None], along_f)
        return (eta @ g).item() * np.sqrt(experiment.particles / experiment.dt)

    def integral(rho):
        def integrand(*x):
            slopes = dimension * np.cos(sum(x)) ** 2 - 2 * np.cos(sum(x)) * np.sin(2 * x[0])
            return np.maximum(rho(*x), 0) * slopes

        return (
            on_axes(integrand, Domain.torus(dimension).axes(96)).mean() * (2 * np.pi) ** dimension
        )

    for rho, order in (
        (lambda *x: 2 + np.cos(2 * sum(x)) + np.sin(x[0]), SCHEMES[scheme].order),
        (lambda *x: 0.3 + np.cos(x[0]), 2),  # its positive part has a kink
    ):
        assert cross_variation(on_nodes(rho)) == pytest.approx(
            integral(rho), rel=operators.grid.spacings[0] ** order
        )


@pytest.mark.parametrize(("scheme", "dimension"), [p for p in EVERY_SCHEME if p[0][:2] == "fe"])
def test_the_elements_noise_is_exact_for_their_own_functions(scheme, dimension):
    """With ρ = 1 the cross-variation (ρ, ∇f·∇g) is the stiffness matrix."""
    operators = discretise(small(scheme, dimension, 4)).operators
    weighted = operators.gradient.T * operators.weights.repeat(operators.directions)
    assert (operators.weights > 0).all()
    assert abs(weighted @ operators.gradient - operators.stiffness).max() < 1e-12
    if scheme == "fe2":  # a rule of degree 4 integrates the product of two of its functions
        mass = operators.density.T * operators.weights @ operators.density
        assert abs(mass - operators.mass).max() < 1e-12


@every_scheme
def test_the_declaration_is_true(scheme, dimension):
    declared = SCHEMES[scheme]
    operators = GridOperators(
        declared, declared.grid(Domain.torus(dimension), declared.fewest_cells)
    )
    matrices = (operators.mass, operators.stiffness, operators.gradient, operators.density)
    entries = sum(matrix.nnz for matrix in matrices) / operators.nodes
    assert declared.entries[dimension - 1] == np.ceil(entries)


@every_scheme
def test_the_modes_solve_the_implicit_step(scheme, dimension):
    operators = discretise(small(scheme, dimension, 7)).operators
    load = np.random.default_rng(0).normal(size=(2, operators.nodes))
    solution = operators.solver(0.3)(load)
    np.testing.assert_allclose(solution @ (operators.mass + 0.3 * operators.stiffness), load, 1e-9)
