"""How the coordinates of a table lie in one axis of a box."""

import numpy as np

from dkengine.domain import Domain
from dkengine.errors import InputError
from dkengine.grid import AXES, Array

TURN = 2 * np.pi


def even_points(domain: Domain, axis: int, count: int) -> Array:
    """Where values alone stand: from the lower end on, or between walls at the cells' centres."""
    return domain.points(axis, count, 0.0 if domain.periodic[axis] else 0.5)


def closes_period(x: Array, period: float) -> bool:
    """Whether the last x is the first one's image, to the digits that people save."""
    excess, step = np.array([x[-1] - x[0] - period, x[-1] - x[-2]]) * TURN / period
    return bool(-min(3e-4, step / 100) <= excess <= min(0.02, step / 2))


def only_x() -> InputError:
    return InputError(
        "table",
        "the table holds only x; add a column of values beside it, "
        "or set values = 1 if these are the values",
    )


def spans(values: Array, length: float) -> bool:
    """Whether the values rise evenly over this length, as coordinates do."""
    slack = 0.15 if len(values) > 7 else 1e-3
    return np.allclose(np.diff(values) * len(values) / length, 1, rtol=slack, atol=0)


def check_not_coordinates(values: Array, domain: Domain) -> None:
    """Refuses a lone column that runs through the box from end to end."""
    length = domain.lengths[0]
    if spans(values, length) and abs(values[0] - domain.lower[0]) <= 1.01 * length / len(values):
        raise only_x()


def _runs(x: Array, domain: Domain, axis: int, adverb: str = "") -> str:
    return (
        f"the table's {AXES[axis]} runs {adverb}from {x[0]:g} to {x[-1]:g}, "
        f"but the domain is {domain.interval_text(axis)}"
    )


def _fix(x: Array, domain: Domain, axis: int) -> str:
    """The ends that would fit, if the points are spaced evenly."""
    step = np.diff(x).mean()
    ends = f"[{x[0]:g}, {x[-1]:g}]"
    if domain.periodic[axis]:
        ends += f", or [{x[0]:g}, {x[-1] + step:g}] if the last point does not repeat the first"
    which = f" along {AXES[axis]}" if domain.dimension > 1 else ""
    alone = " (x = false for a file)" if domain.dimension == 1 else ""
    ends += " (a mesh must itself have these ends)" * (domain.dimension > 1)
    return f"set `domain`{which} to {ends}; or convert the units, or give the values alone{alone}"


def leaves_gap(x: Array, domain: Domain, axis: int, steps: float, share: float) -> bool:
    """Whether a stretch of over `steps` steps, and over this share of the axis, has no point."""
    length, step = domain.lengths[axis], np.diff(x).max()
    if domain.periodic[axis]:
        return bool(length - np.ptp(x) > max(steps * step, share * length))
    gap = max(x[0] - domain.lower[axis], domain.upper[axis] - x[-1])
    return bool(gap > max((steps - 0.49) * step, share * length))


def check_coverage(x: Array, domain: Domain, axis: int, from_file: bool) -> None:
    """Refuses rising coordinates that cannot be meant for this axis."""
    low, high, length = domain.lower[axis], domain.upper[axis], domain.lengths[axis]
    if domain.periodic[axis]:
        if np.ptp(x) > length and not closes_period(x, length):
            cause = f"{_runs(x, domain, axis)}, so that is more than one period"
            raise InputError("table", f"{cause}; {_fix(x, domain, axis)}")
    elif x[0] >= high or x[-1] <= low or np.ptp(x) > 100 * length:
        raise InputError("table", f"{_runs(x, domain, axis)}; {_fix(x, domain, axis)}")
    if from_file and leaves_gap(x, domain, axis, 3, 0.1):
        raise InputError("table", f"{_runs(x, domain, axis, 'only ')}; {_fix(x, domain, axis)}")


def coverage_warnings(x: Array, domain: Domain, axis: int) -> list[str]:
    """For rising coordinates that cover only part of the axis, or reach beyond it."""
    periodic = domain.periodic[axis]
    beyond = max(domain.lower[axis] - x[0], x[-1] - domain.upper[axis])
    is_angle = domain.is_default and np.ptp(x) < 1.01 * TURN  # over any turn, such as [0, 2π)
    if partial := leaves_gap(x, domain, axis, 1.5, 0.1 if domain.is_default else 0.0):
        effect = "the rest of the period is interpolated" if periodic else "the rest is constant"
    elif beyond > np.diff(x).min() / 2 and not is_angle:
        effect = "it is repeated periodically" if periodic else "what lies outside is not used"
    else:
        return []
    cause = _runs(x, domain, axis, "only " * partial)
    return [f"{cause}, so {effect}. To change that, {_fix(x, domain, axis)}."]


def closing_jump(x: Array, values: Array, period: float) -> float:
    """By how much values [point, …] jump where the period closes.

    Without a closing point, that is the part of the last rise which neither the slopes beside it
    nor the table's roughness elsewhere account for.
    """
    values = values.reshape(len(x), -1)
    if np.ptp(x) > period or closes_period(x, period):
        return float(np.abs(values[-1] - values[0]).max())
    if len(x) < 4:
        return 0.0
    gap = x[0] + period - x[-1]
    slopes = np.diff(values, axis=0) / np.diff(x)[:, None]
    closing, beside = (values[0] - values[-1]) / gap, slopes[[0, -1]]
    excess = np.abs(closing - np.clip(closing, beside.min(axis=0), beside.max(axis=0))).max()
    roughness = np.abs(np.diff(slopes, 2, axis=0)).max()
    return float(excess * gap) if excess > 1.5 * roughness else 0.0
