"""Tables as programs write and print them: the right numbers, or a message that names the cause."""

import io
import pickle
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray

from dkengine import Experiment, InputError, Table, read_table

X = (-3.0, -1.5, 0.0, 1.5)
V = (1.0, 2.0, 3.0, 2.5)
ALONE, WITH_X = Table(V), Table(V, X)
SERIES, FRAME = pd.Series(V), pd.DataFrame({"x": X, "density": V})
PAIRS = np.column_stack([X, V])
HUMP = np.round(1 - np.cos(2 * np.pi * np.arange(17) / 17), 4)

LAMMPS = """# Chunk-averaged data for fix 1 and group all
# Timestep Number-of-chunks Total-count
# Chunk Coord1 Ncount density/number
1000 4 85
  1 -3 10 1
  2 -1.5 20 2
  3 0 30 3
  4 1.5 25 2.5
"""
LAMMPS_LATER = "2000 4 85\n  1 -3 40 4\n  2 -1.5 20 2\n  3 0 10 1\n  4 1.5 15 1.5\n"
XVG = """# gmx density -o density.xvg
@    title "Partial densities"
@    xaxis  label "Coordinate (nm)"
@    yaxis  label "Density (kg m\\S-3\\N)"
@TYPE xy
@ view 0.15, 0.15, 0.75, 0.85
@ s0 legend "Water"
@ s1 legend "Protein"
   -3   1.0  7
 -1.5   2.0  8
    0   3.0  9
  1.5   2.5  8
"""
CURVE = '\n# Curve {} of 2, 4 points\n# Curve title: "f(x)"\n# x y type\n{}\n\n'
GNUPLOT = CURVE.format(0, "-3  1  i\n-1.5  2  i\n 0  3  o\n 1.5  2.5  i")


def saved(array, save=np.savetxt, **options):
    file = io.BytesIO()
    save(file, array, **options)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book, lambda file, book: book.save(file))


def excel(frame, **options):
    return saved(frame, lambda file, frame: frame.to_excel(file, **options))


def cases(**named):
    return [pytest.param(*case, id=name) for name, case in named.items()]


@pytest.mark.parametrize(
    ("data", "expected"),
    cases(
        index=("index density\n1 200\n2 400\n3 900\n4 400", Table((200, 400, 900, 400))),
        index_in_comment=("# i count\n1 200.5\n2 400.5\n3 900.5", Table((200.5, 400.5, 900.5))),
        x_of_one_digit=("x count\n1 200\n3 400\n5 900", Table((200, 400, 900), (1, 3, 5))),
        thousands=("particle count\n1 200\n3 400\n2 900", Table((1200, 3400, 2900))),
        narrow_spaces=("1\u202f200\n2\u202f400\n3\u202f900", Table((1200, 2400, 3900))),
        values_before_x=("f,x\n2,0\n2,3", Table((2, 2), (0, 3))),
        pandas_series=(SERIES.to_csv(), ALONE),
        pandas_reset_index=(SERIES.reset_index().to_csv(index=False), ALONE),
        pandas_x_0=(pd.Series(V, pd.Index(X, name="x")).to_csv(), WITH_X),
        pandas_float_index=(pd.Series(V, X).to_csv(), WITH_X),
        pandas_unnamed=(pd.DataFrame(PAIRS).to_csv(), WITH_X),
        pandas_unnamed_no_index=(pd.DataFrame(PAIRS).to_csv(index=False), WITH_X),
        pandas_spaces=(pd.DataFrame(PAIRS).to_csv(sep=" "), WITH_X),
        pandas_saved_twice=(pd.read_csv(io.StringIO(FRAME.to_csv())).to_csv(), WITH_X),
        pandas_filtered=(FRAME.set_axis([3, 5, 6, 9]).to_csv(), WITH_X),
        pandas_printed=(str(FRAME), WITH_X),
        pandas_printed_series=(str(SERIES), ALONE),
        pandas_printed_column=(str(FRAME[["density"]]), ALONE),
        pandas_printed_unnamed=(str(pd.DataFrame(V)), ALONE),
        pandas_printed_pairs=(str(pd.DataFrame(PAIRS)), WITH_X),
        numpy_text=(saved(PAIRS), WITH_X),
        numpy_rows=(saved(PAIRS.T), WITH_X),
        numpy_header=(saved(PAIRS[:, ::-1], header="density x"), WITH_X),
        numpy_prose=(saved(PAIRS, header="against x"), WITH_X),
        numpy_printed=(str(PAIRS), WITH_X),
        numpy_repr=(repr(np.float32(V)), ALONE),
        numpy_wrapped=(str(np.tile(V, 11)), Table(V * 11)),
        numpy_two_full_lines=(str(np.tile(V, 9)), Table(V * 9)),
        numpy_four_full_lines=(str(np.tile(V, 18)), Table(V * 18)),
        mathematica=("{1.5*^-3, 2., 3.*^6}", Table((1.5e-3, 2, 3e6))),
        pandas_phi_0=(pd.Series(V, pd.Index(X, name="phi")).to_csv(), WITH_X),
        zero_on_curve=("".join(f"{value:g}\n" for value in HUMP), Table(HUMP)),
        numpy_wrapped_repr=(repr(np.tile(V, 13)), Table(V * 13)),
        python_list=(str(list(np.array(V))), ALONE),
        python_pairs=(str(list(zip(X, V, strict=True))), WITH_X),
        matlab_factor=("1.0e+03 *\n\n1.0000\n2.0000\n3.0000", Table((1000, 2000, 3000))),
        matlab_zero=(
            "ans =\n\n   1.0e-03 *\n\n         0\n    0.7000\n    0.3000\n",
            Table((0, 0.0007, 0.0003)),
        ),
        matlab_matrix=(
            "A =\n\n   1.0e+03 *\n\n         0    1.2000\n    0.0030    0.4000\n",
            Table((1200, 400), (0, 3)),
        ),
        matlab_wide=(
            "r =\n\n   1.0e+02 *\n\n  Columns 1 through 3\n\n"
            "    0.0100    0.0200    0.0300\n\n  Column 4\n\n    0.0250\n",
            ALONE,
        ),
        matlab_live=("r = 2×1\n10³ ×\n 1.0000\n 2.5000\n", Table((1000, 2500))),
        factor_in_front=("x 10^-2\n1.0\n2.5\n", Table((0.01, 0.025))),
        matlab_literal=("A = [-3 1; -1.5 2; 0 3; 1.5 2.5];", WITH_X),
        matlab_table=(
            "T =\n\n  2×2 table\n\n    x    rho\n    _    ___\n\n    0    1.5\n    3    2.5\n",
            Table((1.5, 2.5), (0, 3)),
        ),
        octave_save=(
            "# Created by Octave\n# name: r\n# type: matrix\n# rows: 4\n"
            "# columns: 1\n 1\n 2\n 3\n 2.5\n",
            ALONE,
        ),
        r_csv=('"","x"\n"1",1\n"2",2\n"3",3\n"4",2.5\n', ALONE),
        r_table=('"x"\n"1" 1\n"2" 2\n"3" 3\n"4" 2.5\n', ALONE),
        r_frame=('"rho" "x"\n"1" 1 -3\n"2" 2 -1.5\n"3" 3 0\n"4" 2.5 1.5\n', WITH_X),
        r_vector=("> rho\n[1] 1.0 2.0 3.0\n[4] 2.5\n", ALONE),
        r_one_line=("[1] 1.0 2.0 3.0 2.5\n", ALONE),
        r_matrix=("     [,1]\n[1,]  1.0\n[2,]  2.0\n[3,]  3.0\n[4,]  2.5\n", ALONE),
        julia_vector=("4-element Vector{Float32}:\n 1.0\n 2.0f0\n 3.0\n 25.0f-1\n", ALONE),
        julia_matrix=("2×2 Matrix{Float64}:\n 0.0  1.5\n 3.0  2.5\n", Table((1.5, 2.5), (0, 3))),
        julia_frame=(
            "2×2 DataFrame\n Row │ x        rho\n     │ Float64  Float64\n"
            "─────┼──────\n   1 │  0.0  1.5\n   2 │  3.0  2.5\n",
            Table((1.5, 2.5), (0, 3)),
        ),
        fortran_exponent=("0.3-120\n-0.25+101\n0.1D+01\n", Table((0.3e-120, -0.25e101, 1))),
        fortran_count=("   2\n  0.0  1.5\n  3.0  2.5\n", Table((1.5, 2.5), (0, 3))),
        fortran_banner=("*******\n Density\n*******\n 1.0\n 2.0\n 3.0\n 2.5\n", ALONE),
        end_comment=("1 # lowest\n2\n3\n2.5\n", ALONE),
        title_with_value=("t = 0.5\n0 1.5\n3 2.5\n", Table((1.5, 2.5), (0, 3))),
        title_above_header=("2024, second run\ndensity\n1\n2\n3\n2.5\n", ALONE),
        units=("rho;x\n1/m;rad\n2;3\n1;0\n", Table((1, 2), (0, 3))),
        zero_first=("0\n0.5\n1\n0.5\n", Table((0, 0.5, 1, 0.5))),
        zero_one_first=("0,1\n2.1,2.5\n4.2,0.5\n", Table((1, 2.5, 0.5), (0, 2.1, 4.2))),
        gnuplot=(GNUPLOT, WITH_X),
        lammps=(LAMMPS, WITH_X),
        lammps_own_titles=(LAMMPS.replace("Timestep Number-of-chunks", "when"), WITH_X),
        npy=(saved(np.array(V), np.save), ALONE),
        npy_pairs=(saved(np.asfortranarray(PAIRS, ">f4"), np.save), WITH_X),
        npy_rows=(saved(PAIRS.T, np.save), WITH_X),
        npy_fields=(saved(np.rec.fromarrays([V, X], names="rho,x"), np.save), WITH_X),
        xlsx=(excel(FRAME), WITH_X),
        xlsx_series=(excel(SERIES), ALONE),
        xlsx_title=(
            workbook(
                Notes=[["see Data"]],
                Data=[["Run 3"], [], [None, "x", "f"], [None, 0, "1,5"], [], [None, 3, 2.5]],
            ),
            Table((1.5, 2.5), (0, 3)),
        ),
        array=(PAIRS, WITH_X),
        frame=(FRAME.assign(note="fine"), WITH_X),
        series=(pd.Series(V, X), WITH_X),
        labelled=(xarray.DataArray(list(V), {"x": list(X)}), WITH_X),
    ),
)
def test_what_programs_write(data, expected):
    table = read_table(data)
    assert table == expected
    assert not table.warnings


@pytest.mark.parametrize(
    ("data", "words"),
    cases(
        pandas_header=(SERIES.to_csv(index=False), "name that pandas gives.*skip = 1"),
        pandas_headers=(pd.DataFrame([[1.5, 1], [3.5, 2], [5.5, 1]]).to_csv(index=False), "pandas"),
        pandas_header_on_curve=(pd.Series(HUMP + 0.25).to_csv(index=False), "name that pandas"),
        list_or_matrix=(str(np.r_[np.linspace(-3.1, 2.2, 6) / 1.03, np.ones(6)]), "one list, or x"),
        word_between=("1.5 E 3\n3.5 E 2\n5.5 E 3\n", "'E' is not a number"),
        long_gap=("[[1]" + " " * 10**6 + "x]", "no row|not a number"),
        masked_in_list=([np.array(X), np.ma.masked_equal(V, 3.0)], "masked"),
        ragged_column=({"x": [0, [1]], "values": [1, 2]}, "differ in length"),
        pandas_nan=(pd.Series([1.5, None, 2], name="f").to_csv(index=False), "line 3 .*missing"),
        pandas_last_nan=(pd.Series([1, 2, None], name="f").to_csv(index=False), "line 4 .*missing"),
        pandas_cut=(str(pd.DataFrame({"f": np.arange(99.0)})), "left out of a printout"),
        numpy_cut=(str(np.arange(9999.0)), "left out of a printout"),
        numpy_masked=(str(np.ma.masked_equal(V, 1)), "'--' is not a number"),
        julia_cut=("99-element Vector{Float64}:\n 1.0\n ⋮\n 2.0\n", "left out of a printout"),
        row_count=("4\n1.0\n2.0\n3.0\n2.5\n", "the number of rows"),
        one_or_two=("1 200\n2 400\n3 900\n4 400", "one number or two"),
        overflow=("********\n2.0\n3.0\n2.0", r"line 1 .*\*' is not a number"),
        overflows=("x f\n****************\n2.0 1.0\n4.0 2.0", "line 2 .*not a number"),
        fused=("-3.1416-1.0000\n 0.0000 2.0000\n", "line 1 .*not a number"),
        two_variables=("x =\n 0\n 3\nf =\n 1\n 2\n", "line 4 .*not a number"),
        lost_columns=("Columns 1 through 2\n 1 2\nColumn 5\n 3\n", "column 3 should come next"),
        octave=("# name: x\n# type: matrix\n 0\n 3\n# name: f\n# type: matrix\n 1\n 2", "Octave"),
        octave_factor=("Common scale factor is 1000\n\n1.0\n2.0", "common factor"),
        one_point=("x,f\n0,1.5\n", "from 2"),
        gap_in_row=("1.5,,2.5,3.5\n", "missing"),
        word_in_row=("1.5,oops,2.5,3.5\n", "'oops'"),
        unit_by_number=("1.5\n2 pi\n2.5\n", "line 2"),
        empty_values=("t,f\n0.5,\n3.5,\n", "only x"),
        undefined=(GNUPLOT.replace("3  o", "0  u"), "undefined"),
        curves=(GNUPLOT + CURVE.format(1, "0 1 i\n3 2 i"), "2 blocks"),
        repeated_x=("0 1.5\n3 2.5\n\n\n0 3.5\n3 4.5\n", "2 blocks"),
        steps=(LAMMPS + LAMMPS_LATER, "2 blocks .'step 1000', 'step 2000'."),
        lammps_cut=(LAMMPS[: LAMMPS.index("  4")], "announces 4 rows"),
        groups=(XVG, r"column 2 \('Water'\).*values = "),
        npy_objects=(saved(np.array([1, None]), np.save), "never read"),
        npy_cut=(saved(np.ones(50), np.save)[:-8], "cut short"),
        npy_huge=(
            saved(np.ones(5), np.save).replace(b"(5,), }" + b" " * 12, b"(5000000000000,), }"),
            "cut short",
        ),
        npy_nan=(saved(np.array([1, np.nan, 2]), np.save), "entry 2 .*missing"),
        npy_complex=(saved(np.array([1, 2j]), np.save), "not a number"),
        npy_cube=(saved(np.ones((2, 3, 4)), np.save), "shape"),
        npz=(saved(PAIRS, np.savez), "numpy.save"),
        pickle=(pickle.dumps(V, 4), "never read"),
        sheets=(workbook(A=[[1], [2]], B=[[3], [4]]), "2 sheets .'A', 'B'."),
        xlsx_gap=(workbook(A=[[1], [], [2], [3]]), "row 2 .*missing"),
        xlsx_error_first=(workbook(A=[["#DIV/0!"], [1], [2]]), "row 1 "),
        xlsx_error_last=(workbook(A=[["f"], [1], [2], ["#N/A"]]), "row 4 "),
        xlsx_error_beside_x=(workbook(A=[[0, "#N/A"], [2, 1], [4, 2]]), "row 1 "),
        masked=(np.ma.masked_equal(PAIRS, 3.0), "row 3 .*masked"),
        all_missing=(FRAME.assign(density=np.nan), "entry 1 .*missing"),
        dropped=(SERIES.drop(1), "skips rows"),
        name=("datum.csv", r"Path\('datum.csv'\)"),
        nothing=(None, "not None"),
    ),
)
def test_what_cannot_be_read_for_certain(data, words):
    with pytest.raises(InputError, match=words):
        read_table(data)


@pytest.mark.parametrize(
    "first",
    ["NaN", "-nan(ind)", "NA", "<NA>", "missing", "None", "Infinity", "1.#QNAN", "?", "-", "--",
     "---", '""', "####", "#NV", "#ЗНАЧ!", "Err:502", "~2", "<1", "2 kg", "3 particles",
     "O.5", "May-01", "3*1.0"],
)  # fmt: skip
def test_a_first_line_that_could_be_data_is_not_skipped(first):
    with pytest.raises(InputError, match="line 1 of the table"):
        read_table(f"{first}\n2.0\n3.0\n2.5\n")


@pytest.mark.parametrize(
    ("data", "options", "expected"),
    cases(
        header=(SERIES.to_csv(index=False), {"skip": 1}, ALONE),
        no_header=(SERIES.to_csv(index=False), {"skip": 0}, Table((0, *V))),
        skipped_names=("2024\nf,x\n2.5,3\n1.5,0\n", {"skip": 2}, Table((1.5, 2.5), (0, 3))),
        two_columns=("1 200\n2 400\n3 900", {"values": 2, "x": False}, Table((200, 400, 900))),
        by_name=(XVG, {"values": "water"}, WITH_X),
        by_number=(XVG, {"x": 1, "values": -1}, Table((7, 8, 9, 8), X)),
        gaps_elsewhere=(FRAME.assign(e=[None, 1, None, 2]).to_csv(), {"values": "density"}, WITH_X),
        nan_elsewhere=("0 NaN 1.5\n3 1 2.5\n", {"values": 3}, Table((1.5, 2.5), (0, 3))),
        counts=(LAMMPS, {"x": "Coord1", "values": "Ncount"}, Table((10, 20, 30, 25), X)),
        last_step=(LAMMPS + LAMMPS_LATER, {"block": -1}, Table((4, 2, 1, 1.5), X)),
        named_step=(LAMMPS + LAMMPS_LATER, {"block": "step 1000"}, WITH_X),
        block=("# f x\n1 0\n2 3\n\n\n3 0\n4 3\n", {"block": 2, "x": "x"}, Table((3, 4), (0, 3))),
        sheet=(workbook(A=[[1], [2]], B=[[3], [4]]), {"sheet": "B"}, Table((3, 4))),
    ),
)
def test_choices(data, options, expected):
    assert read_table(data, **options) == expected


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"values": "Ice"}, "'Water'"),
        ({"values": 0}, "counted from 1"),
        ({"values": [1.0, 2.0]}, "a name or a number"),
        ({"x": 2, "values": "Water"}, "both"),
        ({"sheet": 1}, "no sheets"),
        ({"block": 2}, "no block 2"),
        ({"skip": -1}, "skip"),
    ],
)
def test_wrong_choices(options, words):
    with pytest.raises(InputError, match=words):
        read_table(XVG, **options)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0\n200\n400\n", "pandas"),
        ("1.5\n2.5\n\n3.5\n", "line 3 .*misplaced"),
        (pd.Series([1.5] * 6).to_csv(header=False), "may number the rows"),
        (workbook(A=[["f"], [1], [2], ["=A2+A3"]]), "formulas without a result"),
        ("2024 results\n1.5\n2.5\n", "skipped as a title"),
        (SERIES.rename(1).to_csv(index=False), "the column's name"),
    ],
    ids=range(6),
)
def test_a_likely_reading_that_is_not_certain_has_a_warning(text, words):
    experiment = Experiment("1", 100, 8, (read_table(text), 0.1))
    assert re.match(rf"observe\[1\]\.function: .*{words}", experiment.warnings[0])


def repacked(data, change):
    """A workbook with the XML of its first sheet changed."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return file.getvalue()


@pytest.mark.parametrize(
    "change", [lambda xml: xml + b" " * 10**8, lambda xml: xml.replace(b'"A2"', b'"XFD1048576"')]
)
def test_a_small_workbook_that_unpacks_to_a_huge_one_is_refused(change):
    with pytest.raises(InputError, match="too large"):
        read_table(repacked(workbook(A=[[1], [2]]), change))


def test_paths_and_open_files(tmp_path):
    path = tmp_path / "datum.csv"
    path.write_text("Run 3\n" + FRAME.to_csv(index=False))
    with path.open() as text, path.open("rb") as binary:
        assert read_table(path) == read_table(text) == read_table(binary) == WITH_X
    assert read_table(path).understood == (
        "4 rows of 'datum.csv'; x from −3 to 1.5 in column 1 ('x'); "
        "values from 1 to 3 in column 2 ('density'); skipped 'Run 3'"
    )
    for bad in (text, tmp_path / "lost.csv", tmp_path):
        with pytest.raises(InputError, match="cannot read"):
            read_table(bad)


@pytest.mark.parametrize(
    "values",
    [
        np.ma.masked_equal([2.0, 3.0, 999.0, 3.0], 999.0),
        list(np.ma.masked_equal([2, 3, 999, 3], 999)),
        [2, 3, None, 3],
        np.array([2, 3, np.nan, 3]),
        pd.Series([2, 3, None, 3], dtype="Int64"),
    ],
)
def test_masked_and_missing_values(values):
    with pytest.raises(InputError, match=r"^initial: entry 3 .*(masked|missing)"):
        Experiment(values, 100, 8, ("cos(x)", 0.1))
    with pytest.raises(InputError, match="entry 3 of the table's x"):
        Table(V, values)


def test_numbers_on_part_of_the_period_have_a_warning():
    numbers = {"x": [0, 0.25, 0.5, 0.75, 1], "values": [1, 2, 3, 2, 1]}
    warning = Experiment(numbers, 1000, 8, ("cos(x)", 0.1)).warnings[0]
    assert warning.startswith("initial: the table's x runs only from 0 to 1")
    assert "the domain is [−π, π)" in warning and "set `domain` to [0, 1]" in warning
    assert not Table((1, 3, 2), (0, 2, 4)).warnings


@pytest.mark.parametrize(
    ("name", "content", "reference"),
    [
        (
            "profile.xvg",
            XVG.replace("  7", "").replace("  8", "").replace("  9", ""),
            '"profile.xvg"',
        ),
        ("density.lmp", LAMMPS, '"density.lmp"'),
        ("out", LAMMPS + LAMMPS_LATER, '{ file = "out", block = 1, values = "density/number" }'),
    ],
    ids=["known ending", "existing file", "keys"],
)
def test_an_experiment_file_names_a_table(tmp_path, name, content, reference):
    (tmp_path / name).write_text(content)
    text = Experiment("1", 100, 8, ("cos(x)", 0.1)).to_toml().replace('"1"', reference)
    (tmp_path / "mine.toml").write_text(text)
    assert Experiment.load(tmp_path / "mine.toml").initial == WITH_X
