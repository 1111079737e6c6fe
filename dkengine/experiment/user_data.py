"""Turns arrays, labelled arrays and Python functions into tables for an experiment's grid."""

from typing import Any

import numpy as np

from dkengine.errors import InputError
from dkengine.experiment import callables, interaction_data
from dkengine.experiment.fields import check_table_sizes, is_labelled, naming, table_numbers
from dkengine.experiment.positions import Positions
from dkengine.grid import AXES, Array
from dkengine.schemes import SCHEMES, NodeSet
from dkengine.schemes.node_grid import Grid
from dkengine.tables import GridTable, Table, read_table
from dkengine.tables.radial_table import RadialTable
from dkengine.validation import limits
from dkengine.validation.values import shown

FEWEST_SAMPLES = 1000


def _on_nodes(array: Array, grid: Grid, field: str) -> GridTable:
    if array.shape != grid.shape:
        names = ", ".join(AXES[: len(grid.shape)])
        other = "dk.GridTable(array) spreads any shape over the domain"
        if array.shape == grid.shape[::-1]:
            other = "transpose it, or use meshgrid(…, indexing='ij')"
        elif field == "initial" and array.shape[1:] == (len(grid.shape),):
            other = 'positions of particles are given as {"positions": array}'
        elif len(grid.shape) == 1:
            other = "for columns of x and values, use read_table"
        raise InputError(
            field,
            f"the array has shape {array.shape}, but the nodes have shape {grid.shape}; "
            f"give one value for each, indexed [{names}]; {other}",
        )
    return GridTable(array)


def _axis_names(data: Any, dimension: int) -> dict[str, Any]:
    """For each axis that a DataArray has, the name of its coordinate there."""
    axes, found = tuple(AXES[:dimension]), {}
    for dim in data.dims:
        along = [dim, *(name for name, c in data.coords.items() if c.dims == (dim,))]
        name = next((name for name in along if str(name).lower() in axes), None)
        if name is None or str(name).lower() in found:
            raise InputError(
                "table",
                f"the array has the dimensions {shown(data.dims)}, but the axes are "
                f"{', '.join(axes)}; rename them, or select one slice of the others",
            )
        found[str(name).lower()] = name
    return found


def _labelled(data: Any, dimension: int) -> Table:
    """A Series, a DataFrame or a DataArray."""
    if hasattr(data, "iloc"):
        if dimension == 1:
            return read_table(data)
        if data.ndim == 2 or None in data.index.names or not data.index.is_unique:
            raise InputError(
                "table",
                f"in dimension {dimension}, give a Series whose index has the levels "
                f"{', '.join(AXES[:dimension])} and lists each point once, or a DataArray",
            )
        data = data.to_xarray()
    data = data.squeeze()
    if dimension == data.ndim == 1:
        name = next((n for n in data.coords if n in ("x", "X") and data[n].ndim), data.dims[0])
        if name not in data.coords:
            return Table(data.values)
        return read_table({"x": data[name].values, "values": data.values})
    names = _axis_names(data, dimension)
    data = data.sortby([name for name in names.values() if name in data.coords])
    order = [data[names[axis]].dims[0] for axis in sorted(names)]
    shape = [data[names[axis]].size if axis in names else 1 for axis in AXES[:dimension]]
    points = {axis: data[name].values for axis, name in names.items() if name in data.coords}
    return GridTable(data.transpose(*order).values.reshape(shape), **points)


def _at_wall_nodes(table: Table, grid: Grid) -> Table:
    """Elements have nodes on the walls, so values alone that match them get their coordinates."""
    domain = grid.domain
    if isinstance(table, Positions) or not grid.nodes_on_walls or table.array.shape != grid.shape:
        return table
    return table.with_coordinates(
        [None if periodic else x for x, periodic in zip(grid.axes, domain.periodic, strict=True)]
    )


def _interaction(value: Any, grid: Grid) -> Any:
    if isinstance(value, np.ndarray):
        raise interaction_data.without_places()
    if hasattr(value, "iloc") and value.index.nlevels == 1:
        value = read_table(value, "interaction")
    elif is_labelled(value):
        dimension = grid.domain.dimension
        value = interaction_data.labelled_by_distance(value) or _labelled(value, dimension)
    if isinstance(value, Table):
        return interaction_data.placed(value.in_domain(None), grid.domain.displacements)
    return value


def _check_for_mesh(value: Any, field: str) -> None:
    """The nodes' order is the engine's own, so a list of values could only be misread."""
    if isinstance(value, np.ndarray) or (type(value) is Table and value.x is None):
        positions = ' Positions are given as {"positions": array}' * (field == "initial")
        raise InputError(
            field,
            "values on the nodes cannot be given on a mesh; give a formula, a Python function, or "
            f"dk.GridTable(array), which spreads over the box around the mesh.{positions}",
        )


def _source(value: Any, grid: Grid, field: str, on_mesh: bool) -> Any:
    """A formula's text or a table. A Python function is left as it is."""
    dimension = grid.domain.dimension
    if isinstance(value, Positions) and field != "initial":
        raise InputError(field, "positions can only be the initial state; give a function here")
    if on_mesh:
        _check_for_mesh(value, field)
    with naming(field):
        if field == "interaction":
            return _interaction(value, grid)
        if is_labelled(value):
            value = _labelled(value, dimension)
        elif isinstance(value, np.ndarray):
            value = _on_nodes(value, grid, field)
    if isinstance(value, RadialTable):
        raise InputError(field, "only `interaction` can be a table of r; give this one in x")
    if not isinstance(value, Table):
        return value
    return value.in_domain(None) if on_mesh else _at_wall_nodes(value.in_domain(None), grid)


def sources(given: dict[str, Any], node_set: NodeSet) -> dict[str, Any]:
    """Each function by its field, as a formula's text, a table or None.

    Python functions share the numbers that the other tables leave of the limit.
    """
    on_mesh, domain = not isinstance(node_set, Grid), node_set.domain
    grid = node_set if isinstance(node_set, Grid) else SCHEMES["fe1"].grid(domain, 1)
    found = {field: _source(value, grid, field, on_mesh) for field, value in given.items()}
    waiting = [f for f, value in found.items() if callable(value) and not isinstance(value, Table)]
    check_table_sizes(found.values())
    for done, field in enumerate(waiting):
        share = (limits.TABLE_NUMBERS - table_numbers(found.values())) // (len(waiting) - done)
        share = max(share, FEWEST_SAMPLES)
        if field == "interaction":
            found[field] = interaction_data.sample(found[field], grid, share)
        else:
            found[field] = callables.sample(found[field], grid, field, share)
    check_table_sizes(found.values())
    return found
