"""Central moments about a mean that is itself estimated, with errors by the delta method.

With Y = X − centre, this keeps the running mean and covariance of every product Y^k that the
moments need. Moving the centre is a linear map of those products, so batches merge exactly. The
centre follows the sample's mean, and so nothing cancels.

A central moment μ_j varies as the mean of  Y^j − Σ_m j_m μ_(j − e_m) Y_m  does.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import comb

from dkengine.exact.power_series import Expansion, Powers, expansion_of
from dkengine.grid import Array


def products(observations: Array, moments: tuple[Powers, ...]) -> Array:
    """∏ Y_m^(j_m) as [moment, path], from Y as [path, observation]."""
    result = np.ones((len(moments), len(observations)))
    for row, powers in zip(result, moments, strict=True):
        for m in np.repeat(range(len(powers)), powers):
            row *= observations[:, m]
    return result


@lru_cache(maxsize=8)
def _binomials(expansion: Expansion) -> tuple[Array, Array]:
    """For each product j, and each k with the constant first: C(j, k), and the row of j − k."""
    powers = np.vstack([0 * expansion.exponents[:1], expansion.exponents])
    factors = comb(powers[1:, None], powers[None]).prod(axis=-1)
    rest = np.zeros(factors.shape, int)
    for j, k in zip(*np.nonzero(factors), strict=True):
        rest[j, k] = expansion.row.get(tuple((powers[j + 1] - powers[k]).tolist()), -1) + 1
    return factors, rest


def _shift(expansion: Expansion, offset: Array) -> Array:
    """The matrix that gives the products of Y + offset from 1 and those of Y."""
    factors, rest = _binomials(expansion)
    return factors * np.append(1.0, (offset**expansion.exponents).prod(axis=1))[rest]


class JointMoments(NamedTuple):
    """Of one model, or of two on the same noise, whose products then stand one after the other."""

    moments: tuple[Powers, ...]
    paths: int
    centres: Array  # [model, observation]: the sample's means
    mean: Array  # [product]
    squares: Array  # [product, product]: Σ (product − mean)(product − mean)

    @classmethod
    def empty(cls, moments: tuple[Powers, ...], models: int) -> "JointMoments":
        size, centres = models * len(expansion_of(moments)), np.zeros((models, len(moments[0])))
        return cls(moments, 0, centres, np.zeros(size), np.zeros((size, size)))

    @classmethod
    def of(cls, moments: tuple[Powers, ...], *observations: Array) -> "JointMoments":
        """From each model's X as [path, observation]."""
        centres, powers = np.mean(observations, axis=1), expansion_of(moments).powers
        samples = np.vstack([products(y, powers) for y in observations - centres[:, None]])
        mean = samples.mean(axis=1)
        samples -= mean[:, None]
        squares = np.einsum("jp,kp->jk", samples, samples)
        return cls(moments, samples.shape[1], centres, mean, squares)

    def _about(self, centres: Array) -> tuple[Array, Array]:
        """`mean` and `squares` for other centres."""
        shifts = [_shift(expansion_of(self.moments), offset) for offset in self.centres - centres]
        linear = block_diag(*(shift[:, 1:] for shift in shifts))
        constant = np.concatenate([shift[:, 0] for shift in shifts])
        return constant + linear @ self.mean, linear @ self.squares @ linear.T

    def merge(self, other: "JointMoments") -> "JointMoments":
        if not (self.paths and other.paths):
            return self if self.paths else other
        paths = self.paths + other.paths
        centres = self.centres + (other.centres - self.centres) * (other.paths / paths)
        (mean, squares), (other_mean, other_squares) = self._about(centres), other._about(centres)
        gap = other_mean - mean
        squares += other_squares + np.outer(gap, gap) * (self.paths * other.paths / paths)
        return JointMoments(
            self.moments, paths, centres, mean + gap * (other.paths / paths), squares
        )

    def central(self) -> tuple[Array, Array]:
        """Each moment, and Σ (its influence)² over the paths. Of two models, their difference."""
        expansion = expansion_of(self.moments)
        rows, (factors, rest) = [expansion.row[j] for j in self.moments], _binomials(expansion)
        first, values, slopes = expansion.orders == 1, np.zeros(len(rows)), []
        for sign, mean in zip((1, -1), self.mean.reshape(len(self.centres), -1), strict=False):
            central = np.append(1.0, np.where(first, 0.0, mean))
            values += sign * central[1:][rows]
            by_means = factors[rows, 1:] * central[rest[rows, 1:]] * first
            slopes.append(sign * (np.eye(len(mean))[rows] - by_means))
        slope = np.hstack(slopes)
        return values, np.maximum(((slope @ self.squares) * slope).sum(axis=1), 0.0)

    def non_gaussianity(self) -> Array:
        """For each moment, the greatest squared skewness or excess kurtosis of its X.

        A sample that misses the tail underestimates both, so one standard error is added.
        """
        expansion, found = expansion_of(self.moments), np.zeros(self.centres.shape[1])
        for m in expansion.observations if self.paths else ():
            one, two = expansion.of(m, 1), expansion.of(m, 2)
            if (variance := self.mean[two]) > 0:
                third, fourth = self.squares[two, [one, two]] / self.paths
                found[m] = max(third**2 / variance**3, fourth / variance**2 - 2)
                found[m] += math.sqrt(24 / self.paths)
        return (found * (np.array(self.moments) > 0)).max(axis=1)
