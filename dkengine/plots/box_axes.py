"""The ticks, limits and proportions of axes that span a box."""

import math
from typing import Any

from dkengine.domain import Domain
from dkengine.plots.number_text import exponent_of, power_of_ten

MOST_ASPECT = 8  # a longer box is drawn stretched, or nothing in it could be seen

Ticks = list[tuple[float, str]]


def axis_options(side: str, label: str, domain: Domain, axis: int, most: int = 7) -> dict[str, Any]:
    """The ticks of the plot's `side`, "x" or "y", and a label that names their power of ten."""
    options: dict[str, Any] = {f"{side}ticks": box_ticks(domain, axis, most)}
    if exponent := _unit_exponent(domain, axis):
        options[f"{side}label"] = f"{label} / {power_of_ten(exponent)}"
    return options


def box_ticks(domain: Domain, axis: int, most: int = 7) -> Ticks:
    """At most `most` round positions, which are multiples of π if both ends of the axis are.

    Very large and very small ones are written without their common power of ten.
    """
    low, high = domain.lower[axis], domain.upper[axis]
    halves = [2 * end / math.pi for end in (low, high)]
    first, last = map(round, halves)
    if first < last and all(abs(n - round(n)) < 1e-9 and abs(n) < 200 for n in halves):
        quarters = 1
        while 2 * (last - first) / quarters > 4:
            quarters *= 2
        multiples = (n for n in range(2 * first, 2 * last + 1) if n % quarters == 0)
        return [(n * math.pi / 4, _quarters_of_pi(n)) for n in multiples]
    power = exponent_of((high - low) / (most - 1))
    step = next(n for n in (1, 2, 5, 10) if (high - low) / (n * 10.0**power) < most - 1e-9)
    step, power = (1, power + 1) if step == 10 else (step, power)
    size, exponent = step * 10.0**power, _unit_exponent(domain, axis)
    counts = range(math.ceil(low / size - 1e-9), math.floor(high / size + 1e-9) + 1)
    return [(n * size, _number(n * size, exponent, power)) for n in counts]


def box_aspect(domain: Domain, across: int, up: int) -> float:
    """The width of an image over its height."""
    return min(max(domain.lengths[across] / domain.lengths[up], 1 / MOST_ASPECT), MOST_ASPECT)


def position_text(domain: Domain, axis: int, x: float) -> str:
    """A coordinate, to about a thousandth of the box."""
    exponent = _unit_exponent(domain, axis)
    text = _number(x, exponent, exponent_of(domain.lengths[axis]) - 2)
    return f"{text}·{power_of_ten(exponent)}" if exponent and text != "0" else text


def _unit_exponent(domain: Domain, axis: int) -> int:
    exponent = exponent_of(max(-domain.lower[axis], domain.upper[axis]))
    return 0 if -2 <= exponent < 4 else exponent


def _quarters_of_pi(count: int) -> str:
    common = math.gcd(count, 4)
    above, below = abs(count) // common, 4 // common
    text = f"{'−' * (count < 0)}{above if above > 1 else ''}π{f'/{below}' * (below > 1)}"
    return text if count else "0"


def _number(value: float, exponent: int, last_digit: int) -> str:
    """In units of 10^exponent, down to the digit of 10^last_digit."""
    text = f"{value / 10.0**exponent:z.{max(0, exponent - last_digit)}f}".replace("-", "−")
    return text if text.strip("0.") else "0"
