"""The raster that draws the fields on a mesh, for the path's card and for its player."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from dkengine.plots.mesh_raster import MeshRaster, mesh_raster

from ..server.jobs import JobGroup
from ..server.pool import Priority
from ..settings.page_state import PageState
from .slice_controls import slice_depth


class MeshPicture:
    """It is made in the pool, and sent to the browser only when the mesh or the slice changes."""

    def __init__(self, state: PageState, work: JobGroup, player: Any) -> None:
        self._state, self._work, self._player = state, work, player
        self.raster: MeshRaster | None = None  # None in a box
        self.serial = 0  # by which the player knows that it has this raster
        self._made_for: tuple[Any, ...] = ()

    def _wanted(self) -> tuple[Any, ...]:
        state, experiment = self._state, self._state.experiment
        if experiment.mesh is None:
            return ()
        plane = (state.cut, slice_depth(state)) if experiment.dimension == 3 else ()
        return experiment.mesh_nodes, *plane

    @property
    def is_current(self) -> bool:
        return self._wanted() == self._made_for

    def update(self, then: Callable[[], None]) -> None:
        self._work.cancel()
        if wanted := self._wanted():
            take = partial(self._take, wanted, then)
            self._work.run(partial(mesh_raster, *wanted), take, Priority.LIVE)
        else:
            self._take(wanted, then, None)

    def _take(
        self, wanted: tuple[Any, ...], then: Callable[[], None], raster: MeshRaster | None
    ) -> None:
        self.raster, self._made_for, self.serial = raster, wanted, self.serial + 1
        arrays = raster and {
            "elements": raster.elements,
            "weights": raster.weights.astype(np.float32).ravel(),
            "nodes": raster.nodes.element_nodes.astype(np.int32).ravel(),
        }
        self._player.raster = {"serial": self.serial, **arrays} if arrays else {}
        then()
