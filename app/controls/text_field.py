"""A text box for a parameter. Numbers are typed as text too, so that N can be given as 1e6."""

from collections.abc import Callable
from typing import Any

import panel as pn
import param

from dkengine.errors import InputError
from dkengine.experiment import fields, motion_keys, resolution
from dkengine.validation.values import whole_number

from ..settings.page_state import PageState
from ..ui.inputs import widget


class TextField:
    """Text that the parameter cannot take stays in the box, and `error` says why.

    `changed` is called when that error comes or goes.
    """

    def __init__(
        self, state: PageState, name: str, changed: Callable[[], None], **options: Any
    ) -> None:
        self._state, self._name, self._changed = state, name, changed
        self.error: InputError | None = None
        self.box = widget(pn.widgets.TextInput, tip=self._tip(), **options)
        self._show()
        self.box.param.watch(self._read, "value")
        state.param.watch(self._show, self._followed())
        state.param.watch(self._drop_refused_text, "experiment")

    def _followed(self) -> list[str]:
        return [self._name]

    def _tip(self) -> str:
        return self._state.param[self._name].doc or ""

    def _text(self) -> str:
        return str(getattr(self._state, self._name))

    def _changes(self, text: str) -> dict[str, Any]:
        return {self._name: self._parse(text)}

    def _show(self, *_: Any) -> None:
        text = self._text()
        if text != self.box.value:
            self.box.param.update(value=text, value_input=text)  # Enter sends `value_input`

    def _drop_refused_text(self, _: Any) -> None:
        if self.error:
            self._show()

    @pn.io.hold()
    def _read(self, event: Any) -> None:
        before, self.error = self.error, None
        if event.new != self._text():
            try:
                self._state.apply(self._changes(event.new))
            except InputError as error:
                self.error = error
        if before or self.error:
            self._changed()

    def _parse(self, text: str) -> Any:
        parameter: Any = self._state.param[self._name]
        if isinstance(parameter, param.Integer):
            bounds: Any = parameter.bounds
            return whole_number(text, self._name, *bounds)
        if self._name == "dt":
            return resolution.time_step(text)
        if self._name == "diffusion":
            return motion_keys.diffusion(text)
        if self._name.startswith("time"):
            return fields.observations([("1", text)])[0].time
        return text
