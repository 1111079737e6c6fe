"""Smooths evenly spaced values by least squares."""

import numpy as np

from dkengine.domain import Domain
from dkengine.grid import Array
from dkengine.tables.coverage import even_points
from dkengine.tables.grid_table import GridTable


def fitted_values(box: Domain, values: Array, count: int) -> Array:
    """The values of the nearest cubic `GridTable` with `count` points along each axis.

    `values` stand where those of a table without coordinates do. This is a projection: values that
    were taken from such a table give that table again.
    """
    for axis, points in enumerate(values.shape):
        line = Domain((0.0,), (1.0,), (box.periodic[axis],))
        x = even_points(line, 0, points)
        basis = np.array([GridTable(unit, degree=3).in_domain(line)(x) for unit in np.eye(count)])
        values = np.moveaxis(np.tensordot(np.linalg.pinv(basis.T), values, (1, axis)), 0, axis)
    return values
