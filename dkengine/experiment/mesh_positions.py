"""The position of each particle, on a mesh."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dkengine.domain import Domain
from dkengine.errors import InputError
from dkengine.experiment.positions import Positions
from dkengine.experiment.survey import place_text
from dkengine.grid import Array
from dkengine.meshes import locate
from dkengine.schemes.mesh_nodes import MeshNodes, mesh_nodes


@dataclass(frozen=True, init=False, repr=False)
class MeshPositions(Positions):
    """Each particle starts on the nearest node of its own element, so none crosses a wall.

    As a function, this is the particles' histogram on the vertices, linear in each element.
    """

    nodes: MeshNodes = field(kw_only=True)

    def __init__(self, positions: Positions, nodes: MeshNodes) -> None:
        vars(self).update(positions.within(nodes.domain, "remove them").__getstate__(), nodes=nodes)
        if (outside := np.flatnonzero(self._located[0] < 0)).size:
            raise InputError(
                "table",
                f"the mesh leaves out {outside.size:,} of the positions, first "
                f"{place_text(self.box, self.array[outside[0]].tolist())} in row {outside[0] + 1}; "
                "remove them, or convert the units. A meshed curve lies inside the true one",
            )

    def in_domain(self, domain: Domain | None, is_density: bool = False) -> Any:
        return Positions(self.array, origin=self.origin)

    def _locate(self, coordinates: Sequence[ArrayLike]) -> tuple[Array, Array]:
        folded = [self.box.fold(a, np.asarray(x, np.float64)) for a, x in enumerate(coordinates)]
        return locate(self.nodes.mesh, np.stack(np.broadcast_arrays(*folded), axis=-1))

    @cached_property
    def _located(self) -> tuple[Array, Array]:
        return self._locate(list(self.array.T))

    @cached_property
    def counts(self) -> Array:
        nodes, (elements, weights) = self.nodes, self._located
        corners = nodes.mesh.corners[elements]
        least, nearest = np.full(self.rows, np.inf), np.zeros(self.rows, np.int64)
        for i, place in enumerate(nodes.element.lattice / nodes.refinement):
            distances = np.linalg.norm(np.einsum("pc,pca->pa", weights - place, corners), axis=1)
            nearer = distances < (1 - 1e-9) * least  # so that rounding does not decide a tie
            least[nearer], nearest[nearer] = distances[nearer], i
        return np.bincount(nodes.element_nodes[elements, nearest], minlength=nodes.nodes)

    @cached_property
    def _corner_values(self) -> Array:
        """[element, corner]."""
        linear, (elements, weights) = (
            mesh_nodes(self.nodes.domain, self.nodes.given, 1),
            self._located,
        )
        vertices = linear.element_nodes[:, linear.element.lattice.argmax(axis=0)]
        masses = np.bincount(vertices[elements].ravel(), weights.ravel(), linear.nodes) / self.rows
        return (masses / (linear.node_shares * linear.node_volume))[vertices]

    def derivative(self, orders: Sequence[int], *coordinates: ArrayLike) -> Array:
        elements, weights = self._locate(coordinates)
        if any(orders):
            slopes = self.nodes.mesh.barycentric_gradients[elements, :, np.argmax(orders)]
            weights = slopes * ((elements >= 0) & (sum(orders) == 1))[..., None]
        values = (weights * self._corner_values[elements]).sum(axis=-1)
        return values if any(orders) else np.maximum(values, 0.0)
