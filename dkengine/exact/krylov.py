"""The solution of M a′ = −A a, by Arnoldi's method on (M + γA)⁻¹ M.

This is van den Eshof and Hochbruck's shift-and-invert method. With γ near a tenth of the time it
takes some twenty solves with one sparse factorisation, however fine the mesh.
"""

import numpy as np
from scipy.linalg import expm
from scipy.sparse import csr_array

from dkengine.discretisation.operators import apply
from dkengine.discretisation.solvers import Solve
from dkengine.grid import Array

MOST_VECTORS = 48
TINY = 1e-300


def _coordinates(hessenberg: Array, ratio: float) -> Array:
    """Of the solution in each row's basis, which starts one solve after the start."""
    inverse = np.linalg.inv(hessenberg)
    return (expm(ratio * (np.eye(inverse.shape[1]) - inverse)) @ inverse[:, :, :1])[:, :, 0]


@np.errstate(all="ignore")
def krylov_flow(
    mass: csr_array, solve: Solve, loads: Array, ratio: float, tolerance: float
) -> Array | None:
    """a(ratio·γ) as [row, node], from M a(0) = `loads`. `solve` applies (M + γA)⁻¹.

    The `tolerance` is for the root mean square of a. None if it is not reached.
    """
    rows, nodes = loads.shape
    basis = np.empty((MOST_VECTORS + 1, rows, nodes)).swapaxes(0, 1)
    hessenberg, before = np.zeros((rows, MOST_VECTORS + 1, MOST_VECTORS)), np.zeros((rows, 0))

    def add(k: int, vectors: Array) -> tuple[Array, Array]:
        """Puts the vectors into the basis. Returns their norms, and M times the new ones."""
        weighted = apply(mass, vectors)
        norms = np.sqrt(np.abs(np.einsum("rn,rn->r", vectors, weighted)))[:, None]
        basis[:, k] = vectors / (norms + TINY)
        return norms, weighted / (norms + TINY)

    sizes, weighted = add(0, solve(loads))
    allowed = tolerance * np.sqrt(mass.sum())
    for k in range(1, MOST_VECTORS + 1):
        vectors = np.ascontiguousarray(solve(weighted))
        for _ in range(2):  # once leaves them far from orthogonal
            parts = basis[:, :k] @ np.ascontiguousarray(apply(mass, vectors))[:, :, None]
            vectors -= (parts.mT @ basis[:, :k])[:, 0]
            hessenberg[:, :k, k - 1] += parts[:, :, 0]
        hessenberg[:, k, k - 1 : k], weighted = add(k, vectors)
        if k % 2:
            continue
        square = hessenberg[:, :k, :k]
        # A row whose basis has ended in zeros gets ones on the rest of its diagonal.
        now = sizes * _coordinates(
            square + np.eye(k) * ~np.any(square, axis=1, keepdims=True), ratio
        )
        change = np.linalg.norm(now - np.pad(before, [(0, 0), (0, 2)]), axis=1)
        if k >= 6 and change.max() <= allowed:
            return (now[:, None] @ basis[:, :k])[:, 0]
        before = now
    return None
