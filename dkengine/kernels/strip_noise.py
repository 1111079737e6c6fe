"""The normals of some nodes of one row of all strips, and the noise's fluxes √ρ⁺ Z."""

import numpy as np

from dkengine.grid import Array
from dkengine.kernels.compiler import compiled, inlined
from dkengine.kernels.lane_arrays import LaneArray, doubled, prefetch
from dkengine.kernels.lanes import Lanes, as_bits, as_float, maximum, sqrt, to_single
from dkengine.kernels.normals import polar, squared_radius, xoshiro
from dkengine.kernels.strip_fluxes import Span, Stencil

# With eight lanes the transform would wait on each product, so it takes four pairs at once.
PAIRS = 4


@inlined
def place(pair: int) -> int:
    """That of the pair's first normal in z. Its second lies PAIRS further."""
    return pair + (pair & -PAIRS)


@compiled
def draw_normals(
    stream: LaneArray, z: LaneArray, pairs: int, soon: tuple[LaneArray, LaneArray]
) -> None:
    """The numbers of `normals.draw`. Meanwhile the starts of the arrays `soon` are fetched."""
    state, wide = (stream[0], stream[1], stream[2], stream[3]), doubled(doubled(z))
    for pair in range(pairs):
        first, state = xoshiro(state)
        second, state = xoshiro(state)
        z[place(pair)], z[place(pair) + PAIRS] = as_float(first), as_float(second)
        prefetch(soon[0], pair)
    stream[0], stream[1], stream[2], stream[3] = state
    groups = (pairs + PAIRS - 1) // PAIRS
    for k in range(groups):
        wide[2 * k] = squared_radius(as_bits(wide[2 * k]), as_bits(wide[2 * k + 1]))
        for i in range(PAIRS):
            prefetch(soon[1], PAIRS * k + i)
    for k in range(groups):
        wide[2 * k], wide[2 * k + 1] = polar(wide[2 * k], as_bits(wide[2 * k + 1]))


def normal_places(nodes: int, dimension: int) -> Array:
    """[axis, node]: where `draw_normals` puts its normal."""
    pair, second = np.divmod(np.arange(nodes * dimension).reshape(nodes, -1).T, 2)
    return np.ascontiguousarray(place.py_func(pair) + PAIRS * second, np.uint32)


@inlined
def noise_fluxes(
    flux: LaneArray,
    sign: Lanes,
    density: LaneArray,
    roots: LaneArray,
    z: LaneArray,
    stencil: Stencil,
    span: Span,
) -> None:
    """Unless fluxes lie on faces, the `roots` of the first axis serve the others too."""
    places = stencil.normals[span.axis]
    if stencil.staggered or span.axis == 0:
        for i in range(span.length):
            root = roots[i] = sqrt(maximum(to_single(stencil.volume * density[i]), 0.0))
            flux[i] = sign * root * z[places[i]]
    else:
        for i in range(span.length):
            flux[i] = roots[i] * z[places[i]]
