"""Numbers as text, for labels, legends and captions."""

import math
from collections.abc import Iterable

from dkengine.models import DEAN_KAWASAKI
from dkengine.sampling import Tally
from dkengine.sampling.checks import negativity_warnings


def subscript(number: int) -> str:
    return str(number).translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))


def superscript(number: int) -> str:
    return str(number).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def moment_name(powers: tuple[int, ...]) -> str:
    """Such as E[δX₁² δX₂], where δX is X − E X."""
    factors = (
        f"δX{subscript(n)}{superscript(power) if power > 1 else ''}"
        for n, power in enumerate(powers, 1)
        if power
    )
    return f"E[{' '.join(factors)}]"


def exponent_of(size: float) -> int:
    return math.floor(math.log10(size)) if 1e-300 < size < math.inf else 0


def moment_exponent(
    values: Iterable[float], powers: tuple[int, ...], deviations: Iterable[float]
) -> int:
    """The power of ten in which to give a moment that has these values under the models.

    A moment that vanishes by symmetry takes the scale of its factors, whose standard deviations
    are `deviations`.
    """
    size = max((abs(value) for value in values if not math.isnan(value)), default=0.0)
    natural = math.prod(d**power for d, power in zip(deviations, powers, strict=True))
    return exponent_of(size if size > 1e-7 * natural else natural)


def power_of_ten(exponent: int) -> str:
    return f"10{superscript(exponent)}"


def figure(value: float, decimals: int) -> str:
    text = f"{value:z.{decimals}f}" if abs(value) < 1e5 else f"{value:.1e}"
    return text.replace("-", "−")


def with_error(value: float, error: float, most_decimals: int = 4) -> str:
    """To the digits that the standard error supports."""
    if not (math.isfinite(value) and math.isfinite(error)):
        return "…"
    decimals = min(max(-exponent_of(error / 3), 0), most_decimals)
    return f"{figure(value, decimals)} ±\xa0{figure(error, decimals)}"


def with_bracket(value: float, error: float, most_decimals: int = 4) -> str:
    """The short form of `with_error`: 1.235(12) for 1.235 ± 0.012."""
    estimate, _, digits = with_error(value, error, most_decimals).partition(" ±\xa0")
    if digits.startswith("0."):
        digits = digits.lstrip("0.") or "0"
    return f"{estimate}({digits})" if digits else estimate


def scientific(value: float, error: float | None = None) -> str:
    exponent = exponent_of(max(abs(value), error or 0.0))
    unit = 10.0**exponent
    if error is None:
        return f"{figure(value / unit, 0)}·{power_of_ten(exponent)}" if value else "0"
    return f"({with_error(value / unit, error / unit)})·{power_of_ten(exponent)}"


def significant(value: float) -> str:
    """To three digits, such as 3.84·10⁻⁴."""
    exponent = exponent_of(abs(value))
    return f"{figure(value / 10.0**exponent, 2)}·{power_of_ten(exponent)}" if value else "0"


def diagnostics_text(tally: Tally) -> str:
    """How often and how far ρ went negative, and the mass error, in a few sentences."""
    found = tally.diagnostics()
    negative = "ρ has not gone negative." * bool(tally.paths(DEAN_KAWASAKI))
    if found["negative_fraction"] > 0:
        share, error = found["negative_fraction"], found["negative_fraction_standard_error"]
        norm = scientific(found["negative_norm"], found["negative_norm_standard_error"])
        percent = with_error(100 * share, 100 * error) if math.isfinite(error) else "some"
        negative = f"ρ < 0 on {percent} % of paths; E[sup ‖ρ⁻‖²]^½ = {norm}."
    text = f"{negative} Mass error {scientific(found['mass_error'])}."
    return " ".join([*negativity_warnings(tally.experiment, tally.squared_negative_norm), text])
