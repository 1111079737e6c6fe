"""`make lint` checks the imports as they are written. This checks what a process loads."""

import subprocess
import sys

import pytest

USER_INTERFACE = {"param", "holoviews", "panel", "bokeh"}


@pytest.mark.parametrize("arguments", [["-c", "import dkengine"], ["-m", "dkengine", "--help"]])
def test_importing_and_help_load_no_user_interface(arguments):
    command = [sys.executable, "-X", "importtime", *arguments]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in report.splitlines()}
    assert loaded & {"dkengine", *USER_INTERFACE} == {"dkengine"}
