"""What the sidebar says of an experiment: its functions as they were read, and its regime."""

import xarray as xr

from dkengine.discretisation import FEW_PARTICLES, discretise
from dkengine.discretisation.interaction_warnings import sparse_warnings
from dkengine.discretisation.occupancy import fewest_per_cell, safe_per_cell
from dkengine.discretisation.positivity import has_few_particles, variance_factor
from dkengine.domain import Domain
from dkengine.experiment import Experiment
from dkengine.formulas import Formula
from dkengine.formulas.line_breaks import breakable_pieces
from dkengine.plots.thumbnails import thumbnail
from dkengine.resources.cache import cached_by_size
from dkengine.runs.uniform_stability import stability
from dkengine.state.experiment_state import parameter_name
from dkengine.tables import Table

from ..ui.safe_html import escaped, note, tex

TIP = "The paper's theory needs many particles in every {}: h ≫ L N^(−1/d) in a box of side L"


@cached_by_size()
def descriptions(experiment: Experiment) -> dict[str, str]:
    """HTML, by the parameter under whose box it stands."""
    found = {} if experiment.dynamics.interacts else regime_description(experiment)
    for field, function in experiment.functions():
        box = experiment.geometry.displacements if field == "interaction" else experiment.geometry
        found[parameter_name(field)] = _preview(function, box)
    return found


@cached_by_size()
def _preview(function: Formula | Table, box: Domain) -> str:
    formula = "".join(map(tex, breakable_pieces(function.latex)))
    return f'<div class="preview">{thumbnail(function, box)}<div>{formula}</div></div>'


@cached_by_size(lambda data: data.nbytes)
def stability_of(experiment: Experiment) -> xr.Dataset:
    return stability(experiment)


def stability_description(experiment: Experiment) -> dict[str, str]:
    return {"interaction": note(stability_of(experiment).summary)}


def regime_description(experiment: Experiment) -> dict[str, str]:
    """With an interaction it takes too long to be among the `descriptions`."""
    return {"cells": _regime_note(experiment)}


def _regime_note(experiment: Experiment) -> str:
    count = fewest_per_cell(experiment)
    effective = count / variance_factor(discretise(experiment))
    regime = "h ≫ N^(−1/d)" if experiment.geometry.is_default else "h/L ≫ N^(−1/d)"
    if experiment.dynamics.interacts and effective < FEW_PARTICLES:
        kind, words = "warning", "expect ρ\xa0<\xa00, and compare with the particles."
    elif experiment.dynamics.interacts and stability_of(experiment).unstable:
        kind, words = "", "between clusters there may be far fewer, and then ρ\xa0<\xa00."
    elif experiment.dynamics.interacts:
        kind, words = "good", "enough for the equation."
    elif effective >= max(FEW_PARTICLES, safe_per_cell(experiment)):
        kind, words = "good", "enough for the paper's theory."
    elif effective >= FEW_PARTICLES:
        kind, words = "good", "enough, though some paths may have ρ < 0."
    elif effective >= 2:
        kind, words = "warning", f"leaving the paper's regime, {regime}. Expect ρ < 0 at times."
    else:
        kind, words = "bad", f"outside the paper's regime, {regime}. Raise N or h."
    whose = "the mean field's" if experiment.dynamics.interacts else "the"
    part = "element" if experiment.mesh else "cell"
    lead = f"{count:,} particle{'' if count == 1 else 's'} in {whose} emptiest {part}:"
    text = f"<b>{lead}</b> {escaped(words)}"
    return f'<p class="note regime {kind}" title="{TIP.format(part)}" role="status">{text}</p>'


@cached_by_size()
def mean_field_warning(experiment: Experiment) -> str:
    """The discretisation's warnings, less those that `_regime_note` already gives."""
    discretisation, sparse = discretise(experiment), sparse_warnings(experiment)
    warnings = discretisation.warnings[has_few_particles(discretisation) :]
    return " ".join(warning for warning in warnings if warning not in sparse)
