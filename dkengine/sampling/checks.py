"""Checks of what a run asks for beside its experiment."""

from collections.abc import Iterable

from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.models import EQUATIONS, LINEARISED, MODELS, PARTICLES
from dkengine.validation import limits
from dkengine.validation.values import shown, suggestion, whole_number


def check_seed(seed: object) -> int:
    return whole_number(seed, "seed", 0, limits.SEED)


def _model(name: object) -> str:
    plain = "-".join(str(name).lower().replace("–", " ").replace("_", " ").split())
    plain = LINEARISED if plain == "linearized" else plain
    if plain not in MODELS:
        raise InputError("models", f"{shown(name)} is unknown; {suggestion(name, MODELS)}")
    return plain


def check_models(
    experiment: Experiment, models: str | Iterable[str] | None
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The models to sample, in their usual order, and notes on any that the default leaves out."""
    too_many = experiment.particles > limits.SAMPLED_PARTICLES
    reason = f"at most {limits.SAMPLED_PARTICLES:,} particles are sampled one by one"
    if models is None:
        note = f"The particles are not sampled: {reason}. Their exact moments are still given."
        return (EQUATIONS, (note,)) if too_many else (MODELS, ())
    names = models.split(",") if isinstance(models, str) else models
    chosen = {_model(name) for name in names if str(name).strip()}
    if not chosen:
        raise InputError("models", f"is empty; name one or more of {', '.join(MODELS)}")
    if PARTICLES in chosen and too_many:
        raise InputError(
            "models",
            f"{reason}, and this experiment has {experiment.particles:,}; "
            "leave particles out of the models, or use fewer",
        )
    return tuple(model for model in MODELS if model in chosen), ()
