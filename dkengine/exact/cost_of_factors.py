"""Seconds on one core for the sparse factors of elements on a mesh, from the number of nodes."""

from dkengine.domain import Domain


def _fill(domain: Domain) -> float:
    """A periodic axis doubles the nodes that part the mesh in two."""
    return 1 + sum(domain.periodic) / 3 * (domain.dimension - 1) / 2


def factor_seconds(nodes: float, domain: Domain) -> float:
    dense = {1: 0.0, 2: 3e-8 * nodes**1.5, 3: 7e-9 * nodes**2}[domain.dimension]
    return 1e-6 * nodes + dense * _fill(domain) ** 2


def solve_seconds(nodes: float, domain: Domain) -> float:
    """For one right side among several."""
    walled = {1: 2e-8 * nodes, 2: 4e-8 * nodes**1.1, 3: 2.5e-9 * nodes**1.6}[domain.dimension]
    return walled * _fill(domain)
