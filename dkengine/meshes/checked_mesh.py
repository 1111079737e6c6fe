"""A mesh that is known to be valid, with where it came from."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from dkengine.domain import Domain
from dkengine.errors import InputError
from dkengine.grid import AXES, Array
from dkengine.mesh import Mesh
from dkengine.validation import limits

FIELD = "mesh"
_lower_limit: ContextVar[int | None] = ContextVar("lower_limit", default=None)


class CheckedMesh(Mesh):
    """Conforming, with no flat or overlapping element and no unused vertex.

    `recipe` holds the keys that generate it, if any do. `notes` says what reading changed, and
    `name` is that of its file. Only the arrays count for equality.
    """

    def __init__(
        self,
        points: Array,
        elements: Array,
        recipe: dict[str, Any] | None = None,
        notes: tuple[str, ...] = (),
        name: str = "",
    ) -> None:
        super().__init__(points, elements)
        self.recipe, self.notes, self.name = recipe, notes, name

    def __reduce__(self) -> tuple[type, Any]:
        return type(self), (self.points, self.elements, self.recipe, self.notes, self.name)


@contextmanager
def at_most(elements: int) -> Iterator[None]:
    """On this thread, a larger mesh is refused before it is generated, refined or checked."""
    token = _lower_limit.set(min(elements, limits.MESH_ELEMENTS))
    try:
        yield
    finally:
        _lower_limit.reset(token)


def check_count(count: int, things: str = "elements", fix: str = "use a coarser mesh") -> None:
    if count > (most := _lower_limit.get() or limits.MESH_ELEMENTS):
        raise InputError(FIELD, f"{count:,} {things} are past the limit of {most:,}; {fix}")


def near(mesh: Mesh, points: Array) -> str:
    """The mean of some points in a message, as in "x = 0.5, y = 0"."""
    size = max(high - low for low, high in zip(mesh.lower, mesh.upper, strict=True)) or 1.0
    scale, centre = Domain((0.0,), (size,), (False,)), points.reshape(-1, mesh.dimension).mean(0)
    pairs = zip(AXES, centre.tolist(), strict=False)
    return ", ".join(f"{axis} = {scale.coordinate_text(0, x)}" for axis, x in pairs)
