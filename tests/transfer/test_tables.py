import base64
import dataclasses
import threading

import numpy as np
import pytest

from app.server.tab_budget import LIMITS
from app.settings import links
from app.transfer import tables, upload
from dkengine.experiment import Experiment
from dkengine.runs import open_result
from dkengine.tables import Table
from tests.app.visitor import text_of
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
    assert "'mine.csv' is now the initial datum ρ₀: 4 rows of x and values" in said
    assert "x 0 2 4 6 value 1.5 3.25 2.5 1" in said
    desk.visitor.set(initial="1")
    assert "mine.csv" not in text_of(desk.tables)


def test_a_table_becomes_the_chosen_test_function_alone(desk):
    before = desk.state.experiment
    desk.visitor.use(desk.tables, "Use the table as", "2")
    assert "4 values, spaced evenly" in desk.upload(b"0\n1\n0\n-1\n")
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
        "too many rows; thin it to 10,000": b"1\n2\n" * 10**5,
    }
    run = desk.state.results
    for cause, data in causes.items():
        assert cause in desk.upload(data)
        assert alerts(desk.tables) == 1
        assert desk.state.results is run and desk.state.error is None and not desk.state.notices
    desk.upload(SPREADSHEET)
    assert (desk.state.experiment.initial, alerts(desk.tables)) == (READ, 0)


def test_names_and_contents_stay_text(desk):
    said = desk.upload(b"1\n<img src=a>\n2\n", "<b>bold</b>.csv")
    assert "<b>bold</b>.csv" in said and "<img src=a>" in said
    assert "<b>" not in desk.tables.markup and "<img" not in desk.tables.markup


def test_no_piece_of_too_large_a_file_is_asked_for(desk, monkeypatch):
    monkeypatch.setattr(upload, "LIMITS", dataclasses.replace(LIMITS, max_file_bytes=500_000))
    desk.tables.receive({"ticket": 1, "name": "huge.csv", "size": 500_001})
    assert not desk.messages
    assert "0.500001 MB, past the limit of 0.5 MB" in text_of(desk.tables)


def test_pieces_of_a_file_chosen_earlier_are_ignored(desk):
    for ticket in (1, 2):
        desk.tables.receive({"ticket": ticket, "name": "table.csv", "size": 4})
    for ticket, data in enumerate((b"1\n2\n", b"3\n4\n"), 1):
        desk.tables.receive({"ticket": ticket, "piece": base64.b64encode(data).decode()})
    desk.visitor.settle()
    assert desk.state.experiment.initial == Table((3, 4))


@pytest.mark.parametrize("piece", [None, "MQo="])
def test_a_file_that_the_browser_cannot_read_whole_is_refused(desk, piece):
    desk.tables.receive({"ticket": 1, "name": "table.csv", "size": 6})
    desk.tables.receive({"ticket": 1, "piece": piece})
    assert "could not read it" in text_of(desk.tables)


def test_reading_stays_off_the_event_loop(desk, monkeypatch):
    threads = []
    monkeypatch.setattr(
        tables, "read_table", lambda _: threads.append(threading.current_thread()) or READ
    )
    desk.upload(SPREADSHEET)
    assert len(threads) == 1 and threads[0] is not threading.current_thread()


def test_the_longest_table_travels_in_links_and_files(visit):
    desk = Desk(visit(f"{SMALL}&function1=cos(x)", sampling=True))
    data = long_table(LIMITS.max_table_rows)
    assert len(data) > upload.PIECE_BYTES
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
