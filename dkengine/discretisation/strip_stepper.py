"""Connects a discretisation to `kernels/strips.py`, which steps one path of a large grid."""

import math

import numpy as np

from dkengine.discretisation.drift import external_velocity
from dkengine.discretisation.grid_operators import GridOperators
from dkengine.discretisation.strip_choice import even_pair_symbol
from dkengine.discretisation.time_step import stiffness_factors
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.kernels import strip_fluxes, strip_plans, strips
from dkengine.kernels.compiler import entry_point
from dkengine.kernels.convolution import LARGEST_RADIX
from dkengine.kernels.jumps import WORDS, jump_matrix, spaced_states
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.strip_filters import STRIPS, Filter
from dkengine.kernels.strip_plans import Layout, continued, lanes_of
from dkengine.kernels.strips import NODES_AT_ONCE, Fields, Problem, Workspace
from dkengine.schemes.stencil import Stencil

STEPS_AT_ONCE = 64


def _line(stencil: Stencil) -> dict[int, float]:
    """The entries of its first output, by their offset along the first axis."""
    return {tap.offset[0]: tap.value for tap in stencil.taps if tap.row == 0}


class StripStepper:
    """What every path of an experiment shares. Nothing in it changes, so threads share it."""

    def __init__(self, experiment: Experiment, operators: GridOperators, initial: Array) -> None:
        self._experiment, self._operators, self.initial = experiment, operators, initial
        self._grid, dynamics = experiment.grid, experiment.dynamics
        cell, periodic = operators.cell, self._grid.domain.periodic
        self._slope, self._curvature = _line(cell.gradient), _line(cell.stiffness[0])
        self._staggered = 0 in self._slope
        self._ahead, self._behind = max(self._slope), -min(self._slope)
        # The rows whose fluxes reach a strip, and with a drift the rows that those fluxes read.
        halo = self._ahead + self._behind * (not dynamics.is_free)
        self.layout = layout = Layout(self._grid.shape, periodic[0], halo)
        row_normals = layout.row_nodes * experiment.dimension
        self._row_jump = jump_matrix(row_normals)
        signs = self._signs()
        self.problem = Problem(
            stencil=self._stencil(),
            halo=layout.halo,
            images=layout.images(),
            signs=lanes_of(signs),
            peclet=self._peclet(signs),
            drifts=not dynamics.is_free,
            interacts=dynamics.interacts,
            leap=jump_matrix(row_normals * (layout.shape[0] - 1)),
        )
        solvers = [*map(self._solver, stiffness_factors(dynamics.diffusion, experiment.dt))]
        pairs = solvers[0]  # without an interaction it is never used, so any filter serves
        if dynamics.interacts and (symbol := even_pair_symbol(experiment)) is not None:
            pairs = strip_plans.convolution(layout, symbol)
        self.filters = [(solver, pairs) for solver in solvers]  # of the first step, and the others
        example = self.fields([]), self.problem, *self.workspaces(None, 0, 1), *self.filters[0]
        self.kernel = entry_point(strips.advance, 0, 0, *example)

    def _stencil(self) -> strip_fluxes.Stencil:
        grid, experiment = self._grid, self._experiment
        ups = [*range(self._ahead, 0, -1)]
        offsets = [end for up in ups for end in (up, self._staggered - up)]
        nodes = np.arange(self.layout.row_nodes, dtype=np.uint32).reshape(grid.shape[1:])
        ends = [[nodes] * len(offsets)]
        for axis, count in enumerate(nodes.shape):
            index, periodic = np.arange(count), grid.domain.periodic[axis + 1]
            ends.append([nodes.take(continued(index + k, count, periodic), axis) for k in offsets])
        h, variance = np.array(grid.spacings), experiment.dynamics.variance(experiment.dt)
        return strip_fluxes.Stencil(
            weights=np.array([self._slope[up] for up in ups]),
            shifts=np.outer(np.arange(len(h)) == 0, offsets),
            ends=np.reshape(ends, (len(h), len(offsets), -1)),
            staggered=self._staggered,
            fitted=self._operators.scheme.fitted and not experiment.dynamics.is_free,
            volume=float(volume := grid.domain.volume),
            kicks=math.sqrt(variance / experiment.particles / grid.node_volume / volume) / h,
            pushes=variance / h**2,
        )

    def _signs(self) -> Array:
        index, count = self.layout.index, self.layout.shape[0]
        if self.layout.periodic:
            return np.ones(index.shape)
        on_wall = self._staggered & (index % count == count - 1)
        return np.where(on_wall, 0.0, (-1.0) ** (index // count))

    def _peclet(self, signs: Array) -> LaneArray:
        dynamics, h = self._experiment.dynamics, np.array(self._grid.spacings)
        if not dynamics.has_external_drift:
            return LaneArray((0, 0, 0), STRIPS, np.float64)
        velocity = external_velocity(self._operators, dynamics).reshape(-1, len(h))
        layout = self.layout
        peclet = LaneArray((len(layout.index), len(h), layout.row_nodes), STRIPS, np.float64)
        for axis, p in enumerate((velocity * h / (2 * dynamics.diffusion)).T):
            layout.split(p, peclet.values[:, axis])
        peclet.values[:, 0] *= signs[:, None]
        return peclet

    def _solver(self, factor: float) -> Filter:
        lines = [
            {offset: factor * value / h**2 for offset, value in self._curvature.items()}
            for h in self._grid.spacings
        ]
        return strip_plans.solver(self.layout, self._grid.domain.periodic, lines)

    def fields(self, kinds: list[int]) -> Fields:
        """All zero."""
        layout, count = self.layout, len(kinds)
        blocks = max(len(how.factors.values) for both in self.filters for how in both)
        with_halo = (count, len(layout.index), layout.row_nodes)
        shapes = (
            with_halo,
            with_halo if self.problem.interacts else (0, 0, 0),
            (count, layout.rows, layout.row_nodes),
            # One more block keeps a column's values out of the same few lines of the cache.
            (count, layout.rows, STRIPS * (blocks + 1)),
            (STEPS_AT_ONCE, layout.rows),
        )
        return Fields(
            np.array(kinds, np.int64), *(LaneArray(shape, STRIPS, np.float64) for shape in shapes)
        )

    def workspaces(self, state: Array | None, fields: int, parts: int) -> list[Workspace]:
        """For `parts` threads. `state` is that of the path's stream at its start, if any."""
        layout = self.layout
        states = np.zeros((*layout.index.shape, WORDS), np.uint32)
        if state is not None:
            states = spaced_states(state, self._row_jump, layout.shape[0])[layout.sources]
        column = max(how.column.length for both in self.filters for how in both)
        rows, open_rows = np.arange(len(layout.index)), self._ahead + self._behind + 1

        def workspace(part: int) -> Workspace:
            start, stop = (layout.halo + layout.rows * k // parts for k in (part, part + 1))
            # Fluxes reach past the halo on both sides: a negative row counts from the end.
            slots = np.where((start <= rows) & (rows < stop), rows % open_rows, open_rows)
            return Workspace(
                part=part,
                parts=parts,
                streams=lanes_of(states.transpose(0, 2, 1)),
                normals=LaneArray((NODES_AT_ONCE * len(layout.shape),), STRIPS),
                roots=LaneArray((fields, NODES_AT_ONCE), STRIPS),
                kept=LaneArray((fields, strip_fluxes.KEPT, NODES_AT_ONCE), STRIPS, np.float64),
                zeros=LaneArray((NODES_AT_ONCE,), STRIPS, np.float64),
                sums=LaneArray((fields, 2, open_rows + 1, layout.row_nodes), STRIPS, np.float64),
                slots=np.pad(slots, (0, layout.halo), constant_values=open_rows),
                column=LaneArray((column + 1,), STRIPS, np.float64),
                spare=LaneArray((LARGEST_RADIX,), STRIPS, np.float64),
            )

        return [*map(workspace, range(parts))]
