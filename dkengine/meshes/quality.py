"""Warnings about a mesh that runs, but may not do what was meant."""

from collections.abc import Iterator

import numpy as np

from dkengine.mesh import Mesh
from dkengine.meshes.checked_mesh import near
from dkengine.meshes.connections import components, heights
from dkengine.meshes.periodic import opposite_vertices
from dkengine.resources.cache import cached_by_size

MOST_GRADING = 20  # the largest element's longest edge over the smallest's
MOST_ASPECT = 50  # an element's longest edge over its least height


def _parts(mesh: Mesh, periodic: tuple[bool, ...]) -> Iterator[str]:
    pairs = [(mesh.elements[:, :-1].ravel(), mesh.elements[:, 1:].ravel())]
    pairs += [opposite_vertices(mesh, axis) for axis in np.flatnonzero(periodic).tolist()]
    parts = components(len(mesh.points), *np.hstack(pairs))
    if parts.max():
        smallest = mesh.points[(parts == np.bincount(parts).argmin()).argmax()]
        yield (
            f"it has {parts.max() + 1:,} disconnected parts, one of them at "
            f"{near(mesh, smallest)}. No particle passes between them, so each keeps its mass."
        )


def _uniformity(mesh: Mesh) -> Iterator[str]:
    sizes = mesh.diameters
    aspects, found = sizes / heights(mesh), []
    if sizes.max() > MOST_GRADING * sizes.min():
        found.append(
            f"its elements differ in size by {sizes.max() / sizes.min():,.0f} times, "
            f"with the smallest at {near(mesh, mesh.corners[sizes.argmin()])}"
        )
    if aspects.max() > MOST_ASPECT:
        found.append(
            f"the element at {near(mesh, mesh.corners[aspects.argmax()])} is "
            f"{aspects.max():,.0f} times as long as it is high"
        )
    if found:
        yield (
            f"it is far from quasi-uniform, which the paper assumes: {', and '.join(found)}. "
            "Small elements hold few particles, so expect ρ to go negative there."
        )


@cached_by_size()
def mesh_warnings(mesh: Mesh, periodic: tuple[bool, ...]) -> tuple[str, ...]:
    return (*_parts(mesh, periodic), *_uniformity(mesh))
