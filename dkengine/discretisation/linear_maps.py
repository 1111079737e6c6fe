"""Linear maps of fields [..., column], for steps that Python takes one at a time."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from dkengine.discretisation.operators import apply
from dkengine.grid import Array

LinearMap = Callable[[Array], Array]

MOST_DENSE_COLUMNS = 160  # up to here a dense product costs less than the call of a sparse one


def quickest(function: LinearMap, columns: int) -> LinearMap:
    """The same map, as a dense product if it is small."""
    if columns > MOST_DENSE_COLUMNS:
        return function
    matrix = np.ascontiguousarray(function(np.eye(columns)))
    of_ones = function(np.ones(columns))

    def product(fields: Array) -> Array:
        # A constant is mapped separately, so that a uniform field stays exactly uniform. With the
        # least value for that constant, small densities keep their relative precision.
        least = fields.min(axis=-1, keepdims=True)
        return (fields - least) @ matrix + least * of_ones

    return product


def product_with(matrix: csr_array) -> LinearMap:
    return quickest(partial(apply, csr_array(matrix)), matrix.shape[1])
