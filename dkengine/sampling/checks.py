"""Checks of what a run asks for beside its experiment."""

from collections.abc import Iterable

from dkengine.errors import InputError
from dkengine.exact.particle_cumulants import has_means, why_out_of_reach
from dkengine.experiment import Experiment
from dkengine.models import EQUATIONS, MODELS, PARTICLES, model_names
from dkengine.sampling.drifting import particle_steps
from dkengine.validation import limits
from dkengine.validation.values import whole_number


def check_seed(seed: object) -> int:
    return whole_number(seed, "seed", 0, limits.SEED)


def _why_not_particles(experiment: Experiment, quick: bool) -> tuple[str, str]:
    """Why the particles cannot be sampled and what would allow it, or two empty strings."""
    if experiment.particles > limits.SAMPLED_PARTICLES:
        most = f"at most {limits.SAMPLED_PARTICLES:,} particles are sampled one by one"
        return f"{most}, and this experiment has {experiment.particles:,}", "use fewer"
    if not has_means(experiment, quick):
        reason = "their samples are centred on their exact means, which would take too long"
        return (
            f"{reason}, since {why_out_of_reach(experiment)}",
            "use a smaller domain or a weaker drift",
        )
    if particle_steps(experiment) > limits.STEPS:
        reason = f"this drift would need over {limits.STEPS:,} steps of each particle"
        return reason, "use an earlier time"
    return "", ""


def check_models(
    experiment: Experiment, models: str | Iterable[str] | None, quick: bool = False
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The models to sample, in their usual order, and notes on any that the default leaves out.

    With a drift this computes the particles' exact means, unless it is to be `quick`.
    """
    chosen = MODELS if models is None else model_names(models)
    reason, fix = _why_not_particles(experiment, quick) if PARTICLES in chosen else ("", "")
    if not reason:
        return chosen, ()
    if models is not None:
        raise InputError("models", f"{reason}; leave particles out of the models, or {fix}")
    note = f"The particles are not sampled: {reason}."
    return EQUATIONS, (
        note + " Their exact moments are still given." * experiment.dynamics.is_free,
    )
