import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.sparse import csr_array

from dkengine.discretisation.sparse_lu import SparseLU

KEPT_UNTIL_EXIT = """
import os
import numpy as np
from scipy.sparse import csr_array
from dkengine.discretisation.sparse_lu import SparseLU

kept = SparseLU(csr_array([[2.0]]))
child = os.fork()
assert kept.solve(np.ones(1)) == 0.5
if child:
    assert os.wait()[1] == 0
"""


def test_factors_outlive_their_caller_and_are_freed_by_the_thread_that_made_them():
    before = set(threading.enumerate())
    with ThreadPoolExecutor(1) as caller:
        lu = caller.submit(SparseLU, csr_array([[2.0, -1], [-1, 2]])).result(60)
    (owner,) = (t for t in set(threading.enumerate()) - before if t.name == "dkengine-factors")
    np.testing.assert_allclose(lu.solve(np.array([[1.0, 1], [3, 0]])), [[1, 1], [2, 1]])
    del lu
    owner.join(60)
    assert not owner.is_alive()


def test_nothing_is_printed_at_a_fork_or_at_exit():
    command = [sys.executable, "-W", "ignore::DeprecationWarning", "-c", KEPT_UNTIL_EXIT]
    done = subprocess.run(command, capture_output=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, b"")
