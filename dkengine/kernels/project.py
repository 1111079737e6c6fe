"""Weighted sums over the nodes, in float64 and in one fixed order."""

from dkengine.grid import Array
from dkengine.kernels.compiler import kernel


@kernel
def project(fields: Array, weights: Array, sums: Array) -> None:
    """sums[group, equation, lane] += Σ weights[node] · fields[group, equation, 0, node, lane]."""
    groups, equations, _, nodes, width = fields.shape
    for group in range(groups):
        for equation in range(equations):
            for node in range(nodes):
                for lane in range(width):
                    sums[group, equation, lane] += (
                        weights[node] * fields[group, equation, 0, node, lane]
                    )
