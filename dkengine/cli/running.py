"""A run on the command line: it stops on a signal, and prints what it has however it ends."""

import logging
import shlex
import signal
import sys
import time
from contextlib import suppress
from types import FrameType

import typer

from dkengine.cli.report import print_result
from dkengine.cli.series_report import print_series
from dkengine.cli.streams import tolerating_closed
from dkengine.cli.sweep_report import print_sweep
from dkengine.errors import InputError
from dkengine.runs.job import Job
from dkengine.runs.parameter_sweep.sweep_job import SweepJob
from dkengine.runs.parameter_sweep.sweep_result import SweepResult
from dkengine.runs.series_job import SeriesJob
from dkengine.runs.signals import handling

REPORT_SECONDS = 5.0

AnyJob = Job | SweepJob | SeriesJob


class _Interruption:
    """A handler that stops the run on the first signal, and remembers its `number`.

    A closing terminal sends several signals, so for a few seconds later ones are ignored while the
    report is printed. Ctrl-C never is.
    """

    def __init__(self) -> None:
        self.number: int | None = None
        self._ignore_until = 0.0

    def __call__(self, number: int, _frame: FrameType | None) -> None:
        self.number = self.number or number
        if number == signal.SIGINT or time.monotonic() >= self._ignore_until:
            self._ignore_until = time.monotonic() + REPORT_SECONDS
            raise KeyboardInterrupt

    def raise_again(self) -> None:
        """Python discards the handler's exception if it is raised within a finaliser."""
        if self.number:
            raise KeyboardInterrupt


def _last_line(job: AnyJob, interrupted: bool, can_go_on: bool) -> str:
    if job.checkpoints and (saved := job.checkpoints.saved):
        name = shlex.quote(job.checkpoints.output.name)
        more = f" Continue with: dkengine resume {name}" if interrupted and can_go_on else ""
        if interrupted and isinstance(job, SeriesJob):
            more = " The series is unfinished, and cannot be resumed."
        held = f"{saved.paths:,} paths"
        if isinstance(saved, SweepResult):
            held = f"{saved.finished:,} of {len(saved.points):,} points"
        return f"Saved {held} in {name}.{more}\n"
    return f"Interrupted after {job.done:,} paths; nothing was written.\n" if interrupted else ""


def _report(job: AnyJob, as_json: bool, interrupted: bool, can_go_on: bool = True) -> None:
    if job.result.paths and (job.started or not interrupted):
        # Rich answers a closed pipe with SystemExit.
        with tolerating_closed(sys.stdout), suppress(SystemExit):
            if isinstance(job, SweepJob):
                print_sweep(job.result, as_json, interrupted)
            elif isinstance(job, SeriesJob):
                print_series(job.result, as_json, interrupted)
            else:
                print_result(job.result, as_json, interrupted)
    with tolerating_closed(sys.stderr):
        print(_last_line(job, interrupted, can_go_on), end="", file=sys.stderr)


def run_and_report(job: AnyJob, scheduler: str | None, workers: str | None, as_json: bool) -> None:
    if scheduler is not None:  # Dask logs a traceback for each failure that is reported here
        logging.disable(logging.CRITICAL)
    interruption = _Interruption()
    with handling(interruption):
        try:
            job.run(scheduler, workers, show_progress=True, on_tick=interruption.raise_again)
        except KeyboardInterrupt:
            _report(job, as_json, interrupted=True)
            raise typer.Exit(128 + (interruption.number or signal.SIGINT)) from None
        except InputError as error:
            if job.started and job.result.paths:  # a full disk, a lost cluster or a blow-up
                _report(job, as_json, interrupted=True, can_go_on=error.field != "dt")
            raise
    _report(job, as_json, interrupted=False)
