"""A box or a drift that cannot be used gets one message, which names the fix."""

import pickle
import re

import numpy as np
import pytest

import dkengine as dk
from dkengine.discretisation import discretise
from dkengine.models import LINEARISED, PARTICLES
from tests.forces.problems import driven

WALLS = {"domain": [0, 2], "boundary": "reflecting"}


def problem(**changes):
    return dk.Experiment.from_dict(
        {"initial": "1", "particles": 10**6, "cells": 32, "observe": [("cos(x)", 0.4)]} | changes
    )


@pytest.mark.parametrize(
    ("changes", "field", "message"),
    [
        ({"domain": [2, 0]}, "domain", r"reversed; write \[0, 2\]"),
        ({"domain": [1, 1]}, "domain", "empty"),
        ({"domain": []}, "domain", "two ends"),
        ({"domain": 2}, "domain", r"as in \[0, 2\]"),
        ({"domain": [0, "x"]}, "domain", "must be a number"),
        ({"domain": [[0, 1], [0, 2]]}, "domain", "set dimension = 2"),
        ({"domain": [[0, 1], [3, 2]], "dimension": 2}, "domain[2]", "reversed"),
        ({"domain": [1e9, 1e9 + 1]}, "domain", "move the origin"),
        ({"boundary": "absorbing"}, "boundary", "periodic, reflecting"),
        ({"boundary": ["periodic"] * 3, "dimension": 2}, "boundary", "one for each"),
        ({"cells": [8, 8]}, "cells", "set dimension = 2"),
        ({"cells": [8, 2], "dimension": 2}, "cells", "3 or more"),
        ({"diffusion": 0}, "diffusion", "positive"),
        ({"diffusion": -1}, "diffusion", "positive"),
        ({"diffusion": 1e-30}, "dt", "same units"),
        ({"potential": "1.5*x"}, "potential", "`force`.*reflecting"),
        ({"potential": "x > 1", **WALLS}, "potential", "at x = 1, and must be continuous"),
        ({"potential": "1/(x - 0.7)", **WALLS}, "potential", "not finite at x = 0.7"),
        ({"potential": "log(x)", **WALLS}, "potential", "not finite at x = 0"),
        ({"force": ["1", "0"]}, "force", "2 components.*set dimension = 2"),
        ({"force": "1", "dimension": 2}, "force", r'force = \["1", "0"\]'),
        ({"force": ["1", "z"], "dimension": 2}, "force[2]", "z needs dimension 3"),
        ({"scheme": "fd4", **WALLS}, "scheme", "use fe2"),
        ({"scheme": "fe1", "dimension": 3, "cells": 64, **WALLS}, "cells", "factorisation"),
    ],
)
def test_refusals(changes, field, message):
    with pytest.raises(dk.InputError, match=message) as caught:
        problem(**changes)
    assert caught.value.field == field


def test_keys_are_read_as_people_write_them_and_survive_a_file():
    experiment = problem(
        dimension=2,
        cells=[16, "8"],
        domain=[[0, "2*pi"], ["-1/2", 1e0]],
        boundary=["Periodic", "walls"],
        diffusion="1e-1",
        potential="abs(y)",
        force=[0.5, 0],
    )
    assert experiment.domain == ((0, 2 * np.pi), (-0.5, 1))
    assert experiment.boundary == ("periodic", "reflecting")
    assert dk.Experiment.from_toml(experiment.to_toml()) == experiment
    assert pickle.loads(pickle.dumps(experiment)) == experiment


def test_defaults_written_out_are_the_released_experiment():
    written = problem(
        cells=[32], domain=[["-pi", "pi"]], boundary=["periodic"], diffusion=0.5, force="0"
    )
    assert written == problem()
    assert "domain" not in written.to_toml()


def test_a_function_that_is_not_periodic_is_quiet_between_walls():
    assert "jumps at x = 2" in problem(domain=[0, 2], observe=[("x", 0.1)]).warnings[0]
    assert not problem(observe=[("x", 0.1)], potential="sqrt(x + 1)", **WALLS).warnings


def test_a_high_peclet_number_names_sg_and_a_grid():
    experiment = problem(potential="20*x", scheme="fv", **WALLS)
    (warning,) = (w for w in dk.exact_moments(experiment).warnings if "Péclet" in w)
    assert "reaches 1.25" in warning
    assert '"sg"' in warning
    for change in ({"scheme": "sg"}, {"cells": re.search(r"cells = (\d+)", warning)[1]}):
        assert not any("Péclet" in w for w in discretise(experiment.replace(**change)).warnings)


@pytest.mark.parametrize("scheme", ["fd2", "sg", "fe1"])
def test_a_step_too_long_for_the_drift_is_refused_with_one_that_holds(scheme, tmp_path):
    experiment = problem(
        force="8", potential="cos(x)", dt=0.05, scheme=scheme, observe=[("cos(x)", 2)]
    )
    with pytest.raises(dk.InputError, match="blow up") as caught:
        dk.run(experiment, 16, models=LINEARISED, out=tmp_path / "run.nc")
    assert not list(tmp_path.iterdir())
    shorter = experiment.replace(dt=re.search(r"dt = (\S+)", caught.value.problem)[1])
    exact = dk.exact_moments(shorter).values
    assert exact[LINEARISED][0] == pytest.approx(exact[PARTICLES][0], rel=0.5)


def test_a_long_stable_step_is_not_refused():
    assert discretise(driven("sg", steps=200, dt=0.1)).drift.peclet < 1
