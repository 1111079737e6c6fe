"""The experiment itself, checked in one place."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

from dkengine.domain import Domain
from dkengine.dynamics import DEFAULT_DIFFUSION, Dynamics
from dkengine.errors import InputError
from dkengine.experiment import (
    box_keys,
    fields,
    files,
    keys,
    mesh_keys,
    motion_keys,
    resolution,
    user_data,
)
from dkengine.experiment.box_keys import Interval
from dkengine.experiment.changes import replaced
from dkengine.experiment.fields import Observation
from dkengine.experiment.function_checks import function_warnings
from dkengine.experiment.mesh_positions import MeshPositions
from dkengine.experiment.positions import Positions
from dkengine.formulas import Formula, parse
from dkengine.meshes import CheckedMesh
from dkengine.schemes import SCHEMES, NodeSet
from dkengine.schemes.mesh_nodes import MeshNodes, mesh_nodes
from dkengine.schemes.node_grid import Grid
from dkengine.tables import Table
from dkengine.validation import limits
from dkengine.validation.values import whole_number


def _constant(function: Formula | Table | None) -> float | None:
    """The value of a formula that is just a number."""
    is_number = isinstance(function, Formula) and function.tree.operation == "number"
    return function.tree.value if is_number else None  # type: ignore[union-attr]


@dataclass(frozen=True, init=False)
class Experiment:
    """N diffusing particles in a box or a mesh, a scheme for them, and what to observe.

    Each moves by dX = (f − ∇V − ∇W∗μ) dt + √(2D) dB, where μ is their empirical density. Units are
    yours, as long as they agree.

    initial    the shape of the initial density ρ₀: normalised for you. Or {"positions": array},
               with one row for each particle
    particles  N
    cells      along every axis, or one count for each
    observe    (function, time) pairs: X_m = ⟨density(T_m), φ_m⟩, at times in any order
    moments    joint powers j of the moments E ∏ (X_m − E X_m)^(j_m)
    domain     the ends (a, b) of every axis, or one pair for each; by default (−π, π)
    boundary   "periodic" or "reflecting", or one for each axis
    diffusion  D
    potential  V, continuous; with forces, scheme="sg" keeps the density positive
    force      f, with one function for each axis
    interaction  W, even and bounded: a function of the displacement x, y, z or of its length r
    mesh       in place of cells, domain and dimension: a file's path, a mesh of meshio or
               scikit-fem, or a recipe such as {"shape": "disc", "cells": 16}. The scheme is then
               "fe1" and the boundary "reflecting", unless you give them

    Each function is a formula, a table, an array of values on the nodes, a Series, a DataArray, or
    a Python function of x[, y[, z]]. The experiment keeps all but formulas as tables of numbers.
    W may also be a Python function of r, or a table {"r": distances, "values": values}.

    Bad input raises `InputError`. Input that runs but deserves care is listed in `warnings`.
    """

    initial: str | Table
    particles: int
    cells: int | tuple[int, ...] | None
    observe: tuple[Observation, ...]
    dimension: int
    scheme: str
    dt: float
    moments: tuple[tuple[int, ...], ...]
    domain: Interval | tuple[Interval, ...] = box_keys.TORUS
    boundary: str | tuple[str, ...] = box_keys.PERIODIC
    diffusion: float = DEFAULT_DIFFUSION
    potential: str | Table | None = None
    force: tuple[str | Table, ...] | None = None
    interaction: str | Table | None = None
    mesh: CheckedMesh | None = None

    def __init__(
        self,
        initial: Any,
        particles: int | float,
        cells: int | Sequence[int] | None = None,
        observe: Any = None,
        dimension: int = mesh_keys.UNSET_DIMENSION,
        scheme: str = mesh_keys.UNSET_SCHEME,
        dt: float = 0.001,
        moments: Any = None,
        domain: Any = None,
        boundary: str | Sequence[str] | None = None,
        diffusion: float = DEFAULT_DIFFUSION,
        potential: Any = None,
        force: Any = None,
        interaction: Any = None,
        mesh: Any = None,
    ) -> None:
        observe = fields.observations(observe)
        vars(self).update(
            initial=fields.given_function(initial, "initial"),
            particles=whole_number(particles, "particles", 1, limits.PARTICLES),
            **mesh_keys.space(mesh, dimension, cells, domain, boundary, scheme),
            observe=observe,
            dt=resolution.time_step(dt),
            moments=fields.moments(moments, len(observe)),
            diffusion=motion_keys.diffusion(diffusion),
            potential=motion_keys.potential(potential),
            interaction=motion_keys.interaction(interaction),
        )
        vars(self).update(force=motion_keys.force(force, self.dimension))
        if self.interaction is not None:
            mesh_keys.check_interaction(self.mesh)
            fields.check_products(self.moments)
        if self.mesh is None:
            resolution.check_grid(self.grid, self.scheme)
        else:
            resolution.check_mesh(self.scheme, self.geometry, self.mesh)
        vars(self).update(self._fields_with(user_data.sources(self._sources(), self.node_set)))
        resolution.check_step(self.dt, self.dynamics)
        _ = self.observation_steps, self.warnings  # computing these checks the input

    def _sources(self) -> dict[str, Any]:
        """The functions as they are stored, by the field that names each in messages."""
        force = enumerate(self.force or ())
        return {
            "initial": self.initial,
            **{f"observe[{n}].function": o.function for n, o in enumerate(self.observe, 1)},
            "potential": self.potential,
            **{motion_keys.force_field(a, self.dimension): source for a, source in force},
            "interaction": self.interaction,
        }

    def _fields_with(self, sources: dict[str, Any]) -> dict[str, Any]:
        """The fields that hold functions, with these in the place of `_sources`."""
        initial, *others = sources.values()
        potential, *force, interaction = others[len(self.observe) :]
        observe = (Observation(f, o.time) for o, f in zip(self.observe, others, strict=False))
        return {
            "initial": initial,
            "observe": tuple(observe),
            "potential": potential,
            "force": tuple(force) or None,
            "interaction": interaction,
        }

    @cached_property
    def geometry(self) -> Domain:
        """The box that `domain` and `boundary` describe, or the mesh with its bounding box."""
        box = box_keys.geometry(self.domain, self.boundary, self.dimension)
        if self.mesh is None or self.mesh.fills_box:
            return box
        return dataclasses.replace(box, region=self.mesh)

    @cached_property
    def grid(self) -> Grid:
        """The cells and nodes in a box. What needs them is refused on a mesh."""
        if self.cells is None:
            raise InputError("mesh", "this needs a regular grid; give `cells` in place of `mesh`")
        return SCHEMES[self.scheme].grid(self.geometry, self.cells)

    @cached_property
    def mesh_nodes(self) -> MeshNodes:
        """Only with a mesh."""
        assert self.mesh is not None
        return mesh_nodes(self.geometry, self.mesh, SCHEMES[self.scheme].refinement)

    @property
    def node_set(self) -> NodeSet:
        """The nodes, of the grid or on the mesh."""
        return self.grid if self.mesh is None else self.mesh_nodes

    @property
    def has_fourier_modes(self) -> bool:
        """Whether the equations' Fourier modes evolve independently."""
        return self.mesh is None and self.dynamics.is_free_on_torus

    @cached_property
    def dynamics(self) -> Dynamics:
        """D, V, f and W. A constant V or W, or a force that is zero, counts as none."""
        potential, force = self.potential_function, self.force_functions
        interaction = self.interaction_function
        is_flat = isinstance(interaction, Table) and len(set(interaction.values)) == 1
        return Dynamics(
            self.geometry,
            self.diffusion,
            None if _constant(potential) is not None else potential,
            None if all(_constant(component) == 0 for component in force) else force,
            None if is_flat or _constant(interaction) is not None else interaction,
        )

    @property
    def h(self) -> float:
        """The greatest width of a cell, or the longest edge of the mesh."""
        return self.node_set.h

    @property
    def nodes(self) -> int:
        """The number of nodes in the whole grid or mesh."""
        return self.node_set.nodes

    @cached_property
    def observation_steps(self) -> tuple[int, ...]:
        return tuple(
            resolution.step_of(observation.time, self.dt, f"observe[{n}].time")
            for n, observation in enumerate(self.observe, 1)
        )

    @property
    def steps(self) -> int:
        """The last step that is observed."""
        return max(self.observation_steps)

    @cached_property
    def initial_function(self) -> Formula | Table:
        """ρ₀ as given, not normalised."""
        return self._function(self.initial, "initial", None)

    @cached_property
    def test_functions(self) -> tuple[Formula | Table, ...]:
        return tuple(
            self._function(observation.function, f"observe[{n}].function", self.initial_function)
            for n, observation in enumerate(self.observe, 1)
        )

    @cached_property
    def potential_function(self) -> Formula | Table | None:
        if self.potential is None:
            return None
        return self._function(self.potential, "potential", self.initial_function)

    @cached_property
    def force_functions(self) -> tuple[Formula | Table, ...]:
        """One for each axis, or none."""
        return tuple(
            self._function(
                source, motion_keys.force_field(a, self.dimension), self.initial_function
            )
            for a, source in enumerate(self.force or ())
        )

    @cached_property
    def interaction_function(self) -> Formula | Table | None:
        """W, on the box of displacements."""
        if self.interaction is None:
            return None
        box = Dynamics(self.geometry.displacements, self.diffusion)
        if isinstance(self.interaction, str):
            return parse(self.interaction, self.dimension, None, "interaction", box, radial=True)
        with fields.naming("interaction"):
            return self.interaction.in_domain(box.domain)

    def functions(self) -> Iterator[tuple[str, Formula | Table]]:
        """ρ₀, each test function, V, f and W, with the field that names it in messages.

        W lives on `geometry.displacements`, and the others on `geometry`.
        """
        yield "initial", self.initial_function
        for n, function in enumerate(self.test_functions, 1):
            yield f"observe[{n}].function", function
        if self.potential_function:
            yield "potential", self.potential_function
        for a, function in enumerate(self.force_functions):
            yield motion_keys.force_field(a, self.dimension), function
        if self.interaction_function:
            yield "interaction", self.interaction_function

    def _function(
        self, source: str | Table, field: str, rho0: Formula | Table | None
    ) -> Formula | Table:
        if isinstance(source, str):
            return parse(
                source, self.dimension, rho0, field, Dynamics(self.geometry, self.diffusion)
            )
        with fields.naming(field):
            if isinstance(source, Positions):
                if self.mesh:
                    return MeshPositions(source, self.mesh_nodes)
                return source.on_grid(self.grid)
            return source.in_domain(self.geometry.box, is_density=field == "initial")

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return (*mesh_keys.warnings(self.mesh, self.geometry), *function_warnings(self))

    def __getstate__(self) -> dict[str, Any]:
        """The fields alone: the rest is computed again when needed."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @property
    def without_particles(self) -> tuple[Any, ...]:
        """The fields but N, as a key for caches of what does not depend on it."""
        return tuple(value for name, value in self.__getstate__().items() if name != "particles")

    def replace(self, **changes: Any) -> "Experiment":
        """A copy with some fields changed.

        A new number of observations without new `moments` brings the default moments.
        Tables, and so the samples of Python functions, stay the same functions on a new grid.
        A `mesh` takes the place of cells, domain and dimension, and brings the elements of the
        scheme's order. `boundary` stays. `mesh=None` with `cells` gives the mesh's bounding box.
        """
        return replaced(self, changes)

    def to_dict(self) -> dict[str, Any]:
        """Plain data that `from_dict` reads back, with any tables written out.

        The keys of the box and the forces are left out where they have their defaults.
        """
        return keys.to_dict(self)

    def to_toml(self) -> str:
        """The text of an experiment file."""
        return files.write_toml(self.to_dict())

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Experiment":
        """The experiment with the keys of an experiment file. Reads no other file."""
        keys.check(data, [field.name for field in dataclasses.fields(cls)])
        return cls(**data)

    @classmethod
    def from_toml(cls, content: bytes | str) -> "Experiment":
        """The experiment in the text of a file. Reads no other file, so uploads are safe."""
        return cls.from_dict(files.read_toml(content))

    @classmethod
    def load(cls, source: str | PathLike[str]) -> "Experiment":
        """A preset by its name, or an experiment file with any table files that it names."""
        if not isinstance(source, str | PathLike):
            raise keys.wrong_type(source, "a preset's name or the path of an experiment file")
        return cls.from_dict(files.load(source))


Source = Experiment | str | PathLike[str]


def as_experiment(source: Source) -> Experiment:
    """The experiment itself, the preset of that name, or the experiment file at that path."""
    if isinstance(source, Experiment):
        return source
    if isinstance(source, str | PathLike):
        return Experiment.load(source)
    raise keys.wrong_type(
        source, "an Experiment, a preset's name or the path of an experiment file"
    )
