"""Downloads the experiment and the result, and opens either."""

import base64
from collections.abc import Callable
from functools import partial

from dkengine.runs import Result

from ..server.jobs import JobGroup
from ..settings.page_state import RESTARTS, State
from ..ui.html import Content, Html, tag
from ..ui.widgets import button
from .section import heading
from .upload import FileSection, chooser
from .uploaded_file import Opened, open_file

HINT = (
    *("The experiment is for ", tag("code", "dkengine run"), ", and the result for xarray or "),
    *(tag("code", "dkengine resume"), "."),
)
NO_PATHS = "There are no paths to save yet. Let the Live view play for a moment."


def _encoded(contents: Callable[[], bytes]) -> str:
    return base64.b64encode(contents()).decode()


class Files(FileSection):
    def __init__(self, state: State, work: JobGroup) -> None:
        self._saving = work.subgroup()
        super().__init__(state, work.subgroup())
        state.param.watch(lambda *_: state.notify("opened"), list(RESTARTS))

    def _arrived(self, name: str, data: bytes) -> None:
        self._read(name, partial(open_file, name, data), partial(self._load, name))

    def _load(self, name: str, opened: Opened) -> None:
        state = self._state
        state.load(opened.experiment, restarts=state.restarts + 1, **opened.settings)
        state.notify("opened", opened.notice)
        self._say(f"Opened the {'result' if opened.notice else 'experiment'} in {name}.", "good")

    def _download(self, name: str, contents: Callable[[], bytes], remark: str) -> None:
        def send(encoded: str) -> None:
            self._send_msg({"download": name, "contents": encoded})
            self._say(remark, "good")

        self._say(f"Writing {name}…")
        failed = partial(self._refuse, f"{name} was not written")
        self._saving.run(partial(_encoded, contents), send, failed=failed)

    def _download_experiment(self) -> None:
        experiment, name = self._state.experiment, "experiment.toml"
        self._download(name, lambda: experiment.to_toml().encode(), f"Downloaded {name}.")

    def _download_result(self) -> None:
        state, live = self._state, self._state.results
        current = live and (live.experiment, live.seed) == (state.experiment, state.seed)
        result = Result(live.experiment, live.seed, live.tally) if current else None
        if result is None or not result.paths:
            self._say(NO_PATHS, "warning")
            return
        remark = f"Downloaded result.nc: {result.paths:,} paths with seed {result.seed}."
        self._download("result.nc", result.to_bytes, remark)

    def _content(self) -> Content:
        return tag(
            "section.transfer.ruled",
            heading("Download and open"),
            tag(
                "div.row.even",
                _download_button("experiment", "TOML", self._download_experiment),
                _download_button("result", "netCDF", self._download_result),
            ),
            chooser("Open a file", "An experiment (.toml) or a result (.nc)"),
            tag("p.caption", HINT),
            self._status(),
        )


def _download_button(what: str, kind: str, action: Callable[[], None]) -> Html:
    return button(f"Download {what}", action, f"Save the {what} as it is now, as a {kind} file")
