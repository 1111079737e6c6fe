"""Downloads the experiment and the result, and opens either."""

import asyncio
from collections.abc import Callable
from functools import partial
from io import BytesIO
from typing import Any

import panel as pn

from dkengine.runs import Result

from ..server.jobs import JobGroup
from ..settings.page_state import RESTARTS, PageState
from ..ui.inputs import widget
from .section import STYLESHEETS, column, text
from .upload import UploadSection
from .uploaded_file import Opened, open_file

HINT = "Pass the experiment to <code>dkengine run</code>, and the result to <code>resume</code>."
NO_PATHS = "There are no paths to save yet. Let the Live view play for a moment."


class Files(UploadSection):
    def __init__(self, state: PageState, work: JobGroup) -> None:
        tip = "An experiment (.toml) or a result (.nc)"
        super().__init__(state, work.subgroup(), "Open a file", tip)
        self._saving = work.subgroup()
        result_button = _download_button("result.nc", "netCDF", self._result)
        experiment_button = _download_button("experiment.toml", "TOML", self._experiment)
        self.layout = column(
            text("<h2>Download and open</h2>"),
            column(experiment_button, result_button, classes="even"),
            self.chooser,
            text(HINT, "caption"),
            self.status,
            classes="transfer ruled",
        )
        state.param.watch(lambda *_: state.notify("opened"), list(RESTARTS))

    def _arrived(self, name: str, data: bytes) -> None:
        failed = partial(self._refuse, f"{name} was not used")
        self._work.run(partial(open_file, name, data), partial(self._load, name), failed=failed)

    def _load(self, name: str, opened: Opened | Result) -> None:
        if isinstance(opened, Result):
            self._say(f"{name} is shown below as stored, and cannot be continued.", "warning")
            self.status.object += f'<div class="stored">{opened._repr_html_()}</div>'
            return
        state = self._state
        state.load(opened.experiment, restarts=state.restarts + 1, **opened.settings)
        state.notify("opened", opened.notice)
        self._say(f"Opened the {'result' if opened.notice else 'experiment'} in {name}.", "good")

    async def _written(self, write: Callable[[], bytes], remark: str) -> BytesIO:
        """Writes a file in the pool."""
        done: asyncio.Future[bytes] = asyncio.get_running_loop().create_future()
        self._say("Writing the file…")
        self._saving.run(write, done.set_result, failed=partial(self._refuse, "It was not written"))
        contents = BytesIO(await done)
        self._say(remark, "good")
        return contents

    async def _experiment(self) -> BytesIO:
        toml = self._state.experiment.to_toml
        return await self._written(lambda: toml().encode(), "Downloaded experiment.toml.")

    async def _result(self) -> BytesIO:
        state, live = self._state, self._state.results
        current = live and (live.experiment, live.seed) == (state.experiment, state.seed)
        result = Result(live.experiment, live.seed, live.tally) if current else None
        if result is None or not result.paths:
            self._say(NO_PATHS, "warning")
            raise asyncio.CancelledError  # so that the button sends no file
        remark = f"Downloaded result.nc: {result.paths:,} paths with seed {result.seed}."
        return await self._written(result.to_bytes, remark)


def _download_button(name: str, kind: str, callback: Any) -> pn.widgets.FileDownload:
    what = name.partition(".")[0]
    options = {"filename": name, "callback": callback, "stylesheets": STYLESHEETS}
    tip = f"Save the {what} as it is now, as a {kind} file"
    return widget(pn.widgets.FileDownload, label=f"Download {what}", tip=tip, **options)
