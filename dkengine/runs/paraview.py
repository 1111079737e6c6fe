"""Sample paths as files for ParaView, written by meshio."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.grid import AXES, Array
from dkengine.runs.output import Output, file_name
from dkengine.runs.raw_data import density_dataset, field_coordinates, field_dimensions
from dkengine.runs.result import Result
from dkengine.schemes.subdivision import subdivision
from dkengine.validation.values import described, shown

if TYPE_CHECKING:
    import xarray

CELL_TYPES = {1: "line", 2: "triangle", 3: "tetra"}


class Series(NamedTuple):
    points: Array  # [vertex, 3]
    cells: list[tuple[str, Array]]
    times: list[float]
    fields: dict[str, Array]  # [time, vertex]

    def at(self, row: int) -> dict[str, Array]:
        return {name: np.ascontiguousarray(values[row]) for name, values in self.fields.items()}


def _dataset(paths: Any) -> "xarray.Dataset":
    """With `density` [model, path, time, …], and perhaps `mean_field` [time, …]."""
    import xarray

    data = paths.to_xarray() if isinstance(paths, Result) else paths
    if isinstance(data, xarray.Dataset) and "snapshots" in data:
        data = density_dataset(data.snapshots.assign_attrs(data.attrs))
    if not (isinstance(data, xarray.Dataset) and "density" in data and "experiment" in data.attrs):
        raise InputError(
            "paths",
            "expected the dataset of sample_paths with its attributes, or a result with "
            f"snapshots, not {described(paths)}",
        )
    labels = ("model", "path", "time")
    if not all(name in data.coords and data[name].size for name in labels):
        raise InputError("paths", "keep a model, a path and a time; select without drop=True")
    if others := set(data.density.dims) - {*labels, *AXES, "node"}:
        raise InputError(
            "paths", f"has the further dimension {others.pop()}; select one value along it"
        )
    data = data.expand_dims([name for name in labels if name not in data.dims])
    return data.drop_duplicates(labels).sortby("time")


def _series(data: "xarray.Dataset") -> Series:
    experiment = Experiment.from_toml(data.attrs["experiment"])
    space = field_dimensions(experiment)[1:]
    for name, (_, values) in field_coordinates(experiment, []).items():
        if name != "time" and not (name in data.coords and np.array_equal(data[name], values)):
            raise InputError("paths", f"the selection changes {name}; keep every node, in order")
    mesh, nodes = subdivision(experiment.node_set)

    def at_vertices(field: "xarray.DataArray") -> Array:
        others = {name: 0 for name in field.dims if name not in ("time", *space)}
        values = field.isel(others).transpose("time", *space).values
        return values.reshape(len(values), -1)[:, nodes]

    numbered = data.sizes["path"] > 1
    fields = {
        f"{model}{f' path {path}' * numbered}": at_vertices(
            data.density.sel(model=model, path=path)
        )
        for model in data.model.values.tolist()
        for path in data.path.values.tolist()
    }
    if "mean_field" in data:
        fields["mean field"] = at_vertices(data.mean_field)
    points = np.pad(mesh.points, [(0, 0), (0, 3 - mesh.dimension)])
    cells = [(CELL_TYPES[mesh.dimension], mesh.elements)]
    return Series(points, cells, data.time.values.tolist(), fields)


def _write_grid(file: Path, series: Series, fields: dict[str, Array]) -> None:
    import meshio

    meshio.write(file, meshio.Mesh(series.points, series.cells, fields), "vtu")


def _write_vtu(file: Path, series: Series) -> None:
    """The format has no time, so the names of the arrays tell several times apart."""
    fields = {
        name + f" at t={time:.12g}" * (len(series.times) > 1): values
        for row, time in enumerate(series.times)
        for name, values in series.at(row).items()
    }
    _write_grid(file, series, fields)


def _write_pvd(file: Path, series: Series) -> None:
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for row, time in enumerate(series.times):
        part = file.with_name(f"{file.stem}_{row:04}.vtu")
        _write_grid(part, series, series.at(row))
        ElementTree.SubElement(collection, "DataSet", timestep=repr(time), file=part.name)
    ElementTree.ElementTree(root).write(file, "utf-8", xml_declaration=True)


def _write_xdmf(file: Path, series: Series) -> None:
    """The numbers are inline: meshio would put an HDF5 file in the working folder instead."""
    import meshio

    with meshio.xdmf.TimeSeriesWriter(file, "XML") as writer:
        writer.write_points_cells(series.points, series.cells)
        for row, time in enumerate(series.times):
            writer.write_data(time, series.at(row))
        # ParaView would draw meshio's separate grid for the mesh on top, and never advance it.
        times, mesh = writer.domain
        writer.domain.remove(mesh)
        times[0].attrib |= mesh.attrib  # the later times find the mesh by this name
        times[0][:1] = mesh  # in place of the reference to it


WRITERS = {".vtu": _write_vtu, ".pvd": _write_pvd, ".xdmf": _write_xdmf}


def _output(file: str | Path, overwrite: bool) -> "closing[Output]":
    return closing(Output(file, overwrite, "file", resumable=False))


@contextmanager
def reserved(file: str | os.PathLike[str], overwrite: bool) -> Iterator[Output]:
    """Refuses a name that cannot be written, before any path is sampled for it."""
    if Path(name := file_name(file, "file")).suffix.lower() not in WRITERS:
        raise InputError("file", f"{shown(name)} must end in .xdmf, .pvd or .vtu")
    with _output(name, overwrite) as output:
        yield output


def write_paths(paths: Any, output: Output, overwrite: bool) -> None:
    series, name = _series(_dataset(paths)), Path(output.name).name
    with tempfile.TemporaryDirectory(prefix="dkengine-") as folder:
        WRITERS[Path(name).suffix.lower()](main := Path(folder, name), series)
        parts = sorted(set(Path(folder).iterdir()) - {main})
        for part in parts:  # so that a name that is taken stops the export before any is written
            with _output(output.path.with_name(part.name), overwrite):
                pass
        for part in parts:
            with _output(output.path.with_name(part.name), overwrite) as beside:
                beside.write(part.read_bytes())
        output.write(main.read_bytes())


def export_paths(paths: Any, file: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Writes densities for ParaView, with one array for each model and path. Returns the file.

    paths  the dataset of `sample_paths`, or a selection of its models, paths and times; or a
           result with snapshots
    file   NAME.xdmf: all times in one text file. NAME.pvd: an index, and beside it one compressed
           NAME_0000.vtu, … for each time. NAME.vtu: one file, with the time in each array's name

    Elements of a higher order are cut into linear ones, with a vertex on every node.
    """
    with reserved(file, overwrite) as output:
        write_paths(paths, output, overwrite)
        return output.path
