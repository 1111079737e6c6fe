"""Periodic convolution by an in-place FFT, for all lanes at once.

The operator is real, so half of the lanes ride as the imaginary parts of the other half. The
forward passes leave the frequencies in digit-reversed order and the inverse passes start from it:
nothing is ever reordered. `convolution.py` makes the plans.
"""

from typing import NamedTuple

from dkengine.grid import Array
from dkengine.kernels.compiler import piece, stage
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.lanes import Lanes, times_i


class Plan(NamedTuple):
    passes: Array  # [pass]: radix, twiddles per block, values per twiddle, start in `twiddles`
    twiddles: Array  # per pass, the roots of unity of the order radix × twiddles per block
    wide: int  # the first passes, which sweep the whole buffer
    slab: int  # the others finish this many values at a time, while they are in the cache
    symbol: Array  # [frequency, row, column]


@piece
def times(factor: complex, z: Lanes) -> Lanes:
    return factor.real * z + factor.imag * times_i(z)


@piece
def over(unit: complex, z: Lanes) -> Lanes:
    return unit.real * z - unit.imag * times_i(z)


@piece
def transform4(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The discrete Fourier transform of length four. Swapping b and d gives the inverse."""
    even, odd, turned = a + c, b + d, times_i(b - d)
    return even + odd, a - c - turned, even - odd, a - c + turned


@piece
def butterflies4(x: LaneArray, first: int, run: int, gap: int, w: Array, j: int, up: bool) -> None:
    """`run` butterflies of radix four, with the twiddles w^j, w^2j, w^3j. `up` is forwards."""
    w1, w2, w3 = w[j], w[2 * j], w[3 * j]
    for a in range(first, first + run):
        b, c, d = a + gap, a + 2 * gap, a + 3 * gap
        if up:
            x[a], p, q, r = transform4(x[a], x[b], x[c], x[d])
            x[b], x[c], x[d] = times(w1, p), times(w2, q), times(w3, r)
        else:
            p, q, r = over(w1, x[b]), over(w2, x[c]), over(w3, x[d])
            x[a], x[b], x[c], x[d] = transform4(x[a], r, q, p)


@piece
def butterflies2(x: LaneArray, first: int, run: int, gap: int, w: Array, j: int, up: bool) -> None:
    twiddle = w[j]
    for a in range(first, first + run):
        p, q = x[a], x[a + gap]
        if up:
            x[a], x[a + gap] = p + q, times(twiddle, p - q)
        else:
            q = over(twiddle, q)
            x[a], x[a + gap] = p + q, p - q


@piece
def butterfly(
    x: LaneArray, a: int, radix: int, gap: int, w: Array, j: int, up: bool, spare: LaneArray
) -> None:
    """One butterfly of any radix, as a plain sum."""
    stride = len(w) // radix
    for p in range(radix):
        spare[p] = x[a + p * gap] if up else over(w[p * j], x[a + p * gap])
    for q in range(radix):
        total, power = spare[0], 0
        for p in range(1, radix):
            power += q - radix if power + q >= radix else q
            root = w[power * stride]
            total += times(root, spare[p]) if up else over(root, spare[p])
        x[a + q * gap] = times(w[q * j], total) if up else total


@stage
def sweep(
    x: LaneArray, start: int, stop: int, plan: Plan, number: int, up: bool, spare: LaneArray
) -> None:
    """Pass `number` of the plan, over x[start:stop]."""
    radix, count, run, offset = plan.passes[number]
    w = plan.twiddles[offset : offset + radix * count]
    gap = count * run
    for j in range(count):
        first = start + j * run
        while first < stop:
            if radix == 4:
                butterflies4(x, first, run, gap, w, j, up)
            elif radix == 2:
                butterflies2(x, first, run, gap, w, j, up)
            else:
                for a in range(first, first + run):
                    butterfly(x, a, radix, gap, w, j, up, spare)
            first += radix * gap


@piece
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


@stage
def convolve(x: LaneArray, plan: Plan, spare: LaneArray) -> None:
    """Apply the plan's operator to x, in place."""
    for number in range(plan.wide):
        sweep(x, 0, len(x), plan, number, True, spare)
    for start in range(0, len(x), plan.slab):
        stop = start + plan.slab
        for number in range(plan.wide, len(plan.passes)):
            sweep(x, start, stop, plan, number, True, spare)
        multiply(x, start, stop, plan.symbol, spare)
        for number in range(len(plan.passes) - 1, plan.wide - 1, -1):
            sweep(x, start, stop, plan, number, False, spare)
    for number in range(plan.wide - 1, -1, -1):
        sweep(x, 0, len(x), plan, number, False, spare)
