"""Seconds on one core for the sparse factors of elements on a mesh, from the number of nodes."""


def factor_seconds(nodes: float, dimension: int) -> float:
    return 2e-6 * nodes + {1: 0.0, 2: 3e-8 * nodes**1.5, 3: 2e-8 * nodes**2}[dimension]


def solve_seconds(nodes: float, dimension: int) -> float:
    """For one right side among several."""
    return {1: 2e-8 * nodes, 2: 2e-8 * nodes**1.2, 3: 3e-9 * nodes**1.6}[dimension]
