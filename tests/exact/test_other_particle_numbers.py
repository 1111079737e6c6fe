"""The equations' cumulants are kept for all N, so they must not depend on it."""

import numpy as np
import pytest

import dkengine as dk
from dkengine.exact import solution
from dkengine.experiment.positions import Positions
from dkengine.models import EQUATIONS

BASE = dk.Experiment("2 + cos(x)", 50, 12, [("rho0", 0.01), ("sin(x)", 0.02)])


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"initial": Positions(np.linspace(-1.7, 1.6, 50) ** 2)},
        {"scheme": "sg", "boundary": "reflecting", "potential": "x"},
    ],
)
def test_another_n_solves_nothing_and_gets_its_own_moments(changes, monkeypatch):
    first = BASE.replace(**changes)
    second = first.replace(particles=777)
    solution._of_equations.cache_clear()
    wanted = solution.solve(second, EQUATIONS, False).values
    solution._of_equations.cache_clear()
    solution.solve(first, EQUATIONS, False)
    monkeypatch.delattr(solution, "equation_cumulants")
    np.testing.assert_equal(solution.solve(second, EQUATIONS, False).values, wanted)
