"""The equation that an experiment solves, in TeX."""

from dkengine.dynamics import DEFAULT_DIFFUSION, Dynamics

# By whether there is a potential, and whether there is a force.
DRIFTS = {
    (False, False): "",
    (True, False): r"+\nabla\!\cdot\!(\rho\nabla V)",
    (False, True): r"-\nabla\!\cdot\!(\rho f)",
    (True, True): r"+\nabla\!\cdot\!\big(\rho(\nabla V-f)\big)",
}
NOISE = r"\,\nabla\!\cdot\!\big(\sqrt{\rho^{+}}\,\xi\big)"


def _number(value: float) -> str:
    """As a factor, so nothing for 1."""
    digits, _, exponent = f"{value:.6g}".partition("e")
    factors = [digits] * (digits != "1") + ([f"10^{{{int(exponent)}}}"] if exponent else [])
    return r"\cdot".join(factors)


def equation_tex(dynamics: Dynamics) -> str:
    diffusion, strength = r"\tfrac12", "N^{-1/2}"
    if dynamics.diffusion != DEFAULT_DIFFUSION:
        diffusion = _number(dynamics.diffusion) + r"\,"
        strength = rf"\sqrt{{{_number(2 * dynamics.diffusion) or 1}/N}}"
    drift = DRIFTS[dynamics.potential is not None, dynamics.force is not None]
    return rf"\partial_t\rho={diffusion}\Delta\rho{drift}+{strength}{NOISE}"
