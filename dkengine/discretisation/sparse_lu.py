"""Sparse factors that any thread may use and drop.

SciPy records SuperLU's memory by thread, and never frees factors that another thread drops. So
each factorisation has a thread of its own, which makes the factors, waits, and then frees them.
"""

import atexit
import os
import threading
import weakref
from concurrent.futures import Future

import numpy as np
from scipy.sparse import csc_array, csr_array, tril
from scipy.sparse.linalg import SuperLU, splu

from dkengine.grid import Array


def symmetric_lu(matrix: csc_array) -> SuperLU:
    # By default small supernodes are padded with zeros, which on a mesh takes four times as long.
    return splu(matrix, "MMD_AT_PLUS_A", 0.0, relax=1, options={"SymmetricMode": True})


class _Owner(threading.Thread):
    def __init__(self, matrix: csc_array) -> None:
        super().__init__(name="dkengine-factors", daemon=True)
        self.made: Future[None] = Future()
        self.lu: SuperLU | None = None
        self.released, self._matrix = threading.Event(), matrix

    def run(self) -> None:
        try:
            self.lu = symmetric_lu(self._matrix)
        except Exception as error:
            self.made.set_exception(error)
            return
        self.made.set_result(None)
        self.released.wait()
        self.lu = None


@atexit.register
def _release_all() -> None:
    """If a thread still has factors, SciPy raises an error at exit, and in a forked process."""
    for thread in threading.enumerate():
        if isinstance(thread, _Owner) and thread.made.done():
            thread.released.set()
            thread.join(1)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_release_all)


class SparseLU:
    """L U of a positive definite matrix, with rows and columns in one fill-reducing order."""

    def __init__(self, matrix: csr_array) -> None:
        self._matrix = csc_array(matrix)
        self._owner = self._factorise()

    def _factorise(self) -> _Owner:
        owner = _Owner(self._matrix)
        weakref.finalize(self, owner.released.set)
        owner.start()
        owner.made.result()
        return owner

    @property
    def _lu(self) -> SuperLU:
        while (lu := self._owner.lu) is None:  # released before a fork
            self._owner = self._factorise()
        return lu

    @property
    def places(self) -> Array:
        """The place of each unknown in the factors' order."""
        return self._lu.perm_c.copy()

    def triangles(self, negligible: float) -> tuple[csc_array, Array]:
        """The entries of L below its diagonal, and D, where the matrix is L D Lᵀ.

        The factors of M + cK die out with distance. Entries are left out where they are below
        `negligible` once the matrix is scaled to have D = 1.
        """
        lower, diagonal = tril(self._lu.L, -1, "coo"), self._lu.U.diagonal()
        scaled = np.abs(lower.data) * np.sqrt(diagonal[lower.col] / diagonal[lower.row])
        lower.data[scaled < negligible] = 0.0
        lower.eliminate_zeros()
        return csc_array(lower), diagonal

    def solve(self, load: Array) -> Array:
        """For loads as [..., unknown]."""
        return self._lu.solve(load.reshape(-1, load.shape[-1]).T).T.reshape(load.shape)
