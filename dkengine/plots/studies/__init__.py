"""The plots of the seven studies. Each is a function from a study's dataset to an Overlay."""

from collections.abc import Callable

import holoviews as hv
import xarray as xr

from dkengine.plots.studies.budget_plots import error_budget
from dkengine.plots.studies.error_plots import against_linearised, error_against_h, error_against_n
from dkengine.plots.studies.law_plots import whole_laws
from dkengine.plots.studies.negativity_plots import negativity
from dkengine.plots.studies.structure_plots import structure_factor

# By the study's name, which its dataset has in attrs["study"].
PLOTS: dict[str, Callable[..., hv.Overlay]] = {
    "error-against-h": error_against_h,
    "error-against-n": error_against_n,
    "against-linearised": against_linearised,
    "whole-laws": whole_laws,
    "negativity": negativity,
    "structure-factor": structure_factor,
    "error-budget": error_budget,
}


def find_study_plot(thing: object) -> Callable[..., hv.Overlay] | None:
    """The plot function for a study's dataset, and None for anything else."""
    return PLOTS.get(str(thing.attrs.get("study"))) if isinstance(thing, xr.Dataset) else None
