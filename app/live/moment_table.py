"""Every moment, exact and estimated, and the diagnostics of the paths, as HTML."""

import math
from html import escape

import numpy as np

from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED, MODELS, PARTICLES
from dkengine.plots import number_text as numbers
from dkengine.plots.style import COLOURS, DASHES, LABELS
from dkengine.sampling.tally import PAIRED
from dkengine.state.powers import powers_text

from .ensemble import Results

COLUMNS = (PARTICLES, DEAN_KAWASAKI, PAIRED, LINEARISED)
PAIRED_TIP = (
    "Dean–Kawasaki again, with far less noise: its difference from the linearised equation on "
    "the same noise, plus that equation's exact moment"
)
ERRORS = (
    '<span class="wide">± one standard error</span>'
    '<span class="narrow">(and the standard error of their last digits)</span>'
)
CAPTION = (
    f"Exact values in bold, over estimates {ERRORS}. "
    "The equations' exact values leave out the negative part of ρ."
)
INTERACTING = f"Estimates {ERRORS}. Only the linearised equation has exact values, in bold."
# With an interaction, in place of an estimate that there is not.
NO_GAIN = '<span title="Pairing does not lower the error here">no gain</span>'
LOST = '<span title="Rounding or overflow has spoilt this estimate">lost</span>'
LARGE = 1e4  # times its row's unit; a greater moment has its own power of ten
MEAN_DECIMALS = 8  # at most
# The choice is kept on the card, since the table is replaced whenever its numbers change.
SWITCH = (
    '<button title="Switch between the moments and the means" '
    """onclick="this.getRootNode().host.toggleAttribute('means')">"""
    '<span class="of-moments">Show the means</span><span class="of-means">Show the moments</span>'
    "</button>"
)
UNRELIABLE = "† The paths are too few to trust this standard error."


def moment_table(results: Results) -> str:
    heads = "".join(map(_head, COLUMNS))
    rows = "".join(_row(results, index) for index in range(len(results.experiment.moments)))
    progress = results.progress[EQUATIONS]
    diagnostics = numbers.diagnostics_text(progress.tally) if progress.paths > 1 else ""
    remarks = [UNRELIABLE * ("†" in rows), diagnostics, _particles(results)]
    return (
        '<div class="scroll" tabindex="0" role="group" aria-label="All moments">'
        f'<table class="of-moments"><thead><tr><th scope="col">Moment</th>{heads}</tr></thead>'
        f"<tbody>{rows}</tbody></table>{_means(results)}"
        f'<p class="remarks">{escape(" ".join(filter(None, remarks)))}</p></div>'
        f'<p class="caption">{INTERACTING if _interacts(results) else CAPTION} {SWITCH}</p>'
    )


def _interacts(results: Results) -> bool:
    return results.experiment.dynamics.interacts


def _means(results: Results) -> str:
    heads = "".join(map(_head, MODELS))
    rows = "".join(_mean_row(results, index) for index in range(len(results.experiment.observe)))
    head = f'<thead><tr><th scope="col">Mean</th>{heads}</tr></thead>'
    return f'<table class="of-means">{head}<tbody>{rows}</tbody></table>'


def _mean_row(results: Results, index: int) -> str:
    deviation = float(results.deviations[index])
    size = np.nanmax([deviation, *(abs(means[index]) for means in results.means.values())])
    exponent = numbers.exponent_of(size)
    unit, cells = 10.0**exponent, []
    decimals = min(max(3 - numbers.exponent_of(deviation / unit), 3), MEAN_DECIMALS)
    for model in MODELS:
        # With an interaction, every model's samples are centred on the mean field.
        centre = results.means[LINEARISED if _interacts(results) else model][index] / unit
        exact, progress = results.means[model][index] / unit, results.of(model)
        estimate = "…" if progress else "not sampled"
        if progress and model in progress.estimates:
            offset, error = (column[index] / unit for column in progress.tally.mean_offsets(model))
            estimate = _estimate(centre + offset, error, MEAN_DECIMALS)
            if _interacts(results) and progress.paths > 1 and not math.isfinite(error):
                estimate = LOST
        cells.append(f"<td>{_exact(results, model, exact, decimals)}{estimate}</td>")
    name = f"<b>E X{numbers.subscript(index + 1)}</b>× {numbers.power_of_ten(exponent)}"
    return f'<tr><th scope="row">{name}</th>{"".join(cells)}</tr>'


def _exact(results: Results, series: str, value: float, decimals: int) -> str:
    if math.isfinite(value):
        return f"<b>{numbers.figure(value, decimals)}</b>"
    if not _interacts(results):
        return "<b>unknown</b>"
    return "<b>overflow</b>" * (series == LINEARISED)


def _estimate(value: float, error: float, most_decimals: int = 4) -> str:
    return (
        f'<span class="wide">{numbers.with_error(value, error, most_decimals)}</span>'
        f'<span class="narrow">{numbers.with_bracket(value, error, most_decimals)}</span>'
    )


def _head(series: str) -> str:
    if series == PAIRED:
        return f'<th scope="col" title="{PAIRED_TIP}">paired</th>'
    line = f"border-bottom: 3px {DASHES[series]} {COLOURS[series]}"
    return f'<th scope="col"><span style="{line}">{LABELS[series]}</span></th>'


def _row(results: Results, index: int) -> str:
    powers = results.experiment.moments[index]
    sizes = [values[index] for values in results.exact.values()]
    if _interacts(results):  # the linearised value may be far from the others
        estimates = results.progress[EQUATIONS].estimates.get(DEAN_KAWASAKI)
        sizes = (
            [max(abs(estimates.value[index]), estimates.standard_error[index])] if estimates else []
        )
    exponent = numbers.moment_exponent(sizes, powers, results.deviations)
    cells = "".join(_cell(results, series, index, 10.0**exponent) for series in COLUMNS)
    return (
        f'<tr><th scope="row" title="{numbers.moment_name(powers)}, where δX = X − E X">'
        f"<b>({powers_text(powers)})</b>× {numbers.power_of_ten(exponent)}</th>{cells}</tr>"
    )


def _cell(results: Results, series: str, index: int, unit: float) -> str:
    exact = float(results.exact[DEAN_KAWASAKI if series == PAIRED else series][index]) / unit
    progress = results.of(series)
    estimate = "…" if progress else "not sampled"
    if progress and series in progress.estimates:
        value, error, reliable = (column[index] for column in progress.estimates[series])
        large = math.isfinite(error) and LARGE < max(abs(value), error) / unit < math.inf
        written = numbers.scientific if large else _estimate
        estimate = written(value / unit, error / unit) + "†" * (progress.paths > 1 and not reliable)
        if _interacts(results) and progress.paths > 1 and math.isnan(value):
            estimate = NO_GAIN if series == PAIRED else LOST
    if LARGE < abs(exact) < math.inf:
        return f"<td><b>{numbers.significant(exact)}</b>{estimate}</td>"
    return f"<td>{_exact(results, series, exact, 3)}{estimate}</td>"


def _particles(results: Results) -> str:
    if (PARTICLES,) not in results.progress:
        return f"The particles are not sampled here: {results.why_no_particles}."
    if results.budgets[(PARTICLES,)] == results.budgets[EQUATIONS]:
        return ""
    paths = results.progress[(PARTICLES,)].paths
    count = f"{paths:,} path{'s' * (paths != 1)}" if paths else "no path yet"
    return f"The particles cost more, and have {count}."
