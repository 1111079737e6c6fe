"""An experiment on its grid: the scheme's matrices, the initial state and the mean field."""

from dkengine.discretisation.discretisation import Discretisation, discretise
from dkengine.discretisation.positivity import FEW_PARTICLES

__all__ = ["FEW_PARTICLES", "Discretisation", "discretise"]
