import json
from itertools import islice, repeat
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dkengine.discretisation import numpy_stepper
from dkengine.discretisation.discretisation import discretise
from dkengine.discretisation.start import apportion
from dkengine.experiment import Experiment
from tests.engine.helpers import small

REFERENCE = json.loads((Path(__file__).parents[1] / "reference.json").read_text())


@pytest.mark.parametrize("name", REFERENCE)
def test_particles_start_where_the_reference_has_them(name):
    experiment = Experiment.from_dict(REFERENCE[name]["experiment"])
    counts = discretise(experiment).start.counts
    assert counts[:8].tolist() == REFERENCE[name]["first_counts"]
    assert counts.sum() == experiment.particles


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.lists(st.floats(0, 1e6), min_size=1, max_size=40).filter(any), st.integers(1, 10**12))
def test_rounding_keeps_every_particle_and_every_share(shares, particles):
    shares = np.array(shares)
    counts = apportion(shares, particles)
    assert counts.sum() == particles
    assert np.abs(counts - shares / shares.sum() * particles).max() < 1.01
    assert not counts[shares == 0].any()


@pytest.mark.parametrize(("scheme", "dt"), [("fd2", 0.001), ("fd2", 0.5), ("fe2", 0.05)])
def test_the_mean_field_is_the_scheme_without_noise_from_any_step(scheme, dt):
    experiment = small(scheme, cells=12, steps=40, dt=dt)
    shared = discretise(experiment)
    silence = repeat(np.zeros((1, shared.operators.gradient.shape[0])))
    stepped = np.vstack([shared.initial, *islice(numpy_stepper.densities(experiment, silence), 40)])
    np.testing.assert_allclose(shared.mean_field(0, 41), stepped, atol=1e-13)
    np.testing.assert_allclose(shared.mean_field(27, 38), stepped[27:38], atol=1e-13)


@pytest.mark.parametrize("scheme", ["fd2", "fv", "fd4", "fd6", "fe1", "fe2"])
def test_a_mean_field_below_zero_is_reported(scheme):
    steep = small(scheme, cells=32, dt=0.001, initial="0.001 + (abs(x) < 1)", particles=10**9)
    warnings = discretise(steep).warnings
    if scheme in ("fd2", "fv"):
        assert warnings == ()
    else:
        assert "below zero" in warnings[0]
        assert "exact moments" in warnings[0]


def test_a_grid_too_fine_for_the_particles_is_reported():
    assert "emptiest cell" in discretise(small(particles=50)).warnings[0]
    assert discretise(small("fe2", 2)).particles_per_cell > 100  # its corner nodes hold none
