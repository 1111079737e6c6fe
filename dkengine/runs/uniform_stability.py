"""`dk.stability`: what becomes of small waves on the uniform density, before anything runs."""

import math

import numpy as np
import xarray as xr

from dkengine.discretisation.interaction_step import check_interaction_step, stable_dt
from dkengine.discretisation.interaction_warnings import interaction_warnings, threshold_is_shifted
from dkengine.discretisation.scheme_waves import scheme_waves
from dkengine.discretisation.settled_states import SINGLE
from dkengine.discretisation.uniform_state import Pattern, UniformState
from dkengine.errors import InputError
from dkengine.experiment import Experiment, Source, as_experiment
from dkengine.grid import AXES

LATTICES = {1: "evenly spaced", 2: "hexagonal", 3: "body-centred cubic"}
# By the number of axes along which the density is constant, and the dimension.
SHAPES = {(1, 2): "stripe", (1, 3): "column", (2, 3): "layer"}
DESCRIPTIONS = {
    "wavenumber": "|k|",
    "growth_rate": "−k²(D + ρŴ(k))",
    "scheme_growth_rate": "the same for the scheme on its grid, with a short time step",
    "structure_factor": "1/(1 + ρŴ(k)/D), if the uniform state is steady and stable",
    "diffusion": "D",
    "critical_diffusion": "the D below which a mode grows",
    "scheme_critical_diffusion": "the same for the scheme on its grid",
    "unstable": "whether a mode grows",
    "steady": "whether the uniform state is steady",
    "fastest_mode": "the mode that grows fastest or, if none grows, the first that would",
    "fastest_wavenumber": "its |k|",
    "fastest_rate": "its growth rate",
    "spacing": "the expected distance between neighbouring clusters, when they first form",
    "clusters": "their expected number",
    "dt": "a time step that should hold, also once clusters have formed",
}


def _outcome(pattern: Pattern, dimension: int) -> str:
    varying = len(pattern.axes)
    shape = SHAPES.get((dimension - varying, dimension), "cluster")
    if pattern.clusters < SINGLE:
        return f"one {shape}"
    lattice = f" on a {LATTICES[varying]} lattice" * (varying > 1)
    return f"about {pattern.clusters:,.0f} {shape}s, {pattern.spacing:.3g} apart{lattice}"


def _verdict(state: UniformState) -> str:
    diffusion, critical = f"D = {state.diffusion:.4g}", f"{state.critical_diffusion:.4g}"
    if state.is_marginal:
        return f"{diffusion} is the critical value: one wave neither grows nor decays."
    if not state.critical_diffusion:
        return "The uniform state is stable at every D."
    if not state.is_unstable:
        return (
            "The uniform state is stable to small waves: "
            f"{diffusion} is above the critical {critical}."
        )
    pattern = state.pattern(state.fastest)
    outcome = _outcome(pattern, state.domain.dimension)
    rate = float(f"{state.growth_rates[state.fastest]:.3g}")
    merging = state.pattern(state.critical).clusters < SINGLE <= pattern.clusters
    return (
        f"The uniform state is unstable: {diffusion} is below the critical {critical}. "
        f"Expect {outcome}, growing at first at the rate {rate:g}"
        + (", and merging later." if merging else ".")
    )


def _summary(experiment: Experiment, state: UniformState, scheme_critical: float) -> str:
    dynamics = experiment.dynamics
    if not dynamics.interacts:
        return "The particles do not interact, so no clusters form by themselves."
    sentences = [_verdict(state)]
    if dynamics.has_external_drift:
        cause = "potential" if dynamics.potential else "force"
        sentences.append(
            f"This leaves out the {cause}, which can gather the particles: "
            "where they are denser, the critical D is higher in proportion."
        )
    if dynamics.domain.has_walls:
        sentences.append(
            "Between walls the uniform state is not steady, so this is a guide to the interior, "
            "and only if W is much shorter than the box."
        )
    if threshold_is_shifted(state, scheme_critical):
        sentences.append(
            f"On this grid {experiment.scheme} has the critical D = {scheme_critical:.4g}."
        )
    return " ".join(sentences)


def _warnings(experiment: Experiment) -> list[str]:
    found = [warning for warning in experiment.warnings if warning.startswith("interaction")]
    try:
        check_interaction_step(experiment)
    except InputError as refusal:  # a run refuses it, but here the user is asking for the step
        others = [w for w in interaction_warnings(experiment) if not w.startswith("dt")]
        return [*found, f"dt = {refusal.problem}.", *others]
    return [*found, *interaction_warnings(experiment)]


def stability(experiment: Source) -> xr.Dataset:
    """The linear stability of the uniform density ρ under the experiment's interaction.

    Along `mode`, by rising `wavenumber`: `growth_rate` −k²(D + ρŴ(k)), `scheme_growth_rate` and
    `structure_factor`. Single values: `critical_diffusion`, `scheme_critical_diffusion`,
    `unstable`, `steady`, `fastest_mode`, `fastest_wavenumber`, `fastest_rate`, the expected
    `spacing` and number of `clusters`, and a `dt` that should hold. What does not apply is NaN.
    The attribute `summary` says it in words, and `warnings` has one on each line.

    With walls, a potential or a force the uniform state is in general not steady, and the figures
    are those of a large box without them.

    >>> dk.stability(experiment).summary
    """
    experiment = as_experiment(experiment)
    state, waves = UniformState(experiment), scheme_waves(experiment)
    spectrum, fastest, dt = state.spectrum, state.fastest, stable_dt(experiment)
    rates, k = state.growth_rates, spectrum.wavenumbers
    on_grid = waves.growth_rates(state.diffusion, spectrum.modes)
    kept = np.isfinite(on_grid) | (k <= 2 * k[rates > 0].max(initial=k[fastest]))
    pattern = state.pattern(fastest) if state.is_unstable else None
    axes = list(AXES[: experiment.dimension])
    data = xr.Dataset(
        {
            "growth_rate": ("mode", rates[kept]),
            "scheme_growth_rate": ("mode", on_grid[kept]),
            "structure_factor": ("mode", state.structure_factor(spectrum.modes[kept])),
            "diffusion": state.diffusion,
            "critical_diffusion": state.critical_diffusion,
            "scheme_critical_diffusion": waves.critical_diffusion,
            "unstable": state.is_unstable,
            "steady": state.is_steady,
            "fastest_mode": ("axis", spectrum.modes[fastest].copy()),
            "fastest_wavenumber": k[fastest],
            "fastest_rate": rates[fastest],
            "spacing": pattern.spacing if pattern and pattern.clusters >= SINGLE else math.nan,
            "clusters": max(1.0, pattern.clusters) if pattern else math.nan,
            "dt": dt if math.isfinite(dt) else math.nan,
        },
        coords={
            "axis": axes,
            "wavenumber": ("mode", k[kept]),
            **{f"n_{name}": ("mode", spectrum.modes[kept, a]) for a, name in enumerate(axes)},
        },
        attrs={
            "summary": _summary(experiment, state, waves.critical_diffusion),
            "warnings": "\n".join(_warnings(experiment)),
            "lattice": LATTICES[len(pattern.axes)] if pattern else "",
            "scheme": experiment.scheme,
        },
    )
    for name, text in DESCRIPTIONS.items():
        data[name].attrs["description"] = text
    return data
