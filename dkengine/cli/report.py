"""What the commands print: a table for people, or one JSON object."""

import json
import math
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table as PrintedTable

from dkengine.discretisation import discretise
from dkengine.exact import ExactMoments, exact_moments
from dkengine.exact.moments import ONLY_LINEARISED
from dkengine.experiment import Experiment
from dkengine.experiment.positions import Positions
from dkengine.grid import AXES
from dkengine.runs.display import Cells, cells, mean_cells, with_error
from dkengine.runs.result import Result, exact_mean_rows, exact_rows
from dkengine.tables import Table

CAVEAT = "Moments are unscaled. The equations' exact values leave out the negative part of ρ."


def without_nan(value: Any) -> Any:
    """JSON has no NaN, so what is unknown is null."""
    if isinstance(value, dict):
        return {key: without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _print_json(exact: ExactMoments, **keys: Any) -> None:
    experiment, accuracy = exact.experiment, float(exact.accuracy)
    print(
        json.dumps(
            without_nan(keys | {"exact_accuracy": accuracy, "experiment": experiment.to_dict()})
        )
    )


def plain_console() -> Console:
    """Wide, so that no digit is ever cut off; a narrow terminal folds the lines itself."""
    return Console(markup=False, highlight=False, emoji=False, soft_wrap=True, width=200)


def print_cells(console: Console, tables: Iterable[Cells]) -> None:
    for header, *body in tables:
        table = PrintedTable(box=box.SIMPLE_HEAD, padding=0, collapse_padding=True)
        for name in header:
            table.add_column(name, justify="left" if name == "model" else "right")
        for line in body:
            table.add_row(*line)
        console.print(table)


def _one_line(source: object) -> str:
    return "".join(c if c.isprintable() else " " for c in str(source))


def as_understood(experiment: Experiment) -> dict[str, dict[str, Any]]:
    """Each formula as it was understood and each table as it was read, by its field."""
    return {
        field: {"kind": "table", "text": function.understood, **function.as_read()}
        if isinstance(function, Table)
        else {"kind": "formula", "text": function.understood}
        for field, function in experiment.functions()
    }


def _function_lines(experiment: Experiment, understood: bool) -> Iterator[str]:
    """Each function as it was given and, below that, as it was read."""
    start, force = experiment.initial, experiment.force or ()
    given = [f"Start: {start}" if isinstance(start, Positions) else f"ρ₀ ∝ {start}"] + [
        f"X{m} observes {observation.function} at t = {observation.time:g}"
        for m, observation in enumerate(experiment.observe, 1)
    ]
    if experiment.potential is not None:
        given.append(f"V = {experiment.potential}")
    names = ["f"] if len(force) == 1 else [f"f_{axis}" for axis in AXES]
    given += [f"{name} = {source}" for name, source in zip(names, force, strict=False)]
    if experiment.interaction is not None:
        given.append(f"W = {experiment.interaction}")
    readings = [function.understood for _, function in experiment.functions()] if understood else []
    for line, reading in zip_longest(given, readings):
        yield _one_line(line)
        if reading:
            yield _one_line(f"   read as {reading}")


def print_table(
    experiment: Experiment,
    tables: Iterable[Cells],
    lines: Iterable[str],
    warnings: Iterable[str],
    understood: bool = True,
) -> None:
    console = plain_console()
    counts = experiment.cells
    if counts is None:
        grid = str(experiment.mesh)
    elif isinstance(counts, int):
        grid = f"{counts} cells per axis"
    else:
        grid = " × ".join(map(str, counts)) + " cells"
    console.print(
        f"N = {experiment.particles:,}, {experiment.scheme} on {grid}, "
        f"d = {experiment.dimension}, dt = {experiment.dt:g}"
    )
    console.print(f"Domain {experiment.geometry}; D = {experiment.diffusion:g}")
    for text in _function_lines(experiment, understood):
        console.print(text)
    print_cells(console, tables)
    for text in lines:
        console.print(text)
    for warning in warnings:
        console.print(f"Warning: {warning}", style="yellow")


def _diagnostics(experiment: Experiment, found: dict[str, float]) -> list[str]:
    def estimate(name: str) -> str:
        return with_error(found[name], found.get(f"{name}_standard_error", math.nan))

    cell = "element" if experiment.mesh else "cell"
    lines = [f"Particles in the emptiest {cell}: {found['particles_per_cell']:,}"]
    if "mass_error" in found:
        lines.append(f"Greatest error in mass: {found['mass_error']:.1e}")
    if found.get("negative_fraction") == 0:
        lines.append("No Dean–Kawasaki path went negative.")
    elif "negative_fraction" in found:
        lines.append(
            f"Share of Dean–Kawasaki paths that went negative: {estimate('negative_fraction')}"
        )
        lines.append(f"E[sup ‖ρ⁻‖²]^½: {estimate('negative_norm')}")
    return lines


def print_exact(experiment: Experiment, as_json: bool) -> None:
    exact = exact_moments(experiment)
    rows, warnings = exact_rows(experiment, exact), experiment.warnings + exact.warnings
    means = exact_mean_rows(exact)
    found: dict[str, float] = {"particles_per_cell": discretise(experiment).particles_per_cell}
    if as_json:
        read = as_understood(experiment)
        _print_json(
            exact, warnings=warnings, moments=rows, means=means, diagnostics=found, understood=read
        )
    else:
        accuracy = f"Relative accuracy of the particles' values: {exact.accuracy:.0e}"
        accuracy = ONLY_LINEARISED if experiment.dynamics.interacts else accuracy
        tables = [cells(rows), mean_cells(means)]
        print_table(
            experiment, tables, [*_diagnostics(experiment, found), accuracy, CAVEAT], warnings
        )


def print_result(result: Result, as_json: bool, interrupted: bool) -> None:
    # Today's reading of an outdated result's formulas is not the one that gave its numbers.
    current = not result.outdated
    if as_json:
        _print_json(
            result.exact,
            paths=result.paths,
            seed=result.seed,
            seconds=result.seconds,
            warnings=result.warnings,
            moments=result.rows(),
            means=result.mean_rows(),
            diagnostics=result.diagnostics,
            interrupted=interrupted,
            understood=as_understood(result.experiment) if current else None,
        )
    else:
        lines = [result.summary(), *_diagnostics(result.experiment, result.diagnostics), CAVEAT]
        tables = [cells(result.rows()), mean_cells(result.mean_rows())]
        print_table(result.experiment, tables, lines, result.warnings, current)
