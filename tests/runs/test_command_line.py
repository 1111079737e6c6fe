"""The command line, as people and scripts use it."""

import json
import os
import select
import signal
from contextlib import suppress
from pathlib import Path

import pytest

import dkengine as dk
from dkengine.cli import main
from tests.runs.processes import posix_only, python, wait_for
from tests.runs.small import BATCH, SMALL, assert_same


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("small.toml").write_text(SMALL.to_toml())

    def call(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code, *capsys.readouterr()

    return call


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_exact_matches_the_reference(command):
    reference = json.loads((Path(__file__).parents[1] / "reference.json").read_text("utf-8"))
    status, out, _ = command("exact narrow-well --json")
    printed = strict_json(out)
    assert status == 0
    assert not {"paths", "seed", "seconds"} & set(printed)
    for row, expected in zip(printed["moments"], reference["narrow-well"]["moments"], strict=True):
        assert row == expected | {"exact": pytest.approx(expected["exact"], rel=1e-6, abs=0)}
    assert "1.4748" in command("exact narrow-well")[1]


def test_run_prints_one_object(command):
    status, out, _ = command("run small.toml --paths 1e3 --seed 4 --workers 2 --json")
    printed = strict_json(out)
    assert (status, printed["paths"], printed["seed"], printed["warnings"]) == (0, 1000, 4, [])
    assert printed["moments"] == dk.run(SMALL, 1000, seed=4).rows()
    assert printed["seconds"] > 0
    assert printed["diagnostics"]["mass_error"] < 1e-5
    assert {r["model"] for r in printed["moments"] if "paired_estimate" in r} == {"dean-kawasaki"}


def test_one_path_of_one_equation(command):
    rows = strict_json(command("run small.toml --paths 1 --models dean-kawasaki --json")[1])
    (row, *_) = (row for row in rows["moments"] if "estimate" in row)
    assert row["standard_error"] is None
    assert "paired_estimate" not in row


def test_the_table_keeps_text_as_text_and_shows_every_warning(command):
    rough = SMALL.replace(initial="1 + cos[x]", particles=30)
    Path("rough.toml").write_text(rough.to_toml())
    out = command("run rough.toml --paths 100")[1]
    assert "cos[x]" in out
    assert "paired" in out
    assert "touches zero" in out
    assert "went negative" in out
    assert out.count("Warning: Particles in the emptiest cell") == 1


def test_a_printed_preset_is_an_experiment_file(command):
    assert dk.Experiment.from_toml(command("presets ring")[1]) == dk.Experiment.load("ring")
    assert len(command("presets")[1].splitlines()) == len(dk.PRESETS)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("exact narowwell", "did you mean narrow-well?"),
        ("run small.toml", "paths: is missing"),
        ("run small.toml --paths 1.5", "paths: must be a whole number"),
        ("run small.toml --paths 9 --seed -1", "seed: "),
        ("run small.toml --paths 9 --models partcles", "did you mean particles?"),
        ("run small.toml --paths 9 --workers [red]", "'[red]'"),
        ("run small.toml --paths 9 --out small.toml", "exists already"),
        ("run small.toml --paths 9 --observations", "add --out"),
        ("resume small.toml --paths 9", "not a dkengine result"),
        ("resume absent.nc --paths 9", "cannot read"),
        ("serve --port 70000", "port: "),
    ],
)
def test_bad_input_is_one_line_and_status_2(command, line, words):
    status, out, error = command(line)
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert words in error


ENDLESS = "-m dkengine run small.toml --paths 1e9 --out run.nc --checkpoint 0.01"


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_stopped_run_resumes_to_the_same_numbers(command, name):
    with python(*ENDLESS.split(), "--json") as process:
        wait_for(Path("run.nc"), process)
        for line in ("resume run.nc", "run small.toml --paths 9 --out run.nc --overwrite"):
            status, _, error = command(line)
            assert (status, "another run is writing" in error) == (2, True)
        process.send_signal(getattr(signal, name))
        out, error = process.communicate(timeout=60)
    saved = dk.open_result("run.nc").paths
    if name == "SIGINT":
        assert (process.returncode, strict_json(out)["paths"]) == (130, saved)
        assert error.endswith(
            f"Saved {saved:,} paths in run.nc. Continue with: dkengine resume run.nc\n"
        )
    paths = saved + BATCH + 3
    assert command(f"resume run.nc --paths {paths}")[0] == 0
    assert_same(dk.open_result("run.nc"), dk.run(SMALL, paths), rtol=1e-9)
    assert sorted(os.listdir()) == ["run.nc", "small.toml"]


@posix_only
def test_a_closed_terminal_ends_the_run_with_the_status_of_sighup(command):
    keyboard, terminal = os.openpty()
    with python(*ENDLESS.split(), stdout=terminal, stderr=terminal) as process:
        os.close(terminal)
        while not Path("run.nc").exists():
            assert process.poll() is None
            if select.select([keyboard], [], [], 0.02)[0]:
                os.read(keyboard, 2**16)  # a terminal that nobody reads would block the bar
        os.close(keyboard)
        process.send_signal(signal.SIGHUP)
        assert process.wait(60) == 128 + signal.SIGHUP
    assert sorted(os.listdir()) == ["run.nc", "small.toml"]


@posix_only
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGUSR1"])
def test_a_signal_saves_every_merged_path(command, monkeypatch, name):
    def report(job, tick):
        if job.result.paths == 2 * BATCH:
            with suppress(KeyboardInterrupt if name == "SIGHUP" else ()):  # as in a finaliser
                signal.raise_signal(number)
        tick(job.stage)

    number = getattr(signal, name)
    before = signal.signal(number, signal.SIG_DFL)
    monkeypatch.setattr("dkengine.runs.job.Job.report", report)
    status, out, _ = command("run small.toml --paths 1e9 --out run.nc --json")
    assert signal.signal(number, before) == signal.SIG_DFL
    assert (status, strict_json(out)["interrupted"]) == (128 + number, True)
    assert dk.open_result("run.nc").paths == 2 * BATCH
