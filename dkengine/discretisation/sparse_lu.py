"""Sparse factors that any thread may use and drop.

SciPy records SuperLU's memory by thread, and never frees factors that another thread drops. So
each factorisation has a thread of its own, which makes the factors, waits, and then frees them.
"""

import atexit
import threading
import weakref
from concurrent.futures import Future

from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from dkengine.grid import Array


class _Owner(threading.Thread):
    def __init__(self, matrix: csr_array) -> None:
        super().__init__(name="dkengine-factors", daemon=True)
        self.made: Future[None] = Future()
        self.released, self._matrix = threading.Event(), csc_array(matrix)

    def run(self) -> None:
        try:
            self.lu = splu(self._matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        except Exception as error:
            self.made.set_exception(error)
            return
        self.made.set_result(None)
        self.released.wait()
        del self.lu


@atexit.register
def _release_all() -> None:
    """SciPy prints an error at exit if a thread still has factors."""
    for thread in threading.enumerate():
        if isinstance(thread, _Owner) and thread.made.done():
            thread.released.set()
            thread.join(1)


class SparseLU:
    """L U of a positive definite matrix, with rows and columns in one fill-reducing order."""

    def __init__(self, matrix: csr_array) -> None:
        self._owner = _Owner(matrix)
        weakref.finalize(self, self._owner.released.set)
        self._owner.start()
        self._owner.made.result()

    @property
    def places(self) -> Array:
        """The place of each unknown in the factors' order."""
        return self._owner.lu.perm_c.copy()

    def triangles(self) -> tuple[csc_array, csc_array]:
        return self._owner.lu.L, self._owner.lu.U

    def solve(self, load: Array) -> Array:
        """For loads as [..., unknown]."""
        return self._owner.lu.solve(load.reshape(-1, load.shape[-1]).T).T.reshape(load.shape)
