"""Continuous Lagrange elements `fe1`, `fe2`, …, on boxes and on meshes.

The paper proves that the moments of order-p elements converge at order p + 1. For smooth functions
they do so at order 2p, as eigenvalues do, and that is the order declared here.
"""

from functools import partial

from dkengine.schemes.scheme import Cell, Scheme

# `Scheme.entries` by order. The rules on tetrahedra end at degree 15, and order 6 would need 16.
ENTRIES = {
    1: (10, 26, 82),
    2: (16, 61, 308),
    3: (21, 121, 543),
    4: (27, 178, 1012),
    5: (31, 241, 1660),
    6: (36, 325),
}


def _cell(order: int, dimension: int) -> Cell:
    from dkengine.schemes.element_cell import element_cell

    return element_cell(order, dimension)


def lagrange(order: int) -> Scheme:
    return Scheme(
        f"fe{order}",
        f"Finite elements, P{order}",
        order=2 * order,
        cell=partial(_cell, order),
        entries=ENTRIES[order],
        dimensions=(1, 2, 3)[: len(ENTRIES[order])],
        refinement=order,
        elements=True,
    )


ELEMENTS = tuple(map(lagrange, ENTRIES))
