"""The paper's figures."""

import csv
import re

import pandas as pd
import pytest
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose

from dkengine.errors import InputError
from dkengine.paper import error_figures, redraw, redrawing
from dkengine.plots.studies import PLOTS
from dkengine.studies import against_linearised


@pytest.mark.slow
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

    # Each caption names the numbers of particles in its figure's table, and its paths.
    text = files[-1].read_text("utf-8")
    captions = re.findall(r"!\[Figure \d\]\((.*)\.png\)\n\n(.*)", text)
    assert len(captions) == 6
    for name, caption in captions:
        table = pd.read_csv(files[0].parent / f"{name}.csv")
        if "particles" in table and table.particles.nunique() <= 2:
            assert set(map(int, re.findall(r"\b\d{4,}\b", caption))) == set(table.particles), name
        assert ("from 64 paths" in caption) == ("paths" in table)
        if "paths" in table and not table.reliable.all():
            assert "left out" in caption


def test_the_panels_are_the_studies_own_plots(monkeypatch):
    data = against_linearised("narrow-well", particles=2011, cells=[8, 16, 32])
    usual = PLOTS["against-linearised"]
    monkeypatch.setitem(
        PLOTS,
        "against-linearised",
        lambda data, relative: usual(data.assign(error=2 * data.error), relative=relative),
    )
    panel = error_figures.against_linearised(
        data, data.assign_coords(particles=[4096])
    ).figure.axes[1]
    drawn = {to_hex(line.get_color()): line.get_ydata() for line in panel.lines}
    assert_allclose(drawn["#d55e00"], 2 * abs(data.reference.sel(moment="(2,1)").squeeze()))


def test_an_unwritable_folder_is_found_before_computing(tmp_path, monkeypatch):
    monkeypatch.setattr(redrawing, "exact_sweeps", lambda: pytest.fail("computed"))
    (tmp_path / "file").write_text("kept")
    (tmp_path / "taken" / "captions.md").mkdir(parents=True)
    for folder in ("file", "file/below", "taken"):
        with pytest.raises(InputError, match="cannot write"):
            redraw(tmp_path / folder)
    assert (tmp_path / "file").read_text() == "kept"
