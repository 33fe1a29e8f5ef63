"""What is ambiguous is refused with its row, and the option that the message names settles it."""

import csv
import io
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from dsgejax import DsgeError, DsgeWarning, read_data
from dsgejax.cli import app
from dsgejax.core._text import csv_text
from dsgejax.errors import DataError

LONG = "geo,freq,time,value\nSE,A,1993,9\nSE,Q,1993Q1,1\nSE,Q,1993Q2,2\nNO,Q,1993Q2,3\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,y\n1993Q1,1\n1993Q2,2\n1993-Q1,3\n", "1993Q1 appears twice, in row 2 and row 4"),
        ("date,y\n1993Q1,1\n1993Q5,2\n1993Q3,3\n", "row 3, '1993Q5' is not a date"),
        ("date,value,r\n1993Q1,1,0.5\n1993Q1,2,1.5\n", "appears twice"),
        ("date,y\n193Q1,1\n1993Q2,2\n1993Q3,3\n", "row 2, '193Q1' is not a date"),
        ("date,y\n1993Q1,1\n1993Q2,2\n,3\n", "row 4, there are numbers but no date"),
        ("date,y\n1993Q1,1\n1993M04,2\n", "different kinds"),
        ("date,y\n1993-01-31,1\n1993-02-31,2\n", "row 3, '1993-02-31' is not a day"),
        ("date,y\nspring,1\nsummer,2\n", "row 2 has 'spring'"),
        ("date,y\n1993Q1,1\n1993Q2,inf\n", "row 3, series 'y', 'inf' is not a number"),
        ("date,y\n1993Q1,1,5\n1993Q2,2,5\n", "Row 2 has 3 cells"),
        ("date;y\n1993Q1;1.5\n1993Q2;2,5\n", "row 3.*decimal mark"),
        ("date,y,y\n1993Q1,1,2\n1993Q2,3,4\n", "Two series.*'y'"),
        ('date,y\n1993Q1,1\n"1993Q2,2\n1993Q3,3\n', "quotation mark in row 3"),
        ("date,y,date,r\n1993Q1,1,1994Q1,2\n1993Q2,3,1994Q2,4\n", "two different dates in row 2"),
        ("date,y\n1993Q1,1\ndate,r\n1993Q2,2\n", "second table.*row 3"),
        ("y,r\n1,2\nbreak,here\n3,4\n", "row 3"),
        ("1993Q1,1\n1993Q2,2\n", "no row of names"),
        ("<!DOCTYPE html><html>", "HTML"),
        ("", "nothing in it"),
        (b"\xc3\xa4,y\n1,2\n\xff", "Row 3 is not UTF-8"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(DataError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("script", "line"),
    [
        ("y = [1 2];\nsystem('ls');", 2),
        ("y = [1 ...\n2];\ny(1) = strange(5);", 3),
        ("y = [1 2];\nif strange(0)\ny = [3 4];\nend", 2),
        ("y = [1 2];\nmissing_script", 2),
        ("y = [1 2];\nerror('no')", 2),
        ("y = [1 2];\nz = y(3);", 2),
        ("y = [1 2];\nz = y * y;", 2),
        ("y = " + "(" * 5000, 1),
    ],
)
def test_m_files_that_cannot_be_run(read, script, line):
    with pytest.raises(DataError, match=f"line {line},"):
        read(script, "a.m")


@pytest.mark.parametrize(
    ("text", "advice", "printed"),
    [
        ("date,y\n1993Q1,1\n1993Q2,secret\n", "missing=secret", "date,y\n1993Q1,1.0\n1993Q2,\n"),
        ("date;y\n1993Q1;1.234\n1993Q2;5\n", "decimal=point", "date,y\n1993Q1,1.234\n1993Q2,5.0\n"),
        ("date,y\n01/02/1993,1\n01/03/1993,2\n", "day_first=true", "date,y\n1993-02,1.0\n1993-03,2.0\n"),
        (LONG, "select.freq=Q", "date,SE,NO\n1993Q1,1.0,\n1993Q2,2.0,3.0\n"),
    ],
)
def test_the_option_in_the_message_settles_it(tmp_path, text, advice, printed):
    path = tmp_path / "a.csv"
    path.write_text(text)
    error = CliRunner().invoke(app, ["data", str(path)]).exception
    assert isinstance(error, DataError) and f"--read {advice}" in str(error) and "row " in str(error)
    assert CliRunner().invoke(app, ["data", str(path), "--read", advice]).stdout == printed


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,y\n1993Q1,1\n1993Q2,2\nMean,1.5\n", "row 4 .'Mean'. have no date"),
        ("date,y,who\n1993Q1,1,a\n1993Q2,2,b\n", "left out: who"),
        ("date,y\n1993Q1,1%\n1993Q2,2%\n", "Percent signs"),
        ("date,y,r\n1993Q1,1,3\n1993Q2,2\n", "Row 3 has 2 cells"),
        ("name,193Q1,1993Q2,1993Q3\ny,0.5,1,2\n", "under '193Q1', which is not a date"),
        ("y\n1\n\n2\n", "Row 3 is empty"),
    ],
)
def test_warnings(read, text, message):
    with pytest.warns(DsgeWarning, match=message) as caught:
        assert list(read(text)["y"]) == [1, 2]
    assert Path(caught[0].filename).name == "conftest.py"


def test_series_that_do_not_overlap_are_not_spliced(read):
    assert list(read("geo,date,value\nSE,1993Q1,1\nNO,1993Q2,2\n")) == ["SE", "NO"]


def test_choosing_series_and_dates(read):
    text = "date,GDP,y,r\n1993Q4,1,2,3\n1994Q1,4,5,-999\n1994Q2,7,8,9\n"
    assert read(text, columns={"y": "gdp"}).iloc[0].to_dict() == {"y": 1, "r": 3}
    assert list(read(text, columns=["r", "gdp"], first=1994, last="1994:1").iloc[0]) == [-999, 4]
    assert np.isnan(read(text, missing=-999).loc["1994Q1", "r"])
    assert read(LONG, select={"geo": "no"}).to_dict("list") == {"NO": [3]}
    with pytest.raises(DsgeError, match="Did you mean 'GDP'"):
        read(text, columns={"y": "gdpp"})
    with pytest.raises(DataError, match="run from 1993Q4 to 1994Q2"):
        read(text, first="2000Q1")


def test_csv_text_keeps_names_as_text():
    names = ["=1+1", "@a", "-x", " +b", "a;=c", "d\r=e", "-1.5"]
    frame = pd.DataFrame([[-0.1] * 7], pd.Index(["=row"], name="+n"), names)
    header, row = csv.reader(io.StringIO(csv_text(frame)))
    assert header == ["'+n", "'=1+1", "'@a", "'-x", "' +b", "a;'=c", "d =e", "-1.5"]
    assert row == ["'=row", *["-0.1"] * 7]


def test_damaged_files_end_in_a_frame_or_a_dsge_error(tmp_path):
    fuzz = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "fuzz_data.py"))["fuzz"]
    counts, _ = fuzz(600, 1, tmp_path)
    assert counts["crashed"] == 0 and counts["read"] > 50 and counts["refused"] > 50


def test_published_exports(reference_dir):
    """Against pandas and scipy, each told the file's layout."""
    from scipy.io import loadmat

    folder = reference_dir / "data" / "exports"

    def same(name, expected, first, **options):
        frame = read_data(folder / name, **options)
        assert str(frame.index[0]) == first
        np.testing.assert_allclose(frame.dropna(how="all"), np.array(expected, float).reshape(-1, frame.shape[1]))

    for name, first in [
        ("awm19up18", "1970Q1"),
        ("fred_new_FEDFUNDS", "1960-01"),
        ("fred_old_GDPC1", "1947Q1"),
    ]:
        same(f"{name}.csv", pd.read_csv(folder / f"{name}.csv", index_col=0), first)
    same(name := "scb_real_gdp.csv", pd.read_csv(folder / name)["value"], "1981Q1")
    same(
        name := "riksbank_reporanta_daily.xlsx",
        pd.read_excel(folder / name, header=3).iloc[:, 1].dropna(),
        "2011-11-16",
    )
    same(
        name := "scb_pxweb_AM0401AV_monthly.xlsx",
        pd.read_excel(folder / name, header=2).iloc[0, 1:],
        "2017-01",
    )
    vectors = [x for key, x in loadmat(folder / "usmodel_data.mat").items() if key[0] != "_"]
    same("usmodel_data.mat", np.hstack(vectors), "0")
    cells = pd.read_csv(folder / (name := "eurostat_une_rt_m.tsv"), sep="\t", index_col=0, dtype=str)
    same(name, cells.map(lambda cell: cell.split()[0].replace(":", "nan")).T, "2024-01")
    long = pd.read_csv(folder / (name := "oecd_DP_LIVE_gdp_growth.csv")).query("FREQUENCY == 'Q'")
    wide = long.pivot(index="TIME", columns="LOCATION", values="Value")[long["LOCATION"].unique()]
    with pytest.raises(DataError, match=r"select\.FREQUENCY=Q"):
        read_data(folder / name)
    same(name, wide, "1960Q2", select={"FREQUENCY": "Q"})
