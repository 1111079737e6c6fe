"""Shows the view, or the panel, that the state names, and stops the one before it."""

from collections.abc import Mapping
from typing import Any

from dkengine.validation.values import shown, suggestion

from ..server.jobs import JobGroup
from ..settings.page_state import PageState
from ..ui.layout import arrange, grid
from ..ui.plot_card import PlotCard
from .registry import Entry
from .view import View


class Stage:
    """`parameter` is the one of the state that names an entry: "view" or "panel"."""

    def __init__(
        self, state: PageState, work: JobGroup, parameter: str, entries: Mapping[str, Entry]
    ) -> None:
        self.state, self._work = state, work
        self._parameter, self._entries = parameter, entries
        self._built: dict[str, View] = {}
        self.visible: View | None = None
        self.layout = grid()

    def open(self) -> None:
        """Starts to follow the state."""
        self.state.param.watch(self._changed, list(self.state.param))
        self._show()

    def _changed(self, *events: Any) -> None:
        names, view = {event.name for event in events}, self.visible
        if names & {self._parameter, "embed"}:
            self._show()
        elif view and names.intersection(view.restarts_on):
            self._start(view)
        elif view and names.intersection(view.adjusts_on):
            view.adjust()

    def _show(self) -> None:
        name = getattr(self.state, self._parameter)
        default = PageState.param[self._parameter].default
        if name != default and name not in self._entries:
            self._reset_unknown(self._parameter, list(self._entries))
            return
        if self.visible:
            self.visible.work.cancel()
        if name and name not in self._built:
            self._built[name] = self._entries[name].build(self.state, self._work.subgroup())
        self.visible = self._built.get(name)
        if self.visible is None:
            arrange(self.layout)
        elif self._parameter == "view" and self.state.embed:
            self._embed(self.visible)
        else:
            self._start(self.visible)
            arrange(self.layout, self.visible.layout)

    def _embed(self, view: View) -> None:
        plots = {part.key: part for part in view.layout.select() if isinstance(part, PlotCard)}
        if self.state.embed not in plots:
            self._reset_unknown("embed", list(plots))
            return
        self._start(view)
        arrange(self.layout, plots[self.state.embed])

    def _start(self, view: View) -> None:
        view.work.cancel()
        if self._parameter == "view":
            for topic in ("failure", "compiling", "exact values"):
                self.state.notify(topic)
        view.start()

    def _reset_unknown(self, parameter: str, choices: list[str]) -> None:
        name = getattr(self.state, parameter)
        self.state.notify(
            parameter, f"{parameter}: {shown(name)} is unknown; {suggestion(name, choices)}."
        )
        setattr(self.state, parameter, PageState.param[parameter].default)
