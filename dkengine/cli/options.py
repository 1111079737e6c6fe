"""The commands' arguments. Numbers arrive as text, so that 1e6 works and is checked once."""

from typing import Annotated, Any

import typer


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


Experiment = Annotated[
    str, typer.Argument(metavar="EXPERIMENT", help="An experiment file, or a preset's name.")
]
ResultFile = Annotated[str, typer.Argument(metavar="FILE.nc", help="A result file.")]
Folder = Annotated[str, typer.Argument(metavar="FOLDER", help="Where figures and tables go.")]

Paths = Annotated[str | None, _option("--paths", "M", "Paths in all, as in 20000 or 1e9.")]
Seed = Annotated[str, _option("--seed", "S", "The same seed gives the same numbers.")]
Models = Annotated[
    str | None,
    _option("--models", "a,b", "Of particles, dean-kawasaki and linearised. By default all."),
]
Tolerance = Annotated[
    str | None,
    _option("--tolerance", "R", "Stop at this relative standard error; --paths is then the cap."),
]
Workers = Annotated[
    str | None, _option("--workers", "K", "Threads. By default one per core, within any CPU quota.")
]
Scheduler = Annotated[
    str | None, _option("--scheduler", "ADDRESS", "Spread the batches over this Dask cluster.")
]
Out = Annotated[
    str | None, _option("--out", "FILE.nc", "Save to this netCDF file as the run goes.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Let --out replace a file.")]
Checkpoint = Annotated[str, _option("--checkpoint", "SECONDS", "The time between saves.")]
Observations = Annotated[
    bool, typer.Option("--observations", help="Also save every path's observations.")
]
Snapshots = Annotated[str, _option("--snapshots", "K", "Also save the densities of K paths.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a table.")]

Until = Annotated[
    str | None, _option("--until", "T", "The last time. By default the last observation's.")
]
Times = Annotated[
    str | None, _option("--times", "a,b", "As in 1,2,4 or 0:3:0.5; else 101 even ones.")
]
Mode = Annotated[
    str | None,
    _option("--mode", "m,n", "Of the order parameter. By default the fastest to grow, or longest."),
]
Threshold = Annotated[
    str, _option("--threshold", "C", "A cluster is denser than C times the uniform density.")
]
Smoothing = Annotated[
    str | None, _option("--smoothing", "LENGTH", "Smooth over this length to find clusters.")
]
LeastMass = Annotated[
    str | None, _option("--least-mass", "SHARE", "A cluster holds at least this share of the mass.")
]
HighestMode = Annotated[
    str | None, _option("--highest-mode", "M", "The structure factor goes up to this mode.")
]
SeriesOut = Annotated[str | None, _option("--out", "FILE.nc", "Save to this file as it goes.")]

MovieFile = Annotated[str, typer.Argument(metavar="FILE.gif", help="Or FILE.mp4, with ffmpeg.")]
ExportFile = Annotated[str, typer.Argument(metavar="FILE.xdmf", help="Or FILE.pvd, or FILE.vtu.")]
ExportTimes = Annotated[
    str | None, _option("--times", "T", "As in 0:1:0.1; by default 0 and the observed times.")
]
PathNumber = Annotated[str, _option("--path", "P", "The number of the path, from 0.")]
Frames = Annotated[str, _option("--frames", "K", "How many frames.")]
Fps = Annotated[str, _option("--fps", "F", "Frames a second.")]
Fluctuation = Annotated[
    bool, typer.Option("--fluctuation", help="Draw the scaled deviation from the mean field.")
]
Cut = Annotated[str | None, _option("--cut", "AXIS", "In d = 3, slice across x, y or z.")]
Depth = Annotated[str | None, _option("--depth", "X", "The slice's position, or mean.")]
OverwriteFile = Annotated[bool, typer.Option("--overwrite", help="Replace the file.")]
Over = Annotated[
    list[str] | None,
    _option("--over", "KEY=VALUES", "Once or twice, as in cells=16,32,64 or K=0:3:0.25."),
]
Formulas = Annotated[
    list[str] | None,
    _option("--formula", "KEY=TEXT", 'A formula with parameters, as in "interaction=-K*cos(x)".'),
]
PointPaths = Annotated[str | None, _option("--paths", "M", "Paths at each point, as in 2000.")]
Order = Annotated[
    bool | None,
    typer.Option(
        "--order/--no-order",
        help="Also the order parameter and clusters. By default, if there is an interaction.",
        show_default=False,
    ),
]
SweepThreshold = Annotated[
    str | None,
    _option("--threshold", "C", "A cluster is denser than C times uniform; 2 by default."),
]
SweepOut = Annotated[
    str | None, _option("--out", "FILE.nc", "Save to this file as the sweep goes, or continue it.")
]

Port = Annotated[str | None, _option("--port", "P", "The port to listen on.")]
Address = Annotated[
    str | None, _option("--address", "A", "The address to listen on. By default loopback.")
]
