"""Timing on one core, and the table of ratios."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple


class Row(NamedTuple):
    work: str
    figure: float
    unit: str
    least: float | None = None
    most: float | None = None

    @property
    def met(self) -> bool:
        return (self.least or 0) <= self.figure <= (self.most or float("inf"))

    def __str__(self) -> str:
        target = f"≥ {self.least:g}" if self.least else f"≤ {self.most:g}" if self.most else ""
        figure = f"{self.figure:,.0f}" if self.figure >= 100 else f"{self.figure:#.3g}"
        return f"| {self.work} | {figure} {self.unit} | {target}{'' if self.met else ', missed'} |"


def print_rows(rows: Iterable[list[str]]) -> None:
    """As a Markdown table, each row as it comes. The first is the heading."""
    for n, row in enumerate(rows):
        print("|", " | ".join(row), "|" + ("" if n else "\n|" + " --- |" * len(row)), flush=True)
    print()


def fastest(*tasks: Callable[[], object], rounds: int = 3) -> list[float]:
    """Each task's best wall time after an untimed call. Tasks take turns, to share any drift."""

    def seconds(task: Callable[[], object]) -> float:
        began = time.perf_counter()
        task()
        return time.perf_counter() - began

    times = [[seconds(task) for task in tasks] for _ in range(rounds + 1)]
    return [min(column) for column in zip(*times[1:], strict=True)]


@contextmanager
def one_core() -> Iterator[None]:
    """Keep this thread, and those that libraries start meanwhile, on one core."""
    if not hasattr(os, "sched_setaffinity"):
        print("This system cannot pin threads, so JAX may use several cores.")
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)
