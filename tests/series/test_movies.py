import io
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import psutil
import pytest
from matplotlib.animation import FFMpegWriter
from PIL import Image

import dkengine as dk
from dkengine.cli import main
from dkengine.plots.movie import Movie
from dkengine.plots.movie_frames import drawn_frames
from dkengine.runs.background import finished

LINE = dk.Experiment("2 + sin(x)", 500, 16, [("cos(x)", 0.2)], scheme="fv", dt=0.01)


def clip_of(experiment, **options):
    return finished(Movie(experiment, frames=3, **options).sample(), lambda: None)


def test_each_frame_shows_the_path_at_its_time_on_the_same_axes():
    paths = dk.sample_paths(LINE, times=[0, 0.1, 0.2], first=5, models="dean-kawasaki")
    limits = set()
    for n, figure in enumerate(drawn_frames(clip_of(LINE, path=5, models="dean-kawasaki"))):
        (axes,) = figure.axes
        density = paths.density.values[0, 0, n]
        assert axes.lines[-1].get_ydata()[:-1] == pytest.approx(density, abs=1e-6)
        assert figure.texts[0].get_text() == f"t = {n / 10:g}"
        assert (axes.get_xlabel(), axes.get_ylabel()) == ("position x", "density ρ")
        limits.add(axes.get_ylim())
    ((low, high),) = limits
    assert low < 0 and paths.density.max() < high < 1.2 * paths.density.max()


@pytest.mark.slow
def test_a_slice_is_drawn_the_right_way_up():
    cube = LINE.replace(initial="3 + sin(x) + 2*sin(z)", dimension=3, cells=4, particles=10**6)
    *_, figure = drawn_frames(clip_of(cube, models="linearised", cut="y", depth="mean"))
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1]

    def green(x, z):
        column, row = figure.axes[0].transData.transform(np.pi / 2 * np.array([x, z])).astype(int)
        return pixels[row, column, 1]

    key = figure.legends[0].get_window_extent()
    assert figure.bbox.contains(*key.min) and figure.bbox.contains(*key.max)
    assert green(-1, -1) < green(1, -1) < green(-1, 1) < green(1, 1)


@pytest.mark.slow
def test_an_overflow_is_named_and_moves_no_axis():
    clip = clip_of(LINE, models="dean-kawasaki,linearised")
    clip.data.density.values[1, 1:] *= [[1e30], [np.nan]]
    seen = [(f.texts[0].get_text(), f.axes[0].get_ylim()[1]) for f in drawn_frames(clip)]
    assert [title.partition("; linearised: ")[2] for title, _ in seen] == [
        "",
        "off the scale",
        "grew without bound",
    ]
    assert max(top for _, top in seen) < 1


def test_the_command_saves_a_gif_and_replaces_no_file_unasked(tmp_path, capsys):
    experiment, gif = tmp_path / "a.toml", tmp_path / "a.gif"
    experiment.write_text(LINE.replace(observe=[("x", 0.2)]).to_toml())
    gif.write_text("mine")
    arguments, figures = ["movie", str(experiment), str(gif), "--frames", "3"], plt.get_fignums()
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    log = capsys.readouterr().err
    assert gif.read_text() == "mine" and "--overwrite" in log
    assert log.startswith("Warning: observe[1].function: the function jumps")
    with pytest.raises(SystemExit, match="0"):
        main([*arguments, "--overwrite", "--fps", "5"])
    with Image.open(gif) as movie:
        assert (movie.n_frames, movie.info["duration"]) == (3, 200)
    assert plt.get_fignums() == figures


def test_bad_options_are_refused_before_any_file_is_made(tmp_path, monkeypatch):
    monkeypatch.setattr(FFMpegWriter, "isAvailable", lambda: False)
    for name, options, message in [
        ("a.mp4", {}, "needs ffmpeg"),
        ("a.png", {}, "end it in .gif"),
        ("a.gif", {"frames": 1}, "2 or more"),
        ("a.gif", {"fps": 0}, "from 0.1"),
        ("a.gif", {"cut": "x"}, "three axes"),
    ]:
        with pytest.raises(dk.InputError, match=message):
            dk.save_movie(LINE, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_worker_thread_gets_the_bytes_and_can_stop_between_frames():
    with ThreadPoolExecutor(1) as thread:
        drawing = Movie(LINE, frames=3).render()
        gif = thread.submit(finished, drawing, lambda: None).result(timeout=200)
    assert Image.open(io.BytesIO(gif)).n_frames == 3
    before, ticks = set(psutil.Process().children()), Movie(LINE, frames=20).render()
    for _ in range(21):
        next(ticks)
    (drawing,) = set(psutil.Process().children()) - before
    ticks.close()
    assert not drawing.is_running()
