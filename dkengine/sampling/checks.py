"""Checks of what a run asks for beside its experiment."""

from collections.abc import Iterable

from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.models import EQUATIONS, MODELS, PARTICLES, model_names
from dkengine.validation import limits
from dkengine.validation.values import whole_number


def check_seed(seed: object) -> int:
    return whole_number(seed, "seed", 0, limits.SEED)


def check_models(
    experiment: Experiment, models: str | Iterable[str] | None
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The models to sample, in their usual order, and notes on any that the default leaves out."""
    too_many = experiment.particles > limits.SAMPLED_PARTICLES
    reason = f"at most {limits.SAMPLED_PARTICLES:,} particles are sampled one by one"
    if models is None:
        note = f"The particles are not sampled: {reason}. Their exact moments are still given."
        return (EQUATIONS, (note,)) if too_many else (MODELS, ())
    chosen = model_names(models)
    if PARTICLES in chosen and too_many:
        raise InputError(
            "models",
            f"{reason}, and this experiment has {experiment.particles:,}; "
            "leave particles out of the models, or use fewer",
        )
    return chosen, ()
