"""OpenMM's processor code for soft discs: neighbour lists within a cut-off, on one thread."""

import numpy as np
import openmm

from dkengine.experiment import Experiment
from dkengine.grid import Array


class Discs:
    """The particles of a periodic square, in the plane z = 0. They take Heun's step, as ours do.

    `energy` is W in OpenMM's notation.
    """

    def __init__(self, experiment: Experiment, energy: str, cutoff: float, step: float) -> None:
        self._system = system = openmm.System()
        system.setDefaultPeriodicBoxVectors(*np.eye(3) * experiment.geometry.lengths[0])
        force = openmm.CustomNonbondedForce(f"({energy})/{experiment.particles}")
        force.setNonbondedMethod(force.CutoffPeriodic)
        force.setCutoffDistance(cutoff)
        for _ in range(experiment.particles):
            system.addParticle(1.0)
            force.addParticle([])
        system.addForce(force)
        self._integrator = heun = openmm.CustomIntegrator(step)
        heun.addPerDofVariable("first", 0)
        heun.addComputePerDof("first", "f")
        noise = f"sqrt({2 * experiment.diffusion}*dt)*gaussian*vector(1, 1, 0)"
        heun.addComputePerDof("x", f"x + dt*first + {noise}")
        heun.addComputePerDof("x", "x + dt*(f - first)/2")
        platform = openmm.Platform.getPlatformByName("CPU")
        self._context = openmm.Context(system, heun, platform, {"Threads": "1"})

    def place(self, points: Array) -> None:
        """From [axis, particle]."""
        self._context.setPositions(np.pad(points, [(0, 1), (0, 0)]).T.copy())

    def forces(self) -> Array:
        found = self._context.getState(getForces=True).getForces(asNumpy=True)
        return np.asarray(found.value_in_unit(found.unit))[:, :2].T

    def advance(self, steps: int) -> None:
        self._integrator.step(steps)
