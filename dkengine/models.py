"""The names of the three models."""

from collections.abc import Iterable

from dkengine.errors import InputError
from dkengine.validation.values import shown, suggestion

PARTICLES = "particles"
DEAN_KAWASAKI = "dean-kawasaki"
LINEARISED = "linearised"

EQUATIONS = (DEAN_KAWASAKI, LINEARISED)
MODELS = (PARTICLES, *EQUATIONS)


def model_name(name: object, field: str = "model") -> str:
    """One of MODELS, from spellings such as "Dean_Kawasaki" or "linearized"."""
    plain = "-".join(str(name).lower().replace("–", " ").replace("_", " ").split())
    plain = LINEARISED if plain == "linearized" else plain
    if plain not in MODELS:
        raise InputError(field, f"{shown(name)} is unknown; {suggestion(name, MODELS)}")
    return plain


def model_names(models: str | Iterable[str]) -> tuple[str, ...]:
    """The models in a list, or in text with commas, in their usual order."""
    names = models.split(",") if isinstance(models, str) else models
    chosen = {model_name(name, "models") for name in names if str(name).strip()}
    if not chosen:
        raise InputError("models", f"is empty; name one or more of {', '.join(MODELS)}")
    return tuple(model for model in MODELS if model in chosen)
