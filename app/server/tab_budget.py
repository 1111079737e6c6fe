"""How much work one tab may ask for. Each limit is an environment variable DKENGINE_<NAME>."""

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, fields

from dkengine.discretisation import discretise
from dkengine.errors import InputError
from dkengine.exact import exact_seconds
from dkengine.exact.flows import flow_seconds
from dkengine.exact.power_series import expansion_of
from dkengine.experiment import Experiment
from dkengine.meshes.checked_mesh import at_most
from dkengine.models import PARTICLES
from dkengine.resources.cores import cores
from dkengine.sampling import check_models
from dkengine.sampling.animation import SLOW_PARTICLES, particles_are_too_slow
from dkengine.schemes import SCHEMES
from dkengine.tables import Table
from dkengine.validation import limits as engine
from dkengine.validation.values import whole_number

# Frames travel in single precision, which resolves fluctuations up to this N.
MOST_PARTICLES = 10**9
USUAL_ENTRIES = 82  # a node's, with fe1 in d = 3. A scheme with more gets fewer nodes in proportion
PLANE_DIFFERENCES_COST = 0.5  # of a node, for differences and volumes in d = 2: up to 256²
ELSEWHERE = "or use the command line"


@dataclass(frozen=True)
class Limits:
    workers: int = cores()  # threads that sample ensembles, for all tabs together
    max_tabs: int = 110  # open at once; further visitors get a page that says so
    max_nodes: int = 32**3
    max_nodes_per_axis: int = 512
    max_mesh_nodes: int = 12_000  # in d = 2, and a third of it in d = 3, where factors fill more
    max_steps: int = 10_000
    max_node_steps: int = 15_000_000  # nodes × steps: the cost of one path
    max_exact_seconds: int = 10  # for the exact moments, by the engine's cost model
    max_study_exact_seconds: int = 3  # likewise for a study's curves; a longer sweep is cut short
    max_study_seconds: int = 1280  # likewise for its Monte Carlo points
    max_history_steps: int = 160_000  # of the one path in the history view
    max_history_seconds: int = 240  # likewise, by the engine's cost model
    max_movies: int = 2  # made at once, for all tabs together; further ones wait
    max_sampled_particles: int = 10**6
    max_paths: int = 10**7
    max_moments: int = 24
    max_table_rows: int = 10_000
    max_file_bytes: int = engine.FILE_BYTES  # of an upload; the engine reads no more than this
    idle_seconds: int = 1800  # without a touch of mouse or keyboard, a tab goes to sleep

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> "Limits":
        names = {f"DKENGINE_{field.name.upper()}": field.name for field in fields(cls)}
        given = [variable for variable in names if environment.get(variable)]
        return cls(**{names[v]: whole_number(environment[v], v, 1, 10**15) for v in given})

    def most_cells(self, scheme: str, dimension: int) -> int:
        nodes = self.max_nodes / _node_cost(scheme, dimension)
        per_axis = min(self.max_nodes_per_axis, int(nodes ** (1 / dimension) + 1e-9))
        return per_axis // SCHEMES[scheme].refinement

    def most_elements(self, scheme: str, dimension: int) -> int:
        """Of a mesh. It has about p^d/d! nodes for each, with elements of order p."""
        nodes = min(self.max_nodes, self.max_mesh_nodes / (3 if dimension == 3 else 1))
        each = SCHEMES[scheme].refinement ** dimension / math.factorial(dimension)
        return int(nodes / _node_cost(scheme, dimension) / each)

    def reading_meshes(self) -> AbstractContextManager[None]:
        """Within it, a mesh that is too large for every scheme is refused before any work on it."""
        return at_most(max(self.most_elements("fe1", dimension) for dimension in (2, 3)))

    def check_elements(self, count: int, scheme: str, dimension: int, field: str = "mesh") -> None:
        if count > (most := self.most_elements(scheme, dimension)):
            lower = " or a lower order" * (SCHEMES[scheme].refinement > 1)
            raise InputError(
                field,
                f"a mesh of {count:,} elements is past this server's limit of {most:,} with "
                f"{scheme}; use a coarser mesh{lower}, {ELSEWHERE}",
            )

    def allows_scheme(self, scheme: str, dimension: int) -> bool:
        """False for elements of so high an order that their coarsest grid costs too much."""
        fits = self.most_cells(scheme, dimension) >= SCHEMES[scheme].fewest_cells
        return fits or _node_cost(scheme, dimension) <= 1

    def check_scheme(self, scheme: str, dimension: int) -> None:
        if not self.allows_scheme(scheme, dimension):
            problem = f"{scheme} in dimension {dimension} is past this server's limit"
            raise InputError("scheme", f"{problem}; use a lower order, {ELSEWHERE}")

    def why_no_particles(self, experiment: Experiment, drawn: bool = False) -> str:
        """Why their moments are not sampled or, with `drawn`, their path is not; else empty."""
        if experiment.particles > (
            most := min(self.max_sampled_particles, engine.SAMPLED_PARTICLES)
        ):
            return f"this server moves at most {most:,} of them"
        if particles_are_too_slow(experiment, batch=not drawn):
            return SLOW_PARTICLES
        if drawn or experiment.dynamics.interacts:
            return ""
        if PARTICLES not in check_models(experiment, None, quick=True)[0]:
            return "their samples are centred on their exact means, which would take too long"
        return ""

    def allows_cells(self, cells: Sequence[int], scheme: str) -> bool:
        nodes = [count * SCHEMES[scheme].refinement for count in cells]
        cost = math.prod(nodes) * _node_cost(scheme, len(cells))
        return max(nodes) <= self.max_nodes_per_axis and cost <= self.max_nodes

    def check_cells(self, cells: Sequence[int], scheme: str) -> None:
        """`cells` has a count for each axis."""
        if self.allows_cells(cells, scheme):
            return
        dimension = len(cells)
        given, most = f"{cells[0]:,}", f"{self.most_cells(scheme, dimension)} or fewer"
        if len(set(cells)) > 1:
            given = " × ".join(f"{count:,}" for count in cells)
            each = SCHEMES[scheme].refinement ** dimension * _node_cost(scheme, dimension)
            in_all = int(self.max_nodes // each)
            most = f"at most {self.most_cells(scheme, 1)} along an axis and {in_all:,} in all"
        raise InputError(
            "cells",
            f"{given} with {scheme} in dimension {dimension} is past this server's limit; "
            f"use {most}, {ELSEWHERE}",
        )

    def check(self, experiment: Experiment) -> Experiment:
        """The same experiment, if a tab may run it. The first call with a drift tries the step."""
        scheme, dimension = experiment.scheme, experiment.dimension
        self.check_scheme(scheme, dimension)
        if experiment.mesh:
            self.check_elements(len(experiment.mesh.elements), scheme, dimension)
        else:
            self.check_cells(experiment.grid.cells, scheme)
        cost = experiment.nodes * _node_cost(scheme, dimension)
        most_steps = min(self.max_steps, int(self.max_node_steps // cost))
        counts = [
            ("particles", experiment.particles, MOST_PARTICLES),
            ("moments", len(experiment.moments), self.max_moments),
            *((name, _rows(f), self.max_table_rows) for name, f in experiment.functions()),
        ]
        for n, observation in enumerate(experiment.observe, 1):
            if (steps := experiment.observation_steps[n - 1]) > most_steps:
                raise InputError(
                    f"observe[{n}].time",
                    f"{observation.time:g} takes {steps:,} steps, past this server's limit of "
                    f"{most_steps:,} on this grid; use a time up to "
                    f"{most_steps * experiment.dt:g}, a larger dt or fewer cells",
                )
        for field, count, most in counts:
            if count > most:
                unit = field if field in ("particles", "moments") else "rows"
                raise InputError(
                    field,
                    f"{count:,} {unit} are past this server's limit; "
                    f"use {most:,} or fewer, {ELSEWHERE}",
                )
        self._check_exact_seconds(experiment)
        if not experiment.dynamics.is_free:
            _ = discretise(experiment).drift  # refuses a step that is too long for it
        return experiment

    def _check_exact_seconds(self, experiment: Experiment) -> None:
        if (seconds := exact_seconds(experiment)) <= self.max_exact_seconds:
            return
        if experiment.dynamics.interacts:
            raise InputError(
                "interaction",
                "with it, the mean field and the exact values would take longer than this server "
                "allows; use fewer cells, a larger dt, or fewer or earlier observations, "
                f"{ELSEWHERE}",
            )
        flows = flow_seconds(experiment, len(expansion_of(experiment.moments)))
        if flows > seconds / 2 and not experiment.dynamics.is_free:
            raise InputError(
                "potential" if experiment.dynamics.potential else "force",
                "the particles' exact moments with this drift would take longer than this server "
                f"allows; observe earlier, ask for fewer or lower powers, {ELSEWHERE}",
            )
        raise InputError(
            "moments",
            "their exact values would take longer than this server allows; ask for fewer or "
            "lower powers, or use fewer cells or a larger dt",
        )


def _node_cost(scheme: str, dimension: int) -> float:
    if dimension == 2 and not SCHEMES[scheme].elements:
        return PLANE_DIFFERENCES_COST
    return max(1.0, SCHEMES[scheme].entries[:dimension][-1] / USUAL_ENTRIES)


def _rows(source: object) -> int:
    return len(source.values) if isinstance(source, Table) else 0


LIMITS = Limits.from_environment()
