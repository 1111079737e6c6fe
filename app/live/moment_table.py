"""Every moment, exact and estimated, and the diagnostics of the paths."""

import math

import numpy as np

from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED, PARTICLES

from ..server.tab_budget import LIMITS
from ..settings.typed_fields import powers_text
from ..ui.chart import model_title
from ..ui.html import Content, Html, tag
from .ensemble import PAIRED, Results
from .numbers import exponent_of, figure, moment_name, power_of_ten, scientific, with_error

COLUMNS = (PARTICLES, DEAN_KAWASAKI, PAIRED, LINEARISED)
PAIRED_TIP = (
    "Dean–Kawasaki again, with far less noise: its difference from the linearised equation on "
    "the same noise, plus that equation's exact moment"
)
CAPTION = (
    "Exact values in bold, over estimates ± one standard error. "
    "The equations' exact values leave out the negative part of ρ."
)


def _cell(results: Results, series: str, index: int, unit: float) -> Html:
    exact = results.known.values[DEAN_KAWASAKI if series == PAIRED else series][index]
    estimated = "…"
    if progress := results.of(series):
        estimate = progress.estimates[series]
        estimated = with_error(estimate.value[index] / unit, estimate.standard_error[index] / unit)
    elif series == PARTICLES and (PARTICLES,) not in results.progress:
        estimated = "not sampled"
    return tag("td", tag("b", figure(exact / unit, 3)), tag("span", estimated))


def _row(results: Results, index: int) -> Html:
    powers = results.experiment.moments[index]
    size = max(abs(values[index]) for values in results.known.values.values())
    # A moment that vanishes by symmetry is shown on the scale of its factors.
    natural = float(np.prod(results.known.deviations ** np.array(powers)))
    exponent = exponent_of(size if size > 1e-9 * natural else natural)
    name = tag(
        "th",
        tag("b", f"({powers_text(powers)})"),
        tag("span", f"× {power_of_ten(exponent)}"),
        scope="row",
        title=f"{moment_name(powers)}, where δX = X − E X",
    )
    return tag("tr", name, (_cell(results, series, index, 10.0**exponent) for series in COLUMNS))


def _diagnostics(results: Results) -> str:
    progress = results.progress[EQUATIONS]
    if progress.paths < 2:
        return ""
    found = progress.tally.diagnostics()
    negative = "ρ has not gone negative."
    if found["negative_fraction"] > 0:
        share, error = found["negative_fraction"], found["negative_fraction_standard_error"]
        norm = scientific(found["negative_norm"], found["negative_norm_standard_error"])
        percent = with_error(100 * share, 100 * error) if math.isfinite(error) else "some"
        negative = f"ρ < 0 on {percent} % of paths; E[sup ‖ρ⁻‖²]^½ = {norm}."
    return f"{negative} Mass error {scientific(found['mass_error'])}."


def _particles(results: Results) -> str:
    if (PARTICLES,) not in results.progress:
        return f"Past N = {LIMITS.max_sampled_particles:,} particles are not sampled here."
    if results.budgets[(PARTICLES,)] == results.budgets[EQUATIONS]:
        return ""
    return f"The particles cost more, and have {results.progress[(PARTICLES,)].paths:,} paths."


def table(results: Results | None) -> Content:
    if results is None:
        return tag("section.card", tag("p.caption", "Computing the exact values…"))
    heads = (
        tag("th", "paired", scope="col", title=PAIRED_TIP)
        if series == PAIRED
        else tag("th", model_title(series), scope="col")
        for series in COLUMNS
    )
    rows = (_row(results, index) for index in range(len(results.experiment.moments)))
    body = tag(
        "table.moments",
        tag("thead", tag("tr", tag("th", "Moment", scope="col"), heads)),
        tag("tbody", rows),
    )
    remarks = " ".join([_diagnostics(results), _particles(results), *results.known.warnings])
    return tag(
        "section.card",
        tag(
            "div.scroll",
            body,
            tag("p.diagnostics", remarks),
            tabindex=0,
            role="group",
            aria_label="All moments",
        ),
        tag("p.caption", CAPTION),
        aria_label="Table of moments",
    )
