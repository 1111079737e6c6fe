"""The example notebook runs from top to bottom in a real kernel."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import dkengine as dk


@pytest.mark.slow
def test_the_example_notebook(tmp_path):
    notebook = nbformat.read(Path(__file__).parents[2] / "docs" / "example.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [
        kind
        for output in outputs
        for kind in output.get("data", {})
        if output.output_type == "execute_result"
    ]
    assert shown.count("text/latex") == 1
    assert shown.count("application/vnd.holoviews_exec.v0+json") == 6  # plots and the dashboard
    assert not [output for output in outputs if output.output_type == "stream"]  # no warning
    assert dk.open_result(tmp_path / "narrow-well.nc").paths == 12_000
