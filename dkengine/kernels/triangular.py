"""The solve with sparse triangular factors, for all lanes at once."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from dkengine.grid import Array
from dkengine.kernels.compiler import compiled
from dkengine.kernels.lane_arrays import LaneArray

if TYPE_CHECKING:
    from dkengine.discretisation.sparse_lu import SparseLU


class Sparse(NamedTuple):
    """Compressed rows."""

    starts: Array
    columns: Array
    values: Array


def sparse(matrix: csr_array, dtype: type) -> Sparse:
    matrix = csr_array(matrix)
    starts, columns = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
    return Sparse(starts, columns, matrix.data.astype(dtype))


class Factors(NamedTuple):
    """The matrix is (1 − lower) (1/scales) (1 − upper), with its unknowns in the factors' order."""

    lower: Sparse
    scales: Array
    upper: Sparse


def factors_of(lu: "SparseLU", scale: float, dtype: type) -> Factors:
    """For `scale` times the inverse. Unknown i has the place lu.places[i]."""
    lower, diagonal = lu.triangles(negligible=float(np.finfo(dtype).eps) / 100)
    return Factors(sparse(-lower, dtype), (scale / diagonal).astype(dtype), sparse(-lower.T, dtype))


def no_factors(dtype: type) -> Factors:
    empty = sparse(csr_array((1, 1)), dtype)
    return Factors(empty, np.empty(0, dtype), empty)


@compiled
def substitute(x: LaneArray, factors: Factors) -> None:
    """Solve in place, by forward and backward substitution."""
    starts, columns, values = factors.lower
    for row in range(len(factors.scales)):
        total = x[row]
        for entry in range(starts[row], starts[row + 1]):
            total += values[entry] * x[columns[entry]]
        x[row] = total
    starts, columns, values = factors.upper
    for row in range(len(factors.scales) - 1, -1, -1):
        total = factors.scales[row] * x[row]
        for entry in range(starts[row], starts[row + 1]):
            total += values[entry] * x[columns[entry]]
        x[row] = total
