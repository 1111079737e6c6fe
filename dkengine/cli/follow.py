"""Sees a run through in a terminal: a progress bar, Ctrl-C, and the report."""

import logging
import shlex
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from dkengine.cli.report import print_result
from dkengine.errors import InputError
from dkengine.runs.job import Job
from dkengine.sampling import compiled


def progress_bar() -> Progress:
    """A bar on standard error, if that is a terminal."""
    console = Console(stderr=True)
    return Progress(
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        TextColumn("{task.fields[detail]}"),
        TimeRemainingColumn(),
        console=console,
        transient=True,
        refresh_per_second=5,
        disable=not console.is_terminal,
    )


@contextmanager
def _caught_signals() -> Iterator[list[int]]:
    """Notes Ctrl-C and SIGTERM instead of raising, so that neither can cut a save short."""
    caught: list[int] = []
    in_main = threading.current_thread() is threading.main_thread()
    before = {
        number: signal.signal(number, lambda number, _frame: caught.append(number))
        for number in ((signal.SIGINT, signal.SIGTERM) if in_main else ())
    }
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _advance(job: Job, ticks: Iterator[None], label: str, caught: list[int]) -> None:
    with progress_bar() as bar:
        task = bar.add_task(label, total=None, detail="")
        for _ in ticks:
            if job.sampling:
                detail = f"{job.done:,} paths"
                bar.update(
                    task,
                    description="Sampling",
                    total=job.goal.paths,
                    completed=job.done,
                    detail=detail,
                )
            if caught:
                return


def _farewell(job: Job, interrupted: bool) -> None:
    saved = job.checkpoints.saved if job.checkpoints else None
    if job.checkpoints and saved:
        name = shlex.quote(job.checkpoints.output.name)
        more = f" Continue with: dkengine resume {name}" if interrupted else ""
        print(f"Saved {saved.paths:,} paths in {name}.{more}", file=sys.stderr)
    elif interrupted:
        print(f"Interrupted after {job.done:,} paths; nothing was written.", file=sys.stderr)


def follow(job: Job, scheduler: str | None, workers: str | None, as_json: bool) -> None:
    if scheduler is not None:  # Dask logs a traceback for each failure that is reported here
        logging.disable(logging.CRITICAL)
    ready = scheduler is not None or compiled(job.result.experiment)
    label = "Exact moments" if ready else "Compiling, this once"
    with closing(job.ticks(scheduler, workers)) as ticks:
        next(ticks, None)  # connects, which Ctrl-C may cut short
        try:
            with _caught_signals() as caught, closing(ticks):
                _advance(job, ticks, label, caught)
        except InputError:
            if job.result.paths:  # a full disk or a lost cluster: show what there is
                print_result(job.result, as_json, interrupted=True)
            raise
    if job.result.paths:
        print_result(job.result, as_json, interrupted=bool(caught))
    _farewell(job, bool(caught))
    if caught:
        raise typer.Exit(128 + caught[0])
