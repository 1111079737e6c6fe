"""The two compiled loops of the exact moments."""

from dkengine.grid import Array
from dkengine.kernels.compiler import kernel

DECAYED = 1e-150  # below this a mode is zero, before it reaches the slow subnormal numbers


@kernel
def add_products(out: Array, left: Array, right: Array, terms: Array, weights: Array) -> None:
    """out[j] += weight · left[k] · right[l], for each row (j, k, l) of `terms`."""
    for term in range(len(terms)):
        target, first, second = out[terms[term, 0]], left[terms[term, 1]], right[terms[term, 2]]
        weight = weights[term]
        for i in range(target.size):
            target[i] += weight * first[i] * second[i]


@kernel
def scan(a: Array, damping: Array, sources: Array, dt: float, v: Array, u: Array) -> None:
    """BDF2 backwards, in place. `a` is [row, mode]; the rest are [row, step, mode], v from −1.

    v_s = damping · a,   u_s = v_s − v_(s−1)/3,   a ← u_s + v_s/3 + dt · source_s
    """
    for row in range(u.shape[0]):
        for step in range(u.shape[1]):
            for mode in range(u.shape[2]):
                solved = damping[mode] * a[row, mode]
                solved = 0.0 if abs(solved) < DECAYED else solved
                noise = solved - v[row, step, mode] * (1 / 3)
                v[row, step + 1, mode], u[row, step, mode] = solved, noise
                a[row, mode] = noise + solved * (1 / 3) + dt * sources[row, step, mode]
