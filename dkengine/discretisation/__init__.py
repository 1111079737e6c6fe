"""An experiment on its grid: the scheme's matrices, the initial state and the mean field."""

from dkengine.discretisation.discretisation import FEW_PARTICLES, Discretisation, discretise

__all__ = ["FEW_PARTICLES", "Discretisation", "discretise"]
