"""The particles' density as a field on the nodes. It is never negative, and has mass one."""

from functools import cached_property, lru_cache
from itertools import permutations

import numpy as np

from dkengine.discretisation import discretise
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.kernels import walk
from dkengine.mesh import Mesh
from dkengine.meshes import locate
from dkengine.resources.cache import cached_by_size
from dkengine.sampling.mesh_geometry import MeshGeometry, mesh_geometry, padded, scratch
from dkengine.schemes import NodeSet
from dkengine.schemes.mesh_nodes import MeshNodes
from dkengine.schemes.node_grid import Grid


class GridHistogram:
    """Particles are counted in boxes around the nodes of the unfolded torus, then folded."""

    def __init__(self, grid: Grid) -> None:
        self._grid, domain = grid, grid.domain
        self.spacings = np.array(grid.spacings) / grid.refinement
        self.sides = np.rint(domain.periods / self.spacings).astype(np.int64)
        self._nodes = np.zeros((), np.int64)  # of each box
        for a, (x, h) in enumerate(zip(grid.axes, self.spacings, strict=True)):
            folded = domain.fold(a, x[0] + h * np.arange(self.sides[a]))
            nodes = np.rint((folded - x[0]) / h).astype(np.int64) % len(x)
            self._nodes = np.add.outer(self._nodes * len(x), nodes)
        self.volumes = np.bincount(self._nodes.ravel()) * (domain.volume / self._nodes.size)

    def folded(self, boxes: Array) -> Array:
        """The particles on each node, from those in each box."""
        return np.bincount(self._nodes.ravel(), boxes) if self._grid.domain.has_walls else boxes

    def count(self, coordinates: list[Array], weights: Array | None = None) -> Array:
        """The particles on each node. A point may stand for `weights` of them."""
        boxes = [
            np.rint((x - nodes[0]) / h).astype(np.int64)
            for x, nodes, h in zip(coordinates, self._grid.axes, self.spacings, strict=True)
        ]
        places = np.ravel_multi_index(boxes, self._nodes.shape, mode="wrap")
        return self.folded(np.bincount(places, weights, self._nodes.size))


class MeshHistogram:
    """The nodes cut an element of order p into p^d equal simplices (Freudenthal's subdivision).

    A particle is shared among the corners of the one that holds it, by its barycentric coordinates.
    """

    def __init__(self, node_set: MeshNodes) -> None:
        self._node_set, self._order = node_set, node_set.refinement
        d = node_set.mesh.dimension
        # Within an element, a node is named by the running sums of its lattice coordinates.
        self._strides = (self._order + 2) ** np.arange(d)
        self._basis = np.zeros((self._order + 2) ** d, np.int64)
        names = node_set.element.lattice.cumsum(axis=1)[:, :d] @ self._strides
        self._basis[names] = np.arange(len(names))
        self._tables = lru_cache(1)(self._new_tables)

    def _shares(self, sums: Array) -> tuple[Array, Array]:
        """Basis functions and weights as [point, corner], from running sums in [0, order]."""
        below = np.floor(sums)
        order = np.argsort(below - sums, axis=1)
        fractions = np.take_along_axis(sums - below, order, axis=1)
        names = np.column_stack([below.astype(np.int64) @ self._strides, self._strides[order]])
        return self._basis[names.cumsum(axis=1)], -np.diff(fractions, prepend=1.0, append=0.0)

    @cached_property
    def volumes(self) -> Array:
        node_set, order, d = self._node_set, self._order, len(self._strides)
        cubes = np.indices((order,) * d).reshape(d, -1).T
        centres = np.array(list(permutations(range(1, d + 1)))) / (d + 1)
        sums = (cubes[:, None] + centres).reshape(-1, d)
        basis, weights = self._shares(sums[(np.diff(sums) > 0).all(axis=1)])
        shares = np.bincount(basis.ravel(), weights.ravel()) / order**d
        volumes = np.outer(node_set.mesh.volumes, shares)
        return np.bincount(node_set.element_nodes.ravel(), volumes.ravel())

    def count_in(self, elements: Array, barycentric: Array, weights: Array) -> Array:
        """The particles on each node, from points that stand for `weights` of them each."""
        sums = np.minimum(np.maximum(barycentric[:, :-1], 0.0).cumsum(axis=1), 1.0)
        basis, shares = self._shares(self._order * sums)
        shares *= weights[:, None]
        nodes = self._node_set.element_nodes[elements[:, None], basis]
        return np.bincount(nodes.ravel(), shares.ravel(), self._node_set.nodes)

    def _new_tables(self, geometry: MeshGeometry) -> tuple[Array, Array]:
        """`parents` and `sums` of the kernel. The geometry's mesh may be a refinement."""
        given, d = self._node_set.mesh, geometry.dimension
        mesh = Mesh(geometry.scaled(given.points), given.elements)
        sums = np.broadcast_to(self._order * np.tri(d, d + 1), (len(mesh.elements), d, d + 1))
        return locate(mesh, geometry.centres)[0], padded(geometry.affine(sums, mesh), 3, 4)

    def deposit(self, geometry: MeshGeometry, positions: Array, elements: Array) -> Array:
        """The particles on each node, from their positions and elements in the walk's form."""
        counts = np.zeros(self._node_set.nodes)
        walk.deposit(
            *(geometry.arrays, scratch(), positions, elements, *self._tables(geometry)),
            *(
                self._order,
                padded(self._strides, 3),
                self._basis,
                self._node_set.element_nodes,
                counts,
            ),
        )
        return counts

    def count(self, coordinates: list[Array]) -> Array:
        """The same from their coordinates, where the mesh fills its box."""
        geometry = mesh_geometry(self._node_set.domain, self._node_set.given)
        positions = np.zeros((len(coordinates[0]), 3))
        for axis, (x, low) in enumerate(zip(coordinates, geometry.domain.lower, strict=True)):
            positions[:, axis] = np.clip((x - low) / geometry.unit, 0.0, geometry.lengths[axis])
        return self.deposit(geometry, positions, np.full(len(positions), walk.UNKNOWN, np.int32))


@cached_by_size(lambda histogram: 10 * histogram.volumes.nbytes)
def histogram_for(node_set: NodeSet) -> GridHistogram | MeshHistogram:
    """Its `volumes` are those of the nodes, by which a density gives the mass."""
    return MeshHistogram(node_set) if isinstance(node_set, MeshNodes) else GridHistogram(node_set)


def start_density(experiment: Experiment) -> Array:
    """The particles' density at time zero, as [node]. It needs no kernel."""
    start, histogram = discretise(experiment).start, histogram_for(experiment.node_set)
    counts = start.counts
    if not start.on_nodes and isinstance(histogram, GridHistogram):
        counts = histogram.count(list(start.points.T), counts)
    elif not start.on_nodes and isinstance(histogram, MeshHistogram):
        rule = experiment.mesh_nodes.element.noise.points
        elements, points = np.divmod(np.arange(len(counts)), len(rule))
        counts = histogram.count_in(elements, rule[points], counts)
    return counts / (experiment.particles * histogram.volumes)
