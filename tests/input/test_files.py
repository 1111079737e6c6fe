"""Experiment files as editors save them."""

import pytest

from dkengine.errors import InputError
from dkengine.experiment import Experiment, as_experiment
from dkengine.tables import Table

TEXT = """# Café
initial = "2 + cos(x)"
particles = 1000000
cells = 16

[[observe]]
function = "sin(x)"
time = 0.4
"""
EXPECTED = Experiment("2 + cos(x)", 10**6, 16, [("sin(x)", 0.4)])


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(encoding, end):
    assert Experiment.from_toml(TEXT.replace("\n", end).encode(encoding)) == EXPECTED


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("1000000", count) for count in ("1e6", "1.0E+06", "1_000_000", '"10^6"', '"1,000,000"')),
        ('"sin(x)"', "“sin(x)”"),
        (" = ", "\xa0=\xa0"),
        ("[[observe]]", "[observe]"),
    ],
)
def test_other_ways_to_write_it(old, new):
    assert Experiment.from_toml(TEXT.replace(old, new)) == EXPECTED


@pytest.mark.parametrize("quote", "\"'")
def test_latex_keeps_its_backslashes(quote):
    formula = r"\frac{\tanh\left(x\right)}{2}\,\rho_0"
    experiment = Experiment.from_toml(TEXT.replace('"sin(x)"', quote + formula + quote))
    assert experiment.observe[0].function == formula


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (TEXT.replace("0.4", "0,4"), "time: line 8.*decimals with a point"),
        (TEXT.replace("0.4", ".4"), "both sides"),
        (TEXT.replace("1000000", "10^6"), "1e6"),
        (TEXT.replace('"sin(x)"', "sin(x)"), "in quotes"),
        (TEXT.replace("cells = 16", "cells = 16\ncells = 8"), "each key once"),
        (TEXT.replace("cells = 16", "") + "cells = 16", "above the first"),
        (TEXT.replace("cells = 16", ""), "cells: is missing"),
        (TEXT.replace("sin(x)", "x²").encode("cp1252"), "UTF-8"),
        (TEXT.replace("16", "1" * 5000), "too long a number"),
        ("a = " + "[" * 5000, "nests too deeply"),
        ("a." * 50000 + "a = 1", "nests too deeply"),
        (b"", "empty"),
        (b"\x89HDF\r\n", "result file"),
        (bytes(range(256)), "not text"),
        (b"#" * (10**7 + 1), "10 MB"),
    ],
    ids=range(15),
)
def test_messages(content, words):
    with pytest.raises(InputError, match=words):
        Experiment.from_toml(content)


def test_missing_files_and_misspelt_presets(tmp_path):
    with pytest.raises(InputError, match="did you mean narrow-well"):
        Experiment.load("narow-well")
    with pytest.raises(InputError, match="cannot read"):
        Experiment.load(tmp_path)


@pytest.mark.parametrize("reference", ['"data/φ.csv"', '{ file = "data/φ.csv" }'])
def test_only_a_file_on_disk_may_name_a_table(tmp_path, monkeypatch, reference):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "φ.csv").write_text("1\n2\n3\n")
    text = TEXT.replace('"sin(x)"', reference).replace('"2 + cos(x)"', reference)
    (tmp_path / "experiment.toml").write_text(text, encoding="utf-8")
    experiment = Experiment.load(tmp_path / "experiment.toml")
    assert experiment.initial == experiment.observe[0].function == Table((1, 2, 3))
    assert "csv" not in experiment.to_toml()
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="opened from disk"):
        Experiment.from_toml(text)


def test_an_experiment_is_given_as_itself_a_name_or_a_path(tmp_path):
    experiment = Experiment.load("cusp")
    path = tmp_path / "mine.toml"
    path.write_text(experiment.to_toml())
    assert as_experiment(experiment) is experiment
    assert as_experiment("cusp") == as_experiment(path) == as_experiment(str(path)) == experiment
    for other, cause in ((None, "not None"), (3, "not 3"), (experiment.to_dict(), "from_dict")):
        for load in (as_experiment, Experiment.load):
            with pytest.raises(InputError, match=cause):
                load(other)


def test_text_and_paths_given_to_the_wrong_function_are_told_the_right_one(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(TEXT)
    for source in (path, str(path), "cusp"):
        with pytest.raises(InputError, match=r"reads no file; use Experiment\.load"):
            Experiment.from_toml(source)
    with path.open() as file:
        for source in (TEXT, TEXT.encode(), file):
            with pytest.raises(InputError, match="from_toml"):
                Experiment.load(source)
        assert Experiment.from_toml(file) == EXPECTED
    with pytest.raises(InputError, match="not None"):
        Experiment.from_toml(None)
    with pytest.raises(InputError, match="read_table"):
        EXPECTED.replace(initial=path)
