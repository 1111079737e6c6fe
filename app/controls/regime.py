"""In plain words: does the experiment stay within the paper's regime, h ≫ N^(−1/d)?"""

from dataclasses import dataclass

from dkengine.discretisation import FEW_PARTICLES, discretise
from dkengine.experiment import Experiment
from dkengine.resources.cache import cached_by_size

from ..ui.html import Html, tag
from ..ui.widgets import note
from .previews import preview

TIP = "The paper's theory needs many particles in every cell: h ≫ N^(−1/d)"


@dataclass(frozen=True)
class Survey:
    """What the sidebar says of an experiment, beyond its fields."""

    previews: tuple[Html, ...] = ()  # of the datum, and then of the test functions
    regime: Html | None = None


def verdict(count: int) -> Html:
    if count >= FEW_PARTICLES:
        kind, words = "good", "enough for the paper's theory."
    elif count >= 2:
        kind, words = "warning", "leaving the paper's regime, h ≫ N^(−1/d). Expect ρ < 0 at times."
    else:
        kind, words = "bad", "outside the paper's regime, h ≫ N^(−1/d). Raise N or h."
    lead = tag("b", f"{count:,} particle{'' if count == 1 else 's'} in the emptiest cell: ")
    return tag("div.regime", note([lead, words], kind), title=TIP, role="status")


@cached_by_size()
def survey(experiment: Experiment) -> Survey:
    functions = (experiment.initial_function, *experiment.test_functions)
    return Survey(
        tuple(preview(function, experiment.dimension) for function in functions),
        verdict(discretise(experiment).particles_per_cell),
    )


@cached_by_size()
def mean_field_warning(experiment: Experiment) -> str:
    """The engine's warnings, less the one that the indicator already gives."""
    discretisation = discretise(experiment)
    return " ".join(discretisation.warnings[discretisation.particles_per_cell < FEW_PARTICLES :])
