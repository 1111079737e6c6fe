"""Convolutions of one field whose lanes are strips of the grid. `strip_plans.py` makes the plans.

Each row is transformed along all axes but the first, with the strips as lanes. The first axis runs
across the lanes. So eight frequencies at a time are transposed into a column, whose lanes they
become. The column is filtered, by an FFT or by two recursions, and transposed back.
"""

from typing import NamedTuple

from numpy import uint64

from dkengine.grid import Array
from dkengine.kernels.compiler import inlined, merged
from dkengine.kernels.fft import Plan, real_transform
from dkengine.kernels.lane_arrays import LaneArray, prefetch, window
from dkengine.kernels.lanes import Lanes, times_i, transposed, zeros_like

STRIPS = 8


class Transform(NamedTuple):
    """That of a row, or of a column."""

    plan: Plan
    length: int  # of the buffer
    places: Array  # each node's place in the buffer
    copies: Array  # [pair]: a place of the margin, and the place that it repeats
    padded: bool  # whether the margin holds zeros instead


class Filter(NamedTuple):
    row: Transform
    # [coefficient]: its place in the row's buffer. The first `paired` are opposite frequencies,
    # side by side, which `analyse_row` combines into real coefficients.
    order: Array
    paired: int
    column: Transform
    reads: Array  # [row, strip]: the place in the column that holds its value
    writes: Array  # the same, but one past the column's end for a row beyond the grid
    # [block of frequencies, place]. For the recursions: [block, r or gain or rⁿ], see `recur`.
    factors: LaneArray
    reaches: Array  # [block]: the nodes after which r^k is below rounding. Empty for an FFT
    periodic: bool  # along the first axis
    halo: int  # the rows before the first that is filtered


@inlined
def clear_margin(x: LaneArray, transform: Transform) -> None:
    """Comes before the nodes' values are put in their places."""
    for place in range(transform.length if transform.padded else 0):
        x[place] = 0.0


@merged
def analyse(x: LaneArray, transform: Transform, spare: LaneArray) -> None:
    copies = transform.copies
    for pair in range(len(copies)):
        x[copies[pair, 0]] = x[copies[pair, 1]]
    real_transform(window(x, 0, transform.length), transform.plan, True, spare)


@merged
def synthesise(x: LaneArray, transform: Transform, spare: LaneArray) -> None:
    real_transform(window(x, 0, transform.length), transform.plan, False, spare)


@merged
def analyse_row(spectrum: LaneArray, x: LaneArray, how: Filter, spare: LaneArray) -> None:
    """The FFT takes half of the lanes as imaginary parts. In `spectrum` they are apart again."""
    analyse(x, how.row, spare)
    order = how.order
    for k in range(0, how.paired, 2):
        a, b = x[order[uint64(k)]], x[order[uint64(k + 1)]]
        spectrum[k], spectrum[k + 1] = a + b, times_i(a - b)
    for k in range(how.paired, len(order)):
        spectrum[k] = x[order[k]]


@merged
def synthesise_row(x: LaneArray, spectrum: LaneArray, how: Filter, spare: LaneArray) -> None:
    order = how.order
    for k in range(0, how.paired, 2):
        a, b = spectrum[k], times_i(spectrum[k + 1])
        x[order[uint64(k)]], x[order[uint64(k + 1)]] = a - b, a + b
    for k in range(how.paired, len(order)):
        x[order[k]] = spectrum[k]
    synthesise(x, how.row, spare)


@inlined
def power_series(x: LaneArray, first: int, step: int, terms: int, r: Lanes) -> Lanes:
    """Σ r^k x[first + k·step], for k < terms."""
    total = zeros_like(r)
    for k in range(terms - 1, -1, -1):
        total = r * total + x[first + k * step]
    return total


@inlined
def fetch_next(rows: LaneArray, block: int, quarter: int, node: int, how: Filter) -> None:
    """Called for every fourth node of a column at least, it fetches a quarter of the next block.

    The processor drops requests that come too fast, so each of four loops asks for one quarter.
    """
    prefetch(rows[how.halo + (node >> 3)], STRIPS * (block + 1) + 2 * quarter + (node >> 2 & 1))


@inlined
def two_nodes(a: Lanes, b: Lanes, before: Lanes, r: Lanes) -> tuple[Lanes, Lanes]:
    """The next two values of y = r·y + x, of which the second need not wait for the first."""
    return r * before + a, r * r * before + (r * a + b)


@inlined
def recur(x: LaneArray, rows: LaneArray, block: int, how: Filter) -> None:
    """Apply gain/(1 − r S)(1 − r S⁻¹), with S the shift by one node: a three-point solve.

    Each recursion starts from its value on the periodic or mirrored continuation of x.
    """
    factors, reach, periodic = how.factors[block], how.reaches[block], how.periodic
    r, gain, round_trip, last = factors[0], factors[1], factors[2], len(x) - 1
    running = power_series(x, last, -1, reach, r)
    if not periodic:
        running = (power_series(x, 0, 1, reach, r) + round_trip * running) / (1.0 + round_trip)
    running = running / (1.0 - round_trip)
    for i in range(0, last, 2):
        x[i], running = two_nodes(x[i], x[i + 1], running, r)
        x[i + 1] = running
        fetch_next(rows, block, 1, i, how)
    if len(x) % 2:
        running = x[last] = r * running + x[last]
    if periodic:
        running = power_series(x, 0, 1, reach, r) / (1.0 - round_trip)
    else:
        running = running / (1.0 - r)
    for i in range(last, 0, -2):
        first, running = two_nodes(x[i], x[i - 1], running, r)
        x[i], x[i - 1] = gain * first, gain * running
        fetch_next(rows, block, 2, i, how)
    if len(x) % 2:
        x[0] = gain * (r * running + x[0])


@merged
def filter_columns(
    rows: LaneArray, blocks: tuple[int, int], how: Filter, column: LaneArray, spare: LaneArray
) -> None:
    """Filter the transformed `rows` along the first axis, for a range of blocks of frequencies."""
    reads, writes, length = how.reads, how.writes, how.column.length
    for block in range(*blocks):
        clear_margin(column, how.column)
        for j in range(len(reads)):
            x, c, at = window(rows[how.halo + j], STRIPS * block, STRIPS), column, writes[j]
            c[at[0]], c[at[1]], c[at[2]], c[at[3]], c[at[4]], c[at[5]], c[at[6]], c[at[7]] = (
                transposed((x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7]))
            )
            fetch_next(rows, block, 0, STRIPS * j, how)
            fetch_next(rows, block, 0, STRIPS * j + 4, how)
        if len(how.reaches):
            recur(window(column, 0, length), rows, block, how)
        else:
            factors = how.factors[block]
            analyse(column, how.column, spare)
            for place in range(length):
                column[place] *= factors[place]
            synthesise(column, how.column, spare)
        for j in range(len(reads)):
            x, c, at = window(rows[how.halo + j], STRIPS * block, STRIPS), column, reads[j]
            x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7] = transposed(
                (c[at[0]], c[at[1]], c[at[2]], c[at[3]], c[at[4]], c[at[5]], c[at[6]], c[at[7]])
            )
            fetch_next(rows, block, 3, STRIPS * j, how)
            fetch_next(rows, block, 3, STRIPS * j + 4, how)
