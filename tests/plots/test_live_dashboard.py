"""dk.dashboard without a browser: the tests give the replies that a browser would."""

import asyncio
import gc
import subprocess
import sys
import threading
import time
from html import unescape

import numpy as np
import panel as pn
import pytest
from bokeh.document import Document
from bokeh.models import ColumnDataSource, Plot
from IPython.core.interactiveshell import InteractiveShell
from pyviz_comms import Comm
from tornado.websocket import WebSocketClosedError

import dkengine as dk
from dkengine import sampling
from dkengine.live_dashboard import frame_clock, live_run
from dkengine.live_dashboard.live_plots import PathPlot
from dkengine.plots.csv_export import to_csv

SMALL = dk.Experiment("2 + sin(x)", 500, 8, [("cos(x)", 0.1)], dt=0.05, moments=[(2,), (3,)])


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(frame_clock, "PERIOD", 0)
    monkeypatch.setattr(frame_clock, "RETRY_SECONDS", ())
    monkeypatch.setattr(live_run, "usual_paths", lambda *_: 256)


def reply(board):
    """One reply of a browser. It returns when the ticks that this allows are over."""

    async def once():
        (player,) = board.select(pn.widgets.Player)
        player.direction = 0
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

    asyncio.run(once())


def play_until(board, done):
    deadline = time.monotonic() + 120
    while not done():
        assert time.monotonic() < deadline
        reply(board)


def text(board):
    captions = [box for box in board.select(pn.widgets.TextInput) if not box.label]
    return unescape(" ".join(box.value for box in board.select(pn.widgets.StaticText) + captions))


def widget(board, label):
    (found,) = [w for w in board.select(pn.widgets.Widget) if w.label.startswith(label)]
    return found


def recorded(stream):
    sent = []
    stream.add_subscriber(lambda data: sent.append(data))
    return sent


def test_the_streams_carry_the_numbers_of_sample_paths_and_run():
    board = dk.dashboard(dk.State(SMALL, seed=5))
    frames = [board.frames.data]
    board.frames.add_subscriber(lambda data: frames.append(data))
    play_until(board, lambda: board.results.data.paths == 256 and len(frames) > 6)
    wanted = dk.sample_paths(SMALL, 2, times=[0, 0.05, 0.1], seed=5)
    for frame in frames[:7]:
        same = wanted.sel(path=frame.path, time=frame.time)
        assert frame.density.values == pytest.approx(same.density.values, abs=1e-6)
    assert frames[6].path == 1
    whole = dk.run(SMALL, 256, seed=5, workers=1)
    assert np.allclose(board.results.data.paired(), whole.paired(), rtol=1e-9, atol=0)


def test_it_computes_only_between_replies_and_off_the_event_loop(monkeypatch):
    threads, usual = [], sampling.frames

    def frames(*arguments):
        for frame in usual(*arguments):
            threads.append(threading.current_thread())
            yield frame

    monkeypatch.setattr(sampling, "frames", frames)
    board = dk.dashboard(SMALL)
    board.get_root(Document())
    board.state.cells = 16
    assert not threads
    play_until(board, lambda: threads)
    assert threading.main_thread() not in threads

    def work_of_a_reply():
        for thread in threading.enumerate():
            if thread.name == "dk.dashboard":
                thread.join()
        before = len(threads)
        reply(board)
        return len(threads) - before

    assert 0 < work_of_a_reply() <= frame_clock.TICKS_PER_REPLY
    board.playing.value = False
    assert work_of_a_reply() == 0
    board.playing.value = True
    assert work_of_a_reply() > 0
    board.close()
    board.state.cells = 8
    assert (work_of_a_reply(), board.frames.data.x.size) == (0, 16)


@pytest.mark.parametrize(
    ("label", "value", "message"),
    [
        ("Initial datum", "<i>", "Not accepted. Initial datum ρ₀:"),
        ("Time 1", 0.07, "Not accepted. Time 1:"),
        ("Particles", 0, "Particles N: give a whole number from 1 to"),
        ("Cells", None, "Cells: give a whole number"),
        ("Cells", 8192, "at most 4,096 in d = 1"),
        ("Time step", 0.0, "give a number above 0"),
    ],
)
def test_a_refusal_is_shown_and_the_last_good_run_goes_on(label, value, message):
    board = dk.dashboard(SMALL)
    box, frames = widget(board, label), recorded(board.frames)
    good, box.value = box.value, value
    play_until(board, lambda: frames)
    assert message in text(board)
    assert not any("<i>" in part.value for part in board.select(pn.widgets.StaticText))
    assert frames[-1].attrs["experiment"] == SMALL.to_toml()
    box.value = good
    assert "Not accepted" not in text(board)


def test_warnings_are_shown():
    sparse = SMALL.replace(particles=5, observe=[("cos(9*x)", 0.1)])
    warnings = (*sparse.warnings, *dk.exact_moments(sparse).warnings)
    board = dk.dashboard(sparse)
    play_until(board, lambda: board.results.data.paths)
    assert warnings
    assert all(text(board).count(warning) == 1 for warning in warnings)


def test_costly_exact_values_leave_the_paths_running(monkeypatch):
    monkeypatch.setattr(live_run, "exact_seconds", lambda _: 999)
    board = dk.dashboard(SMALL)
    play_until(board, lambda: "999 s" in text(board) and board.frames.data.path > 1)
    assert board.results.data.paths == 0


def test_it_says_when_it_compiles(monkeypatch):
    finished = threading.Event()
    monkeypatch.setattr(sampling, "warm_up", lambda _: finished.wait())
    monkeypatch.setattr(sampling, "compiling", lambda: not finished.is_set())
    board = dk.dashboard(SMALL)
    reply(board)
    said = text(board)
    finished.set()
    assert "Compiling" in said
    play_until(board, lambda: "Compiling" not in text(board))


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_changes_of_data_keep_the_figures(dimension):
    board = dk.dashboard(SMALL)
    root = board.get_root(Document())
    board.state.dimension = dimension
    figures = set(root.select({"type": Plot}))
    board.model.value = "particles"
    board.state.param.update(cells=4, particles=10**7, observations=2, initial="9 + 8*cos(x)")
    board.moment.value = (0, 2)
    assert set(root.select({"type": Plot})) == figures
    (figure,) = (f for f in figures if f.xaxis[0].axis_label.endswith("x"))
    columns = [renderer.data_source.data for renderer in figure.renderers if renderer.visible][-1]
    density = board.frames.data.density.sel(model="linearised").values
    if dimension == 1:
        assert columns["density"][:-1] == pytest.approx(density)
        assert density.max() < figure.y_range.end < 1.1 * density.max()
    else:
        assert columns["image"][0] == pytest.approx(
            (density[..., 2] if dimension == 3 else density).T
        )
    assert widget(board, "Test function 2").value == "cos(2*x)"


def test_the_axes_follow_a_new_experiment_after_frames_that_left_them_alone():
    board = dk.dashboard(SMALL)
    root, frames = board.get_root(Document()), recorded(board.frames)
    (figure,) = (f for f in root.select({"type": Plot}) if f.xaxis[0].axis_label.endswith("x"))
    top = figure.y_range.end
    play_until(board, lambda: len(frames) > 2)
    assert figure.y_range.end == top
    board.state.param.update(particles=10**7, initial="exp(4*cos(x))")
    peak = board.frames.data.density.max()
    assert top < peak < figure.y_range.end < 1.1 * peak
    assert figure.xaxis[0].major_label_overrides[np.pi] == "π"
    assert np.pi in figure.xaxis[0].ticker.ticks


def test_in_a_notebook_a_frame_of_curves_is_one_message():
    class Recorder(Comm):
        def send(self, data=None, **_):
            sent.append(data)

    board, document, comm, sent = dk.dashboard(SMALL), Document(), Recorder(), []
    comm._comm = True  # it is open
    root = board.get_root(document, comm)
    document.add_root(root)
    document.hold()
    ends = []
    board.frames.add_subscriber(lambda data: ends.append(len(sent)))
    play_until(board, lambda: len(ends) > 4)
    assert min(np.diff(ends)) == 3  # a header, metadata and content
    content = sent[ends[-1] - 1]
    assert "at t =" in content
    assert sum(source.id in content for source in root.select({"type": ColumnDataSource})) >= 5


@pytest.mark.parametrize(("error", "logged"), [(WebSocketClosedError, False), (KeyError, True)])
def test_a_write_to_a_closed_tab_is_not_logged(error, logged, caplog):
    async def write():
        raise error

    async def leave_unawaited():
        await asyncio.wait([asyncio.create_task(write())])

    frame_clock.FrameClock(lambda: False)
    asyncio.run(leave_unawaited())
    gc.collect()
    assert (error.__name__ in caplog.text) == logged


def test_a_failing_plot_of_the_user_pauses_it():
    board = dk.dashboard(SMALL)
    board.frames.add_subscriber(lambda data: data["missing"])
    play_until(board, lambda: not board.playing.value)
    assert "Paused after KeyError" in text(board)


def test_a_plot_of_the_user_that_fails_on_a_change_does_not_undo_the_change():
    board = dk.dashboard(SMALL)
    board.frames.add_subscriber(lambda data: data.mean_field.values.reshape(8))
    widget(board, "Dimension").value = 2
    assert (board.results.data.experiment.dimension, board.playing.value) == (2, False)
    assert "Paused after ValueError" in text(board)
    widget(board, "Dimension").value = 1
    board.playing.value = True
    assert "Paused" not in text(board)


def test_running_its_cell_again_closes_it(tmp_path, monkeypatch):
    shell = InteractiveShell(ipython_dir=str(tmp_path), user_ns={"dk": dk, "boards": []})
    monkeypatch.setattr("IPython.get_ipython", lambda: shell)
    for cell in "aba":
        shell.run_cell("boards.append(dk.dashboard('uniform'))", cell_id=cell).raise_error()
    assert [board.closed for board in shell.user_ns["boards"]] == [True, False, False]


def test_a_script_exits_in_the_middle_of_a_computation():
    script = """
import asyncio, threading
import dkengine as dk, panel as pn
from dkengine import sampling
started = threading.Event()
sampling.warm_up = lambda _: (started.set(), threading.Event().wait())
async def show():
    dk.dashboard().select(pn.widgets.Player)[0].direction = 0
    while not started.is_set():
        await asyncio.sleep(0.01)
asyncio.run(show())
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=120).returncode == 0


def test_wrong_arguments():
    for source in ("narow-well", 3, SMALL.replace(cells=8192)):
        with pytest.raises(dk.InputError):
            dk.dashboard(source)


def test_a_clone_and_a_sum_are_plain_columns_on_the_same_run():
    board, note = dk.dashboard(SMALL), pn.pane.Str("note")
    assert type(board.clone()) is pn.Column
    assert board.clone(margin=7).margin == 7
    assert (board + [note]).objects == [*board.objects, note]  # noqa: RUF005
    assert ([note] + board).objects == [note, *board.objects]  # noqa: RUF005
    board.close()


@pytest.mark.slow
def test_a_typed_interaction_gives_clusters_that_fit_the_axis_beside_an_overflow():
    keys = {"scheme": "sg", "dt": 0.02, "moments": [(2,)]}
    board = dk.dashboard(dk.Experiment("1", 320, 16, [("cos(x)", 30)], **keys))
    (field,) = (w for w in board.select(pn.widgets.TextInput) if w.label == "Interaction W")
    field.value = "-8*cos(x)"
    board.get_root(Document())
    play_until(board, lambda: board.frames.data.time > 28 or not board.playing.value)
    density, path = board.frames.data.density, board._paths.pane.object[()]
    assert density.sel(model="linearised").isnull().all()
    top = path.get(0).opts.get("plot", "bokeh").kwargs["ylim"][1]
    assert 5 / (2 * np.pi) < density.sel(model="dean-kawasaki").max() < top
    play_until(board, lambda: board.results.data.paths == 256)
    labels = {layer.label for layer in board._moments.pane.object[()]}
    assert {"Dean–Kawasaki", "Linearised: off the scale"} <= labels
    assert "nan" not in board._table.value
    board.close()


@pytest.mark.parametrize("dimension", [1, 2])
def test_later_frames_between_walls_are_drawn_as_a_first_frame_would_be(dimension):
    experiment = dk.Experiment(
        "1", 20, 8, [("x", 0.1)], dt=0.05, dimension=dimension, boundary="reflecting", potential="x"
    )
    first = live_run.first_frame(experiment, 0)
    later = first.assign(density=first.density - 1, mean_field=first.mean_field + 1)
    reused = PathPlot(experiment, "linearised")
    reused(first)
    assert to_csv(reused(later)) == to_csv(PathPlot(experiment, "linearised")(later))
    assert to_csv(reused(later)) != to_csv(reused(first))
    board = dk.dashboard(experiment)
    for figure in board.get_root(Document()).select({"type": Plot}):
        assert all(legend in figure.above for legend in figure.legend)
    board.close()
