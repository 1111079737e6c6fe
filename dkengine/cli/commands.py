"""The commands."""

import sys
import warnings
from contextlib import closing, nullcontext
from functools import partial
from typing import Annotated, Any

import typer

import dkengine
from dkengine.cli import options
from dkengine.errors import InputError
from dkengine.presets import PRESETS
from dkengine.validation.values import whole_number

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=f"\b\nPresets: {', '.join(PRESETS)}",
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"dkengine {dkengine.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Density fluctuations of diffusing particles, by the Dean-Kawasaki equation."""


@app.command()
def serve(port: options.Port = None, address: options.Address = None) -> None:
    """Start the dashboard."""
    number = None if port is None else whole_number(port, "port", 0, 65535)
    from dkengine.server import serve

    serve(number, address)


@app.command()
def exact(experiment: options.Experiment, json: options.Json = False) -> None:
    """Exact moments of all three models, with no sampling."""
    loaded = dkengine.Experiment.load(experiment)
    from dkengine.cli.report import print_exact

    print_exact(loaded, json)


@app.command()
def stability(experiment: options.Experiment, json: options.Json = False) -> None:
    """Whether the interaction makes clusters, and a time step that holds."""
    loaded = dkengine.Experiment.load(experiment)
    from dkengine.cli.stability_report import print_stability

    print_stability(loaded, json)


@app.command()
def run(
    experiment: options.Experiment,
    paths: options.Paths = None,
    seed: options.Seed = "1",
    models: options.Models = None,
    tolerance: options.Tolerance = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    checkpoint: options.Checkpoint = "10",
    observations: options.Observations = False,
    snapshots: options.Snapshots = "0",
    json: options.Json = False,
) -> None:
    """Sample paths, and set their moments beside the exact ones."""
    loaded = dkengine.Experiment.load(experiment)
    if out is None and (observations or snapshots != "0"):
        raise InputError("out", "observations and snapshots go to a file; add --out FILE.nc")
    from dkengine.cli.running import run_and_report
    from dkengine.runs.checkpoints import Checkpoints
    from dkengine.runs.job import Job

    with nullcontext() if out is None else Checkpoints(out, overwrite, checkpoint) as saves:
        job = Job.new(loaded, paths, tolerance, seed, models, saves, observations, snapshots)
        run_and_report(job, scheduler, workers, json)


@app.command()
def sweep(
    experiment: options.Experiment,
    over: options.Over = None,
    formula: options.Formulas = None,
    paths: options.PointPaths = None,
    seed: options.Seed = "1",
    models: options.Models = None,
    order: options.Order = None,
    mode: options.Mode = None,
    threshold: options.SweepThreshold = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.SweepOut = None,
    overwrite: options.Overwrite = False,
    checkpoint: options.Checkpoint = "10",
    json: options.Json = False,
) -> None:
    """Run an experiment over the values of one or two keys."""
    from dkengine.cli.running import run_and_report
    from dkengine.cli.sweep_report import read_sweep_options
    from dkengine.runs.parameter_sweep.sweep_api import asked_sweep, sweep_job

    axes, formulas = read_sweep_options(over, formula)
    asked = asked_sweep(experiment, axes, paths, formulas, seed, models, order, mode, threshold)
    with sweep_job(asked, out, overwrite, checkpoint) as job:
        run_and_report(job, scheduler, workers, json)


@app.command()
def resume(
    file: options.ResultFile,
    paths: options.Paths = None,
    tolerance: options.Tolerance = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    checkpoint: options.Checkpoint = "10",
    json: options.Json = False,
) -> None:
    """Continue a run or a sweep to M paths in all, or to its own goal."""
    from dkengine.cli.running import run_and_report
    from dkengine.runs.api import resumed_job
    from dkengine.runs.checkpoints import Checkpoints
    from dkengine.runs.reader import check_readable

    check_readable(file)
    with Checkpoints(file, True, checkpoint, "file") as checkpoints:
        run_and_report(resumed_job(checkpoints, paths, tolerance), scheduler, workers, json)


@app.command()
def series(
    experiment: options.Experiment,
    paths: options.Paths = None,
    until: options.Until = None,
    times: options.Times = None,
    mode: options.Mode = None,
    threshold: options.Threshold = "2",
    smoothing: options.Smoothing = None,
    least_mass: options.LeastMass = None,
    highest_mode: options.HighestMode = None,
    seed: options.Seed = "1",
    models: options.Models = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.SeriesOut = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """The order parameter, clusters and structure factor against time."""
    loaded = dkengine.Experiment.load(experiment)
    if paths is None:
        raise InputError("paths", "is missing; ask for a number, as in --paths 200")
    from dkengine.cli.running import run_and_report
    from dkengine.runs.parameter_sweep.typed_values import typed_values
    from dkengine.runs.series_run import asked_series, series_job

    asked = asked_series(
        loaded,
        paths,
        None if times is None else typed_values(times, "times", numeric=True),
        until,
        seed,
        models,
        mode=mode,
        threshold=threshold,
        smoothing=smoothing,
        least_mass=least_mass,
        highest_mode=highest_mode,
    )
    with series_job(asked, out, overwrite) as job:
        run_and_report(job, scheduler, workers, json)


@app.command()
def movie(
    experiment: options.Experiment,
    file: options.MovieFile,
    path: options.PathNumber = "0",
    seed: options.Seed = "1",
    models: options.Models = None,
    until: options.Until = None,
    frames: options.Frames = "60",
    fps: options.Fps = "12",
    fluctuation: options.Fluctuation = False,
    cut: options.Cut = None,
    depth: options.Depth = None,
    overwrite: options.OverwriteFile = False,
) -> None:
    """Save one path as a movie."""
    loaded = dkengine.Experiment.load(experiment)
    texts: dict[str, Any] = {
        "path": path,
        "seed": seed,
        "until": until,
        "frames": frames,
        "fps": fps,
    }
    with warnings.catch_warnings():
        warnings.showwarning = lambda text, *_, **__: print(f"Warning: {text}", file=sys.stderr)
        saved = dkengine.save_movie(
            loaded,
            file,
            models=models,
            fluctuation=fluctuation,
            cut=cut,
            depth=depth,
            overwrite=overwrite,
            **texts,
        )
    print(f"Saved {file}, of {saved.stat().st_size / 1e6:.2f} MB")


@app.command()
def export(
    experiment: options.Experiment,
    file: options.ExportFile,
    times: options.ExportTimes = None,
    path: options.PathNumber = "0",
    seed: options.Seed = "1",
    models: options.Models = None,
    overwrite: options.OverwriteFile = False,
) -> None:
    """Save one path for ParaView."""
    loaded = dkengine.Experiment.load(experiment)
    from dkengine.runs.background import finished, in_background
    from dkengine.runs.parameter_sweep.typed_values import typed_values
    from dkengine.runs.paraview import reserved, write_paths
    from dkengine.runs.raw_data import MOST_PATHS

    asked: dict[str, Any] = {
        "times": None if times is None else typed_values(times, "times", numeric=True),
        "first": whole_number(path, "path", 0, MOST_PATHS),
        "seed": seed,
        "models": models,
    }
    with reserved(file, overwrite) as output:
        sampling = in_background(partial(dkengine.sample_paths, loaded, **asked))
        paths = finished(sampling, lambda: None)
        write_paths(paths, output, overwrite)
    for warning in paths.attrs["warnings"].splitlines():
        print(f"Warning: {warning}", file=sys.stderr)
    print(f"Saved {file}, with {paths.sizes['time']:,} time{'s' * (paths.sizes['time'] > 1)}")


@app.command()
def paper(folder: options.Folder, paths: options.Paths = None, seed: options.Seed = "1") -> None:
    """Redraw the paper's experiments, as figures and tables."""
    from dkengine.paper import redraw
    from dkengine.runs.background import in_background
    from dkengine.runs.progress import Progress
    from dkengine.runs.raw_data import MOST_PATHS
    from dkengine.sampling import check_seed

    count = None if paths is None else whole_number(paths, "paths", 0, MOST_PATHS)
    status = ("Exact curves", 0, 0)

    def sampled(done: int, total: int) -> None:
        nonlocal status
        status = ("Sampling", done, total) if done < total else ("Drawing", 0, 0)

    with closing(Progress()) as progress:
        for _ in in_background(redraw, folder, count, check_seed(seed), sampled):
            progress.update(*status)
    print(f"The figures and tables are in {folder}")


@app.command()
def presets(name: Annotated[str | None, typer.Argument(metavar="[NAME]")] = None) -> None:
    """List the presets, or print one as an experiment file to edit."""
    if name is not None:
        print(dkengine.Experiment.load(name).to_toml(), end="")
        return
    for key, preset in PRESETS.items():
        print(f"{key:<{max(map(len, PRESETS))}} d = {preset.dimension}  {preset.description}")
