"""In plain words: does the experiment stay within the paper's regime, h ≫ N^(−1/d)?"""

from dkengine.discretisation import FEW_PARTICLES, discretise
from dkengine.experiment import Experiment
from dkengine.resources.cache import cached_by_size

from ..ui.safe_html import escaped

TIP = "The paper's theory needs many particles in every cell: h ≫ N^(−1/d)"


def regime_note(experiment: Experiment) -> str:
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
    """The discretisation's warnings, less the one that `regime_note` already gives."""
    discretisation = discretise(experiment)
    return " ".join(discretisation.warnings[discretisation.particles_per_cell < FEW_PARTICLES :])
