"""The paper's figures."""

import csv

import pytest

from dkengine.errors import InputError
from dkengine.paper import redraw, redrawing


def test_figures_tables_and_captions(tmp_path):
    calls = []
    files = redraw(tmp_path / "new" / "folder", 64, progress=lambda *call: calls.append(call))
    assert sorted(files) == sorted(files[0].parent.iterdir())
    starts = [file.read_bytes()[:4] for file in files]
    assert starts.count(b"%PDF") == starts.count(b"\x89PNG") == 6
    assert calls == sorted(calls)
    assert (calls[0][0], calls[-1][0]) == (0, calls[-1][1])

    with (files[0].parent / "figure-6-against-linearised.csv").open(encoding="utf-8") as file:
        rows = {
            (r["model"], r["particles"], r["cells"], r["moment"]): r for r in csv.DictReader(file)
        }
    row = rows["dean-kawasaki", "2011", "64", "(2,1)"]
    assert float(row["error"]) == pytest.approx(3.7179036652e-08 - 3.6116910636e-08, rel=1e-6)
    assert row["paths"] == "64"
    assert float(row["standard_error"]) > 0

    captions = [line for line in files[-1].read_text("utf-8").splitlines() if "**Figure" in line]
    assert len(captions) == 6
    assert all(" our" in caption for caption in captions)


def test_an_unwritable_folder_is_found_before_computing(tmp_path, monkeypatch):
    monkeypatch.setattr(redrawing, "exact_sweeps", lambda: pytest.fail("computed"))
    (tmp_path / "file").write_text("kept")
    (tmp_path / "taken" / "captions.md").mkdir(parents=True)
    for folder in ("file", "file/below", "taken"):
        with pytest.raises(InputError, match="cannot write"):
            redraw(tmp_path / folder)
    assert (tmp_path / "file").read_text() == "kept"
