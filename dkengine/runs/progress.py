"""The progress of long work: a bar in a terminal or a notebook, and lines in a log."""

import sys
import time
from contextlib import suppress
from datetime import timedelta
from html import escape
from typing import Any, NamedTuple

QUIET_SECONDS = 2.0  # work that ends sooner shows nothing
REDRAW_SECONDS = 0.25
FIRST_GAP, LONGEST_GAP = 5.0, 60.0  # seconds between lines in a log; each gap is twice the last


class Status(NamedTuple):
    stage: str
    detail: str
    fraction: float | None  # None where the length of the stage is unknown


class _Log:
    def __init__(self) -> None:
        self._gap = FIRST_GAP / 2

    def show(self, status: Status) -> float:
        """Returns the seconds until the next update."""
        print(f"{status.stage}: {status.detail}", file=sys.stderr, flush=True)
        self._gap = min(2 * self._gap, LONGEST_GAP)
        return self._gap

    def close(self) -> None:
        pass


class _TerminalBar:
    def __init__(self, console: Any) -> None:
        from rich.progress import BarColumn, Progress, TextColumn

        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TextColumn("{task.fields[detail]}", markup=False),
            console=console,
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("", total=None, detail="")

    def show(self, status: Status) -> float:
        self._bar.update(
            self._task,
            description=status.stage,
            detail=status.detail,
            total=None if status.fraction is None else 1.0,
            completed=status.fraction,
        )
        self._bar.start()
        self._bar.refresh()
        return REDRAW_SECONDS

    def close(self) -> None:
        self._bar.stop()


class _NotebookBar:
    """Plain HTML, since Rich's bar needs ipywidgets in a notebook."""

    def __init__(self) -> None:
        from IPython.display import display

        self._output = display({"text/plain": ""}, raw=True, display_id=True)

    def show(self, status: Status) -> float:
        value = "" if status.fraction is None else f' value="{status.fraction:.4f}"'
        text = f"{status.stage}: {status.detail}"
        html = f"<progress{value}></progress> {escape(text)}"
        self._output.update({"text/html": html, "text/plain": text}, raw=True)
        return REDRAW_SECONDS

    def close(self) -> None:
        self._output.update({"text/plain": ""}, raw=True)


def _display() -> _Log | _TerminalBar | _NotebookBar:
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return _NotebookBar()
    if sys.stderr.isatty():
        from rich.console import Console

        if (console := Console(stderr=True)).is_interactive:
            return _TerminalBar(console)
    return _Log()


def _clock(seconds: float) -> timedelta:
    return timedelta(seconds=round(min(seconds, 1e13)))


class Progress:
    """Call `update` as often as you like, and `close` at the end. A closed stream is no error."""

    def __init__(self, enabled: bool = True) -> None:
        self._enabled, self._began = enabled and sys.stderr is not None, time.monotonic()
        self._due = self._began + QUIET_SECONDS
        self._display: _Log | _TerminalBar | _NotebookBar | None = None
        self._stage, self._stage_began, self._done_before = "", self._began, 0

    def update(self, stage: str, done: int = 0, total: int = 0) -> None:
        """`done` of `total` paths. Without a total, the stage and the time alone are shown."""
        now = time.monotonic()
        if stage != self._stage:
            self._stage, self._stage_began, self._done_before = stage, now, done
        if not self._enabled or now < self._due:
            return
        parts = [f"{_clock(now - self._began)} elapsed"]
        if total:
            parts.insert(0, f"{done:,} of {total:,} paths ({100 * done // total} %)")
        if total and done > self._done_before:
            left = (now - self._stage_began) * (total - done) / (done - self._done_before)
            parts.append(f"{_clock(left)} left")
        try:
            self._display = self._display or _display()
            status = Status(stage, ", ".join(parts), done / total if total else None)
            self._due = now + self._display.show(status)
        except (OSError, ValueError):
            self._enabled = False

    def close(self) -> None:
        if self._display:
            with suppress(OSError, ValueError):
                self._display.close()
