"""A menu for a setting whose choices depend on the experiment."""

from typing import Any

import panel as pn

from ..settings.page_state import PageState
from ..ui.inputs import widget


class SettingMenu:
    """Only a visitor's choice goes into the state, so a default stays out of links."""

    def __init__(self, state: PageState, setting: str, label: str, tip: str) -> None:
        self._state, self._setting, self._offered = state, setting, None
        self.widget = widget(pn.widgets.Select, tip=tip, aria_label=label)
        self.widget.param.watch(self._choose, "value")

    def offer(self, options: dict[str, Any], value: Any) -> None:
        self._offered = value
        if (options, value) != (self.widget.options, self.widget.value):
            self.widget.param.update(options=options, value=value)

    def _choose(self, event: Any) -> None:
        if event.new != self._offered:
            setattr(self._state, self._setting, event.new)
