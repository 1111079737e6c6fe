"""Moments and laws of the three models, with no sampling."""

from dkengine.exact.cost import exact_seconds
from dkengine.exact.moments import ExactMoments, exact_moments
from dkengine.exact.particle_cumulants import particle_means
from dkengine.exact.pointwise import pointwise_deviation
from dkengine.exact.resolution_check import resolution_warnings

__all__ = [
    "ExactMoments",
    "exact_moments",
    "exact_seconds",
    "particle_means",
    "pointwise_deviation",
    "resolution_warnings",
]
