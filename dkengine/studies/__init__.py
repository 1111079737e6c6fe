"""The paper's claims as studies of any experiment. Each returns a labelled `xarray.Dataset`.

error_against_h(experiment, schemes=["fd2", "fd4"], limit=True)     exact curves
error_against_h(experiment, paths=10_000, seed=1)                   with Monte Carlo points
"""

from dkengine.studies.against_h import error_against_h
from dkengine.studies.against_n import error_against_n
from dkengine.studies.budget import error_budget
from dkengine.studies.laws import whole_laws
from dkengine.studies.linearisation import against_linearised
from dkengine.studies.negative_part import negativity
from dkengine.studies.spectrum import structure_factor
from dkengine.studies.study import Study

STUDIES = {
    study.name: study
    for study in (
        error_against_h,
        error_against_n,
        against_linearised,
        whole_laws,
        negativity,
        structure_factor,
        error_budget,
    )
}

__all__ = [
    "STUDIES",
    "Study",
    "against_linearised",
    "error_against_h",
    "error_against_n",
    "error_budget",
    "negativity",
    "structure_factor",
    "whole_laws",
]
