"""Checks of what a run asks for beside its experiment."""

import math
from collections.abc import Iterable

from dkengine.errors import InputError
from dkengine.exact.particle_cumulants import has_means, how_to_reach, why_out_of_reach
from dkengine.experiment import Experiment
from dkengine.models import EQUATIONS, MODELS, PARTICLES, model_names
from dkengine.resources.memory import memory_limit
from dkengine.sampling.batches import path_seconds
from dkengine.sampling.drifting import particle_steps
from dkengine.sampling.interacting import system_bytes
from dkengine.sampling.pair_method import pair_force_warnings
from dkengine.sampling.walking import walk_warnings
from dkengine.validation import limits
from dkengine.validation.values import whole_number

MOST_DEFAULT_SECONDS = 30  # of one core, for costly particles that nobody asked for
MOST_NEGATIVE = 0.5  # of the mean density. Paths with one particle a cell reach about 0.35


def check_seed(seed: object) -> int:
    return whole_number(seed, "seed", 0, limits.SEED)


def negativity_warnings(experiment: Experiment, squared_norm: float) -> tuple[str, ...]:
    """From the mean of sup ‖ρ⁻‖² over Dean–Kawasaki's paths.

    With an interaction, too long a step can make a path oscillate wildly and yet stay bounded.
    """
    if experiment.interaction is None:
        return ()
    if (depth := math.sqrt(squared_norm * experiment.geometry.volume)) <= MOST_NEGATIVE:
        return ()
    return (
        f"Dean–Kawasaki's paths go far below zero: the root mean square of ρ⁻ reaches {depth:.2g} "
        "times the mean density. Do not trust their estimates. Halve dt, and if that does not "
        "help, use more particles.",
    )


def particle_warnings(experiment: Experiment, paths: int = 0) -> tuple[str, ...]:
    """On the accuracy of their motion, and of their means over so many paths."""
    return (*pair_force_warnings(experiment), *walk_warnings(experiment, paths))


def _why_not_particles(experiment: Experiment, quick: bool) -> tuple[str, str]:
    """Why the particles cannot be sampled and what would allow it, or two empty strings."""
    if experiment.particles > limits.SAMPLED_PARTICLES:
        most = f"at most {limits.SAMPLED_PARTICLES:,} particles are sampled one by one"
        return f"{most}, and this experiment has {experiment.particles:,}", "use fewer"
    if (needed := system_bytes(experiment)) > memory_limit() // 2:
        most = f"{experiment.particles * (memory_limit() // 2) // needed:,}"
        reason = f"one path of them takes {needed / 1e9:.2g} GB, too much for the memory here"
        return reason, f"use {most} or fewer"
    if not (experiment.dynamics.interacts or has_means(experiment, quick)):
        reason = "their samples are centred on their exact means, which would take too long"
        return f"{reason}, since {why_out_of_reach(experiment)}", how_to_reach(experiment)
    if particle_steps(experiment) > limits.STEPS:
        cause = "this drift" if experiment.geometry.region is None else "this time in this region"
        reason = f"{cause} would need over {limits.STEPS:,} steps of each particle"
        return reason, "use an earlier time"
    return "", ""


def _why_not_by_default(experiment: Experiment, paths: float) -> str:
    """Why this many paths of the particles would hold the equations back, if they would."""
    if not experiment.dynamics.interacts and experiment.geometry.region is None:
        return ""
    seconds = paths * path_seconds(experiment, (PARTICLES,))
    times = seconds / (paths * path_seconds(experiment, EQUATIONS)) if paths else 0.0
    if seconds <= MOST_DEFAULT_SECONDS or times <= 1:
        return ""
    return (
        f"they would take about {float(f'{seconds:.2g}'):,.0f} s of one core, "
        f"{float(f'{times:.2g}'):,g} times as long as the equations. To include them, name them in "
        f"the models, as in --models {','.join(MODELS)}"
    )


def check_models(
    experiment: Experiment,
    models: str | Iterable[str] | None,
    quick: bool = False,
    paths: float = 0,
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The models to sample, in their usual order, and notes on any that the default leaves out.

    With a drift this computes the particles' exact means, unless it is to be `quick`. With an
    interaction or in a region, the default depends on the cost of the `paths`, and a note may warn
    of the particles' drift.
    """
    chosen = MODELS if models is None else model_names(models)
    reason, fix = _why_not_particles(experiment, quick) if PARTICLES in chosen else ("", "")
    if models is None and not reason:
        reason = _why_not_by_default(experiment, paths)
    if not reason:
        return chosen, particle_warnings(experiment) if PARTICLES in chosen else ()
    if models is not None:
        raise InputError("models", f"{reason}; leave particles out of the models, or {fix}")
    note = f"The particles are not sampled: {reason}."
    return EQUATIONS, (
        note + " Their exact moments are still given." * experiment.dynamics.is_free,
    )
