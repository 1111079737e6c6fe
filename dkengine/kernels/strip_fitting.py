"""Scharfetter and Gummel's part of `strip_fluxes`: the fluxes with c = p coth p.

Where all Péclet numbers of a span are small, c is its own series. Otherwise c = √(p² + r²), with
r = p/sinh p from a series. Both give c to 1e-15.
"""

import math

from dkengine.kernels.compiler import inlined
from dkengine.kernels.lane_arrays import LaneArray, numbers
from dkengine.kernels.lanes import Lanes, maximum, sqrt, zeros_like
from dkengine.kernels.normals import horner
from dkengine.kernels.strip_filters import STRIPS
from dkengine.kernels.strip_fluxes import (
    LARGEST,
    UNDER_ROOT,
    C,
    Motion,
    P,
    R,
    Span,
    Stencil,
    end_of,
    on_face,
)

SMALL_PECLET = 0.35
# c and sinh(p)/p as polynomials in p², lowest power first, and their derivatives.
FITTING = (1.0, 1 / 3, -1 / 45, 2 / 945, -1 / 4725, 2 / 93555, -1382 / 638512875, 4 / 18243225)
SINH = tuple(1 / math.factorial(2 * k + 1) for k in range(15))
FITTING_SLOPE, SINH_SLOPE = (tuple(k * a for k, a in enumerate(x))[1:] for x in (FITTING, SINH))


@inlined
def polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    """Its even and odd powers apart, since each product of Horner's rule waits on the last."""
    return horner(coefficients[::2], x * x) + x * horner(coefficients[1::2], x * x)


@inlined
def all_small(kept: LaneArray) -> bool:
    squares, found = numbers(kept[LARGEST]), True
    for strip in range(STRIPS):
        found &= squares[strip] <= SMALL_PECLET**2
    return found


@inlined
def fitted_fluxes(
    flux: LaneArray, kept: LaneArray, rho: LaneArray, motion: Motion, stencil: Stencil, span: Span
) -> None:
    row, ups = end_of(stencil, span, 0)
    largest = zeros_like(kept[P][0])
    for i in range(span.length):
        p = motion.external[i]
        if motion.interacts:
            p -= on_face(motion.potential, span, i, row, ups)[1]
        kept[P][i], kept[C][i] = p, horner(FITTING, p * p)
        largest = maximum(largest, p * p)
    kept[LARGEST][0] = largest
    if not all_small(kept):  # short loops overlap their iterations better than one long one
        for i in range(span.length):
            kept[R][i] = 1.0 / polynomial(SINH, kept[P][i] * kept[P][i])
        for i in range(span.length):
            kept[C][i] = sqrt(kept[P][i] * kept[P][i] + kept[R][i] * kept[R][i])
    for i in range(span.length):
        p, c, (q, g) = kept[P][i], kept[C][i], on_face(rho, span, i, row, ups)
        flux[i], kept[UNDER_ROOT][i] = p * q - (c - 1.0) * g, c * q - p * g


@inlined
def linearised_fluxes(
    flux: LaneArray,
    delta: LaneArray,
    motion: Motion,
    mean: LaneArray,
    kept: LaneArray,  # of the mean field
    stencil: Stencil,
    span: Span,
) -> None:
    (row, ups), small = end_of(stencil, span, 0), all_small(kept)
    for i in range(span.length):
        p, r, c = kept[P][i], kept[R][i], kept[C][i]
        q, g = on_face(delta, span, i, row, ups)
        total = p * q - (c - 1.0) * g
        if motion.interacts:
            if small:
                slope = 2.0 * p * horner(FITTING_SLOPE, p * p)
            else:
                slope = p * (1.0 - 2.0 * r * r * r * polynomial(SINH_SLOPE, p * p)) / c
            q, g = on_face(mean, span, i, row, ups)
            total -= (q - slope * g) * on_face(motion.potential, span, i, row, ups)[1]
        flux[i] = total
