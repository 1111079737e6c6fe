"""A Panel component that shows markup, and runs the actions of its controls.

A Panel widget takes 10 to 25 ms to build, and a page has fifty controls. A form costs as much as
one widget, however many controls it holds.
"""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from typing import Any

import panel as pn
import param
from panel.custom import JSComponent

from .html import Content, Html, join


def module(name: str) -> str:
    """The script of a component that app/static/NAME.js renders. Browsers fetch that once."""
    return f"export const render = (context) => window.dkengine.mount('{name}', context)"


class Form(JSComponent):
    """Shows what `describe` returns. The browser changes only what differs, so focus survives."""

    markup = param.String()

    _esm = module("form")

    def __init__(self, describe: Callable[[], Content] = Html, **params: Any) -> None:
        super().__init__(margin=0, **params)
        self._describe = describe
        self._shown = Html()
        self.refresh()

    def refresh(self, *_: Any) -> None:
        self._shown = join(self._describe())
        self.markup = self._shown.source

    def follow(self, owner: param.Parameterized, names: Iterable[str]) -> "Form":
        """Refreshes whenever one of these parameters changes."""
        owner.param.watch(self.refresh, list(names))
        return self

    def use(self, key: str, value: str = "") -> None:
        """Does what the browser does when a visitor uses a control. It may have just gone."""
        if key in self._shown.actions:
            self._shown.actions[key](value)

    def _handle_msg(self, data: Any) -> None:
        with pn.io.hold() if pn.state.loaded else nullcontext():
            self.receive(data)

    def receive(self, message: dict[str, Any]) -> None:
        self.use(str(message.get("key")), str(message.get("value", "")))
