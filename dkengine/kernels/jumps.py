"""Jumping ahead in a stream, so that lanes and threads can each draw their own part of it.

A step of xoshiro is linear in the 128 bits of its state, modulo two. So a jump is a power of one
matrix, whose row b is the state that follows from the state with bit b alone.
"""

import numpy as np

from dkengine.grid import Array
from dkengine.kernels.compiler import compiled
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.lanes import zeros_like
from dkengine.kernels.normals import xoshiro

WORDS, WORD_BITS = 4, 32
_SHIFTS = np.arange(WORD_BITS, dtype=np.uint32)


def _bits(states: Array) -> Array:
    return (states[..., None] >> _SHIFTS & 1).reshape(len(states), -1).astype(np.float32)


def _words(bits: Array) -> Array:
    """From whole numbers up to 255, taken modulo two."""
    return np.packbits(bits.astype(np.uint8) & 1, 1, bitorder="little").view("<u4")


def _jumped(states: Array, matrix: Array) -> Array:
    return _words(_bits(states) @ _bits(matrix))


def jump_matrix(words: int) -> Array:
    """[bit, word], for a jump over so many words of the stream."""
    matrix = _words(np.eye(WORDS * WORD_BITS))
    leap = np.column_stack(xoshiro.py_func(tuple(matrix.T.copy()))[1])
    for bit in range(words.bit_length()):
        if words >> bit & 1:
            matrix = _jumped(matrix, leap)
        leap = _jumped(leap, leap)
    return matrix


def doublings(matrix: Array, count: int) -> list[Array]:
    """The bits of the matrices for 1, 2, 4, … jumps, as many as `count` states need."""
    found = [_bits(matrix)]
    while 2 ** len(found) < count:
        found.append(_bits(_words(found[-1] @ found[-1])))
    return found


def spaced_states(state: Array, jumps: list[Array], count: int) -> Array:
    """[count, word]: `state`, and those that follow it by one jump, two jumps, and so on."""
    states = state[None]
    for bits in jumps:
        states = np.vstack([states, _words(_bits(states) @ bits)])
    return states[:count]


@compiled
def jump(stream: LaneArray, matrix: Array) -> None:
    s0 = s1 = s2 = s3 = zeros_like(stream[0])
    for word in range(WORDS):
        bits = stream[word]
        for bit in range(word * WORD_BITS, (word + 1) * WORD_BITS):
            mask, bits = 0 - (bits & 1), bits >> 1
            s0, s1 = s0 ^ mask & matrix[bit, 0], s1 ^ mask & matrix[bit, 1]
            s2, s3 = s2 ^ mask & matrix[bit, 2], s3 ^ mask & matrix[bit, 3]
    stream[0], stream[1], stream[2], stream[3] = s0, s1, s2, s3
