"""Every moment, exact and estimated, and the diagnostics of the paths, as HTML."""

from html import escape

from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED, PARTICLES
from dkengine.plots import number_text as numbers
from dkengine.plots.style import COLOURS, DASHES, LABELS
from dkengine.sampling.tally import PAIRED
from dkengine.state.powers import powers_text

from ..server.tab_budget import LIMITS
from .ensemble import Results

COLUMNS = (PARTICLES, DEAN_KAWASAKI, PAIRED, LINEARISED)
PAIRED_TIP = (
    "Dean–Kawasaki again, with far less noise: its difference from the linearised equation on "
    "the same noise, plus that equation's exact moment"
)
CAPTION = (
    'Exact values in bold, over estimates <span class="wide">± one standard error</span>'
    '<span class="narrow">(and the standard error of their last digits)</span>. '
    "The equations' exact values leave out the negative part of ρ."
)
UNRELIABLE = "† The paths are too few to trust this standard error."


def moment_table(results: Results) -> str:
    heads = "".join(map(_head, COLUMNS))
    rows = "".join(_row(results, index) for index in range(len(results.experiment.moments)))
    progress = results.progress[EQUATIONS]
    diagnostics = numbers.diagnostics_text(progress.tally) if progress.paths > 1 else ""
    remarks = [UNRELIABLE * ("†" in rows), diagnostics, _particles(results)]
    return (
        '<div class="scroll" tabindex="0" role="group" aria-label="All moments"><table>'
        f'<thead><tr><th scope="col">Moment</th>{heads}</tr></thead><tbody>{rows}</tbody></table>'
        f'<p class="remarks">{escape(" ".join(filter(None, remarks)))}</p></div>'
        f'<p class="caption">{CAPTION}</p>'
    )


def _head(series: str) -> str:
    if series == PAIRED:
        return f'<th scope="col" title="{PAIRED_TIP}">paired</th>'
    line = f"border-bottom: 3px {DASHES[series]} {COLOURS[series]}"
    return f'<th scope="col"><span style="{line}">{LABELS[series]}</span></th>'


def _row(results: Results, index: int) -> str:
    powers = results.experiment.moments[index]
    exact = [values[index] for values in results.exact.values()]
    exponent = numbers.moment_exponent(exact, powers, results.deviations)
    cells = "".join(_cell(results, series, index, 10.0**exponent) for series in COLUMNS)
    return (
        f'<tr><th scope="row" title="{numbers.moment_name(powers)}, where δX = X − E X">'
        f"<b>({powers_text(powers)})</b>× {numbers.power_of_ten(exponent)}</th>{cells}</tr>"
    )


def _cell(results: Results, series: str, index: int, unit: float) -> str:
    exact = results.exact[DEAN_KAWASAKI if series == PAIRED else series][index]
    progress = results.of(series)
    estimate = "…" if progress else "not sampled"
    if progress and series in progress.estimates:
        value, error, reliable = (column[index] for column in progress.estimates[series])
        estimate = (
            f'<span class="wide">{numbers.with_error(value / unit, error / unit)}</span>'
            f'<span class="narrow">{numbers.with_bracket(value / unit, error / unit)}</span>'
        ) + "†" * (not reliable)
    return f"<td><b>{numbers.figure(exact / unit, 3)}</b>{estimate}</td>"


def _particles(results: Results) -> str:
    if (PARTICLES,) not in results.progress:
        return f"Past N = {LIMITS.max_sampled_particles:,} particles are not sampled here."
    if results.budgets[(PARTICLES,)] == results.budgets[EQUATIONS]:
        return ""
    return f"The particles cost more, and have {results.progress[(PARTICLES,)].paths:,} paths."
