"""Power series in θ_1 … θ_M, cut to the terms that the requested moments need."""

import math
from collections.abc import Iterable
from functools import cached_property, lru_cache
from itertools import groupby, product

import numpy as np

from dkengine.grid import Array
from dkengine.kernels.exact_loops import add_products

Powers = tuple[int, ...]


def divisors(powers: Powers) -> Iterable[Powers]:
    """Every k ≤ powers, from zero to `powers` itself."""
    return product(*(range(power + 1) for power in powers))


def alone(observation: int, power: int, count: int) -> Powers:
    """The powers of one of `count` observations by itself."""
    return tuple(power * (m == observation) for m in range(count))


class Expansion:
    """A series is an array whose rows are the coefficients of θ^j, for j in `powers`.

    The powers are sorted by their total, the order. There is no constant term.
    """

    def __init__(self, highest: tuple[Powers, ...]) -> None:
        needed = {k for j in highest for k in divisors(j) if any(k)}
        self.powers = tuple(sorted(needed, key=lambda j: (sum(j), j)))
        self.row = {j: row for row, j in enumerate(self.powers)}
        self.exponents = np.array(self.powers)
        self.orders = self.exponents.sum(axis=1)
        ends = np.cumsum([0, *(len(list(rows)) for _, rows in groupby(self.orders))]).tolist()
        self.blocks = list(map(slice, ends, ends[1:]))  # the rows of each order
        self.observations = np.flatnonzero(self.exponents.any(axis=0)).tolist()
        self.products = int((self.exponents + 1).prod(axis=1).sum()) // 2

    def __len__(self) -> int:
        return len(self.powers)

    def of(self, observation: int, power: int) -> int:
        """The row of θ_observation^power."""
        return self.row[alone(observation, power, self.exponents.shape[1])]

    @cached_property
    def factorials(self) -> Array:
        """j!, which turns coefficients into moments or cumulants."""
        return np.array([math.prod(map(math.factorial, j)) for j in self.powers], float)

    def _splits(self, j: Powers) -> list[tuple[int, int, int]]:
        rows = [self.row[k] for k in list(divisors(j))[1:-1]]
        return [(self.row[j], *pair) for pair in zip(rows, reversed(rows), strict=True)]

    @cached_property
    def _terms(self) -> list[Array]:
        """For each order, the rows (j, k, l) with k + l = j."""
        splits = [[s for j in self.powers[block] for s in self._splits(j)] for block in self.blocks]
        return [np.array(rows, np.int64).reshape(-1, 3) for rows in splits]

    @cached_property
    def _square_terms(self) -> list[tuple[Array, Array]]:
        found = []
        for block, terms in zip(self.blocks, self._terms, strict=True):
            once = terms[terms[:, 1] <= terms[:, 2]] - [block.start, 0, 0]
            found.append((once, np.where(once[:, 1] == once[:, 2], 0.5, 1.0)))
        return found

    def half_square(self, series: Array, order: int) -> Array:
        """The rows of this order of ½·series², which need only the lower orders."""
        block = self.blocks[order - 1]
        out = np.zeros((block.stop - block.start, *series.shape[1:]))
        flat = series.reshape(len(series), -1)
        add_products(out.reshape(len(out), -1), flat, flat, *self._square_terms[order - 1])
        return out

    @cached_property
    def _all_square_terms(self) -> tuple[Array, Array]:
        pairs = zip(self.blocks, self._square_terms, strict=True)
        terms = [rows + np.array([block.start, 0, 0]) for block, (rows, _) in pairs]
        return np.vstack(terms), np.concatenate([weights for _, weights in self._square_terms])

    def whole_half_square(self, series: Array) -> Array:
        """½·series², for a series [power, point]."""
        out = np.zeros_like(series)
        add_products(out, series, series, *self._all_square_terms)
        return out

    # With 1 + m = exp κ, the two series obey  |j| m_j = |j| κ_j + Σ_(k+l=j) |k| κ_k m_l.

    def log(self, moments: Array) -> Array:
        """log(1 + moments)."""
        cumulants = moments.copy()
        self._relate(cumulants, cumulants, moments, -1.0)
        return cumulants

    def exp(self, cumulants: Array) -> Array:
        """exp(cumulants) − 1."""
        moments = cumulants.copy()
        self._relate(moments, cumulants, moments, 1.0)
        return moments

    def _relate(self, out: Array, cumulants: Array, moments: Array, sign: float) -> None:
        flat = [series.reshape(len(self), -1) for series in (out, cumulants, moments)]
        for order, terms in enumerate(self._terms, 1):
            add_products(flat[0], flat[1], flat[2], terms, sign * self.orders[terms[:, 1]] / order)


@lru_cache(maxsize=32)
def expansion_of(moments: tuple[Powers, ...]) -> Expansion:
    """All that these moments need, and the variance of each observation in them."""
    count = len(moments[0])
    variances = (alone(m, 2, count) for m in range(count) if any(j[m] for j in moments))
    return Expansion((*moments, *variances))
