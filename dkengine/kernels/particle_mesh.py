"""Pair forces on a mesh: Hockney and Eastwood's particle-mesh method with cloud-in-cell weights.

The particles are shared among the nearest nodes, an FFT gives W∗μ, and its differences are read
back with the same weights. The differences are odd, so no particle pushes itself.
"""

from typing import NamedTuple

from dkengine.grid import Array
from dkengine.kernels import fft
from dkengine.kernels.brownian import across, along
from dkengine.kernels.compiler import compiled, inlined
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.lanes import floor, to_integer
from dkengine.kernels.langevin import clip

PATHS = 4  # the lanes of the FFT


class Mesh(NamedTuple):
    """Its entries are the nodes in the box, at both ends of every axis."""

    cells: Array  # [axis]: in the box
    scales: Array  # [axis]: cells in one unit of the positions
    places: Array  # [entry]: in the FFT's buffer, which is twice as long along an axis with walls
    stencils: Array  # [axis, entry, 4]: the places of the nodes at −1, +1, −2 and +2
    factors: Array  # [axis]: from a difference of the buffer to a velocity of the positions


class Buffers(NamedTuple):
    entries: LaneArray  # [row]: the lowest corner of each particle's cell
    fractions: LaneArray  # [axis, row]: of a cell, from that corner
    potential: LaneArray  # [place], with a path in each lane
    spare: LaneArray  # for the FFT
    entry_values: Array  # the memory of `entries`, flat
    fraction_values: Array  # that of `fractions`, as [axis, particle]
    potential_values: Array  # that of `potential`
    masses: Array  # [entry]: in float64, since millions of particles may share a node
    forces: Array  # [axis, entry]


@compiled
def locate(x: LaneArray, mesh: Mesh, buffers: Buffers) -> None:
    entries = buffers.entries
    for axis in range(len(x)):
        position, fraction = x[axis], buffers.fractions[axis]
        cells, scale = mesh.cells[axis], mesh.scales[axis]
        for p in range(len(entries)):
            below = floor(clip(position[p] * scale, cells - 0.5))
            fraction[p] = position[p] * scale - below
            entries[p] = entries[p] * (cells + 1) + to_integer(below) if axis else to_integer(below)


@inlined
def share_along(masses: Array, entry: int, mass: float, fraction: float) -> None:
    masses[entry] += mass - mass * fraction
    masses[entry + 1] += mass * fraction


@inlined
def share_across(masses: Array, entry: int, row: int, mass: float, x: float, y: float) -> None:
    share_along(masses, entry, mass - mass * x, y)
    share_along(masses, entry + row, mass * x, y)


@compiled
def deposit(x: LaneArray, count: int, mesh: Mesh, buffers: Buffers) -> None:
    """Add the first `count` particles of a block to the masses."""
    locate(x, mesh, buffers)
    masses, entries, fractions = buffers.masses, buffers.entry_values, buffers.fraction_values
    row = mesh.cells[len(x) - 1] + 1
    if len(x) == 1:
        for k in range(count):
            share_along(masses, entries[k], 1.0, fractions[0, k])
    elif len(x) == 2:
        for k in range(count):
            share_across(masses, entries[k], row, 1.0, fractions[0, k], fractions[1, k])
    else:
        plane = row * (mesh.cells[1] + 1)
        for k in range(count):
            upper, y, z = fractions[0, k], fractions[1, k], fractions[2, k]
            share_across(masses, entries[k], row, 1.0 - upper, y, z)
            share_across(masses, entries[k] + plane, row, 1.0 * upper, y, z)


@inlined
def move_masses(path: int, mesh: Mesh, buffers: Buffers) -> None:
    """Into the path's lane of the FFT's buffer. The masses are left zero."""
    masses, values = buffers.masses, buffers.potential_values
    for entry, place in enumerate(mesh.places):
        values[place, path] += masses[entry]
        masses[entry] = 0.0


@compiled
def differentiate(path: int, step: float, mesh: Mesh, buffers: Buffers) -> None:
    """The path's forces times the step, by central differences of order four."""
    values = buffers.potential_values
    for axis in range(len(mesh.cells)):
        stencil, forces, factor = mesh.stencils[axis], buffers.forces[axis], mesh.factors[axis]
        for entry in range(len(forces)):
            near = values[stencil[entry, 0], path] - values[stencil[entry, 1], path]
            far = values[stencil[entry, 2], path] - values[stencil[entry, 3], path]
            forces[entry] = (8 * near - far) * (factor * step / 12)


@compiled
def gather(out: LaneArray, x: LaneArray, mesh: Mesh, buffers: Buffers) -> None:
    """Add the forces at x to out[axis]."""
    locate(x, mesh, buffers)
    entries, fractions, row = buffers.entries, buffers.fractions, mesh.cells[len(x) - 1] + 1
    first = fractions[0]
    for axis in range(len(x)):
        table, drift = buffers.forces[axis], out[axis]
        if len(x) == 1:
            for p in range(len(entries)):
                drift[p] += along(table, entries[p], first[p])
        elif len(x) == 2:
            for p in range(len(entries)):
                drift[p] += across(table, entries[p], row, first[p], fractions[1][p])
        else:
            plane = row * (mesh.cells[1] + 1)
            for p in range(len(entries)):
                y, z = fractions[1][p], fractions[2][p]
                low = across(table, entries[p], row, y, z)
                drift[p] += low + first[p] * (across(table, entries[p] + plane, row, y, z) - low)


@compiled
def add_mesh_forces(
    work: LaneArray,  # [path, block, kind, axis, row]
    source: int,  # the kind that holds the positions
    target: int,  # the kind to which their forces times the step are added
    particles: int,
    step: float,
    mesh: Mesh,
    plan: fft.Plan,
    buffers: Buffers,
) -> None:
    size, potential = len(buffers.entry_values), buffers.potential
    for place in range(len(potential)):
        potential[place] = 0.0
    for path in range(len(work)):
        for block in range(len(work[path])):
            deposit(work[path][block][source], min(size, particles - block * size), mesh, buffers)
        move_masses(path, mesh, buffers)
    fft.convolve(potential, plan, buffers.spare)
    for path in range(len(work)):
        differentiate(path, step / particles, mesh, buffers)
        for block in range(len(work[path])):
            gather(work[path][block][target], work[path][block][source], mesh, buffers)
