"""Standard normals, from a stream for each (seed, path).

The bits are xoshiro128++ (Blackman and Vigna, 2021), seeded by SplitMix64 (Steele, Lea and Flood,
2014). Box and Muller's transform turns two words into two normals. Its radius uses 38 bits, so it
reaches 7.3 standard deviations, and its polynomials are accurate to the rounding of float32.
"""

import math
from enum import IntEnum

import numpy as np

from dkengine.grid import Array
from dkengine.kernels.compiler import inlined, kernel
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.lanes import Lanes, as_bits, as_float, sqrt, to_float

State = tuple[Lanes, Lanes, Lanes, Lanes]

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
ROOT_HALF_BITS = 0x3F3504F3
# Chebyshev interpolants, lowest power first: −2 log(1 + f)/f for 1 + f in [√½, √2], and
# sin(πt/2)/t and cos(πt/2) in powers of t² for t in [−1, 1].
LOG = (
    *(-2.0, 0.99999994, -0.666683853, 0.500027061, -0.399118662),
    *(0.331559867, -0.29954803, 0.285385162, -0.170666263),
)
SINE = (1.57079637, -0.645963788, 0.0796899199, -0.00467414362, 0.000151671702)
COSINE = (0.99999994, -1.23369825, 0.253650665, -0.0208105147, 0.000858134474)


class Purpose(IntEnum):
    """What a path's stream is for. Streams of different purposes are independent."""

    EQUATIONS = 0
    PARTICLES = 1
    SHOWN_PARTICLES = 2


def splitmix(start: Array, draw: Array) -> Array:
    """Output number `draw`, counted from one, of SplitMix64 started at `start`."""
    z = start + GOLDEN * draw
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return z ^ z >> np.uint64(31)


def streams(seed: int, purpose: Purpose, first: int, groups: int, width: int) -> LaneArray:
    """The states [group, word] of the paths from `first` on, one path to a lane.

    Each half of a state is a bijection of the path under a key from the seed, so no two paths of a
    seed share a state, and no state is zero.
    """
    keys = splitmix(np.array([seed], np.uint64), np.array([1, 2], np.uint64) + 2 * int(purpose))
    paths = np.arange(groups * width, dtype=np.uint64).reshape(groups, 1, width) + (first + 1)
    halves = splitmix(keys[:, None], paths)
    states = LaneArray((groups, 4), width, np.uint32)
    states.values[:, 0::2] = halves & np.uint64(0xFFFFFFFF)
    states.values[:, 1::2] = halves >> np.uint64(32)
    return states


@inlined
def xoshiro(state: State) -> tuple[Lanes, State]:
    """The next word, and the next state."""
    s0, s1, s2, s3 = state
    total = s0 + s3
    word = (total << 7 | total >> 25) + s0
    s2 ^= s0
    s3 ^= s1
    return word, (s0 ^ s3, s1 ^ s2, s2 ^ s1 << 9, s3 << 11 | s3 >> 21)


@inlined
def horner(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    value = coefficients[-1] * x + coefficients[-2]
    for k in range(len(coefficients) - 3, -1, -1):
        value = value * x + coefficients[k]
    return value


@inlined
def split_float(scaled: Lanes) -> tuple[Lanes, Lanes]:
    """For scaled = 2³¹ U, writes U = 2^e (1 + f) with 1 + f in [√½, √2). Returns f and 2²³ e."""
    bits = as_bits(scaled) - (ROOT_HALF_BITS + (31 << 23))
    return as_float((bits & 0x007FFFFF) + ROOT_HALF_BITS) - 1.0, to_float(bits & 0xFF800000)


@inlined
def minus_two_log(f: Lanes, exponent: Lanes) -> Lanes:
    """−2 log U, from the results of `split_float`."""
    return f * horner(LOG, f) + exponent * (-2 * math.log(2) / 2**23)


@inlined
def split_uniform(first: Lanes, second: Lanes) -> tuple[Lanes, Lanes]:
    """The radius's U, from 31 bits of the first word and bits 1 to 7 of the second."""
    return split_float(to_float(first >> 1) + to_float(second & 0xFF | 1) * 2.0**-8)


@inlined
def squared_radius(first: Lanes, second: Lanes) -> Lanes:
    """Box and Muller's r²."""
    f, exponent = split_uniform(first, second)
    return minus_two_log(f, exponent)


@inlined
def polar(square: Lanes, second: Lanes) -> tuple[Lanes, Lanes]:
    """The word's high bits give an angle on a half circle, and its lowest bit the half."""
    radius = as_float(as_bits(sqrt(square)) ^ second << 31)
    t = to_float(second) * 2.0**-31
    return radius * horner(COSINE, t * t), radius * t * horner(SINE, t * t)


@inlined
def two_words(state: State, normals: LaneArray, i: int) -> State:
    """Put the words for the pair of normals at i in their place, and return the next state."""
    first, state = xoshiro(state)
    second, state = xoshiro(state)
    normals[i], normals[i + 1] = as_float(first), as_float(second)
    return state


@inlined
def draw(stream: LaneArray, normals: LaneArray, count: int) -> None:
    """Put the next `count` normals into `normals`. They come in pairs, so leave room for one more.

    Three short loops overlap their iterations better than one long one.
    """
    state = stream[0], stream[1], stream[2], stream[3]
    for i in range(0, count, 2):
        state = two_words(state, normals, i)
    stream[0], stream[1], stream[2], stream[3] = state
    transform(normals, count)


@inlined
def transform(normals: LaneArray, count: int) -> None:
    """Turn pairs of random words into pairs of normals, in place."""
    for i in range(0, count, 2):
        normals[i] = squared_radius(as_bits(normals[i]), as_bits(normals[i + 1]))
    for i in range(0, count, 2):
        normals[i], normals[i + 1] = polar(normals[i], as_bits(normals[i + 1]))


@inlined
def draw_squared_radii(stream: LaneArray, radii: LaneArray) -> None:
    """Fill `radii` with −2 log U for uniform U, from one word each."""
    state = stream[0], stream[1], stream[2], stream[3]
    for i in range(len(radii)):
        word, state = xoshiro(state)
        f, exponent = split_float(to_float(word >> 1) + 0.5)
        radii[i] = minus_two_log(f, exponent)
    stream[0], stream[1], stream[2], stream[3] = state


@kernel
def fill(states: LaneArray, normals: LaneArray) -> None:
    """Fill normals[group], of even length, from states[group]."""
    for group in range(len(states)):
        draw(states[group], normals[group], len(normals[group]))
