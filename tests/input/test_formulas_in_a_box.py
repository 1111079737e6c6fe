"""Formulas use the experiment's own box, walls and D."""

import numpy as np
import pytest

from dkengine import Experiment

S = np.linspace(0, 1, 9)[:-1] + 0.03


def read(text, **keys):
    dt = keys.setdefault("dt", 0.01)
    return Experiment("1", 100, 8, [(text, dt)], **keys).test_functions[0]


def ramp(s, spread):
    """The flow of s between walls at 0 and 1, for Dt = spread, by its cosine series."""
    k = np.pi * np.arange(1, 400, 2)
    return 0.5 - np.cos(np.multiply.outer(s, k)) @ (4 / k**2 * np.exp(-spread * k**2))


@pytest.mark.parametrize("unit", [1, 1e-5])
def test_heat_on_a_circle_of_any_size(unit):
    keys = {"domain": [unit, 4 * unit], "diffusion": 0.2 * unit**2}
    k, x = 2 * np.pi / (3 * unit), unit * (1 + 3 * S)
    decay = np.exp(-0.2 * unit**2 * k**2 * 0.7)
    flow = f"heat(sin({k!r}*x), 0.7)"
    np.testing.assert_allclose(read(flow, **keys)(x), decay * np.sin(k * x), atol=1e-11)
    slope = read(f"diff({flow}, x)", **keys)(x)
    np.testing.assert_allclose(slope / k, decay * np.cos(k * x), atol=1e-11)


def test_heat_between_walls():
    keys = {"domain": [0, 1], "boundary": "reflecting", "diffusion": 0.1}
    np.testing.assert_allclose(read("heat(x, 0.2)", **keys)(S), ramp(S, 0.02), atol=1e-9)
    # The derivative is a sine, whose flow keeps its mean and does not vanish at the walls.
    late = read("heat(diff(heat(cos(pi*x), 0.1), x), 100)", **keys)(S)
    np.testing.assert_allclose(late, -2 * np.exp(-0.01 * np.pi**2), rtol=1e-8)


def test_heat_with_walls_on_some_axes():
    keys = {"dimension": 3, "domain": [[0, 2], [0, 1], [1, 2]], "diffusion": 0.1}
    keys["boundary"] = ["periodic", "reflecting", "reflecting"]
    expected = np.exp(-0.02 * np.pi**2) * np.sin(2 * np.pi * S) * ramp(S, 0.02) * ramp(1 - S, 0.02)
    found = read("heat(sin(pi*x)*y*(z - 1), 0.2)", **keys)(2 * S, S, 2 - S)
    np.testing.assert_allclose(found, expected, atol=1e-10)
    np.testing.assert_allclose(read("heat(y, 0.2)", **keys)(0, S, 1), ramp(S, 0.02), atol=1e-9)


def test_readings_are_compared_in_the_box():
    """The chain is (4 < x) < 5 in MATLAB, which is 1, and the two agree only within (4, 5)."""
    text = "(4 < x < 5).*x"
    assert not read(text, domain=[4.1, 4.9]).warnings
    assert "MATLAB computes" in read(text, domain=[4.1, 6]).warnings[0]
