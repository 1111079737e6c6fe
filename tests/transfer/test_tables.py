import dataclasses
import threading

import numpy as np
import pytest

from app.server.tab_budget import LIMITS
from app.settings import links
from app.transfer import table_section, upload
from dkengine.experiment import Experiment
from dkengine.runs import open_result
from dkengine.tables import Table
from tests.app.visitor import html_of
from tests.input.test_table_formats import LAMMPS, LAMMPS_LATER, X, saved, workbook
from tests.transfer.desk import SMALL, Desk, alerts

SPREADSHEET = "Dichte\r\nx;Wert\r\n0;1,5\r\n2;3,25\r\n4;2,5\r\n6;1,0\r\n".encode("utf-16")
READ = Table((1.5, 3.25, 2.5, 1.0), (0, 2, 4, 6))


def long_table(rows):
    x = np.linspace(0, 2 * np.pi, rows, endpoint=False)
    return "".join(f"{a},{b}\n" for a, b in zip(x, 2 + np.sin(3 * x), strict=True)).encode()


@pytest.fixture
def desk(visit):
    return Desk(visit(SMALL))


def test_a_table_becomes_the_datum_and_is_shown_as_it_was_read(desk):
    said = desk.upload(SPREADSHEET, "mine.csv")
    assert desk.state.experiment.initial == READ
    assert "'mine.csv' is now the initial datum ρ₀: 4 rows; x from 0 to 6 in column 1" in said
    assert "x 0 2 4 6 value 1.5 3.25 2.5 1" in said
    desk.visitor.set(initial="1")
    assert not desk.tables._preview.visible


def test_a_table_becomes_the_chosen_test_function_alone(desk):
    before = desk.state.experiment
    desk.visitor.use("Use the table as", 2)
    assert "4 rows; x spaced evenly" in desk.upload(b"0\n1\n0\n-1\n")
    observe = [before.observe[0], (Table((0, 1, 0, -1)), before.observe[1].time)]
    assert desk.state.experiment == before.replace(observe=observe)


def test_each_bad_table_gets_one_message_and_the_run_stays(desk):
    causes = {
        "it is empty": b"",
        "ambiguous": b"1,5\n2,7\n3,1\n",
        "cannot be negative": b"1\n-2\n1\n",
        "save the sheet as CSV": b"PK\x03\x04 a workbook",
        "use Open a file": b"\x89HDF\r\n\x1a\n",
        "10,002 rows are past this server's limit": b"1\n2\n" * 5001,
        "too large; thin it to 10,000": b"1\n2\n" * 10**5,
    }
    run, notices = desk.state.results, desk.state.notices
    for cause, data in causes.items():
        assert cause in desk.upload(data)
        assert alerts(desk.tables) == 1
        assert desk.state.results is run and desk.state.error is None
        assert desk.state.notices == notices
    desk.upload(SPREADSHEET)
    assert (desk.state.experiment.initial, alerts(desk.tables)) == (READ, 0)


def test_names_and_contents_stay_text(desk):
    said = desk.upload(b"1\n<img src=a>\n2\n", "<b>bold</b>.csv")
    assert "<b>bold</b>.csv" in said and "<img src=a>" in said
    assert "<b>" not in html_of(desk.tables.layout) and "<img" not in html_of(desk.tables.layout)


def test_too_large_a_file_is_refused_whether_or_not_the_browser_sends_it(visit, monkeypatch):
    monkeypatch.setattr(upload, "LIMITS", dataclasses.replace(LIMITS, max_file_bytes=500_000))
    desk = Desk(visit(SMALL))
    for data, mime_type in ((b"", upload.TOO_LARGE), (b"1\n2\n".ljust(500_001), "text/csv")):
        assert "past the limit of 0.5 MB" in desk.send(desk.tables, "huge.csv", data, mime_type)


def test_columns_and_blocks_are_chosen_from_menus(desk):
    assert "2 blocks" in desk.upload((LAMMPS + LAMMPS_LATER).encode())
    desk.visitor.use("block", "step 2000")
    assert desk.state.experiment.initial == Table((4, 2, 1, 1.5), X)
    desk.visitor.use("values", desk.visitor.control("values").options["3 Ncount"])
    desk.visitor.use("x", False)
    assert desk.state.experiment.initial == Table((40, 20, 10, 15))
    assert "pandas" in desk.upload(b"0\n1.0\n2.0\n")
    assert not desk.visitor.controls("block")
    desk.visitor.use("skip", 1)
    assert desk.state.experiment.initial == Table((1, 2))


def test_workbooks_and_arrays(desk):
    desk.upload(workbook(A=[[1], [2]], B=[[3], [4]]), "two.xlsx")
    desk.visitor.use("sheet", "B")
    assert desk.state.experiment.initial == Table((3, 4))
    desk.upload(saved(np.array([5, 6]), np.save), "datum.npy")
    assert desk.state.experiment.initial == Table((5, 6))


def test_the_preview_joins_the_last_point_to_the_first(desk):
    desk.upload(b"1\n2\n4\n3\n")
    curve, points = desk.tables.card.plot
    assert list(curve["x"]) == pytest.approx(np.pi * np.array([-1, -0.5, 0, 0.5, 1]))
    assert (list(curve["value"]), list(points["value"])) == ([1, 2, 4, 3, 1], [1, 2, 4, 3])


def test_reading_stays_off_the_event_loop(desk, monkeypatch):
    threads = []

    def open_table(data, **choices):
        threads.append(threading.current_thread())
        return {}, READ

    monkeypatch.setattr(table_section, "open_table", open_table)
    desk.upload(SPREADSHEET)
    assert len(threads) == 1 and threads[0] is not threading.current_thread()


def test_the_longest_table_travels_in_links_and_files(visit):
    desk = Desk(visit(f"{SMALL}&function1=cos(x)", sampling=True))
    data = long_table(LIMITS.max_table_rows)
    desk.upload(data)
    experiment, link = desk.state.experiment, links.write(desk.state)
    assert len(experiment.initial.x) == LIMITS.max_table_rows
    assert f"{len(link):,} characters" in desk.state.notices["long link"]
    assert visit(link).state.experiment == experiment
    assert "cut short" in visit(link[:50_000]).state.notices["link"]
    assert Experiment.from_toml(desk.download("experiment")) == experiment
    assert open_result(desk.download("result")).experiment == experiment
    desk.visitor.set(initial="1")
    assert "long link" not in desk.state.notices
