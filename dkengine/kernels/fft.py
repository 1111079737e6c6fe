"""Periodic convolution by an in-place FFT, for all lanes at once.

The operator is real, so half of the lanes serve as the imaginary parts of the other half. The
forward passes leave the frequencies in digit-reversed order and the inverse passes start from it:
nothing is ever reordered. `convolution.py` makes the plans.
"""

from typing import NamedTuple

from numpy import uint64

from dkengine.grid import Array
from dkengine.kernels.compiler import compiled, inlined, merged
from dkengine.kernels.lane_arrays import LaneArray, window
from dkengine.kernels.lanes import Lanes, times_i, zeros_like


class Plan(NamedTuple):
    passes: Array  # [pass]: radix, twiddles per block, values per twiddle, start in `twiddles`
    twiddles: Array  # per pass, the roots of unity of the order radix × twiddles per block
    wide: int  # the first passes, which sweep the whole buffer
    slab: int  # the others finish this many values at a time, while they are in the cache
    symbol: Array  # [frequency, row, column]
    # The frequencies k and n − k combine into two real coefficients: between walls, of cosines.
    pairs: Array  # [pair]: the first places of both, and the values in a run
    turns: Array  # [pair]: exp(−iπk/2n) between walls, and otherwise 1


@inlined
def times(factor: complex, z: Lanes) -> Lanes:
    return factor.real * z + factor.imag * times_i(z)


@inlined
def over(unit: complex, z: Lanes) -> Lanes:
    return unit.real * z - unit.imag * times_i(z)


@inlined
def transform4(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The discrete Fourier transform of length four. Swapping b and d gives the inverse."""
    even, odd, turned = a + c, b + d, times_i(b - d)
    return even + odd, a - c - turned, even - odd, a - c + turned


class Butterflies(NamedTuple):
    """Those of one pass that share the twiddles w^j, w^2j, …: `run` adjacent ones in each block."""

    first: int
    blocks: int
    run: int
    gap: int  # between the points of one butterfly
    twiddles: int  # values of j, so that w^twiddles is the radix's root of unity
    w: Array
    j: int


@inlined
def powers(w: Array, j: int) -> tuple[complex, ...]:
    # Unsigned indices spare Numba's test for negative ones.
    return w[uint64(j)], w[uint64(2 * j)], w[uint64(3 * j)]


@inlined
def butterfly4(
    x: LaneArray, a: int, gap: int, w: tuple[complex, ...], twiddled: bool, forwards: bool
) -> None:
    b, c, d = a + gap, a + 2 * gap, a + 3 * gap
    p, q, r = x[b], x[c], x[d]
    if forwards:
        x[a], p, q, r = transform4(x[a], p, q, r)
        if twiddled:
            p, q, r = times(w[0], p), times(w[1], q), times(w[2], r)
    else:
        if twiddled:
            p, q, r = over(w[0], p), over(w[1], q), over(w[2], r)
        x[a], p, q, r = transform4(x[a], r, q, p)
    x[b], x[c], x[d] = p, q, r


@merged
def radix4(x: LaneArray, count: int, run: int, w: Array, forwards: bool) -> None:
    """A whole pass. Most of the work is here, so the innermost loop is never one of length one."""
    gap, a = count * run, 0
    while a < len(x):
        if gap == 1:
            butterfly4(x, a, 1, powers(w, 0), False, forwards)
        elif run == 1:
            for j in range(count):
                butterfly4(x, a + j, gap, powers(w, j), True, forwards)
        else:
            for j in range(count):
                twiddles = powers(w, j)
                for k in range(run):
                    butterfly4(x, a + j * run + k, gap, twiddles, j > 0, forwards)
        a += 4 * gap


@inlined
def radix2(x: LaneArray, these: Butterflies, forwards: bool) -> None:
    first, blocks, run, gap, _, w, j = these
    twiddle = w[j]
    for block in range(blocks):
        for k in range(run):
            a = first + 2 * gap * block + k
            p, q = x[a], x[a + gap] if forwards else over(twiddle, x[a + gap])
            x[a], x[a + gap] = p + q, times(twiddle, p - q) if forwards else p - q


@inlined
def odd_butterfly(
    x: LaneArray, a: int, radix: int, these: Butterflies, forwards: bool, spare: LaneArray
) -> None:
    """Points p and radix − p meet the same cosine and opposite sines, so they go in pairs."""
    gap, w, j = these.gap, these.w, these.j
    centre = total = x[a]
    for p in range(1, radix // 2 + 1):
        low, high = x[a + p * gap], x[a + (radix - p) * gap]
        if j and not forwards:
            low, high = over(w[p * j], low), over(w[(radix - p) * j], high)
        spare[p], spare[radix - p] = low + high, times_i(low - high if forwards else high - low)
        total += low + high
    x[a] = total
    for q in range(1, radix // 2 + 1):
        even, odd, power = centre, zeros_like(centre), 0
        for p in range(1, radix // 2 + 1):
            power += q if power + q < radix else q - radix
            root = w[power * these.twiddles]
            even, odd = even + root.real * spare[p], odd + root.imag * spare[radix - p]
        low, high = even + odd, even - odd
        if j and forwards:
            low, high = times(w[q * j], low), times(w[(radix - q) * j], high)
        x[a + q * gap], x[a + (radix - q) * gap] = low, high


@inlined
def odd_radix(
    x: LaneArray, radix: int, these: Butterflies, forwards: bool, spare: LaneArray
) -> None:
    for block in range(these.blocks):
        for k in range(these.run):
            odd_butterfly(
                x, these.first + radix * these.gap * block + k, radix, these, forwards, spare
            )


@compiled
def sweep(
    x: LaneArray, start: int, stop: int, plan: Plan, number: int, forwards: bool, spare: LaneArray
) -> None:
    """Pass `number` of the plan, over x[start:stop]."""
    radix, count, run, offset = plan.passes[number]
    w = plan.twiddles[offset:]
    if radix == 4:
        radix4(window(x, start, stop - start), count, run, w, forwards)
        return
    blocks = (stop - start) // (radix * count * run)
    for j in range(count):
        these = Butterflies(start + j * run, blocks, run, count * run, count, w, j)
        if radix == 2:
            radix2(x, these, forwards)
        # With the radix a constant, the compiler unrolls the butterfly's loops.
        elif radix == 3:
            odd_radix(x, 3, these, forwards, spare)
        elif radix == 5:
            odd_radix(x, 5, these, forwards, spare)
        else:
            odd_radix(x, radix, these, forwards, spare)


@inlined
def multiply(x: LaneArray, start: int, stop: int, symbol: Array, spare: LaneArray) -> None:
    block = symbol.shape[1]
    if block == 1:
        for k in range(start, stop):
            x[k] = symbol[k, 0, 0].real * x[k]
        return
    for k in range(start // block, stop // block):
        for column in range(block):
            spare[column] = x[k * block + column]
        for row in range(block):
            total = times(symbol[k, row, 0], spare[0])
            for column in range(1, block):
                total += times(symbol[k, row, column], spare[column])
            x[k * block + row] = total


@compiled
def combine_pairs(x: LaneArray, plan: Plan, forwards: bool) -> None:
    """From Fourier to real coefficients, or back, but for factors that the symbol makes up."""
    pairs = plan.pairs
    for pair in range(len(pairs)):
        turn = plan.turns[pair]
        for k in range(pairs[pair, 2]):
            first, second = pairs[pair, 0] + k, pairs[pair, 1] + k
            a, b = x[first], x[second]
            if forwards:
                a, b = times(turn, a), over(turn, b)
                x[first], x[second] = a + b, times_i(a - b)
            else:
                b = times_i(b)
                x[first], x[second] = over(turn, a - b), times(turn, a + b)


@merged
def slab_passes(x: LaneArray, start: int, plan: Plan, forwards: bool, spare: LaneArray) -> None:
    for k in range(plan.wide, len(plan.passes)):
        number = k if forwards else plan.wide + len(plan.passes) - 1 - k
        sweep(x, start, start + plan.slab, plan, number, forwards, spare)


@compiled
def real_transform(x: LaneArray, plan: Plan, forwards: bool, spare: LaneArray) -> None:
    """To the coefficients of cosines and sines, or back. With all pairs, no two lanes mix."""
    if not forwards:
        combine_pairs(x, plan, forwards)
    for number in range(plan.wide if forwards else 0):
        sweep(x, 0, len(x), plan, number, forwards, spare)
    for start in range(0, len(x), plan.slab):
        slab_passes(x, start, plan, forwards, spare)
    for number in range(-1 if forwards else plan.wide - 1, -1, -1):
        sweep(x, 0, len(x), plan, number, forwards, spare)
    if forwards:
        combine_pairs(x, plan, forwards)


@compiled
def convolve(x: LaneArray, plan: Plan, spare: LaneArray) -> None:
    """Apply the plan's operator to x, in place."""
    cosine = len(plan.turns) > 0
    for number in range(plan.wide):
        sweep(x, 0, len(x), plan, number, True, spare)
    if cosine:  # a pair lies in two slabs, so all of them go forwards first
        for start in range(0, len(x), plan.slab):
            slab_passes(x, start, plan, True, spare)
        combine_pairs(x, plan, True)
        multiply(x, 0, len(x), plan.symbol, spare)
        combine_pairs(x, plan, False)
    for start in range(0, len(x), plan.slab):
        if not cosine:
            slab_passes(x, start, plan, True, spare)
            multiply(x, start, start + plan.slab, plan.symbol, spare)
        slab_passes(x, start, plan, False, spare)
    for number in range(plan.wide - 1, -1, -1):
        sweep(x, 0, len(x), plan, number, False, spare)
