"""What `dkengine sweep` reads from its options, and prints."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any

import numpy as np

from dkengine.cli.report import CAVEAT, plain_console, print_cells, without_nan
from dkengine.errors import InputError
from dkengine.exact.moments import label
from dkengine.models import DEAN_KAWASAKI, MODELS
from dkengine.runs import file_format
from dkengine.runs.display import UNRELIABLE, Cells, with_error
from dkengine.runs.parameter_sweep.sweep_plan import label_text
from dkengine.runs.parameter_sweep.sweep_point import ORDER_QUANTITIES, Point
from dkengine.runs.parameter_sweep.sweep_result import SweepResult
from dkengine.runs.parameter_sweep.typed_values import typed_value
from dkengine.sampling.observer import QUANTITIES
from dkengine.validation.values import DECIMAL, shown

Row = dict[str, Any]


def _assignments(texts: Iterable[str] | None, option: str, example: str) -> dict[str, str]:
    """From the texts KEY=VALUE of an option that may be repeated."""
    found: dict[str, str] = {}
    for text in texts or ():
        key, _, value = (part.strip() for part in text.partition("="))
        if not (key and value):
            raise InputError(option, f"{shown(text)} needs the form --{option} {example}")
        if key in found:
            raise InputError(option, f"names {shown(key)} twice; give it once")
        found[key] = value
    return found


def read_sweep_options(
    over: Iterable[str] | None, formulas: Iterable[str] | None
) -> tuple[dict[str, str], dict[str, Any]]:
    """The arguments `over` and `formulas` of `dk.sweep`."""
    given = _assignments(formulas, "formula", '"interaction=-K*cos(x)"')
    axes = _assignments(over, "over", "cells=16,32,64")
    return axes, {key: typed_value(text) for key, text in given.items()}


def _rows(point: Point) -> dict[str, list[Row]]:
    """The rows of `dkengine run --json`, and those of the order parameter and the clusters."""
    values = {name: array.tolist() for name, array in point.values.items()}
    moments, means, order = [], [], []
    for m, model in enumerate(MODELS):
        for k, powers in enumerate(point.experiment.moments):
            row = {"model": model, "powers": list(powers), "exact": values["exact"][m][k]}
            for name in ("estimate", "standard_error", "reliable") if values["paths"][m] else ():
                kind: Any = bool if name == "reliable" else float
                row[name] = kind(values[name][m][k])
                if model == DEAN_KAWASAKI and not np.isnan(values["paired_estimate"][k]):
                    row[f"paired_{name}"] = kind(values[f"paired_{name}"][k])
            moments.append(row)
        for k, exact in enumerate(values["exact_mean"][m]):
            row = {"model": model, "observation": k + 1, "exact": exact}
            for name in ("estimate", "standard_error") if values["paths"][m] else ():
                row[name] = values[f"mean_{name}"][m][k]
            means.append(row)
        if model in point.order and point.order[model].paths:
            order += [
                {"model": model, "quantity": name, "estimate": value, "standard_error": error}
                for name, value, error in zip(
                    ORDER_QUANTITIES, *np.array(point.order[model].estimate()).tolist(), strict=True
                )
            ]
    return {"moments": moments, "means": means, "order": order}


def _points(result: SweepResult) -> Iterator[Row]:
    axes = result.plan.axes
    for labels, point in zip(product(*axes.values()), result.points, strict=True):
        diagnostics = {name: float(point.values[name]) for name in file_format.DIAGNOSTICS}
        yield {
            "at": dict(zip(axes, labels, strict=True)),
            "paths": int(point.values["paths"].max()),
            "failure": point.failure or None,
            "warnings": point.warnings,
            **_rows(point),
            "diagnostics": diagnostics,
        }


def _cell(row: Row | None, column: str) -> str:
    if row is None or column not in row:
        return ""
    if not np.isfinite(row[column]):
        return "?"
    if column == "exact":
        return f"{row[column]:.4e}" if row[column] else "0"
    mark = "" if row.get("reliable", True) else UNRELIABLE
    return mark + with_error(row[column], row["standard_error"])


def _table(points: list[Row], group: str, key: str, which: Any) -> Cells:
    """A line for each point, and columns for each model that has estimates or exact values."""
    columns = [(model, column) for model in MODELS for column in ("estimate", "exact")]
    found = [{row["model"]: row for row in p[group] if row[key] == which} for p in points]
    cells = {(m, c): [_cell(rows.get(m), c) for rows in found] for m, c in columns}
    kept = [(m, c) for m, c in columns if set(cells[m, c]) - {"", "?" if c == "exact" else ""}]
    table = [[*points[0]["at"], *("exact" if c == "exact" else f"{m} ± s.e." for m, c in kept)]]
    for n, (m, c) in enumerate(kept):
        if c == "exact" and (m, "estimate") not in kept:
            table[0][len(points[0]["at"]) + n] = f"{m}, exact"
    for n, point in enumerate(points):
        blank = "blew up" if point["failure"] else ""
        line = (cells[pair][n] or blank * (pair[1] == "estimate") for pair in kept)
        table.append([*map(label_text, point["at"].values()), *line])
    return table


def _warnings(result: SweepResult) -> Iterator[str]:
    """Warnings that differ in their numbers alone are given once, as at their first point."""
    yield from result.warnings
    kinds: dict[str, list[tuple[str, str]]] = {}
    for place, point in zip(result.plan.places, result.points, strict=True):
        for warning in point.warnings:
            kinds.setdefault(re.sub(DECIMAL, "", warning), []).append((place, warning))
    for (place, warning), *others in kinds.values():
        more = f", and likewise at {len(others):,} more" * bool(others)
        yield f"At {place}{more}: {warning}"


def print_sweep(result: SweepResult, as_json: bool, interrupted: bool) -> None:
    points, first = list(_points(result)), result.plan.experiments[0]
    if as_json:
        whole = {
            "over": result.plan.axes,
            "formulas": result.plan.formulas,
            "paths": result.goal,
            "seed": result.seed,
            "seconds": result.seconds,
            "interrupted": interrupted,
            "warnings": result.warnings,
            "points": points,
            "experiment": first.to_dict(),
        }
        print(json.dumps(without_nan(whole)))
        return
    console = plain_console()
    for key, text in result.plan.formulas.items():
        console.print(f"{key} = {label_text(text)}")
    tables: list[tuple[str, str, str, Any]] = [
        *((f"Moment {label(j)}", "moments", "powers", list(j)) for j in first.moments),
        *((f"Mean of X{m + 1}", "means", "observation", m + 1) for m in range(len(first.observe))),
    ]
    for name in ("order", "clusters") if result.order else ():
        tables.append((f"The {QUANTITIES[name][0]} at the last time", "order", "quantity", name))
    for title, group, key, which in tables:
        console.print(title)
        print_cells(console, [_table(points, group, key, which)])
    console.print(
        f"Points: {result.finished:,} of {len(points):,} done, with {result.goal:,} paths each and "
        f"seed {result.seed}, in {result.seconds:,.2f} s. They share their random numbers."
    )
    console.print(CAVEAT)
    for warning in _warnings(result):
        console.print(f"Warning: {warning}", style="yellow")
