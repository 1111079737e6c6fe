"""The tables of moments and means, for a terminal or a notebook."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from dkengine.exact.moments import label

Cells = list[list[str]]  # the header, then the rows
COLUMNS = {"estimate": "estimate ± s.e.", "paired_estimate": "paired ± s.e."}
UNRELIABLE = "*"


def with_error(value: float, error: float) -> str:
    """As in (1.46 ± 0.01)e-04: one power of ten, and two digits of the error."""
    if math.isnan(value):
        return "?"
    if not error > 0:
        return f"{value:.4g}" if error == 0 else f"{value:.4g} ± ?"
    exponent = math.floor(math.log10(max(abs(value), error)))
    digits = min(exponent - math.floor(math.log10(error)) + 1, 12)
    return f"({value / 10**exponent:.{digits}f} ± {error / 10**exponent:.{digits}f})e{exponent:+03}"


def _estimate(row: dict[str, Any], key: str) -> str:
    text = with_error(row[key], row[key.replace("estimate", "standard_error")])
    return text if row[key.replace("estimate", "reliable")] or text == "?" else UNRELIABLE + text


def unreliable_note(rows: Sequence[dict[str, Any]]) -> tuple[str, ...]:
    """One warning that names the estimates whose error bars cannot be trusted, if there are any."""
    found: dict[str, list[str]] = {}
    for row in rows:
        for key, name in (("reliable", row["model"]), ("paired_reliable", "the paired estimate")):
            if not (row.get(key, True) or math.isnan(row["estimate"])):
                found.setdefault(name, []).append(label(row["powers"]))
    lists = (
        f"{', '.join(labels[:6])}{', …' * (len(labels) > 6)} of {name}"
        for name, labels in found.items()
    )
    note = (
        f"Error bars marked {UNRELIABLE} are unreliable: {'; '.join(lists)}. With so few paths for "
        "such a moment, the true error may be larger. Sample more paths, unless another warning "
        "says that the estimate is biased."
    )
    return (note,) if found else ()


def cells(rows: Sequence[dict[str, Any]]) -> Cells:
    """A model is named on its first row only."""
    shown = [key for key in COLUMNS if any(key in row for row in rows)]
    table, last = [["model", "powers", "exact", *(COLUMNS[key] for key in shown)]], None
    for row in rows:
        estimates = [_estimate(row, key) if key in row else "" for key in shown]
        exact = f"{row['exact']:.{4 if shown else 8}e}" if row["exact"] else "0"
        exact = exact.replace("nan", "?")
        name, last = "" if row["model"] == last else row["model"], row["model"]
        table.append([name, label(row["powers"]), exact, *estimates])
    return table


def mean_cells(rows: Sequence[dict[str, Any]]) -> Cells:
    sampled = any("estimate" in row for row in rows)
    table = [["model", "mean of", "exact", *[COLUMNS["estimate"]] * sampled]]
    for row in rows:
        name = row["model"] if row["observation"] == 1 else ""
        exact = f"{row['exact']:.8e}".replace("nan", "?")
        known = not math.isnan(row.get("estimate", math.nan))
        estimate = with_error(row["estimate"], row["standard_error"]) if known else ""
        table.append([name, f"X{row['observation']}", exact, *[estimate] * sampled])
    return table


def as_text(caption: str, tables: Iterable[Cells], warnings: Iterable[str]) -> str:
    def text(table: Cells) -> str:
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        return "\n".join("  ".join(map(str.rjust, line, widths)).rstrip() for line in table)

    body = "\n\n".join(map(text, tables))
    return "\n".join([caption, body, *(f"Warning: {warning}" for warning in warnings)])


def as_html(caption: str, tables: Iterable[Cells], warnings: Iterable[str]) -> str:
    def line(tag: str, texts: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    def html(table: Cells) -> str:
        body = "".join(line("td", texts) for texts in table[1:])
        return f"<table><thead>{line('th', table[0])}</thead><tbody>{body}</tbody></table>"

    notes = (f"<p><strong>Warning:</strong> {escape(warning)}</p>" for warning in warnings)
    return "".join([f"<p>{escape(caption)}</p>", *map(html, tables), *notes])
