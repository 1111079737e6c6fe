"""`dk.save_movie`: one path as a GIF or an MP4 file."""

import tempfile
import warnings
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from dkengine import sampling
from dkengine.errors import InputError
from dkengine.experiment import Source, as_experiment
from dkengine.models import DEAN_KAWASAKI
from dkengine.plots.mesh_raster import MeshRaster
from dkengine.plots.movie_frames import DPI, MESH_PIXELS, Clip, drawn_frames, encode_gif
from dkengine.plots.movie_process import gif_in_process
from dkengine.plots.sampled_path_plots import mesh_plane, plane_of
from dkengine.resources.memory import memory_limit
from dkengine.runs.background import finished
from dkengine.runs.density_paths import last_step, squared_negative_norms
from dkengine.runs.output import Output, file_name
from dkengine.runs.progress import Progress
from dkengine.runs.raw_data import COPIES, MOST_PATHS, field_coordinates, field_dimensions, with_box
from dkengine.sampling.animation import even_steps, lasting
from dkengine.sampling.checks import negativity_warnings
from dkengine.validation.values import real_number, shown, whole_number

FRAMES, MOST_FRAMES, FPS = 60, 1000, 12
MOST_FPS = 50  # browsers slow a faster GIF down


class Movie:
    """A movie whose options, those of `save_movie`, have been checked. Nothing is sampled yet."""

    def __init__(
        self,
        experiment: Source,
        *,
        path: Any = 0,
        seed: Any = 1,
        models: str | Iterable[str] | None = None,
        until: Any = None,
        frames: Any = FRAMES,
        fps: Any = FPS,
        fluctuation: bool = False,
        cut: str | None = None,
        depth: float | str | None = None,
        edges: bool = False,
    ) -> None:
        experiment = as_experiment(experiment)
        self.path, self.seed = whole_number(path, "path", 0, MOST_PATHS), sampling.check_seed(seed)
        count = whole_number(frames, "frames", 2, MOST_FRAMES)
        self.steps = even_steps(last_step(experiment, until), count)
        self.experiment = lasting(experiment, self.steps[-1])
        self.models, self.notes = sampling.check_models(
            self.experiment, models, quick=True, paths=1
        )
        self.fps, self.fluctuation = real_number(fps, "fps"), bool(fluctuation)
        if not 0.1 <= self.fps <= MOST_FPS:
            raise InputError("fps", f"must be from 0.1 to {MOST_FPS}, not {shown(fps)}")
        if edges and experiment.mesh is None:
            raise InputError("edges", "applies to a mesh only; leave it out")
        self._cut, self._depth, self._edges = cut, depth, bool(edges)
        self._raster: MeshRaster | None = None
        blank = np.zeros(experiment.node_set.shape)
        size = self._plane(sampling.Frame(0, 0.0, blank, dict.fromkeys(self.models, blank))).nbytes
        if len(self.steps) > (most := memory_limit() // (COPIES * size)):
            raise InputError("frames", f"are too many for the memory here; give {most:,} or fewer")

    def _plane(self, frame: sampling.Frame) -> xr.Dataset:
        axes = field_coordinates(self.experiment, [frame.step])
        dims = field_dimensions(self.experiment)
        densities = np.array([frame.fields[model][None] for model in self.models])
        data = xr.Dataset(
            {
                "density": (("model", *dims), densities),
                "mean_field": (dims, frame.mean_field[None]),
            },
            {"model": list(self.models), **with_box(self.experiment, axes)},
        )
        if self.experiment.mesh is None:
            return plane_of(data, self._cut, self._depth).copy(deep=True)
        nodes = self.experiment.mesh_nodes
        data, self._raster = mesh_plane(data, nodes, self._cut, self._depth, MESH_PIXELS)
        return data.copy(deep=True)

    def sample(self) -> Generator[None, None, Clip]:
        """Yields after each frame."""
        planes, negative = [], 0.0
        for frame in sampling.frames(
            self.experiment, self.seed, self.path, self.steps, self.models
        ):
            planes.append(self._plane(frame))
            if DEAN_KAWASAKI in self.models and self.experiment.dynamics.interacts:
                norm = squared_negative_norms(self.experiment, frame.fields[DEAN_KAWASAKI])
                negative = max(negative, float(norm))
            yield
        data = xr.concat(planes, "time", coords="minimal", compat="override")
        notes = negativity_warnings(self.experiment, negative)
        return Clip(
            self.experiment, data, self.fluctuation, self.fps, self._raster, self._edges, notes
        )

    def render(self) -> Generator[None, None, bytes]:
        """Returns the GIF, after yielding twice for each of `steps`. Close it to stop.

        Any thread may run it, since it draws in another process.
        """
        return (yield from gif_in_process((yield from self.sample())))


def _encode_mp4(clip: Clip, on_frame: Callable[[], object]) -> bytes:
    from matplotlib.animation import FFMpegWriter

    figures, writer = drawn_frames(clip), FFMpegWriter(fps=clip.fps, codec="h264")  # type: ignore[arg-type]
    first = next(figures)
    with tempfile.TemporaryDirectory(prefix="dkengine-") as folder:
        with writer.saving(first, file := Path(folder, "movie.mp4"), DPI):
            for _ in chain([first], figures):
                writer.grab_frame()
                on_frame()
        return file.read_bytes()


def _encoder(name: str) -> Callable[[Clip, Callable[[], object]], bytes]:
    from matplotlib.animation import FFMpegWriter

    suffix = Path(name).suffix.lower()
    if suffix == ".gif":
        return encode_gif
    if suffix != ".mp4":
        raise InputError("file", f"{shown(name)} names no movie; end it in .gif or .mp4")
    if not FFMpegWriter.isAvailable():
        raise InputError(
            "file", "MP4 needs ffmpeg, which is not on the PATH; install it, or save a .gif"
        )
    return _encode_mp4


def save_movie(
    experiment: Source,
    file: str | PathLike[str],
    *,
    path: int = 0,
    seed: int = 1,
    models: str | Iterable[str] | None = None,
    until: float | None = None,
    frames: int = FRAMES,
    fps: float = FPS,
    fluctuation: bool = False,
    cut: str | None = None,
    depth: float | str | None = None,
    overwrite: bool = False,
    progress: bool = True,
    edges: bool = False,
) -> Path:
    """Saves one path as a movie with fixed axes, and returns the file's path.

    file         ends in .gif, or in .mp4 if ffmpeg is installed. It is replaced only if `overwrite`
    path, seed   the path's number and the seed, as for `sample_paths`
    models       by default all three: as curves in d = 1, and as an image each in d = 2 and 3
    until        the time of the last frame, by default that of the last observation
    frames, fps  how many, at most one for each step, and how many are shown in a second
    fluctuation  draws √N (ρ − ρ̄) in place of ρ
    cut, depth   in d = 3, the slice, as for `plot`
    edges        draws those of a mesh
    """
    encode = _encoder(file_name(file, "file"))
    movie = Movie(
        experiment,
        path=path,
        seed=seed,
        models=models,
        until=until,
        frames=frames,
        fps=fps,
        fluctuation=fluctuation,
        cut=cut,
        depth=depth,
        edges=edges,
    )
    for note in (*movie.experiment.warnings, *movie.notes):
        warnings.warn(note, stacklevel=2)
    with (
        closing(Output(file, overwrite, "file", resumable=False)) as output,
        closing(Progress(progress)) as bar,
    ):
        clip = finished(movie.sample(), lambda: bar.update("Sampling"))
        for note in clip.warnings:
            warnings.warn(note, stacklevel=2)
        output.write(encode(clip, lambda: bar.update("Drawing")))
    return output.path
