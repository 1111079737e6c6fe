"""Uploads a mesh, which takes the place of the grid."""

from functools import partial

from dkengine.errors import InputError
from dkengine.mesh import Mesh
from dkengine.meshes import read_mesh

from ..server.jobs import JobGroup
from ..server.tab_budget import LIMITS
from ..settings.page_state import PageState
from ..ui.inputs import follow
from .section import column, text
from .upload import UploadSection

HINT = "Triangles or tetrahedra, from Gmsh, or as VTU or XDMF in one file. Its boundary reflects."


def open_mesh(name: str, data: bytes) -> Mesh:
    """This runs in the pool. The name only tells the format."""
    with LIMITS.reading_meshes():
        return read_mesh(data, name)


class Meshes(UploadSection):
    def __init__(self, state: PageState, work: JobGroup) -> None:
        super().__init__(state, work, "Choose a mesh", "A mesh file, such as .msh or .vtu")
        self._used: tuple[str, Mesh] | None = None
        self.layout = column(
            text("<h2>Upload a mesh</h2>"),
            self.chooser,
            text(HINT, "caption"),
            self.status,
            classes="transfer ruled",
        )
        follow(state, ["experiment", "error"], self._follow_state)

    def _arrived(self, name: str, data: bytes) -> None:
        self._used, failed = None, partial(self._refuse, f"{name} was not used")
        self._work.run(
            partial(open_mesh, self._file_name, data), partial(self._use, name), failed=failed
        )

    def _use(self, name: str, mesh: Mesh) -> None:
        """If another field does not suit it, the mesh stays while that is put right."""
        self._used, self._state.mesh = (name, mesh), mesh
        self._follow_state()

    def _follow_state(self) -> None:
        state = self._state
        self.layout.visible = state.experiment.dimension > 1
        if self._used is None or self._used[1] != state.mesh:
            return
        name, mesh = self._used
        if state.experiment.mesh == mesh:
            self._say(f"Running on {name}: {mesh}.", "good")
        elif state.error:
            error = InputError("file", state.status)
            self._refuse(f"{name} was read, and runs once this is changed", error)
