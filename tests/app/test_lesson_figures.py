"""Every figure in the prose of every step is the engine's, to the digits that are printed.

A check gives a step's figures in the order of its text, from the experiment that its link sets.
"""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from app.frame.registry import VIEWS
from app.lessons.library import read_library
from app.server.tab_budget import LIMITS
from app.settings import links
from app.settings.page_state import PageState
from app.studies.study_controls import chosen_schemes
from benchmarks.interactions import exact_order
from dkengine import exact_moments, stability, studies, time_series
from dkengine.discretisation import discretise
from dkengine.exact import particle_means, pointwise_deviation
from dkengine.models import DEAN_KAWASAKI, LINEARISED, PARTICLES
from dkengine.sampling import Estimate, Tally, sample_batch

LIBRARY = read_library()
STEPS = {
    (name, number): step
    for name, lesson in LIBRARY.lessons.items()
    for number, step in enumerate(lesson.steps, 1)
}
FIGURE = re.compile(r"(?<![\w.])(−?\d+(?:,\d{3})*)(?:\.(\d+))?(?:·10([⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+))?( %)?")
PLAIN = str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789", ",")
STANDARD_ERRORS = 4


def figures(step):
    """Each figure's value, and half a unit of its last digit."""
    parts = (step.text, step.predict, step.look, step.answer)
    prose = re.sub(r'<span class="tex.*?</span>|<[^>]*>', "", " ".join(parts), flags=re.DOTALL)
    for whole, decimals, exponent, percent in FIGURE.findall(prose):
        unit = 10.0 ** (int(exponent.translate(PLAIN) or 0) - 2 * bool(percent))
        yield (
            float(f"{whole.translate(PLAIN)}.{decimals}") * unit,
            unit * 10.0 ** -len(decimals) / 2,
        )


@cache
def state_of(name, number):
    changes, problems = links.read(STEPS[name, number].query)
    assert not problems
    state = PageState()
    state.apply(changes)
    return state


def moment(e, model=PARTICLES, powers=(2, 0)):
    return exact_moments(e).values[model][e.moments.index(powers)]


def error(e, model=DEAN_KAWASAKI, powers=(2, 0)):
    return abs(moment(e, model, powers) / moment(e, PARTICLES, powers) - 1)


def deviation(e):
    return np.sqrt(moment(e))


def per_cell(e):
    return e.particles / e.cells**e.dimension


def emptiest(e):
    return discretise(e).particles_per_cell


def negative(e, paths=2000):
    found = Tally.of(e, sample_batch(e, 1, (DEAN_KAWASAKI,), 0, paths)).diagnostics()
    return Estimate(found["negative_fraction"], found["negative_fraction_standard_error"])


def against_h(state):
    schemes = chosen_schemes(state, state.overlay)
    data = studies.error_against_h(state.experiment, schemes=schemes, limit=state.limit)
    return data.sel(model=DEAN_KAWASAKI, moment="(2,0)")


def particles_1(e, _):
    start, end = particle_means(e.replace(observe=[("cos(x)", 0), e.observe[0]]))
    return e.observe[0].time, end / start


def particles_2(e, _):
    time = e.observe[0].time
    cell = e.replace(observe=[(f"abs(x) < pi/{e.cells}", time)])
    spread = e.particles * np.sqrt(moment(cell, powers=(2,)))
    return per_cell(e), time, spread, spread / per_cell(e), np.sqrt(per_cell(e))


def particles_3(e, _):
    return e.cells, e.particles, error(e)


def particles_4(e, _):
    k = e.cells // 4
    return k, *studies.structure_factor(e).equilibrium.sel(k=k, scheme=["fv", "fd2"]).values


def fluctuations_1(e, _):
    return deviation(e) * np.sqrt(e.particles), e.particles, deviation(e)


def fluctuations_2(e, _):
    return (
        e.particles,
        deviation(state_of("fluctuations", 1).experiment) / deviation(e),
        deviation(e),
    )


def fluctuations_3(e, _):
    assert e.particles == 10**9
    return [deviation(e) * np.sqrt(e.particles)]


def fluctuations_4(e, _):
    data = studies.error_against_n(e).sel(model=DEAN_KAWASAKI)
    return data.bound_slope.sel(moment="(2,1)"), *data.slope.sel(moment=["(2,1)", "(2,0)"]).values


def linearising_1(e, _):
    assert moment(e, LINEARISED) == pytest.approx(moment(e, DEAN_KAWASAKI), rel=1e-12)
    return [error(e)]


def linearising_2(e, _):
    return [moment(e, model, (2, 1)) for model in (PARTICLES, DEAN_KAWASAKI, LINEARISED)]


def linearising_3(e, _):
    data = studies.against_linearised(e).sel(particles=e.particles, moment="(2,1)")
    return data.cells[-1], *data.relative_error.isel(cells=-1).values


def linearising_4(e, _):
    data = studies.whole_laws(e, cells=[e.cells]).sel(order=1)
    equation, linearised = data.distance_against_n.isel(particles=0).values
    return data.slope_in_n.sel(equation=LINEARISED), data.particles[0], linearised / equation


def convergence_1(e, state):
    half = e.cells // 2
    return half, error(e.replace(cells=half)), e.cells, error(e), against_h(state).order.item()


def convergence_2(_, state):
    fourth, sixth = against_h(state).relative_error.sel(scheme=state.overlay).values[:, -1]
    assert fourth == pytest.approx(sixth, rel=0.02)
    return [sixth]


def convergence_3(e, _):
    space, time = abs(studies.error_budget(e).error.sel(moment="(2,0)").values[:2])
    fourth = moment(e.replace(moments=[(4, 0)]), DEAN_KAWASAKI, (4, 0))
    return e.cells, time / space, (fourth - moment(e, DEAN_KAWASAKI) ** 2) / time**2


def convergence_4(_, state):
    return against_h(state).limit_order.values


def convergence_5(_, state):
    return against_h(state).order.values


def breakdown_1(e, _):
    return per_cell(e), negative(e)


def breakdown_2(e, _):
    few, twice = (e.replace(particles=n * e.cells) for n in (4, 8))
    return per_cell(few), negative(few, 8000), per_cell(twice), negative(twice, 8000)


def breakdown_3(e, _):
    before = state_of("breakdown", 1).experiment
    assert before.particles == e.particles
    return e.particles, e.cells, before.cells, negative(e), error(before), error(e)


def breakdown_4(e, _):
    return e.particles, negative(e)


def two_dimensions_1(e, _):
    return e.cells, e.particles, per_cell(e), emptiest(e)


def two_dimensions_2(e, _):
    before = state_of("two-dimensions", 1).experiment
    variances = (moment(x, DEAN_KAWASAKI) for x in (e, before))
    fine, coarse = (cell_noise(x) for x in (e, before))
    return e.cells, fine / coarse, next(variances) / next(variances) - 1, emptiest(e)


def cell_noise(e):
    return pointwise_deviation(e, [e.steps]).mean()


def two_dimensions_3(_, state):
    return against_h(state).limit_order.values


def two_dimensions_4(e, _):
    before = state_of("two-dimensions", 1).experiment
    return e.cells, before.cells, error(e), error(before), emptiest(e)


def boltzmann_variance(e):
    """That of x under exp(−V/D), by the midpoint rule."""
    x = e.geometry.points(0, 10_000, 0.5)
    return float(np.cov(x, aweights=np.exp(-e.potential_function(x) / e.diffusion), ddof=0))


def potential_1(e, _):
    height = e.geometry.lengths[0]
    g = float(e.potential_function(height)) / height
    rho = discretise(e).mean_field(e.steps, e.steps + 1)[0]
    ratio = np.exp(g * height / e.diffusion)
    assert (rho[0] / rho[-1]) ** (e.cells / (e.cells - 1)) == pytest.approx(ratio, rel=0.02)
    return g, e.diffusion, height, ratio, e.diffusion / g


def potential_2(e, _):
    one, paths = boltzmann_variance(e), 4000
    found = Tally.of(e, sample_batch(e, 1, (DEAN_KAWASAKI,), 0, paths)).estimate(DEAN_KAWASAKI)
    sampled = Estimate(*(part[e.moments.index((2, 0))] for part in found))
    return one, e.particles, one / e.particles, moment(e, DEAN_KAWASAKI), sampled


def potential_3(e, _):
    return e.observe[0].time, moment(e) * e.particles / boltzmann_variance(e)


def potential_4(e, _):
    k = 2 * float(e.potential_function(2.0))
    in_a_box = boltzmann_variance(e) / e.particles
    return k, e.particles, e.diffusion / k / e.particles, in_a_box, moment(e)


def at_the_end(e, quantity, paths):
    """Dean–Kawasaki's estimate, and the mean field's value."""
    data = time_series(e, paths, times=[e.steps * e.dt], models=DEAN_KAWASAKI, workers=1)
    value, error, mean_field = (
        data[quantity + part].item() for part in ("", "_standard_error", "_mean_field")
    )
    return Estimate(value, error), mean_field


def oscillators_1(e, _):
    order, mean_field = at_the_end(e, "order", 256)
    assert mean_field < 1e-9
    return 2 * float(stability(e).critical_diffusion), e.diffusion, order


def oscillators_2(e, _):
    assert float(stability(e).critical_diffusion) == pytest.approx(e.diffusion)
    (squared, error), _ = at_the_end(e, "order_squared", 1024)
    sampled = Estimate(squared**0.5, error / (2 * squared**0.5))
    return e.particles, e.particles**-0.5, exact_order(1, e.particles) ** 0.5, sampled


def oscillators_3(e, _):
    time, angle = e.observe[0].time, np.sqrt(moment(e, LINEARISED, (0, 2)))
    angle /= exact_moments(e).means[LINEARISED][0]
    assert angle == pytest.approx(np.sqrt(2 * e.diffusion * time / e.particles), rel=0.01)
    return e.particles, time, angle


def oscillators_4(e, _):
    models, linearised = (PARTICLES, DEAN_KAWASAKI), moment(e, LINEARISED)
    tally = Tally.of(e, sample_batch(e, 1, models, 0, 2048))
    found = [np.array(tally.estimate(model))[:, e.moments.index((2, 0))] for model in models]
    sampled = (Estimate(*x) for x in (*found, found[1] / linearised))
    return e.observe[0].time, linearised, *sampled


def crystal_1(e, _):
    found = stability(e)
    assert e.interaction.endswith("exp(-(r/0.1)^3)")
    return 0.1, found.critical_diffusion, e.diffusion, found.clusters, found.spacing


def crystal_2(e, _):
    clusters, mean_field = at_the_end(e, "clusters", 16)
    assert mean_field == 0
    return e.particles, clusters


def crystal_3(e, _):
    assert LIMITS.why_no_particles(e, drawn=True)
    return crystal_2(e, _)


def crystal_4(e, _):
    assert (stability(e).growth_rate < 0).all()
    return [at_the_end(e, "clusters", 4)[0]]


def clusters_1(e, _):
    assert e.interaction.endswith("(exp(-20*r) - 2*exp(-10*r))")
    clusters, mean_field = at_the_end(e, "clusters", 256)
    return 1 / 10, e.particles, e.observe[0].time, mean_field, clusters


def clusters_2(e, _):
    return e.particles, at_the_end(e, "clusters", 64)[0]


def clusters_3(e, _):
    return e.particles, at_the_end(e, "clusters", 2)[1]


def agrees(printed, half_unit, found):
    value, standard_error = found if isinstance(found, Estimate) else (found, 0)
    return abs(float(value) - printed) <= half_unit + STANDARD_ERRORS * standard_error


def test_every_file_is_a_lesson():
    assert len(LIBRARY.lessons) >= 10 and not LIBRARY.problems


@pytest.mark.slow(name=["crystal", "clusters"])
@pytest.mark.parametrize(("name", "number"), STEPS)
def test_the_figures_of_a_step_are_true(name, number):
    state, printed = state_of(name, number), list(figures(STEPS[name, number]))
    assert state.view in VIEWS
    check = globals().get(f"{name.replace('-', '_')}_{number}", lambda *_: ())
    found = list(check(state.experiment, state))
    assert len(found) == len(printed), f"{printed} against {found}"
    for (value, half_unit), engine in zip(printed, found, strict=True):
        assert agrees(value, half_unit, engine), f"the text has {value:g}, the engine {engine}"


def test_a_figure_with_its_last_digit_changed_is_caught():
    step, true = STEPS["linearising", 2], linearising_2(state_of("linearising", 2).experiment, None)
    edited = replace(step, answer=step.answer.replace("3.6·", "3.7·"))
    verdicts = [agrees(*figure, found) for figure, found in zip(figures(edited), true, strict=True)]
    assert verdicts == [True, False, True]
