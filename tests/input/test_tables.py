"""Tables as spreadsheets save them: the same function, or a message."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.tables import Table, read_table

X = (-3.1416, -1.5708, 0.0, 1.5708)
VALUES = (1.5, 2.0, 1250.25, 0.001)


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "   ", "|"]),
    comma=st.booleans(),
    quoted=st.booleans(),
    with_x=st.booleans(),
    style=st.sampled_from(["{}", "{:.5E}", "{:+.4f}"]),
    title=st.sampled_from(["", "Densité, run of 2024\n\n", "# comment\n"]),
    header=st.booleans(),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "mac-roman"]),
)
def test_every_dialect(separator, comma, quoted, with_x, style, title, header, end, encoding):
    def cell(value):
        text = style.format(value).replace(".", "," if comma else ".")
        return f'"{text}"' if quoted or (comma and "," in separator and with_x) else text

    rows = [["x", "value"]] * header + [[cell(x), cell(v)] for x, v in zip(X, VALUES, strict=True)]
    text = title + end.join(separator.join(row[not with_x :]) for row in rows)
    try:
        table = read_table(text.encode(encoding))
    except InputError as error:
        # 1,5 alone on a line could be two columns.
        assert comma and not with_x and not quoted and "ambiguous" in error.problem
    else:
        assert table == Table(VALUES, X if with_x else None)


@pytest.mark.parametrize(
    ("text", "values", "x"),
    [
        ("1,5\n1,75\n2\n", (1.5, 1.75, 2), None),
        ("1,5\n1,75\n2,25\n", (1.5, 1.75, 2.25), None),
        ("x,f\n0,5\n2,7\n4,1\n", (5, 7, 1), (0, 2, 4)),
        ("1, 2, 3.5, 4", (1, 2, 3.5, 4), None),
        ("0;1,5;3;4,5\n1;2;3;4", (1, 2, 3, 4), (0, 1.5, 3, 4.5)),
        ("sep=;\n;;\n;x;f;\n;0;1.234,5;\n;;\n;3;−2;\n", (1234.5, -2), (0, 3)),
        ('0,"1,234.5"\n3,2\n', (1234.5, 2), (0, 3)),
        ("1\xa0234,5\n999,5\n", (1234.5, 999.5), None),
        (",x,f\n0,0.0,1.0\n1,3.0,2.0\n", (1, 2), (0, 3)),
        (",0\n0,1.5\n1,2.5\n", (1.5, 2.5), None),
        ('x,f,note\n0,1.5,low\n3,2,"high, very"\n', (1.5, 2), (0, 3)),
        ("x;f\nrad;-\n０;１,５\n3;2\n", (1.5, 2), (0, 3)),
        ("f,x\n2.0,3.0\n1.0,0.0\n", (1, 2), (0, 3)),
        ("| x | f |\n|---|---|\n| 0 | 1 |\n| 3 | 2 |", (1, 2), (0, 3)),
    ],
)
def test_layouts(text, values, x):
    assert read_table(text.encode()) == Table(values, x)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no row of plain numbers"),
        ("x,f\n", "no row of plain numbers"),
        ("1", "from 2"),
        ("PK\x03\x04", "save the sheet as CSV"),
        ("0,5\n2,7\n4,1\n", "one number or two"),
        ('"1,234"\n987\n', "decimals or thousands"),
        ("0;1.234\n3;987\n", "decimals or thousands"),
        ("0;1.5\n3;2,5\n", "mixes decimal commas"),
        ("0,1.5\n2,\n4,1\n", "line 2 .*missing"),
        ("0,1.5\n2,#DIV/0!\n4,1\n", "line 2 .*not a number"),
        ("0,n/a\n2,1.5\n4,1\n", "line 1 .*not a number"),
        ("#N/A\n1.5\n2.5\n", "line 1 .*not a number"),
        ("1.o\n1.5\n2.5\n", "line 1 .*not a number"),
        ("x;f\n0;n/a\noops\n2;1\n4;1\n", "line 2 .*not a number"),
        ("0,1.5\n3,2\nTotal,3.5\n", "line 3 .*'Total'"),
        ("0;1\n3;1\n3;2\n", "each x once"),
        ("0,5,1,5\n2,5,1,5\n4,5,1,5\n", "semicolons"),
        ("f\nabout 1.5\n2.5\n3.5\n", "line 2 .*not a number"),
        ("x,f\n0.0,\n3.0,\n", "only x"),
        ("1\n1e999\n", "finite"),
    ],
)
def test_messages(text, words):
    with pytest.raises(InputError, match=f"^initial: .*{words}"):
        read_table(text.encode(), "initial")


@pytest.mark.parametrize("start", [0, -np.pi])
@pytest.mark.parametrize("closed", [False, True])
def test_either_period_open_or_closed_gives_the_same_function(start, closed):
    x = start + np.linspace(0, 2 * np.pi, 200, endpoint=closed)
    table = read_table("\n".join(f"{a:.3f}\t{np.sin(a):.4f}" for a in x))
    points = np.linspace(-10, 10, 999)
    np.testing.assert_allclose(table(points), np.sin(points), atol=1e-3)


def test_values_alone_start_at_minus_pi_and_close_the_circle():
    points = np.pi * np.array([-1, -0.75, 0, 0.75, 1])
    np.testing.assert_allclose(Table((1, 2, 3, 4))(points), [1, 1.5, 3, 2.5, 1])


@settings(derandomize=True, max_examples=500, deadline=None, database=None)
@given(st.text("0123.,;-e\" \t\n\n|x='", max_size=20).map(str.encode) | st.binary(max_size=20))
def test_any_bytes_give_a_table_or_a_message(data):
    try:
        table = read_table(data)
    except InputError as error:
        assert str(error).isprintable()
    else:
        assert np.isfinite(table(np.linspace(-4, 4, 9))).all()


@pytest.mark.parametrize("length", [2.0, 1e-5])
def test_a_lone_column_of_x_is_refused_in_any_box(length):
    def experiment(column, **choice):
        table = read_table("\n".join(map(str, column)).encode(), **choice)
        return Experiment(table, 100, 8, [("1", 0.1)], domain=(0, length), diffusion=length**2)

    x = np.linspace(0, length, 20)
    with pytest.raises(InputError, match="only x"):
        experiment(x)
    assert experiment(x, values=1).initial.values == tuple(x)
    assert experiment(x + length).initial.values == tuple(x + length)
