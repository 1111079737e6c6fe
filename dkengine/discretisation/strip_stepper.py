"""Connects a discretisation to `kernels/strips.py`, which steps one path of a large grid."""

import math
from itertools import product

import numpy as np

from dkengine.discretisation.drift import external_velocity
from dkengine.discretisation.grid_operators import GridOperators
from dkengine.discretisation.time_step import stiffness_factors
from dkengine.dynamics import Dynamics
from dkengine.grid import Array
from dkengine.kernels import strip_fluxes, strip_plans, strips
from dkengine.kernels.compiler import entry_point
from dkengine.kernels.convolution import LARGEST_RADIX
from dkengine.kernels.jumps import WORDS, doublings, jump_matrix, spaced_states
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.strip_arrays import NODES_AT_ONCE, Fields, Fluxes, Problem, Workspace
from dkengine.kernels.strip_filters import STRIPS, Filter
from dkengine.kernels.strip_noise import normal_places
from dkengine.kernels.strip_plans import Layout, continued, lanes_of
from dkengine.schemes.stencil import Stencil

STEPS_AT_ONCE = 64


def _line(stencil: Stencil) -> dict[int, float]:
    """The entries of its first output, by their offset along the first axis."""
    return {tap.offset[0]: tap.value for tap in stencil.taps if tap.row == 0}


def _part_bounds(rows: int, threads: int) -> Array:
    """Parts get ever smaller, so that threads end together though their cores differ in speed."""
    bounds = [0]
    while left := rows - bounds[-1]:
        size = -(-3 * left // (4 * threads)) if threads > 1 else left
        bounds += sorted({min(rows, bounds[-1] + size * (k + 1)) for k in range(threads)})
    return np.array(bounds, np.int64)


class StripStepper:
    """What every path of an experiment shares. Nothing in it changes, so threads share it.

    W acts through `pair_symbol`, which is that of `even_pair_symbol`. Without it W is left out.
    """

    def __init__(
        self,
        operators: GridOperators,
        dynamics: Dynamics,
        dt: float,
        particles: int = 1,
        pair_symbol: Array | None = None,
    ) -> None:
        self._operators, self._grid, self._dynamics = operators, operators.grid, dynamics
        cell, periodic = operators.cell, self._grid.domain.periodic
        self._slope, self._curvature = _line(cell.gradient), _line(cell.stiffness[0])
        self._staggered = 0 in self._slope
        halo = max(self._slope)  # how far a flux reaches, and how far it reads
        # The offsets of the two ends of each difference.
        self._differences = [(up, self._staggered - up) for up in range(halo, 0, -1)]
        self.layout = layout = Layout(self._grid.shape, periodic[0], halo)
        row_normals = layout.row_nodes * len(layout.shape)
        self._row_jumps = doublings(jump_matrix(row_normals), layout.shape[0])
        signs = self._signs(layout.index, 0)
        reads_halo = self._staggered or not dynamics.is_free  # else a flux needs only its own node
        self._flux_images = layout.images(signs)
        self.problem = Problem(
            stencil=self._stencil(dynamics.variance(dt), particles),
            divergence=self._divergence(),
            halo=layout.halo,
            images=layout.images(np.ones_like(signs))[: None if reads_halo else 0],
            signs=lanes_of(signs.astype(np.float32)),
            peclet=self._peclet(signs),
            drifts=not dynamics.is_free,
            interacts=pair_symbol is not None,
            leap=jump_matrix(row_normals * (layout.shape[0] - 1)),
        )
        solvers = [*map(self._solver, stiffness_factors(dynamics.diffusion, dt))]
        pairs = solvers[0]  # without an interaction it is never used, so any filter serves
        if pair_symbol is not None:
            pairs = strip_plans.convolution(layout, pair_symbol)
        self.filters = [(solver, pairs) for solver in solvers]  # of the first step, and the others
        example = self.fields([]), self.problem, *self.workspaces(None, 0, 1), *self.filters[0]
        self.kernel = entry_point(strips.advance, 0, np.zeros(2, np.int64), *example, 0)

    def _shifted(self, axis: int, offset: int) -> tuple[Array, Array]:
        """For each node of a row: the one that lies `offset` further along the axis, and the sign
        of a flux there. Along the first axis it is the same node of another row.
        """
        shape = self._grid.shape
        nodes = np.arange(self.layout.row_nodes, dtype=np.uint32).reshape(shape[1:])
        if axis == 0:
            return nodes.ravel(), np.ones(nodes.size)
        index, periodic = np.arange(shape[axis]) + offset, self._grid.domain.periodic[axis]
        signs = self._signs(index, axis)[np.indices(nodes.shape)[axis - 1]]
        return nodes.take(continued(index, shape[axis], periodic), axis - 1).ravel(), signs.ravel()

    def _stencil(self, variance: float, particles: int) -> strip_fluxes.Stencil:
        grid, h = self._grid, np.array(self._grid.spacings)
        offsets, axes = np.ravel(self._differences), range(len(h))
        return strip_fluxes.Stencil(
            weights=np.array([self._slope[up] for up, _ in self._differences]),
            shifts=np.outer(np.arange(len(h)) == 0, offsets),
            ends=np.array([[self._shifted(axis, k)[0] for k in offsets] for axis in axes]),
            normals=normal_places(NODES_AT_ONCE, len(h)),
            staggered=self._staggered,
            fitted=self._operators.scheme.fitted and not self._dynamics.is_free,
            volume=float(volume := grid.domain.volume),
            kicks=math.sqrt(variance / particles / grid.node_volume / volume) / h,
            pushes=variance / h**2,
        )

    def _divergence(self) -> strip_fluxes.Divergence:
        layout, axes = self.layout, range(len(self.layout.shape))
        node, tables, weights = np.arange(layout.row_nodes), [], []
        for axis, (up, down) in product(axes, self._differences):
            (ones, others), signs = zip(*(self._shifted(axis, -k) for k in (up, down)), strict=True)
            runs = np.array([ones - node, others - node, *signs, node // NODES_AT_ONCE])
            first = np.flatnonzero(np.r_[True, np.diff(runs).any(axis=0)])
            length, rows = np.diff(first, append=len(node)), -1 * (axis == 0)
            table = axis, first, length, rows * up, ones[first], rows * down, others[first]
            tables.append(np.column_stack(np.broadcast_arrays(*table)))
            weights.append(np.transpose(signs)[first] * [self._slope[up], -self._slope[up]])
        pieces = np.concatenate(tables)
        chunks, pieces[:, 1] = np.divmod(pieces[:, 1], NODES_AT_ONCE)
        order = np.argsort(chunks, kind="stable")
        return strip_fluxes.Divergence(
            starts=np.r_[0, np.bincount(chunks).cumsum()],
            pieces=pieces[order],
            weights=np.concatenate(weights)[order],
        )

    def _signs(self, index: Array, axis: int) -> Array:
        """Those of the fluxes at `index` along the axis: −1 in a mirror image, 0 on a wall."""
        if self._grid.domain.periodic[axis]:
            return np.ones(index.shape)
        count = self._grid.shape[axis]
        on_wall = self._staggered & (index % count == count - 1)
        return np.where(on_wall, 0.0, (-1.0) ** (index // count))

    def _peclet(self, signs: Array) -> LaneArray:
        dynamics, h = self._dynamics, np.array(self._grid.spacings)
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
        # The lengths of a row's transforms. One more block keeps a column's values out of the same
        # few lines of the cache.
        solver, pairs = (
            STRIPS * (1 + max(len(how.factors.values) for how in steps))
            for steps in zip(*self.filters, strict=True)
        )
        shapes = (
            (count, len(layout.index), solver),
            (count * self.problem.interacts, len(layout.index), layout.row_nodes),
            (count, layout.rows, layout.row_nodes),
            (count, len(layout.index), max(solver, pairs)),
            (STEPS_AT_ONCE, layout.rows),
        )
        return Fields(
            np.array(kinds, np.int64), *(LaneArray(shape, STRIPS, np.float64) for shape in shapes)
        )

    def _fluxes(
        self, state: Array | None, fields: int, bounds: Array, threads: int
    ) -> list[Fluxes]:
        layout, halo, images = self.layout, self.layout.halo, self._flux_images.copy()
        states = np.zeros((*layout.index.shape, WORDS), np.uint32)
        if state is not None:
            states = spaced_states(state, self._row_jumps, layout.shape[0])[layout.sources]
        rows, dimension = np.arange(len(layout.index)), len(layout.shape)
        part, in_halo = np.searchsorted(halo + bounds, rows, "right"), np.ones(len(rows), bool)
        in_halo[layout.own] = False
        edges = in_halo | (np.roll(part, halo) != np.roll(part, -halo))
        edges[images[:, 2]] = True
        # A flux along the first axis serves several rows. The others wait for those of later rows.
        turns = rows[:, None] % [2 * halo + 1, *[halo + 1] * (dimension - 1)]
        turns = turns + len(rows) * np.arange(threads)[:, None, None]
        owners = np.where(edges[:, None], ~rows[:, None], turns)
        axes = np.outer(~in_halo, np.arange(dimension))  # the halo has only the first
        slots = np.unique(owners * dimension + axes, return_inverse=True)[1].reshape(owners.shape)
        images[:, [0, 2]] = slots[0, images[:, [0, 2]], 0]
        shape = slots.max() + 1, layout.row_nodes
        noise = LaneArray((fields * (state is not None), *shape), STRIPS)
        drift = LaneArray((fields * self.problem.drifts, *shape), STRIPS, np.float64)
        streams = lanes_of(states.transpose(0, 2, 1))
        return [Fluxes(noise, drift, own, edges, images, streams) for own in slots]

    def workspaces(self, state: Array | None, fields: int, threads: int) -> list[Workspace]:
        """One for each thread. `state` is that of the path's stream at its start, if any."""
        layout, bounds = self.layout, _part_bounds(self.layout.rows, threads)
        column = max(how.column.length for both in self.filters for how in both)
        row = max(how.row.length for both in self.filters for how in both)

        def workspace(fluxes: Fluxes) -> Workspace:
            return Workspace(
                bounds=bounds,
                fluxes=fluxes,
                normals=LaneArray((NODES_AT_ONCE * len(layout.shape),), STRIPS),
                roots=LaneArray((fields, NODES_AT_ONCE), STRIPS),
                kept=LaneArray((fields, strip_fluxes.KEPT, NODES_AT_ONCE), STRIPS, np.float64),
                zeros=LaneArray((NODES_AT_ONCE,), STRIPS, np.float64),
                sums=LaneArray((2, NODES_AT_ONCE), STRIPS, np.float64),
                rows=LaneArray((fields, row), STRIPS, np.float64),
                column=LaneArray((column + 1,), STRIPS, np.float64),
                spare=LaneArray((LARGEST_RADIX,), STRIPS, np.float64),
            )

        return [*map(workspace, self._fluxes(state, fields, bounds, threads))]
