"""The equation that an experiment solves, in TeX."""

from dkengine.dynamics import DEFAULT_DIFFUSION, Dynamics

DIVERGENCE = r"\nabla\!\cdot\!"
NOISE = r"\,\nabla\!\cdot\!\big(\sqrt{\rho^{+}}\,\xi\big)"


def _number(value: float) -> str:
    """As a factor, so nothing for 1."""
    digits, _, exponent = f"{value:.6g}".partition("e")
    factors = [digits] * (digits != "1") + ([f"10^{{{int(exponent)}}}"] if exponent else [])
    return r"\cdot".join(factors)


def _drift(dynamics: Dynamics) -> str:
    terms = [r"\nabla V"] * (dynamics.potential is not None)
    terms += [r"\nabla W\!*\rho"] * dynamics.interacts
    gradients, force = "+".join(terms), "-f" * (dynamics.force is not None)
    if len(terms) + bool(force) > 1:
        return rf"+{DIVERGENCE}\big(\rho({gradients}{force})\big)"
    if force:
        return rf"-{DIVERGENCE}(\rho f)"
    return gradients and rf"+{DIVERGENCE}(\rho{gradients})"


def equation_tex(dynamics: Dynamics) -> str:
    diffusion, strength = r"\tfrac12", "N^{-1/2}"
    if dynamics.diffusion != DEFAULT_DIFFUSION:
        diffusion = _number(dynamics.diffusion) + r"\,"
        strength = rf"\sqrt{{{_number(2 * dynamics.diffusion) or 1}/N}}"
    return rf"\partial_t\rho={diffusion}\Delta\rho{_drift(dynamics)}+{strength}{NOISE}"
