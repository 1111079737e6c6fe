"""What release 0.1.0 promised, in the form in which `release-0.1.0.json` holds it.

`python tests/released/recording.py`, with that release installed, prints the file.
"""

import inspect
import json
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np
import typer
from typer.testing import CliRunner

import dkengine as dk
from dkengine.cli.commands import app

RECORD = Path(__file__).with_name("release-0.1.0.json")

NAMES = {
    "dkengine": """PRESETS Experiment InputError Observation Result Table exact_moments iterate
        open_result read_table resume run sample_paths studies
        Experiment.load Experiment.from_toml Experiment.from_dict Experiment.to_toml
        Experiment.to_dict Experiment.replace Experiment.h Experiment.nodes Experiment.steps
        Experiment.observation_steps Experiment.warnings Experiment.initial_function
        Experiment.test_functions
        Result.models Result.paths Result.warnings Result.estimate Result.paired Result.exact
        Result.diagnostics Result.rows Result.to_xarray Result.save Result.to_bytes""",
    "dkengine.exact": """ExactMoments ExactMoments.to_xarray ExactMoments.warnings exact_moments
        exact_seconds particle_means pointwise_deviation""",
    "dkengine.studies": """STUDIES Study Study.exact Study.sample Study.__call__ error_against_h
        error_against_n against_linearised whole_laws negativity structure_factor error_budget""",
    "dkengine.paper": "redraw PATHS",
}
# scheme, dimension, cells: both kernels, the padded FFT, and the two lanes of a large grid.
GRIDS = [
    ("fd2", 1, 32),
    ("fd2", 1, 33),
    ("fd4", 1, 17),
    ("fd6", 1, 24),
    ("fv", 1, 32),
    ("fe1", 1, 16),
    ("fe2", 1, 12),
    ("fd2", 2, 12),
    ("fe2", 2, 6),
    ("fv", 3, 6),
    ("fe1", 3, 5),
    ("fd2", 2, 540),
]


def parameters(module, name):
    """[name, kind, default] of each argument, or None for what cannot be called."""
    found = reduce(getattr, name.split("."), import_module(module))
    if not (inspect.isfunction(found) or inspect.ismethod(found) or inspect.isclass(found)):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(found).parameters.values()
    ]


def flags():
    commands = typer.main.get_command(app).commands
    return {name: [o for p in c.params for o in p.opts] for name, c in commands.items()}


def json_keys(command):
    printed = CliRunner().invoke(app, [*command.split(), "--json"]).stdout
    found = json.loads(printed[printed.index("{") :])
    rows = [f"moments.{key}" for row in found["moments"] for key in row]
    inner = [f"{part}.{key}" for part in ("diagnostics", "experiment") for key in found[part]]
    return sorted({*found, *rows, *inner})


def file_layout():
    data = dk.run("uniform", 16, tolerance=0.5, observations=True, snapshots=1).to_xarray()
    variables = {name: list(variable.dims) for name, variable in data.variables.items()}
    return variables | {f"@{name}": [] for name in data.attrs}


def study_layout(name):
    study = dk.studies.STUDIES[name]
    observe = [("cos(x)", 0.1), ("sin(x) + cos(2x)", 0.05)]
    data = study(dk.Experiment("2 + cos(x)", 2000, 16, observe, dt=0.01), paths=16)
    variables = {name: list(variable.dims) for name, variable in data.variables.items()}
    return variables | {f"option {option}": [] for option in study.options}


def seeded(scheme, dimension, cells):
    """For each model, X − E X of the first and last path, and a path's density at five nodes."""
    large = cells > 500
    observe = [("cos(x)", 0.002 if large else 0.05), ("abs(x)", 0.001 if large else 0.02)]
    particles = 10**9 if large else 50_000
    experiment = dk.Experiment("2 + sin(x)", particles, cells, observe, dimension, scheme)
    result = dk.run(experiment, 3 if large else 18, seed=7, observations=True)
    paths = dk.sample_paths(experiment, 1, times=observe[0][1], seed=7, first=2)
    found = {}
    for model in result.models:
        change = (paths.density.sel(model=model) - paths.mean_field).values.ravel()
        found[f"{model} observations"] = result.observations[model][[0, -1]].ravel().tolist()
        found[f"{model} density"] = change[np.linspace(0, change.size - 1, 5, dtype=int)].tolist()
    return found


def record():
    return {
        "signatures": {
            module: {name: parameters(module, name) for name in names.split()}
            for module, names in NAMES.items()
        },
        "flags": flags(),
        "json": {c: json_keys(c) for c in ("exact narrow-well", "run narrow-well --paths 32")},
        "file": file_layout(),
        "presets": {name: dk.Experiment.load(name).to_dict() for name in dk.PRESETS},
        "studies": {name: study_layout(name) for name in dk.studies.STUDIES},
        "seeded": {" ".join(map(str, grid)): seeded(*grid) for grid in GRIDS},
    }


def _lines(value, depth):
    if not (isinstance(value, dict) and depth):
        return json.dumps(value, ensure_ascii=False)
    indent = "\n" + " " * (4 - depth)
    items = (f"{json.dumps(key)}: {_lines(item, depth - 1)}" for key, item in value.items())
    return "{" + indent + ("," + indent).join(items) + indent[:-1] + "}"


if __name__ == "__main__":
    print(_lines(record(), 3))
