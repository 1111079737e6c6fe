"""The example notebook runs from top to bottom in a real kernel."""

from pathlib import Path

import nbformat
from nbclient import NotebookClient

import dkengine as dk


def test_the_example_notebook(tmp_path):
    notebook = nbformat.read(Path(__file__).parents[2] / "docs" / "example.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [
        kind
        for cell in notebook.cells
        for output in cell.get("outputs", [])
        for kind in output.get("data", {})
    ]
    assert [shown.count(kind) for kind in ("text/latex", "text/html", "image/png")] == [1, 3, 3]
    assert dk.open_result(tmp_path / "narrow-well.nc").paths == 12_000
