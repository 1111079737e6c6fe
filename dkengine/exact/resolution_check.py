"""Warnings that the grid or the time step misses the problem, each with a choice that works.

The measure is the error of the equations' second moments against the particles'. It is exact where
that is quick, and otherwise comes from `error_model`. A grid here may also be a mesh's nodes.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import islice, takewhile

import numpy as np

from dkengine.discretisation import discretise
from dkengine.errors import InputError
from dkengine.exact.cost import exact_seconds
from dkengine.exact.datum_error import DatumError, datum_error
from dkengine.exact.error_model import ErrorModel
from dkengine.exact.finer_nodes import change_text, finer_nodes, keys_for
from dkengine.exact.power_series import Powers, alone
from dkengine.exact.solution import Solution, solve
from dkengine.experiment import Experiment, Source, as_experiment
from dkengine.grid import Array
from dkengine.models import LINEARISED, PARTICLES
from dkengine.schemes import NodeSet
from dkengine.schemes.node_grid import Grid
from dkengine.validation import limits

TOO_LARGE = 0.15  # an error of the equations that brings a warning
GOOD = 0.05  # what the advice aims at, for the grid and for the step
DATUM_TOO_LARGE = 0.05  # stricter, since no table shows this error
MASS_TOO_LARGE = 0.2
SECONDS = 1.0  # of estimated work on exact values, for one experiment
MOST_NODES = 2**17  # for exact values
HOPELESS = 0.5  # where the quick bound is above this, exact values are not worth their cost


def _second_moments(experiment: Experiment) -> tuple[Powers, ...]:
    """The variance of each observation that is in a moment, and the covariances asked for."""
    observed = np.flatnonzero(np.any(experiment.moments, axis=0)).tolist()
    variances = [alone(m, 2, len(experiment.observe)) for m in observed]
    return tuple(dict.fromkeys([*variances, *(j for j in experiment.moments if sum(j) == 2)]))


def _errors(solution: Solution) -> Array | None:
    """[observation, observation]: linearised minus particles, over the particles' deviations."""
    if np.isnan(
        solution.variances.get(PARTICLES, np.nan) + solution.variances.get(LINEARISED, np.nan)
    ).any():
        return None
    true = solution.variances[PARTICLES]
    gap = np.diag(solution.variances[LINEARISED] - true)
    differences = solution.values[LINEARISED] - solution.values[PARTICLES]
    for powers, difference in zip(solution.experiment.moments, differences, strict=True):
        if sum(powers) == 2:
            gap[tuple(np.repeat(range(len(powers)), powers))] = difference
    sizes = np.outer(np.sqrt(abs(true)), np.sqrt(abs(true)))
    return np.divide(gap, sizes, out=np.zeros_like(gap), where=sizes > 0)


def _shorter_steps(experiment: Experiment) -> Iterator[float]:
    """dt over 1, 2, 5, 10, 20, …, so that the times stay multiples of it."""
    divisors = (factor * 10**n for n in range(7) for factor in (1, 2, 5))
    for divisor in takewhile(lambda k: k * experiment.steps <= limits.STEPS, divisors):
        yield float(f"{experiment.dt / divisor:.12g}") if divisor > 1 else experiment.dt


class Search:
    """The equations' errors on other grids and steps, within one allowance of exact work."""

    def __init__(self, experiment: Experiment, known: Array | None) -> None:
        self.experiment, self._seconds = experiment, SECONDS
        self._model, self._exact = ErrorModel(experiment), cache(self._compute)
        grid, dt = experiment.node_set, experiment.dt
        self.known = self._exact(grid, dt, False) if known is None else known
        bound = np.minimum(self._model.space(grid) + self._model.time(dt), 1.0)
        self.errors = np.diag(bound) if self.known is None else self.known
        if self.known is None and (of_grid := self._exact(grid, dt, True)) is not None:
            self.errors = abs(of_grid) + np.diag(self._model.time(dt))
        # The bound may fall short for an uneven density. Where that shows, it is raised.
        self._factor = max(1.0, abs(self.errors).max() / max(bound.max(), 1e-9))

    def _compute(self, grid: NodeSet, dt: float, limit: bool) -> Array | None:
        """`_errors` for this grid and step, or None if that would take too long."""
        given = self.experiment
        if grid.nodes > MOST_NODES or given.dynamics.interacts:
            return None
        try:
            trial = given.replace(**keys_for(grid), dt=dt, moments=_second_moments(given))
            if (seconds := exact_seconds(trial, limit)) > self._seconds:
                return None
            self._seconds -= seconds
            return _errors(solve(trial, (PARTICLES, LINEARISED), limit))
        except InputError:
            return None

    def grid_works(self, grid: NodeSet) -> bool:
        bound = self._factor * self._model.space(grid).max()
        if bound > HOPELESS and grid != self.experiment.node_set:
            return False
        found = self._exact(grid, self.experiment.dt, True)
        return bool((bound if found is None else abs(found).max()) <= GOOD)

    def step_works(self, grid: NodeSet, dt: float) -> bool:
        if (of_grid := self._exact(grid, self.experiment.dt, True)) is not None:
            unchanged = (grid, dt) == (self.experiment.node_set, self.experiment.dt)
            if (found := self.known if unchanged else self._exact(grid, dt, False)) is not None:
                return bool(abs(found - of_grid).max() <= GOOD)
        return bool(self._factor * self._model.time(dt).max() <= GOOD)


def _is_missed(error: DatumError, share: float = 1.0) -> bool:
    return bool(
        abs(error.mass - 1) > share * MASS_TOO_LARGE
        or abs(error.variances - 1).max() > share * DATUM_TOO_LARGE
    )


def _grid_holds_datum(experiment: Experiment, grid: NodeSet) -> bool:
    """A second grid is tried too, since one can be right by the luck of where its nodes fall."""
    tried = [grid]
    if isinstance(grid, Grid):
        tried.append(replace(grid, cells=tuple(n + 1 for n in grid.cells)))
    return not any(_is_missed(datum_error(experiment, g), 0.5) for g in tried)


def _step_for_steep_datum(experiment: Experiment, grid: NodeSet, dt: float) -> float:
    """A step from `dt` down that keeps the mean field positive, if one is quickly found."""
    if grid.nodes > MOST_NODES:
        return dt
    with suppress(InputError):
        for step in islice((s for s in _shorter_steps(experiment) if s <= dt), 7):
            if not discretise(experiment.replace(**keys_for(grid), dt=step)).mean_field_is_negative:
                return step
    return dt


def _relative(ratio: float) -> str:
    if ratio >= 2:
        return f"{ratio:.2g} times too large" if ratio < 100 else "over 100 times too large"
    return f"{100 * abs(ratio - 1):.0f} % too {'large' if ratio > 1 else 'small'}"


def _datum_effect(error: DatumError, word: str) -> str:
    m = int(abs(error.variances - 1).argmax())
    effects = [
        f"the variance of X{m + 1} is {_relative(error.variances[m])} in all three models"
    ] * bool(abs(error.variances[m] - 1) > DATUM_TOO_LARGE)
    if abs(error.mass - 1) > DATUM_TOO_LARGE:
        effects.insert(0, f"its mass on the nodes is {_relative(error.mass)}")
    return f"The {word} misses detail of the initial datum: {', and '.join(effects)}."


def _equations_effect(errors: Array, exact: bool, causes: str) -> str:
    a, b = np.unravel_index(abs(errors).argmax(), errors.shape)
    percent = f"{100 * abs(errors[a, b]):.0f} %"
    if not exact:
        moment = f"variance of X{a + 1}" if a == b else f"covariance of X{a + 1} and X{b + 1}"
        effect = f"{moment} may be off by about {percent}"
    elif a == b:
        effect = f"variance of X{a + 1} is {_relative(1 + errors[a, a])}"
    else:
        effect = f"correlation of X{a + 1} and X{b + 1} is off by {abs(errors[a, b]):.2f}"
    return f"{causes} for what is observed: the equations' {effect}, against the particles'."


def _word(experiment: Experiment) -> str:
    return "mesh" if experiment.mesh else "grid"


def _advice(experiment: Experiment, grid: NodeSet | None, dt: float | None) -> str:
    if grid is None or dt is None:
        what = _word(experiment) if grid is None else "time step"
        return f"Even the finest {what} within the limits may not do; use smoother functions."
    changes = [change_text(experiment, grid)] if grid != experiment.node_set else []
    changes += [f"dt = {dt:.12g}"] * (dt != experiment.dt)
    otherwise = "a finer mesh or a higher order" if experiment.mesh else "more cells"
    return f"Use {' and '.join(changes or [otherwise])}."


def _warning(search: Search, datum: DatumError, equations: bool) -> tuple[str, ...]:
    experiment, missed = search.experiment, _is_missed(datum)
    inaccurate = equations and abs(search.errors).max() > TOO_LARGE
    if not (missed or inaccurate):
        return ()

    def grid_works(grid: NodeSet) -> bool:
        own = grid == experiment.node_set
        holds_datum = not missed if own else _grid_holds_datum(experiment, grid)
        return holds_datum and search.grid_works(grid)

    grid = next(filter(grid_works, finer_nodes(experiment)), None)
    step_works = partial(search.step_works, grid or experiment.node_set)
    dt = next(filter(step_works, _shorter_steps(experiment)), None)
    if missed and grid and dt:
        dt = _step_for_steep_datum(experiment, grid, dt)
    effects = [_datum_effect(datum, _word(experiment))] if missed else []
    if inaccurate:
        coarse = f"the {_word(experiment)} is too coarse"
        causes = [coarse] * (not search.grid_works(experiment.node_set))
        causes += ["the time step is too long"] * (
            not search.step_works(experiment.node_set, experiment.dt)
        )
        cause = " and ".join(causes or [coarse]).capitalize()
        effects.append(_equations_effect(search.errors, search.known is not None, cause))
    return (" ".join([*effects, _advice(experiment, grid, dt)]),)


def resolution_warnings(
    experiment: Source, equations: bool = True, known: Solution | None = None
) -> tuple[str, ...]:
    """A warning if the nodes miss the initial datum, or the equations the particles' variances.

    It gives the size of the effect, and a grid, mesh or order and a `dt` that bring it below about
    5 %. Without `equations`, only the datum can cause one. `known` spares computing exact values
    again.
    """
    return _warnings(as_experiment(experiment), equations, known)


@lru_cache(maxsize=64)
@np.errstate(under="ignore")
def _warnings(experiment: Experiment, equations: bool, known: Solution | None) -> tuple[str, ...]:
    weights = discretise(experiment).start.weights
    datum = datum_error(experiment, experiment.node_set, weights / weights.mean())
    errors = _errors(known) if known else None
    fine = not equations or (errors is not None and abs(errors).max() <= TOO_LARGE)
    if fine and not _is_missed(datum):
        return ()
    return _warning(Search(experiment, errors), datum, equations)
