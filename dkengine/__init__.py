"""The Dean–Kawasaki equation: sample paths, running moments and their exact values.

import dkengine as dk

experiment = dk.Experiment.load("narrow-well")
dk.exact_moments(experiment)
dk.run(experiment, paths=20_000)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dkengine import studies
    from dkengine.errors import InputError
    from dkengine.exact import exact_moments
    from dkengine.experiment import Experiment, Observation
    from dkengine.experiment.mesh_recipes import irregular_mesh
    from dkengine.live_dashboard import dashboard
    from dkengine.meshes import read_mesh
    from dkengine.plots import plot
    from dkengine.plots.movie import save_movie
    from dkengine.presets import PRESETS
    from dkengine.runs import Result, iterate, open_result, resume, run, sample_paths, time_series
    from dkengine.runs.parameter_sweep.sweep_api import sweep
    from dkengine.runs.paraview import export_paths
    from dkengine.runs.uniform_stability import stability
    from dkengine.state import State
    from dkengine.tables import GridTable, Table, read_table

    __version__: str

__all__ = [
    "PRESETS",
    "Experiment",
    "GridTable",
    "InputError",
    "Observation",
    "Result",
    "State",
    "Table",
    "dashboard",
    "exact_moments",
    "export_paths",
    "irregular_mesh",
    "iterate",
    "open_result",
    "plot",
    "read_mesh",
    "read_table",
    "resume",
    "run",
    "sample_paths",
    "save_movie",
    "stability",
    "studies",
    "sweep",
    "time_series",
]

# Each name is imported when first used, so that the command line starts at once.
_NAMES_BY_MODULE = {
    "errors": ("InputError",),
    "exact": ("exact_moments",),
    "experiment": ("Experiment", "Observation"),
    "experiment.mesh_recipes": ("irregular_mesh",),
    "live_dashboard": ("dashboard",),
    "meshes": ("read_mesh",),
    "plots": ("plot",),
    "plots.movie": ("save_movie",),
    "presets": ("PRESETS",),
    "runs": ("Result", "iterate", "open_result", "resume", "run", "sample_paths", "time_series"),
    "runs.paraview": ("export_paths",),
    "runs.uniform_stability": ("stability",),
    "runs.parameter_sweep.sweep_api": ("sweep",),
    "state": ("State",),
    "tables": ("GridTable", "Table", "read_table"),
}

if not TYPE_CHECKING:  # so that a type checker still reports a misspelt name

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        if name == "studies":
            return import_module(f"{__name__}.studies")
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
