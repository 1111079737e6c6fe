"""The command line says how it read each formula and table."""

import json

import pytest
from typer.testing import CliRunner

from dkengine.cli.commands import app

TEXT = r"""
initial = { file = "datum.csv", values = "b" }
particles = 1000
cells = 8

[[observe]]
function = '\cos 2x'
time = 0.01
"""


@pytest.fixture
def experiment(tmp_path):
    (tmp_path / "datum.csv").write_text("Second run\nx,a,b\n0,9,1\n2,9,3\n4,9,2\n")
    (tmp_path / "mine.toml").write_text(TEXT)
    return str(tmp_path / "mine.toml")


def printed(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


def test_exact_run_and_resume_print_what_they_read(experiment, tmp_path):
    out = str(tmp_path / "run.nc")
    table = (
        "read as 3 rows of 'datum.csv'; x from 0 to 4 in column 1 ('x'); "
        "values from 1 to 3 in column 3 ('b'); skipped 'Second run'"
    )
    for arguments, expected in (
        (("exact", experiment), table),
        (("run", experiment, "--paths", "16", "--out", out), table),
        (("resume", out, "--paths", "32"), "read as 3 rows; x from 0 to 4; values from 1 to 3"),
    ):
        text = printed(*arguments)
        assert expected in text and "read as cos(2*x)" in text


def test_json_has_the_same(experiment):
    understood = json.loads(printed("exact", experiment, "--json"))["understood"]
    assert understood["observe[1].function"] == {"kind": "formula", "text": "cos(2*x)"}
    table = understood["initial"]
    assert (table["rows"], table["x_range"], table["value_range"]) == (3, [0, 4], [1, 3])
    assert table["columns"] == {"x": "column 1 ('x')", "values": "column 3 ('b')"}
