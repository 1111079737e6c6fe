"""The size and coordinates of data that is kept for each path."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from dkengine import grid
from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.resources.memory import memory_limit

if TYPE_CHECKING:
    import xarray

Variables = dict[str, tuple[tuple[str, ...], Any]]  # dimensions and values, by name
MOST_PATHS = 10**15
COPIES = 4  # of raw data in memory at once, while a file is written
SNAPSHOT_NAMES = {"sampled_model": "model", "snapshot_path": "path"}  # as `sample_paths` has them


def check_memory(paths: int, values_per_path: int, field: str) -> None:
    """Refuses to keep raw data that would not fit in memory."""
    most = memory_limit() // (COPIES * 8 * values_per_path)
    if paths > most:
        raise InputError(
            field,
            f"keeping this for {paths:,} paths takes {paths * values_per_path * 8 / 1e9:.3g} GB, "
            f"too much for the memory here; keep {most:,} paths or fewer",
        )


def observed_steps(experiment: Experiment) -> list[int]:
    """The start and every observed step, in order."""
    return sorted({0, *experiment.observation_steps})


def field_dimensions(experiment: Experiment) -> tuple[str, ...]:
    """time, then x, y and z as far as there are any, or `node` on a mesh."""
    return ("time", "node") if experiment.mesh else ("time", *grid.AXES[: experiment.dimension])


def field_coordinates(experiment: Experiment, steps: Sequence[int]) -> Variables:
    """Those along `field_dimensions`. On a mesh, x, y and z are the place of each node."""
    times = [float(f"{step * experiment.dt:.12g}") for step in steps]
    if experiment.mesh:
        points = zip(grid.AXES, experiment.mesh_nodes.points.T, strict=False)
        return {"time": (("time",), times)} | {name: (("node",), x) for name, x in points}
    labels = {"time": times} | dict(zip(grid.AXES, experiment.grid.axes, strict=False))
    return {name: ((name,), values) for name, values in labels.items()}


def box_attributes(experiment: Experiment, name: str) -> dict[str, float]:
    """The attributes of the coordinate `name`: the ends of its axis, and 1 if that is periodic.

    They stay with a selection from the data. Other coordinates and the default box have none.
    """
    box = experiment.geometry
    if box.is_default or name not in tuple(grid.AXES[: box.dimension]):
        return {}
    axis = grid.AXES.index(name)
    return {"lower": box.lower[axis], "upper": box.upper[axis], "periodic": int(box.periodic[axis])}


def with_box(experiment: Experiment, coordinates: Variables) -> dict[str, Any]:
    """The coordinates with those attributes, as `xarray.Dataset` takes them."""
    return {name: (*pair, box_attributes(experiment, name)) for name, pair in coordinates.items()}


def density_dataset(density: "xarray.DataArray") -> "xarray.Dataset":
    """A result's `snapshots`, or a `density` alone, with the names that `sample_paths` gives."""
    names = {*density.dims, *density.coords}
    renamed = {old: new for old, new in SNAPSHOT_NAMES.items() if old in names}
    data = density.rename(renamed).to_dataset(name="density", promote_attrs=True)
    if "path" in data.dims:  # snapshots are of the first paths, and have no numbers
        data = data.assign_coords(path=data.path)
    return data
