"""The stability of the uniform state, and the time step that is advised."""

import json
import math
from itertools import count, islice

import holoviews as hv
import numpy as np
import pytest
from typer.testing import CliRunner

import dkengine as dk
from dkengine.cli.commands import app
from dkengine.discretisation import discretise, numpy_stepper
from dkengine.discretisation.interaction_step import stable_dt
from dkengine.discretisation.interaction_warnings import interaction_warnings
from dkengine.discretisation.uniform_state import fastest_mode, structure_factor
from dkengine.plots.stability_plots import pair_potential


def experiment(interaction, cells=32, **keys):
    keys = {"initial": "1", "particles": 10**6, "scheme": "sg", "observe": ("1", 0)} | keys
    return dk.Experiment(cells=cells, interaction=interaction, **keys)


def crystal(unit=1.0, **keys):
    """The cluster crystal of the FHDeX code's notes, in a box of side `unit`."""
    keys = {"cells": 128, "diffusion": 0.46 * unit**2, "dt": 1e-4, "domain": (0, unit)} | keys
    return experiment(f"{666 * unit**2} exp(-(r/{0.1 * unit})^3)", dimension=2, **keys)


@pytest.mark.parametrize("coupling", [0.6, 1.0, 3.0])
def test_oscillators_have_their_threshold_at_k_equal_to_2d(coupling):
    found = dk.stability(experiment(f"-{coupling} cos(x)"))
    assert found.critical_diffusion == pytest.approx(coupling / 2, rel=1e-12)
    assert found.growth_rate[:3].values == pytest.approx([coupling / 2 - 0.5, -2, -4.5], abs=1e-12)
    assert found.unstable == (coupling > 1)
    expected = 1 / (1 - coupling) if coupling < 1 else math.nan
    assert found.structure_factor[0] == pytest.approx(expected, nan_ok=True)
    assert {0.6: "is stable", 1.0: "critical value", 3.0: "one cluster"}[coupling] in found.summary


def test_the_crystal_has_the_published_threshold_and_count():
    found = dk.stability(crystal())
    assert found.critical_diffusion == pytest.approx(0.5472, abs=5e-5)
    assert 53 <= found.clusters <= 56
    assert found.clusters * found.spacing**2 * 3**0.5 / 2 == pytest.approx(1)
    assert "hexagonal" in found.summary
    assert 2e-5 <= found["dt"] <= 1e-4  # 1e-4 holds, and 2e-4 blows up
    assert "dt =" not in found.warnings
    assert "dt = 0.0002 may be too long" in dk.stability(crystal(dt=2e-4)).warnings


def test_metres_and_micrometres_agree():
    large, small = dk.stability(crystal(cells=64)), dk.stability(crystal(1e-6, cells=64))
    for name, power in [("critical_diffusion", 2), ("spacing", 1), ("clusters", 0), ("dt", 0)]:
        assert small[name] / 1e-6**power == pytest.approx(float(large[name]), rel=1e-9)
    np.testing.assert_allclose(small.scheme_growth_rate, large.scheme_growth_rate, rtol=1e-7)
    np.testing.assert_array_equal(small.fastest_mode, large.fastest_mode)
    assert small.warnings == large.warnings


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("boundary", ["periodic", "reflecting"])
def test_a_gaussian_has_its_known_transform(dimension, boundary):
    box = {"domain": [(0, 8), (0, 9), (-5, 5)][:dimension], "boundary": boundary}
    given = experiment("3 exp(-r^2)", 8, dimension=dimension, **box)
    found = dk.stability(given)
    k = found.wavenumber.values
    coupling = 3 * np.pi ** (dimension / 2) * np.exp(-(k**2) / 4) / given.geometry.volume
    np.testing.assert_allclose(found.growth_rate, -(k**2) * (0.5 + coupling), rtol=1e-6)
    if boundary == "periodic":
        np.testing.assert_allclose(found.structure_factor, 1 / (1 + 2 * coupling), rtol=1e-6)
        assert k[0] == pytest.approx(2 * np.pi / (7 + dimension))
    else:
        assert found.structure_factor.isnull().all()
        assert "not steady" in found.summary
        assert k[0] == pytest.approx(np.pi / (7 + dimension))


def test_a_kink_has_its_known_transform():
    found = dk.stability(experiment("-exp(-r/0.1)", 256, diffusion=0.01))
    k = found.wavenumber.values[:20]
    expected = -(k**2) * (0.01 - 0.2 / (1 + 0.01 * k**2) / (2 * np.pi))
    np.testing.assert_allclose(found.growth_rate[:20], expected, atol=1e-3)
    assert "merging" in found.summary


def test_each_wave_is_listed_once_and_an_oblique_one_is_found():
    given = experiment("-3 cos(2x - y)", 8, dimension=2)
    found = dk.stability(given)
    modes = set(zip(found.n_x.values.tolist(), found.n_y.values.tolist(), strict=True))
    assert len(modes) == (9 * 9 - 1) // 2
    assert not modes & {(-m, -n) for m, n in modes}
    assert fastest_mode(given) == (2, -1)
    stable = given.replace(diffusion=3)
    assert structure_factor(stable, [(2, -1), (-2, 1), (2, 1)]) == pytest.approx([2, 2, 1])


def test_stripes_and_a_cubic_lattice_are_counted():
    assert "3 stripes" in dk.stability(experiment("-3 cos(3x)", dimension=2)).summary
    cubic = experiment("5000 exp(-(r/0.2)^4)", 8, dimension=3, domain=(0, 1))
    found = dk.stability(cubic)
    side = 2 * found.spacing / 3**0.5
    assert found.clusters == pytest.approx(float(2 / side**3))
    assert found.fastest_wavenumber == pytest.approx(float(2 * np.pi * 2**0.5 / side))


@pytest.mark.parametrize(
    ("scheme", "dimension"),
    [("fd2", 1), ("fd4", 1), ("sg", 1), ("fe1", 1), ("fe2", 1), ("fv", 2), ("fe1", 2), ("fe2", 2)],
)
def test_the_schemes_rate_is_that_of_its_mean_field(scheme, dimension):
    keys = {"scheme": scheme, "dimension": dimension, "particles": 10**12, "dt": 0.005}
    given = experiment("-3 cos(2x)", 12, initial="1 + cos(2x)/1e4", observe=("1", 0.3), **keys)
    shared, x = discretise(given), np.repeat(given.grid.axes[0], given.nodes // given.grid.shape[0])
    early, late = shared.mean_field(0, 61)[[20, 60]] @ np.cos(2 * x)
    found = dk.stability(given)
    rate = found.scheme_growth_rate[found.growth_rate.argmax("mode")]
    assert math.log(late / early) / 0.2 == pytest.approx(float(rate), rel=2e-3)


def test_a_shifted_threshold_is_told_with_cells_that_mend_it():
    given = experiment("-1.02 cos(x)", 16, scheme="fd2")
    shift = math.cos(math.pi / 16) ** 2  # (sin h / 2 sin(h/2))²
    assert dk.stability(given).scheme_critical_diffusion == pytest.approx(0.51 * shift)
    (warning,) = discretise(given).warnings
    assert "cluster less than the particles. Use cells = 32" in warning
    for changes in ({"cells": 32}, {"scheme": "sg"}, {"diffusion": 1}):
        assert not interaction_warnings(given.replace(**changes))


def test_a_grid_that_misses_the_fastest_wave_is_told():
    warnings = interaction_warnings(experiment("-0.2 cos(x) - 1.2 cos(10x)", 16, dt=1e-4))
    assert "it does not fit the grid" in warnings[0]


def test_empty_cells_between_clusters_are_told():
    # At K = 3D the order is 0.724, so the density falls to exp(−2.17)/I₀(2.17) = 0.044 of its mean.
    assert not interaction_warnings(experiment("-1.5 cos(x)", 16, particles=500))
    (warning,) = interaction_warnings(experiment("-1.5 cos(x)", 16, particles=250))
    assert "less than one particle a cell" in warning


def blows_up(given, dt, steps):
    given, random = given.replace(dt=dt), np.random.default_rng(1)
    rows = discretise(given).operators.gradient.shape[0]
    paths = numpy_stepper.densities(given, (random.normal(size=(1, rows)) for _ in count()))
    with np.errstate(all="ignore"):
        sizes = (np.abs(rho).sum() * given.grid.node_volume for rho in islice(paths, steps))
        return not all(size < 3 for size in sizes)


@pytest.mark.parametrize(
    "given",
    [
        {"interaction": "-10 cos(x)", "cells": 64},
        {"interaction": "-50 cos(x)"},
        pytest.param({"interaction": "-5 cos(x)", "scheme": "fe2"}, marks=pytest.mark.slow),
        {"interaction": "-exp(-r/0.3)", "cells": 256, "diffusion": 0.04, "initial": "exp(9cos x)"},
        pytest.param(
            {
                "interaction": "40 exp(-(r/0.1)^4)",
                "cells": 128,
                "diffusion": 0.25,
                "domain": (0, 1),
            },
            marks=pytest.mark.slow,
        ),
        pytest.param(
            {
                "interaction": "5 exp(-10r^2)",
                "cells": 64,
                "diffusion": 0.1,
                "potential": "-2cos(x)",
            },
            marks=pytest.mark.slow,
        ),
        {"interaction": "min(r, 1)^2", "cells": 64, "diffusion": 0.02, "boundary": "reflecting"},
    ],
    ids=lambda keys: keys["interaction"],
)
def test_the_advised_step_holds_and_is_not_far_too_short(given):
    given = experiment(**given)
    dt = stable_dt(given)
    assert not blows_up(given, dt, 800)
    assert blows_up(given, 8 * dt, 800)


def test_a_step_that_fails_in_the_uniform_state_is_refused_at_once():
    # The longest wave has a = D and b = 50, and needs (3b − a) dt < 4.
    given = experiment("100 cos(x)", 64, observe=("1", 0.81), dt=0.027)
    with pytest.raises(dk.InputError, match=r"above 0\.0268 .* use dt = 0\.01$"):
        dk.run(given, paths=16)
    assert "is too long" in dk.stability(given).warnings
    assert not blows_up(given.replace(observe=("1", 0)), 0.026, 800)


def test_the_advised_step_divides_the_times():
    given = experiment("-10 cos(x)", 64, dt=0.0137, observe=("1", 0.0137 * 7))
    assert given.replace(dt=stable_dt(given)).steps > 7


def test_the_command_prints_words_and_json(tmp_path):
    (file := tmp_path / "a.toml").write_text(experiment("-2 cos(r)").to_toml())
    text, data = (
        CliRunner().invoke(app, ["stability", str(file), *flag], catch_exceptions=False).stdout
        for flag in ([], ["--json"])
    )
    found = json.loads(data)
    assert found["summary"] in text
    assert "read as -2*cos(r)" in text
    assert found["modes"]["growth_rate"][0] == pytest.approx(0.5)
    assert (found["fastest_mode"], found["spacing"], found["unstable"]) == ([1], None, True)


def test_the_plots_hold_the_rates_and_the_potential():
    given = experiment("-2 cos(x)")
    rates, potential = dk.plot(dk.stability(given)), pair_potential(given)
    assert rates.Scatter.Theory["growth_rate"][:2] == pytest.approx([0.5, -2])
    curve = potential.Curve.Along_x
    np.testing.assert_allclose(curve["interaction"], -2 * np.cos(curve["r"]), atol=1e-12)
    assert list(pair_potential(crystal()).keys()) == list(potential.keys())
    for plot in (rates, potential):
        assert hv.render(plot, backend="bokeh").renderers
