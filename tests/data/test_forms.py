"""One table, saved in every form, reads the same."""

import gzip
import io
import json
from datetime import datetime

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from scipy.io import savemat

from dsgejax import DsgeWarning, read_data
from dsgejax.core._text import csv_text
from dsgejax.data import _formats
from dsgejax.data._grid import grid_of
from dsgejax.errors import DataError

pytestmark = pytest.mark.filterwarnings("error::dsgejax.errors.DsgeWarning")

TABLE = pd.DataFrame(
    {"y": [1.5, -2.25, np.nan, 1234.5], "r": [4.0, np.nan, np.nan, 0.125]},
    pd.period_range("1993Q3", periods=4, freq="Q", name="date"),
)
UNDATED = TABLE.iloc[[0, 1, 3]].reset_index(drop=True)
PLAIN = "date,y,r\n1993Q3,1.5,4\n1993Q4,-2.25,\n1994Q2,1234.5,0.125\n"
FORMS = {
    "plain": PLAIN,
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    **{name: PLAIN.encode(name) for name in ("utf-16", "utf-16-be", "utf-16-le", "utf-32")},
    "windows-1252": ("Källa: egen\n" + PLAIN).encode("cp1252"),
    "gzip": gzip.compress(PLAIN.encode()),
    **{f"line end {end!r}": PLAIN.replace("\n", end) for end in ("\r", "\r\n", "\r\r\n", "\n\n", "\n,,\n")},
    **{f"separator {s!r}": PLAIN.replace(",", s) for s in ("\t", ";", "|", " , ")},
    "spaces": "date  y  r\n 1993Q3 1.5 4\n 1993Q4  -2.25 NA\n1994Q2 1234.5 .125\n",
    "decimal comma": PLAIN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=;\n" + PLAIN.replace(",", ";"),
    "thousands": PLAIN.replace("1234.5", '"1,234.5"'),
    "spaced thousands": PLAIN.replace("1234.5", "1\xa0234.5").replace("-", "\N{MINUS SIGN}"),
    "full-width digits": PLAIN.replace("1.5", "\uff11\uff0e\uff15"),
    "titles": "Table 1, quarterly\n2024-05-01\n\n" + PLAIN + "\nSource: own, revised\n2024-05-01\n",
    "units": PLAIN.replace("r\n", "r\n,percent,per year\n"),
    "groups": ",Real,Nominal\n" + PLAIN,
    "letter case": PLAIN.replace("date", "DATE").replace("Q", "q"),
    "no date header": PLAIN.replace("date", ""),
    "R row names": PLAIN.replace("date,", ""),
    "repeated header": PLAIN.replace("1994", "date,y,r\n1994"),
    **{f"missing {m}": PLAIN.replace(",\n", f",{m}\n") for m in ("NA", "..", ":", "#N/A", ".", "NaN", "-")},
    "newest first": "y,r,date\n1234.5,0.125,1994Q2\n-2.25,,1993Q4\n1.5,4,1993Q3\n",
    "row numbers": ",date,y,r\n0,1993Q3,1.5,4\n1,1993Q4,-2.25,\n2,1994Q2,1234.5,0.125\n",
    "year and quarter": "year,quarter,y,r\n1993,3,1.5,4\n,4,-2.25,\n1994,2,1234.5,0.125\n",
    "across": "Title\n,1994Q2,1993Q4,1993Q3\ny,1234.5,-2.25,1.5\nr,0.125,..,4\nA note\n",
    "across under years": ",1993,,1994\n,Q3,Q4,Q2\ny,1.5,-2.25,1234.5\nr,4,,0.125\n",
    "eurostat": "freq,item\\TIME_PERIOD\t1993-Q3 \t1993-Q4 \t1994-Q2\nQ,y\t1.5 p\t-2.25 \t1234.5 be\n"
    "Q,r\t4 \t: c\t0.125\n",
    "long": "id,label,time,Value,Flags\ny,Output,1993Q3,1.5,\nr,Rate,1993Q3,4,\ny,Output,1993Q4,-2.25,p\n"
    "y,Output,1994Q2,1234.5,\nr,Rate,1994Q2,0.125,e\n",
}
DATES = [
    "1993-Q3|1993-Q4|1994-Q2",
    "1993:3|1993:4|1994:2",
    "1993:03|1993:04|1994:02",
    "1993K3|1993K4|1994K2",
    "Q3 1993|Q4 1993|Q2 1994",
    "3Q93|4Q93|2Q94",
    "1993 III|1993 IV|1994 II",
    "1993-07-01|1993-10-01|1994-04-01",
    "1993-09-30 00:00:00|1993-12-31T00:00:00Z|1994-06-30",
    "1993-07|1993-10|1994-04",
    "Sep-93|Dec-93|Jun-94",
    "01jul1993|01oct1993|01apr1994",
    "7/1/1993|10/1/1993|4/1/1994",
    "01/07/1993|01/10/1993|01/04/1994",
    "30.09.1993|31.12.1993|30.06.1994",
    "19930701|19931001|19940401",
    "34151|34243|34425",
    "1993.5|1993.75|1994.25",
    "1993.3|1993.4|1994.2",
    "19933|19934|19942",
]


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(read, form):
    assert_frame_equal(read(FORMS[form]), TABLE)


@pytest.mark.parametrize("dates", DATES)
def test_date_forms(read, dates):
    text = "date,y,r\n{},1.5,4\n{},-2.25,\n{},1234.5,0.125\n".format(*dates.split("|"))
    assert_frame_equal(read(text), TABLE)


@pytest.mark.parametrize(
    ("text", "dates"),
    [
        ("year,y\n1993,1\n1995,2\n", ["1993", "1994", "1995"]),
        ("name,1993,1994,1995\ny,1,2,3\n", ["1993", "1994", "1995"]),
        ("name,1993 [YR1993],1994 [YR1994]\ny,1,2\n", ["1993", "1994"]),
        ("t,y\n1993:11,1\n1993:12,2\n1994:01,3\n", ["1993-11", "1993-12", "1994-01"]),
        ("t,y\n1993-01-29,1\n1993-02-01,2\n", ["1993-01-29", "1993-01-30", "1993-01-31", "1993-02-01"]),
        ("date,y\n1993Q1,1\n", ["1993Q1"]),
        ("date,y\n1993Q1,\n1993Q2,1\n1993Q3,NA\n", ["1993Q1", "1993Q2", "1993Q3"]),
    ],
)
def test_frequency_and_span(read, text, dates):
    assert list(read(text).index.astype(str)) == dates


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(file)
    return file.getvalue()


def test_excel(read):
    rows = [["Title"], [], [None, "y", "r"], [datetime(1993, 7, 1), 1.5, 4]]
    rows += [[datetime(1993, 10, 1), "-2.25", "#N/A"], [datetime(1994, 4, 1), 1234.5, 0.125], ["Note"]]
    assert_frame_equal(read(workbook(notes=[["Read me"]], data=rows), "a.xlsx"), TABLE)
    two = workbook(old=[["y"], [1], [2]], new=rows)
    with pytest.raises(DataError, match="--read sheet=new"):
        read(two, "a.xlsx")
    assert_frame_equal(read(two, "a.xlsx", sheet="New"), TABLE)
    with pytest.raises(DataError, match="A3 has no saved result"):
        read(workbook(data=[["y"], [1], ["=A2+1"]]), "a.xlsx")


@pytest.mark.parametrize("frame", [TABLE, TABLE.to_timestamp(), TABLE.reset_index()])
def test_parquet(read, frame):
    assert_frame_equal(read(frame.to_parquet(), "a.parquet"), TABLE)


@pytest.mark.parametrize("compressed", [False, True])
def test_mat(read, compressed):
    def saved(**extra):
        file = io.BytesIO()
        savemat(file, {name: UNDATED[name].to_numpy() for name in UNDATED} | extra, do_compression=compressed)
        return file.getvalue()

    assert_frame_equal(read(saved(n=3, note="text", s={"a": [1, 2]}), "a.mat"), UNDATED)
    assert_frame_equal(read(saved(time=[1993.5, 1993.75, 1994.25]), "a.mat"), TABLE)
    assert str(read(saved(INIT__="1993Q3"), "a.mat").index[-1]) == "1994Q1"
    with pytest.raises(DataError, match="'z' has 2 values, but 'y' has 3"):
        read(saved(z=[1, 2]), "a.mat")
    assert_frame_equal(read(saved(z=[1, 2]), "a.mat", columns=["y", "r"]), UNDATED)


def test_mat_in_hdf5_and_octave_text(read, tmp_path):
    with h5py.File(tmp_path / "b.mat", "w", userblock_size=512, track_order=True) as file:
        for name in UNDATED:
            file[name] = UNDATED[name].to_numpy()[None]
    content = b"MATLAB 7.3" + (tmp_path / "b.mat").read_bytes()[10:]
    assert_frame_equal(read(content, "a.mat"), UNDATED)
    block = "# name: {}\n# type: matrix\n# rows: 3\n# columns: 1\n {}\n {}\n {}\n\n"
    text = "# Created by Octave\n" + block.format("y", 1.5, -2.25, 1234.5) + block.format("r", 4, "NA", 0.125)
    assert_frame_equal(read(text, "a.mat"), UNDATED)


@pytest.mark.parametrize(
    "script",
    [
        "% comment\ny = [1.5; -2.25; 1.2345e3];\n%{\ny = [0 0 0];\n%}\nr = [4, NaN ...\n .125]';",
        "clear all\ndata = [\n1.5 4 % first\n-2.25 NaN\n1234.5 0.125\n];\ny = data(:,1);\nr = data(:, end);",
        "d = [0 0; 3 4; -4.5 NaN; 2469 .125]; y = d(2:end,1)/2; r = exp(log(d(2:4,2)));",
    ],
)
def test_m_files(read, script):
    assert_frame_equal(read(script, "a.m"), UNDATED)


@pytest.mark.parametrize("text", ["y,r\n1.5,4\n-2.25,\n1234.5,.125\n", "y;r\n1,5;4\n-2,25;\n1234,5;0,125\nNote"])
def test_undated(read, text):
    assert_frame_equal(read(text), UNDATED)


def test_a_new_format_needs_only_a_reader_of_cells(read, monkeypatch):
    rows = _formats.Format(
        lambda file: file.suffix == ".rows", lambda file: grid_of(enumerate(json.loads(file.content)))
    )
    monkeypatch.setattr(_formats, "FORMATS", (rows, *_formats.FORMATS))
    cells = [["date", "y", "r"], ["1993Q3", 1.5, 4], ["1993Q4", -2.25, None], ["1994Q2", 1234.5, 0.125]]
    assert_frame_equal(read(json.dumps(cells), "a.rows"), TABLE)


def test_windows_1252_names(read):
    with pytest.warns(DsgeWarning, match="encoding="):
        assert list(read("date,ränta\n1993Q1,1\n".encode("cp1252"))) == ["ränta"]


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(
    values=st.lists(st.tuples(*[st.floats(allow_infinity=False)] * 2), min_size=1, max_size=6),
    start=st.integers(-100, 100),
    frequency=st.sampled_from("QMY"),
    form=st.sampled_from(["plain", "reversed", "across", "long"]),
)
def test_any_table_comes_back_exactly(tmp_path_factory, values, start, frequency, form):
    index = pd.PeriodIndex.from_ordinals(range(start, start + len(values) + 2), freq=frequency, name="date")
    frame = pd.DataFrame([(0.5, 1.5), *values, (2.5, 3.5)], index, ["y", "r"])
    long = frame.melt(ignore_index=False)
    saved = {"plain": frame, "reversed": frame[::-1], "across": frame.T, "long": long}[form]
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(csv_text(saved))
    assert_frame_equal(read_data(path), frame, check_exact=True)


def test_mat_of_version_4_and_with_a_damaged_type_code(read):
    old, new = io.BytesIO(), io.BytesIO()
    savemat(old, {"y": [1.5, 2.5]}, format="4")
    savemat(new, {"y": np.array([1, 2], "i2")})
    assert list(read(old.getvalue(), "a.mat")["y"]) == [1.5, 2.5]
    assert list(read(new.getvalue(), "a.mat")["y"]) == [1, 2]
    with pytest.raises(DataError, match="cannot be opened as a MATLAB file"):
        read(new.getvalue()[:176] + b"\xee" + new.getvalue()[177:], "a.mat")


def test_one_column_with_decimal_commas(read):
    assert read("y\n1,5\n2,25\n").to_dict("list") == {"y": [1.5, 2.25]}


def test_labels_in_two_letter_cases(read):
    text = "date,name,value\n1993Q1,r,1\n1993Q1,y,2\n1993Q2,y,3\n1993Q{},Y,4\n"
    with pytest.warns(DsgeWarning, match="'Y' as 'y'"):
        assert list(read(text.format(3))["y"]) == [2, 3, 4]
    with pytest.warns(DsgeWarning, match="differ only in spelling"):
        assert list(read(text.format(3).replace("Y", "<b>y</b>"))["y"]) == [2, 3, 4]
    assert list(read(text.format(2))) == ["r", "y", "Y"]
