"""Fields on a mesh as images: each pixel holds the value of the element field at its centre."""

import math
from dataclasses import dataclass
from itertools import combinations
from operator import itemgetter

import numpy as np

from dkengine.domain import Domain
from dkengine.errors import InputError
from dkengine.grid import AXES, Array
from dkengine.meshes import locate
from dkengine.plots.box_axes import box_aspect
from dkengine.resources.cache import cached_by_size
from dkengine.schemes.mesh_nodes import MeshNodes

LIVE_PIXELS = 224  # along each side of a square image that moves; others have as many in all
NO_MEAN = "a mesh is drawn in slices, and has no mean along an axis; give a position"


@dataclass(frozen=True, eq=False)
class MeshRaster:
    """The pixels of a mesh in d = 2, or of a plane through one in d = 3."""

    nodes: MeshNodes
    drawn: tuple[int, int]  # the axes that run across the image, and up it
    axes: tuple[Array, Array]  # the pixels' centres along those
    elements: Array  # [pixel], in rows along the first of them; −1 outside the mesh
    weights: Array  # [pixel, i]: the element's basis functions there
    walls: Array  # [segment, end, 2]
    edges: Array

    @property
    def box(self) -> Domain:
        """The mesh's bounding box in the plane."""
        box, drawn = self.nodes.domain, itemgetter(*self.drawn)
        return Domain(drawn(box.lower), drawn(box.upper), drawn(box.periodic))

    def image(self, field: Array, nearest: bool = False) -> Array:
        """A field [node] as [across, up], with NaN outside the mesh.

        `nearest` is for a histogram, which is no element field. Each pixel then takes the value of
        the node whose basis function is greatest there.
        """
        nodes = self.nodes.element_nodes[self.elements]
        if nearest:
            values = field[nodes[np.arange(len(nodes)), self.weights.argmax(axis=1)]]
        else:
            values = np.einsum("pi,pi->p", self.weights, field[nodes])
        return np.where(self.elements < 0, np.nan, values).reshape(-1, len(self.axes[0])).T


def mesh_raster(
    nodes: MeshNodes, cut: str = "z", depth: float | None = 0.0, pixels: int = LIVE_PIXELS
) -> MeshRaster:
    """In d = 3, of the plane `cut` = `depth`. A square image has `pixels` along each side."""
    if nodes.domain.dimension == 2:
        return _raster(nodes, 2, 0.0, pixels)
    if depth is None:
        raise InputError("depth", NO_MEAN)
    return _raster(nodes, AXES.index(cut), depth, pixels)


@cached_by_size(lambda raster: 2 * raster.weights.nbytes + raster.edges.nbytes)
def _raster(nodes: MeshNodes, through: int, depth: float, pixels: int) -> MeshRaster:
    mesh, box = nodes.mesh, nodes.domain
    across, up = (axis for axis in range(3) if axis != through)
    stretch = math.sqrt(box_aspect(box, across, up))
    x = box.points(across, round(pixels * stretch), 0.5)
    y = box.points(up, round(pixels / stretch), 0.5)
    points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    if mesh.dimension == 3:
        points = np.insert(points, through, depth, axis=1)
    elements, barycentric = locate(mesh, points)
    weights = np.zeros((len(points), len(nodes.element.lattice)))
    weights[elements >= 0] = nodes.element.derivatives(barycentric[elements >= 0])
    once = mesh.neighbours < np.arange(len(mesh.elements))[:, None]
    walls, edges = (mesh.points[mesh.facets[chosen]] for chosen in (mesh.walls(box.periodic), once))
    if mesh.dimension == 3:
        at_bottom = depth <= box.lower[through]
        walls, edges = (_crossings(part, through, depth, at_bottom) for part in (walls, edges))
    return MeshRaster(nodes, (across, up), (x, y), elements.astype(np.int32), weights, walls, edges)


def _crossings(triangles: Array, through: int, depth: float, at_bottom: bool) -> Array:
    """The segments in which a plane cuts triangles [triangle, corner, axis].

    A corner in the plane counts as above it, unless the plane is the bottom of the box.
    """
    heights = triangles[..., through] - depth
    above = heights > 0 if at_bottom else heights >= 0
    first, second = np.array(list(combinations(range(3), 2))).T
    triangle, side = np.nonzero(above[:, first] != above[:, second])  # two sides of each, or none
    start, end = (triangle, first[side]), (triangle, second[side])
    share = (heights[start] / (heights[start] - heights[end]))[:, None]
    ends = triangles[start] + share * (triangles[end] - triangles[start])
    return np.delete(ends, through, axis=1).reshape(-1, 2, 2)
