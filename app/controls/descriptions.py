"""What the sidebar says of an experiment: its functions as they were read, and its regime."""

from dkengine.discretisation import FEW_PARTICLES, discretise
from dkengine.experiment import Experiment
from dkengine.formulas.line_breaks import breakable_pieces
from dkengine.plots.thumbnails import thumbnail
from dkengine.resources.cache import cached_by_size

from ..ui.safe_html import escaped, tex

TIP = "The paper's theory needs many particles in every cell: h ≫ N^(−1/d)"


@cached_by_size()
def descriptions(experiment: Experiment) -> dict[str, str]:
    """HTML, by the parameter under whose box it stands."""
    functions = {f"function{n}": f for n, f in enumerate(experiment.test_functions, 1)}
    found = {"cells": _regime_note(experiment)}
    for name, function in (functions | {"initial": experiment.initial_function}).items():
        picture = thumbnail(function, experiment.dimension)
        formula = "".join(map(tex, breakable_pieces(function.latex)))
        found[name] = f'<div class="preview">{picture}<div>{formula}</div></div>'
    return found


def _regime_note(experiment: Experiment) -> str:
    count = discretise(experiment).particles_per_cell
    if count >= FEW_PARTICLES:
        kind, words = "good", "enough for the paper's theory."
    elif count >= 2:
        kind, words = "warning", "leaving the paper's regime, h ≫ N^(−1/d). Expect ρ < 0 at times."
    else:
        kind, words = "bad", "outside the paper's regime, h ≫ N^(−1/d). Raise N or h."
    lead = f"{count:,} particle{'' if count == 1 else 's'} in the emptiest cell:"
    text = f"<b>{lead}</b> {escaped(words)}"
    return f'<p class="note regime {kind}" title="{TIP}" role="status">{text}</p>'


@cached_by_size()
def mean_field_warning(experiment: Experiment) -> str:
    """The discretisation's warnings, less the one that `_regime_note` already gives."""
    discretisation = discretise(experiment)
    return " ".join(discretisation.warnings[discretisation.particles_per_cell < FEW_PARTICLES :])
