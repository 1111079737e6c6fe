"""A mesh as the walk's kernels read it, and the cells that are clear of its boundary."""

from functools import cached_property

import numpy as np

from dkengine.domain import Domain
from dkengine.grid import Array
from dkengine.kernels import walk
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.mesh import Mesh
from dkengine.meshes import locate
from dkengine.resources.cache import cached_by_size
from dkengine.schemes.mesh_nodes import mesh_nodes

CELLS = {1: 2**10, 2: 2**14, 3: 2**16}  # about as many cover the bounding box
MARGIN = 1e-12  # of the bounding box, beside the rounding of the user's coordinates
NOT_CLEAR = -2.0  # in place of a clearance; no other can make up for it


def padded(values: Array, *shape: int) -> Array:
    """With zeros after the end of its last axes, up to this shape."""
    result = np.zeros((*values.shape[: -len(shape)], *shape), values.dtype)
    result[tuple(map(slice, values.shape))] = values
    return result


def scratch() -> walk.Scratch:
    shares = LaneArray((2,), 4, np.float64)
    return walk.Scratch(shares, shares.values)


class MeshGeometry:
    """`mesh` is in the kernels' units, and `given` is the same in the user's."""

    def __init__(self, domain: Domain, mesh: Mesh) -> None:
        self.domain, self.dimension = domain, domain.dimension
        self.given = mesh_nodes(domain, mesh, 1).mesh
        self.unit = max(domain.lengths)
        self.lengths = np.array(domain.lengths) / self.unit
        self.mesh = Mesh(self.scaled(mesh.points), self.given.elements)
        self.is_wall = self.given.walls(domain.periodic)
        gradients = self.mesh.barycentric_gradients
        self.heights = 1 / np.linalg.norm(gradients, axis=2)
        self.normals = gradients * self.heights[..., None]  # inward
        self.centres = self.mesh.corners.mean(axis=1)
        self.areas = self.dimension * self.mesh.volumes[:, None] / self.heights  # of the facets
        self.counts = self._cell_counts()

    def scaled(self, points: Array) -> Array:
        return (points - self.domain.lower) / self.unit

    def affine(self, values: Array, mesh: Mesh | None = None) -> Array:
        """[element, k, 4]: the functions with the `values` [element, k, corner]."""
        mesh = mesh or self.mesh
        slopes = (values - values[..., :1]) @ mesh.barycentric_gradients
        rows = padded(slopes, 4)
        rows[..., 3] = values[..., 0] - np.einsum("eka,ea->ek", slopes, mesh.corners[:, 0])
        return rows

    def facet_centres(self, which: Array) -> Array:
        return self.mesh.points[self.given.facets[which]].mean(axis=1)

    def _cell_counts(self) -> Array:
        """Nearly cubes, however thin the box."""
        order, counts = np.argsort(self.lengths), np.ones(self.dimension, np.int64)
        for k, axis in enumerate(order):
            rest = self.lengths[order[k:]]
            side = (rest.prod() * counts.prod() / CELLS[self.dimension]) ** (1 / len(rest))
            counts[axis] = max(1, round(self.lengths[axis] / side))
        return counts

    @cached_property
    def beyond(self) -> Array:
        """[element, facet, 2], as in `walk.Geometry`."""
        from scipy.spatial import KDTree

        mesh = self.given
        beyond = np.stack([mesh.neighbours, 0 * mesh.neighbours], axis=-1).astype(np.int32)
        for axis in np.flatnonzero(self.domain.periodic).tolist():
            faces = [mesh.on_face(axis, end)[mesh.facets].min(axis=2) for end in (0, 1)]
            for end, (own, other) in enumerate((faces, faces[::-1])):
                partners = KDTree(self.facet_centres(other)).query(self.facet_centres(own))[1]
                beyond[own, 0] = np.nonzero(other)[0][partners]
                beyond[own, 1] = 1 + 2 * axis + end
        return beyond

    @cached_property
    def clearances(self) -> Array:
        """[cell]: no point of it is nearer to the boundary than this, periodic faces included."""
        from scipy.ndimage import distance_transform_edt, maximum_filter

        sides, d = self.lengths / self.counts, self.dimension
        # Mark every cell that the bounding box of a small piece of a facet meets.
        met = np.pad(np.zeros(np.maximum(self.counts - 2, 0), bool), 1, constant_values=True)
        met = met[tuple(map(slice, self.counts))]
        pieces = self.mesh.points[self.given.boundary] / sides
        while len(pieces):
            is_small = np.ptp(pieces, axis=1).max(axis=1) < 0.9
            ends = np.array([pieces[is_small].min(axis=1), pieces[is_small].max(axis=1)])
            ends = np.clip(ends + np.reshape([-1e-6, 1e-6], (2, 1, 1)), 0, self.counts - 1)
            for corner in np.ndindex((2,) * d):
                met[tuple(ends[end, :, a].astype(int) for a, end in enumerate(corner))] = True
            pieces = _bisected(pieces[~is_small])
        # The gap between two cells is the distance from one's centre to that of a cell beside the
        # other.
        beside = maximum_filter(met, 3)
        gaps = np.maximum(distance_transform_edt(~beside, sides) * (1 - 1e-6), 1e-9 * sides.min())
        return np.where(met, NOT_CLEAR, gaps).ravel()

    @cached_property
    def cell_elements(self) -> tuple[Array, Array]:
        """For each cell, the element at its centre or −1, and the barycentric coordinates there."""
        centres = (
            np.indices(self.counts.tolist()).reshape(self.dimension, -1).T + 0.5
        ) / self.counts
        return locate(self.mesh, centres * self.lengths)

    @cached_property
    def jumps(self) -> Array:
        """[cell]: how far a step may go on and still see its new cell's centre, if that pays."""
        jumps = self.clearances - 0.51 * np.linalg.norm(self.lengths / self.counts)
        elements = self.cell_elements[0]
        least = np.maximum(self.heights.mean(axis=1)[elements], (self.lengths / self.counts).min())
        return np.where((elements >= 0) & (jumps > least), jumps, 0.0)

    @cached_property
    def arrays(self) -> walk.Geometry:
        d, domain = self.dimension, self.domain
        # Each plane is laid through a corner of its facet, with no other rounding.
        on_facets = np.roll(self.mesh.corners, 1, axis=1)
        planes = LaneArray((len(self.centres), 4), 4, np.float64)
        planes.values[:, :d, : d + 1], planes.values[:, 3] = self.normals.mT, 1.0
        planes.values[:, 3, : d + 1] = -(self.normals * on_facets).sum(axis=2)
        cells = (self.centres / self.lengths * self.counts).astype(int).clip(0, self.counts - 1)
        is_far = self.jumps[np.ravel_multi_index(tuple(cells.T), self.counts.tolist())] > 0
        beyond = self.beyond.copy()
        beyond[(self.given.neighbours >= 0) & is_far[self.given.neighbours], 1] = walk.FAR
        shifts = np.zeros((7, 3))
        shifts[1 : 1 + 2 * d, :d] = np.kron(np.diag(self.lengths), [[1], [-1]])
        rounding = 8 * np.spacing(np.abs([domain.lower, domain.upper]).max()) / self.unit
        # Along an axis that is not there, the one cell has its centre at zero.
        counts = (*self.counts.tolist(), 1, 1)[:3]
        densities = (*(self.counts / self.lengths).tolist(), 1e300, 1e300)[:3]
        return walk.Geometry(
            *(planes, planes.values, padded(beyond, 4, 2), shifts, padded(self.centres, 3)),
            *(float(MARGIN + rounding), counts, densities),
            self.cell_elements[0].astype(np.int32),
        )


def _bisected(pieces: Array) -> Array:
    """Simplices [piece, corner, axis], each cut in two across its longest edge."""
    count, corners = pieces.shape[:2]
    squares = np.square(pieces[:, :, None] - pieces[:, None]).sum(axis=3)
    ends = np.divmod(squares.reshape(count, corners**2).argmax(axis=1), corners)
    rows, halves = np.arange(count), np.array([pieces, pieces])
    for half, end in zip(halves, ends, strict=True):
        half[rows, end] = (pieces[rows, ends[0]] + pieces[rows, ends[1]]) / 2
    return np.concatenate(halves)


@cached_by_size(lambda made: 800 * len(made.centres) + 50 * int(made.counts.prod()))
def mesh_geometry(domain: Domain, mesh: Mesh) -> MeshGeometry:
    return MeshGeometry(domain, mesh)
