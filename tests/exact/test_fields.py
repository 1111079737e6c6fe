"""The pointwise deviation and the structure factor, against the covariance stepped forwards."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dkengine.discretisation import discretise
from dkengine.exact import equation_cumulants, pointwise_deviation, structure
from dkengine.experiment import Experiment

CASES = [("fd2", 1), ("fd6", 1), ("fv", 2), ("fe1", 1), ("fe1", 3), ("fe2", 1), ("fe2", 2)]


def experiment_for(scheme, dimension):
    initial = " + ".join(["5", "cos(x - 1)", "sin(y + x)", "cos(z)"][: dimension + 1])
    cells = 9 if dimension == 1 else 4
    return Experiment(initial, 10**4, cells, [("cos(x)", 0.35)], dimension, scheme, dt=0.05)


def covariances(experiment):
    """Cov ρ_m for m = 0, 1, …, from the linear map that takes all the normals to ρ_m."""
    discretisation, dt, steps = discretise(experiment), experiment.dt, experiment.steps
    operators = discretisation.operators
    mass, stiffness, gradient = (
        matrix.toarray() for matrix in (operators.mass, operators.stiffness, operators.gradient)
    )
    kicks = np.zeros((steps, operators.nodes, steps, len(gradient)))
    for m, mean in enumerate(discretisation.mean_field(0, steps)):
        variance = operators.weights * (operators.density @ mean) * dt / experiment.particles
        assert variance.min() >= 0
        kicks[m, :, m] = gradient.T * np.sqrt(np.repeat(variance, operators.directions))
    eta = kicks.reshape(steps, operators.nodes, -1)
    rho = [0 * eta[0], np.linalg.solve(mass + dt * stiffness / 4, eta[0])]
    for m in range(1, steps):
        load = mass @ (4 * rho[m] - rho[m - 1]) / 3 + eta[m] - eta[m - 1] / 3
        rho.append(np.linalg.solve(mass + dt * stiffness / 3, load))
    return [response @ response.T for response in rho]


@pytest.mark.parametrize(("scheme", "dimension"), CASES)
def test_against_the_whole_covariance(scheme, dimension, monkeypatch):
    monkeypatch.setattr(equation_cumulants, "SEGMENT_VALUES", 64)  # several segments
    experiment, steps = experiment_for(scheme, dimension), [7, 0, 1, 2, 5, 5]
    operators, found = discretise(experiment).operators, covariances(experiment)
    expected = [np.sqrt(np.diag(found[step])) for step in steps]
    assert_allclose(pointwise_deviation(experiment, steps), expected, rtol=1e-10)

    x = np.repeat(operators.grid.axes[0], operators.nodes // operators.shape[0])
    waves = np.exp(1j * np.outer(structure.wavenumbers(experiment.cells), x)) @ operators.mass
    power = experiment.particles * np.einsum("ki,ij,kj->k", waves.conj(), found[-1], waves).real
    assert_allclose(structure.scheme_structure(experiment), power, atol=1e-12)


@pytest.mark.parametrize("scheme", ["fd4", "fe1", "fe2"])
def test_the_structure_factor_settles_to_its_equilibrium(scheme):
    late = Experiment("2 + cos(x)", 1000, 8, [("cos(x)", 16)], scheme=scheme, dt=0.0005)
    equilibrium = structure.equilibrium_structure(discretise(late).operators)
    assert_allclose(structure.scheme_structure(late), equilibrium, atol=1e-3)
