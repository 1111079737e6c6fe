"""Threads that share out the parts of short stages, each taking the next part once it is free.

Ticket t stands for part t % parts of stage t // parts. Two shared counters hold the next ticket and
the number of finished ones. No part begins before all those of earlier stages have ended.
"""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from dkengine.grid import Array
from dkengine.kernels.compiler import inlined

TAKEN, FINISHED = range(2)
NO_TICKET = -1
POLLS = 300_000  # about a tenth of a millisecond. Then a waiting thread gives up its core


def _atomic(emit: Callable[[ir.IRBuilder, ir.Value], ir.Value]) -> Any:
    """A function of (counters, index), from emit(builder, address). The counters are int64."""

    def typed(_: Any, counters: types.Array, index: types.Integer) -> Any:
        def generate(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
            data = context.make_array(counters)(context, builder, args[0]).data
            return emit(builder, builder.gep(data, [args[1]]))

        return types.int64(counters, types.intp), generate

    return intrinsic(typed)


_ONE = ir.IntType(64)(1)
_read = _atomic(lambda builder, address: builder.load_atomic(address, "acquire", 8))
# Adds one, and returns the value before.
count = _atomic(lambda builder, address: builder.atomic_rmw("add", address, _ONE, "acq_rel"))


@inlined
def have_finished(counters: Array, tickets: int) -> bool:
    """Whether so many have, now or after a short wait."""
    polls = 0
    while polls < POLLS and _read(counters, FINISHED) < tickets:
        polls += 1
    return polls < POLLS


def run_together(kernels: Sequence[Callable[[int], int]]) -> None:
    """Run each on a thread of its own, until no ticket is left.

    A kernel that has waited too long returns its ticket, and is called with it again. No thread
    wakes another: the system often puts such a thread on the same core, where the two take turns.
    """
    failed = threading.Event()

    def work(kernel: Callable[[int], int]) -> None:
        try:
            ticket = kernel(NO_TICKET)
            while ticket != NO_TICKET and not failed.is_set():
                time.sleep(0)
                ticket = kernel(ticket)
        except BaseException:  # such as Ctrl-C. The others would wait for its ticket for ever
            failed.set()
            raise

    mine, *others = kernels
    if not others:
        work(mine)
        return
    with ThreadPoolExecutor(len(others), thread_name_prefix="dkengine-strips") as pool:
        running = [pool.submit(work, kernel) for kernel in others]
        work(mine)
    for task in running:
        task.result()
