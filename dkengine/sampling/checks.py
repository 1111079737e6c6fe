"""Checks of what a run asks for beside its experiment."""

from collections.abc import Iterable

from dkengine.errors import InputError
from dkengine.exact.particle_cumulants import means_are_affordable
from dkengine.experiment import Experiment
from dkengine.models import EQUATIONS, MODELS, PARTICLES, model_names
from dkengine.sampling.drifting import particle_steps
from dkengine.validation import limits
from dkengine.validation.values import whole_number


def check_seed(seed: object) -> int:
    return whole_number(seed, "seed", 0, limits.SEED)


def _why_not_particles(experiment: Experiment) -> tuple[str, str]:
    """Why the particles cannot be sampled and what would allow it, or two empty strings."""
    if experiment.particles > limits.SAMPLED_PARTICLES:
        most = f"at most {limits.SAMPLED_PARTICLES:,} particles are sampled one by one"
        return f"{most}, and this experiment has {experiment.particles:,}", "use fewer"
    if not means_are_affordable(experiment):
        reason = "their samples are centred on their exact means, which would take too long"
        return f"{reason} with this drift", "use an earlier time"
    if particle_steps(experiment) > limits.STEPS:
        reason = f"this drift would need over {limits.STEPS:,} steps of each particle"
        return reason, "use an earlier time"
    return "", ""


def check_models(
    experiment: Experiment, models: str | Iterable[str] | None
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The models to sample, in their usual order, and notes on any that the default leaves out."""
    reason, fix = _why_not_particles(experiment)
    if models is None:
        note = f"The particles are not sampled: {reason}."
        if means_are_affordable(experiment):
            note += " Their exact moments are still given."
        return (EQUATIONS, (note,)) if reason else (MODELS, ())
    chosen = model_names(models)
    if PARTICLES in chosen and reason:
        raise InputError("models", f"{reason}; leave particles out of the models, or {fix}")
    return chosen, ()
