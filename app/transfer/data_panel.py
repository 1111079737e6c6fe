"""The panel "Your data"."""

from ..frame.view import View
from ..server.jobs import JobGroup
from ..settings import links
from ..settings.page_state import PageState
from ..ui.inputs import follow
from .drawing import Drawing
from .file_section import Files
from .mesh_section import Meshes
from .section import column
from .table_section import Tables

# In characters. Mail and chat programs may cut a link past the first, and browsers past the second.
LONG_LINK, ENDLESS_LINK = 8000, 10**6


def link_notice(length: int) -> str:
    if length <= LONG_LINK:
        return ""
    risk = (
        "mail and chat programs may cut it short"
        if length <= ENDLESS_LINK
        else "some browsers will neither open nor reload it"
    )
    return (
        f"With these tables or meshes the link has {length:,} characters, and {risk}. "
        "To pass the experiment on safely, download it."
    )


class DataPanel(View):
    restarts_on = ()

    def __init__(self, state: PageState, work: JobGroup) -> None:
        super().__init__(state, work)
        self.drawing = Drawing(state, work.subgroup())
        self.tables = Tables(state, work.subgroup())
        self.meshes = Meshes(state, work.subgroup())
        self.files = Files(state, work.subgroup())
        self._sections = (self.drawing, self.tables, self.meshes, self.files)
        self.layout = column(*(section.layout for section in self._sections))
        follow(state, ["experiment"], self._measure_link)

    def start(self) -> None:
        for section in self._sections:
            section.start()

    def _measure_link(self) -> None:
        self.state.notify("long link", link_notice(len(links.write(self.state))))
