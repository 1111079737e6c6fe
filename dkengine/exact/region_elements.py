"""The flow exp(t(DΔ + u·∇)) of any function in a meshed region, by elements of high order."""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy.sparse import csr_array

from dkengine.discretisation.mesh_operators import MeshOperators
from dkengine.discretisation.operators import apply
from dkengine.discretisation.sparse_lu import SparseLU
from dkengine.domain import at_points
from dkengine.dynamics import DIFFERENCE, Dynamics
from dkengine.exact.adaptive_quadrature import smooth_pieces
from dkengine.exact.krylov import MOST_VECTORS, krylov_flow
from dkengine.exact.region_levels import BYTES_PER_NODE, MOST_SECONDS, RegionLevel, step_seconds
from dkengine.grid import Array, Function
from dkengine.meshes import locate
from dkengine.resources.cache import cached_by_size
from dkengine.schemes import SCHEMES
from dkengine.schemes.mesh_nodes import MeshNodes

POINTS_AT_ONCE = 2**15
KRYLOV_VALUES = 2**24  # held at once
FEWEST_BISECTIONS, MOST_BISECTIONS = 2**9, 2**14
POLE, POLE_RATIO = 1 / 16, 8  # γ over the last time, and between the γ of shorter times
MOST_PARTS = 256  # of a time, over which a drift carries functions too far for one Krylov space


class FlowTooLongError(Exception):
    """The drift needs more solves than a level may take."""


def _rows(nodes: MeshNodes, elements: Array, values: Array) -> csr_array:
    """[point, node], from each point's element and the values [point, i] of its basis there."""
    columns = nodes.element_nodes.astype(np.int32)[elements].ravel()
    starts = np.arange(0, values.size + 1, values.shape[1])
    return csr_array((values.ravel(), columns, starts), shape=(len(values), nodes.nodes))


def _drift(dynamics: Dynamics, axis: int, *points: Array) -> Array:
    """V may be undefined beyond a wall. Where its difference reaches there, it is moved back."""
    drift, step = dynamics.drift(axis, *points), 2 * DIFFERENCE * dynamics.domain.lengths[axis]
    for shift in (-step, step):
        if (undefined := ~np.isfinite(drift)).any():
            moved = (x[undefined] + shift * (a == axis) for a, x in enumerate(points))
            drift[undefined] = dynamics.drift(axis, *moved)
    return np.nan_to_num(drift, posinf=0.0, neginf=0.0)  # in a tip narrower than the difference


class Assembly:
    """The matrices of M a′ = −A a, and a quadrature that follows the functions' jumps."""

    def __init__(
        self, dynamics: Dynamics, nodes: MeshNodes, functions: tuple[Function, ...]
    ) -> None:
        operators = MeshOperators(SCHEMES[f"fe{nodes.refinement}"], nodes)
        mesh, d = nodes.mesh, nodes.mesh.dimension
        drift = [] if dynamics.is_free else [partial(_drift, dynamics, a) for a in range(d)]
        most = int(np.clip(nodes.nodes // 4, FEWEST_BISECTIONS, MOST_BISECTIONS))
        # Without a scale, the rounding in an even component of the drift would count as detail.
        speeds = [dynamics.diffusion / max(dynamics.domain.lengths)] * len(drift)
        pieces = smooth_pieces(mesh, [*functions, *drift], [0.0] * len(functions) + speeds, most)
        whole = np.delete(np.arange(len(mesh.elements)), pieces.elements)
        rule, weights = nodes.element.ritz_inside
        within, owners = rule @ pieces.corners, np.append(whole, pieces.elements)
        places = rule @ mesh.corners[whole], within @ mesh.corners[pieces.elements]
        shares = np.append(np.ones(len(whole)), abs(np.linalg.det(pieces.corners)))

        def basis(derivatives: int) -> Array:
            """[element or piece, point, i, *axes]."""
            table = nodes.element.derivatives(rule, derivatives)
            found = np.empty((len(owners), *table.shape))
            found[: len(whole)] = table
            if len(within):
                values = nodes.element.derivatives(within.reshape(-1, d + 1), derivatives)
                found[len(whole) :] = values.reshape(-1, *table.shape)
            return found

        def rows(values: Array) -> csr_array:
            return _rows(nodes, owners.repeat(len(rule)), values.reshape(-1, values.shape[2]))

        self.points, self.error = np.concatenate(places), pieces.error
        self.weights = np.outer(mesh.volumes[owners] * shares, weights)
        self.values, self.mass = rows(basis(0)), operators.mass
        self.generator = dynamics.diffusion * operators.stiffness
        if drift:
            u = np.stack([at_points(component, self.points) for component in drift], axis=-1)
            along_edges = self.weights[..., None] * u @ mesh.barycentric_gradients[owners, 1:].mT
            self.generator -= self.values.T @ rows(
                np.einsum("eqia,eqa->eqi", basis(1), along_edges)
            )
        self.bytes_held = nodes.nodes * BYTES_PER_NODE[d] // 2
        mass, generator = self.mass, self.generator
        self.factors = lru_cache(2)(lambda pole: SparseLU(mass + pole * generator))


_assembly = cached_by_size(lambda assembly: assembly.bytes_held)(Assembly)


@cached_by_size(lambda nodes: 200 * nodes.nodes)
def _nodes(dynamics: Dynamics, level: RegionLevel) -> MeshNodes:
    return MeshNodes(dynamics.domain, level.mesh(dynamics.domain), level.order)


class RegionElements:
    """A spectrum is [2, node]: a function's values, and a load ∫ f v_i that is added to it.

    A flow takes the load in, which spares solving with M.
    """

    def __init__(
        self, dynamics: Dynamics, level: RegionLevel, functions: tuple[Function, ...], last: float
    ) -> None:
        self._dynamics, self._functions, self._last = dynamics, functions, last
        self._nodes = _nodes(dynamics, level)
        self._tolerance = 10.0 ** -min(5 + level.order + level.refinements, 12)
        self._solves = 3 * MOST_SECONDS / step_seconds(self._nodes.nodes, dynamics.domain)

    @cached_property
    def _assembly(self) -> Assembly:
        return _assembly(self._dynamics, self._nodes, self._functions)

    @property
    def quadrature_error(self) -> float:
        return self._assembly.error

    def points(self) -> list[Array]:
        """One array of coordinates per axis."""
        return list(self._assembly.points.reshape(-1, self._dynamics.domain.dimension).T)

    def spectrum(self, values: Array) -> Array:
        load = self._assembly.values.T @ (self._assembly.weights.ravel() * values)
        return np.array([0 * load, load])

    def values(self, spectrum: Array) -> Array:
        """At `points`, after a flow."""
        return self._assembly.values @ spectrum[0]

    def release(self) -> None:
        """Drop the matrices, which `at_points` does not need."""
        vars(self).pop("_assembly", None)

    def at_points(self, spectra: Array, points: Array) -> Array:
        """Each function of `spectra` at `points` [point, axis], as [function, point]."""

        def parts() -> Iterator[Array]:
            for first in range(0, len(points), POINTS_AT_ONCE):
                elements, within = locate(self._nodes.mesh, points[first : first + POINTS_AT_ONCE])
                assert elements.min() >= 0
                matrix = _rows(self._nodes, elements, self._nodes.element.derivatives(within))
                yield apply(matrix, spectra[:, 0])

        return np.hstack(list(parts()))

    def flow(self, spectra: Array, time: float) -> Array:
        """The spectra [..., 2, node] after this time."""
        values, loads = np.moveaxis(spectra.reshape(-1, *spectra.shape[-2:]), 1, 0)
        loads, found = loads + apply(self._assembly.mass, values), np.zeros_like(spectra)
        rows = max(1, KRYLOV_VALUES // (MOST_VECTORS * self._nodes.nodes))
        flowed = [self._flow(loads[n : n + rows], time) for n in range(0, len(loads), rows)]
        found[..., 0, :] = np.vstack(flowed).reshape(found[..., 0, :].shape)
        return found

    def _flow(self, loads: Array, time: float) -> Array:
        mass, parts = self._assembly.mass, 1
        while parts <= MOST_PARTS:
            ratios = round(math.log(self._last * parts / time, POLE_RATIO))
            pole, current = POLE * self._last / POLE_RATIO**ratios, loads
            self._solves -= MOST_VECTORS * len(loads) * parts * (parts > 1)
            if self._solves < 0:
                break
            solve = self._assembly.factors(pole).solve
            for _ in range(parts):
                values = krylov_flow(mass, solve, current, time / parts / pole, self._tolerance)
                if values is None:
                    break
                current = apply(mass, values)
            if values is not None:
                return values
            parts *= 4
        raise FlowTooLongError
