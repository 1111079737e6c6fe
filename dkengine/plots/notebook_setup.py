"""What plots need from IPython. Outside it, these functions do nothing."""

import sys
from collections.abc import Callable
from typing import Any

import holoviews as hv
import panel as pn


def _shell() -> Any:
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def in_notebook() -> bool:
    return hasattr(_shell(), "kernel")


def load_extension() -> None:
    """Sets a notebook up to show HoloViews and Panel objects, unless the user has done so.

    After `pn.extension(inline=True)` it loads nothing from the network.
    """
    if in_notebook() and not getattr(hv.extension, "_loaded", False):
        backend = hv.Store.current_backend if hv.Store.renderers else "bokeh"
        hv.extension(backend, logo=False, inline=pn.config.inline)


def on_cell_rerun(callback: Callable[[], None]) -> None:
    """Calls `callback` once, just before the notebook cell that is running now runs again."""
    if (shell := _shell()) is None:
        return

    def after_this_run(result: Any) -> None:
        shell.events.unregister("post_run_cell", after_this_run)
        cell = result and result.info.cell_id

        def before_a_run(info: Any) -> None:
            if info.cell_id == cell:
                shell.events.unregister("pre_run_cell", before_a_run)
                callback()

        if cell:
            shell.events.register("pre_run_cell", before_a_run)

    shell.events.register("post_run_cell", after_this_run)
