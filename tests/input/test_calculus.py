"""diff and heat against closed forms."""

import numpy as np
import pytest
from scipy.special import erf, iv

from dkengine.domain import Domain
from dkengine.formulas import parse
from dkengine.formulas.operations import FUNCTIONS
from dkengine.tables import Table

POINTS = np.random.default_rng(1).uniform(-9, 9, (3, 50))


def heat_of_exp_cos(x, time, size=1.0, order=0):
    """Derivatives of heat(exp(size·cos x), time), from the Bessel series."""
    k = np.arange(-150, 151)
    terms = iv(k, size) * np.exp(-time * k**2 / 2) * (1j * k) ** order
    return (np.exp(1j * x[..., None] * k) @ terms).real


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - {"and", "or", "not"}))
def test_every_derivative_rule(name):
    arguments = ["x + 1" if name == "arcosh" else "x", "0.1 + x^2/3", "x^3"]
    text = f"x + {name}({', '.join(arguments[: len(FUNCTIONS[name].slopes)])})"
    x, step, function = np.array([0.07, 0.3, 0.8]), 1e-6, parse(text)
    quotient = (function(x + step) - function(x - step)) / (2 * step)
    np.testing.assert_allclose(parse(f"diff({text}, x)")(x), quotient, rtol=1e-7, atol=1e-8)


def test_derivatives_are_exact_without_periodicity():
    x, y, z = Domain.torus(1).fold(0, POINTS)
    formula = parse("diff(x^3 y^2 2^z / 5, x, 2, y, z)", 3)
    np.testing.assert_allclose(formula(x, y, z), 12 * x * y * 2**z * np.log(2) / 5, rtol=1e-14)


def test_a_branch_not_taken_leaves_the_derivative_finite():
    slopes = parse("diff(where(x > 0, x^1.5, 0) + max(1, sqrt(abs(x))), x)")(np.array([-0.5, 0]))
    assert slopes.tolist() == [0, 0]


@pytest.mark.parametrize("time", [1e-6, 0.1, 3])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_heat_in_one_dimension(time, order):
    text = f"heat(exp(40 cos(x)), {time})"
    values = parse(f"diff({text}, x, {order})" if order else text)(POINTS[0])
    expected = heat_of_exp_cos(POINTS[0], time, 40, order)
    assert np.abs(values - expected).max() < 1e-11 * np.abs(expected).max()


@pytest.mark.parametrize("mesh", [False, True])
def test_heat_in_three_dimensions(mesh):
    x, y, z = np.meshgrid(*POINTS, indexing="xy", sparse=True) if mesh else POINTS
    formula = parse("diff(heat(exp(cos(x) + 2cos(y - 1) + 3cos(z)), 0.05), y)", 3)
    expected = (
        heat_of_exp_cos(x, 0.05) * heat_of_exp_cos(y - 1, 0.05, 2, 1) * heat_of_exp_cos(z, 0.05, 3)
    )
    assert np.abs(formula(x, y, z) - expected).max() < 1e-11 * np.abs(expected).max()


def test_nested_heat_of_some_coordinates():
    x, y, z = POINTS
    formula = parse("heat(sin(z) heat(heat(cos(2x), 0.1), 0.2), 0.4)", 3)
    expected = np.sin(z) * np.cos(2 * x) * np.exp(-0.2 - 2 * 0.7)
    np.testing.assert_allclose(formula(x, y, z), expected, atol=1e-12)


def test_heat_of_a_step():
    x = Domain.torus(1).fold(0, POINTS[0])
    expected = (erf((x + 1) / 0.2) - erf((x - 1) / 0.2)) / 2
    np.testing.assert_allclose(parse("heat(abs(x) < 1, 0.02)")(x), expected, atol=2e-4)


def test_rho0_may_be_a_table():
    table = Table(2 + np.cos(Domain.torus(1).points(0, 1000)))
    x = POINTS[0]
    np.testing.assert_allclose(parse("diff(rho0, x)", rho0=table)(x), -np.sin(x), atol=4e-3)
    smooth = parse("diff(heat(rho0, 0.2), x)", rho0=table)(x)
    np.testing.assert_allclose(smooth, -np.sin(x) * np.exp(-0.1), atol=1e-5)


@pytest.mark.parametrize("text", ["diff(heat(exp(cos(3x)), 7), x)", "exp(-1e4 x^2)", "log(x)/x"])
def test_nothing_raises_when_numpy_is_told_to(text):
    x = np.array([-1, 0, 5e-324, 2])
    with np.errstate(all="raise"):
        values = parse(text)(x)
    np.testing.assert_array_equal(values, parse(text)(x))
