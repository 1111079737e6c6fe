"""Progress in a log, a terminal and a notebook."""

import io
import sys
from types import SimpleNamespace

import pytest

import dkengine as dk
from dkengine.runs import progress
from tests.runs.small import BATCH, SMALL


@pytest.fixture
def clock(monkeypatch):
    now = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now.seconds))
    return now


def sample_for(seconds, clock):
    """A run of 1,000 paths, at one a second."""
    shown = progress.Progress()
    for clock.seconds in range(seconds + 1):
        shown.update("Sampling", clock.seconds, 1000)
    shown.close()


def test_a_log_gets_a_line_soon_and_then_one_a_minute(clock, capsys):
    sample_for(200, clock)
    out, error = capsys.readouterr()
    lines = error.splitlines()
    assert [int(line.split()[1]) for line in lines] == [2, 7, 17, 37, 77, 137, 197]
    assert lines[4] == "Sampling: 77 of 1,000 paths (7 %), 0:01:17 elapsed, 0:15:23 left"
    assert not out


def test_short_work_is_quiet(clock, capsys):
    sample_for(1, clock)
    assert capsys.readouterr() == ("", "")


def test_a_terminal_gets_a_bar(clock, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    sample_for(3, clock)
    assert "━" in terminal.getvalue()
    assert "3 of 1,000 paths" in terminal.getvalue()


def test_a_notebook_gets_one_output_that_is_updated(clock, monkeypatch):
    updates = []
    output = SimpleNamespace(update=lambda data, raw: updates.append(data.get("text/html")))
    monkeypatch.setattr("IPython.display.display", lambda *_, **__: output)
    monkeypatch.setattr("IPython.get_ipython", lambda: SimpleNamespace(kernel=None))
    sample_for(3, clock)
    assert updates[1].startswith('<progress value="0.0030">')
    assert updates[2:] == [None]


def test_a_run_reports_unless_told_not_to_and_survives_a_closed_stream(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "FIRST_GAP", 0)
    dk.run(SMALL, BATCH + 1, progress=False)
    assert not capsys.readouterr().err
    dk.run(SMALL, BATCH + 1)
    assert f"Sampling: {BATCH:,} of {BATCH + 1:,} paths" in capsys.readouterr().err
    monkeypatch.setattr(sys, "stderr", closed := io.StringIO())
    closed.close()
    assert dk.run(SMALL, 5).paths == 5
