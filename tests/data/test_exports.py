"""Small tables in the shapes in which agencies and central banks export theirs. The figures are made up."""

import bz2
import io
import lzma
import warnings
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import dsgejax as dj
from dsgejax.data import _delimited, _large
from dsgejax.errors import DataError

pytestmark = pytest.mark.filterwarnings("error::dsgejax.errors.DsgeWarning")

Y = [1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5, 8.5]
QUARTERS = pd.period_range("2018Q1", periods=8, freq="Q", name="date")
MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


def lines(form, first=0, last=8):
    """A line for each quarter, from its year y, number q, last month m and value v."""
    pairs = list(zip(QUARTERS, Y, strict=True))[first:last]
    return "".join(form.format(y=date.year, q=date.quarter, m=date.month, v=value) + "\n" for date, value in pairs)


def across(form):
    return lines(form).replace("\n", "")


def expect(frame, name="y"):
    assert_frame_equal(frame, pd.DataFrame({name: Y}, QUARTERS))


ROWS = lines("{y}Q{q},{v}")
PLAIN = "date,y\n" + ROWS
FIGURES = across(",{v}") + "\n"
YEARS = "2018,1.5,2.5,3.5,4.5\n2019,5.5,6.5,7.5,8.5\n"
SHAPES = {
    "Bundesbank": '"",y,y_FLAGS\n"",Output,\nDecimals,1,\nunit,2015=100,\nmethod,chained,\n'
    "last update,2020-02-25 08:03:11,\n" + lines("{y}-Q{q},{v},Provisional value"),
    "ONS": "Title,Prices\nCDID,y\nUnit,Index\nRelease date,15-01-2020\nNext release,19 February 2020\n"
    "Important notes,\n" + lines("{y} Q{q},{v}"),
    "RBA": "G1 PRICES\nTitle,Prices\nFrequency,Quarterly\nUnits,Index\n\nPublication date,01-Feb-2020\nSeries ID,y\n"
    + lines("30/{m:02}/{y},{v}"),
    "Federal Reserve": "Series Description,Rate\nUnit:,Percent\nMultiplier:,1\nCurrency:,NA\nTime Period,y\n" + ROWS,
    "INSEE": "Libellé;y\nidBank;001\nDernière mise à jour;28/02/2020 08:45\nPériode;\n" + lines("{y}-T{q};{v}"),
    "Destatis": "GENESIS-Tabelle: 1\n;;y\n;;2015=100\n" + lines("{y};{q}. Quartal;{v}") + "_____\nStand: 01.02.2020\n",
    "CBS": "Perioden;y\n" + lines("{y}KW0{q};{v}"),
    "CBS in words": "Perioden;y\n" + lines("{y} {q}e kwartaal*;{v}"),
    "BLS": "series_id\tyear\tperiod\tvalue\tfootnote_codes\n" + lines("y\t{y}\tQ0{q}\t{v}\t"),
    "BLS grid": "Series Id:,y\nYears:,2018 to 2019\n\nYear,Qtr1,Qtr2,Qtr3,Qtr4\n" + YEARS,
    "Roman grid": "ID,y\nYear,I,II,III,IV\n" + YEARS,
    "year above its quarters": "period,y\n2018,\n" + lines("Q{q},{v}", 0, 4) + "2019,\n" + lines("Q{q},{v}", 4),
    "year where it changes": "date,y\n2018 " + lines("Q{q},{v}", 0, 4) + "2019 " + lines("Q{q},{v}", 4),
    "PxWeb": '"Title"\n\n"region"' + across(',"y {y}K{q}"') + '\n"y"' + FIGURES,
    "IMF": "Indicator,Attribute" + across(",{y}Q{q}") + f",Base Year\ny,Value{FIGURES}y,Status{',E' * 8},2010=100\n",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(read, shape):
    expect(read(SHAPES[shape]))


TOTALS = {
    "stacked": "Title,y\nUnit,Index\nRelease date,15-01-2020\n2018,3\n2019,7\n" + ROWS + "2018 JAN,1\n2018 FEB,2\n",
    "across": "name,2018" + across(",{y}Q{q}") + ",2018M1\ny,3" + FIGURES.replace("\n", ",1\n"),
    "years between": "date,y\n" + lines("{y}Q{q},{v}", 0, 4) + "2018,12\n" + lines("{y}Q{q},{v}", 4) + "2019,28\n",
    "CBS": "Perioden;y\n2018JJ00;3\n" + lines("{y}KW0{q};{v}") + "2018MM01;1\n",
    "BLS": "series_id,year,period,value\ny,2018,Q05,3\n" + lines("y,{y},Q0{q},{v}"),
    "year alone": "year,quarter,y\n2018,,12\n" + lines("{y},{q},{v}"),
}


@pytest.mark.parametrize("shape", TOTALS)
def test_several_frequencies(read, shape):
    with pytest.warns(dj.DsgeWarning, match="annual .*left out.*--read frequency=Q"):
        expect(read(TOTALS[shape]))
    expect(read(TOTALS[shape], frequency="quarterly"))
    assert read(TOTALS[shape], frequency="A").loc["2018", "y"] in (3, 12)
    with pytest.raises(DataError, match="no weekly figures"):
        read(TOTALS[shape], frequency="W")


def test_the_thirteenth_month_is_the_year(read):
    text = "year,period,y\n" + "".join(f"2018,M{month:02},{month}\n" for month in range(1, 14))
    assert list(read(text, frequency="M")["y"]) == list(range(1, 13))
    assert read(text, frequency="Y")["y"].to_dict() == {pd.Period("2018"): 13}
    with pytest.raises(DataError, match="quarterly, not monthly"):
        read(PLAIN, frequency="M")


@pytest.mark.parametrize(
    "text",
    [
        PLAIN + ",\nMean 2018-2019,5\nMax,8.5\n",
        PLAIN.replace("2019Q1", "Total 2018,12\n2019Q1"),
        "year,quarter,y\n" + lines("{y},Q{q},{v}", 0, 4) + "2018,Total,12\n" + lines("{y},Q{q},{v}", 4),
        ",y\n" + lines(",{v}") + "\nMean,5\nSpread,7\n",
        "obs,y\n" + "".join(f"{k + 1},{value}\n" for k, value in enumerate(Y)) + "Std. dev.,2.4\n",
    ],
)
def test_totals_are_no_observations(read, text):
    with pytest.warns(dj.DsgeWarning, match="'(Mean|Total|Std).*left out"):
        assert read(text).to_dict("list") == {"y": Y}


def test_an_unknown_label_under_undated_numbers_is_refused(read):
    with pytest.raises(DataError, match="row 10, the numbers are labelled 'Snitt'"):
        read(",y\n" + lines(",{v}") + "Snitt,5\n")


def test_grids_of_years(read):
    months = f"Year,{','.join(MONTHS)},Annual\n2018,{','.join(map(str, range(13)))}\n2019,12,13,,,,,,,,,,,\n"
    with pytest.warns(dj.DsgeWarning, match="grid of years by months, without Annual"):
        series = read(months)["value"].dropna()
    assert list(series) == list(range(14)) and str(series.index[-1]) == "2019-02"
    assert list(read(months, frequency="Y")) == [*MONTHS, "Annual"]
    expect(read("quarter,2018,2019\nQ1,1.5,5.5\nQ2,2.5,6.5\nQ3,3.5,7.5\nQ4,4.5,8.5\n"), "value")
    two = read("geo,year,Q1,Q2,Q3,Q4\nSE,2018,1,2,3,4\nNO,2018,5,6,7,8\n")
    assert two.to_dict("list") == {"SE": [1, 2, 3, 4], "NO": [5, 6, 7, 8]}
    assert read("year,q1,q2,q3,q4,q5\n2018,1,2,3,4,5\n").shape == (1, 5)
    with pytest.warns(dj.DsgeWarning, match="read as annual"):
        assert read("year,y,k1,k2,k3,k4\n2018,1,2,3,4,5\n").shape == (1, 5)


@pytest.mark.parametrize("form", ["{}W{:02}", "{}-W{:02}", "{}V{:02}", "{}KW{:02}"])
def test_weeks(read, form):
    weeks = [(2020, 52), (2020, 53), (2021, 2)]
    frame = read("t,y\n" + "".join(f"{form.format(*week)},{k}\n" for k, week in enumerate(weeks)))
    assert [str(week.start_time.date()) for week in frame.dropna().index] == ["2020-12-21", "2020-12-28", "2021-01-11"]
    assert_frame_equal(read(frame.to_csv()), frame)


@pytest.mark.parametrize("form", ["{}H{}", "{}-S{}", "{}HJ0{}"])
def test_half_years(read, form):
    text = f"t,y\n{form.format(2018, 1)},1\n{form.format(2018, 2)},2\n{form.format(2019, 1)},3\n"
    with pytest.warns(dj.DsgeWarning, match="last quarter"):
        assert list(read(text).dropna().index.astype(str)) == ["2018Q2", "2018Q4", "2019Q2"]


def test_a_sector_is_no_half_year(read):
    assert list(read("year,sector,value\n2018,S1,1\n2018,S2,2\n2019,S1,3\n2019,S2,4\n")) == ["S1", "S2"]


def test_days_of_pxweb_and_a_trailing_minus(read):
    frame = read("day;y\n2020M01D02;1,25-\n2020M01D03;1.234,5\n")
    assert frame["y"].to_dict() == {pd.Period("2020-01-02"): -1.25, pd.Period("2020-01-03"): 1234.5}


def test_statistics_canada(read):
    head = "REF_DATE,GEO,DGUID,UOM_ID,VECTOR,COORDINATE,VALUE,STATUS,SYMBOL,TERMINATED,DECIMALS\n"
    text = lines("{y}-{m:02},y,x,81,v1,1.1,{v},,,,1") + lines("{y}-{m:02},z,x,81,v2,1.10,0,,,,1").replace(
        ",,,,", ",,r,,", 1
    )
    frame = read(head + text)
    assert list(frame) == ["y", "z"] and list(frame["y"]) == Y


def archive(**files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as packed:
        for name, content in files.items():
            packed.writestr(f"{name}.csv", content)
    return file.getvalue()


def test_archives(read):
    for content in (archive(a=PLAIN, a_MetaData="x,1"), bz2.compress(PLAIN.encode()), lzma.compress(PLAIN.encode())):
        expect(read(content, "a.zip"))
    with pytest.raises(DataError, match=r"--read sheet=b\.csv"):
        read(archive(a="y\n1\n", b=PLAIN))
    expect(read(archive(a="y\n1\n", b=PLAIN), sheet="b.csv"))


@pytest.mark.parametrize("version", [114, 118])
def test_stata(read, version):
    def saved(frame):
        file = io.BytesIO()
        frame.to_stata(file, write_index=False, convert_dates={"t": "tq"}, version=version)
        return read(file.getvalue(), "a.dta")

    frame = pd.DataFrame({"t": QUARTERS.to_timestamp(), "y": Y})
    expect(saved(frame))
    panel = pd.concat([frame, frame]).assign(country=pd.Categorical(["SE"] * 8 + ["NO"] * 8))
    assert list(saved(panel)) == ["SE", "NO"]


PC_AXIS = """CHARSET="ANSI";
CODEPAGE="iso-8859-15";
NOTE="Made up; all of it";
STUB="tid","region";
STUB[en]="time","area";
HEADING="post";
VALUES("tid")="2018K2","2018K1";
VALUES("region")="Väst","Öst, "
"norra";
VALUES("post")="a","b";
VALUES[en]("item")="c","d";
DATA=
1 2 3 ".."
5 "-" 7 8.5;
"""


def test_pc_axis(read):
    expected = {"Väst.a": [5, 1], "Väst.b": [0, 2], "Öst, norra.a": [7, 3], "Öst, norra.b": [8.5, np.nan]}
    assert_frame_equal(read(PC_AXIS.encode("latin-1"), "a.px"), pd.DataFrame(expected, QUARTERS[:2], dtype=float))
    assert list(read(PC_AXIS, select={"post": "a"})) == ["Väst", "Öst, norra"]
    with pytest.raises(DataError, match=r"7 figures.*call for 8"):
        read(PC_AXIS[:-6], "a.px")


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(file)
    return file.getvalue()


def test_data_behind_a_sheet_of_notes(read):
    days = [datetime(date.year, date.month, 1) for date in QUARTERS]
    about = [
        ["Unit", "$"],
        ["Collection Month", 3],
        ["Series Start", days[0]],
        ["Series End", days[-1]],
        ["No. Obs", 8],
    ]
    data = [[None, "Output ;"], *about, ["Series ID", "y"], *zip(days, Y, strict=True)]
    expect(read(workbook(Index=about, Data1=data), "a.xlsx"))
    for other in ([["date", "p"], *zip(days, Y, strict=True)], [["p"], ["=1+1"], ["=1+2"]]):
        with pytest.raises(DataError, match="Several sheets"):
            read(workbook(Index=other, Data1=data), "a.xlsx")


@pytest.mark.parametrize(("cell", "message"), [("=2*A3", "formula in cell B3 has no saved"), ("#DIV/0!", "gives #DIV")])
def test_formulas_in_a_range_do_not_become_missing_values(tmp_path, cell, message):
    (tmp_path / "a.xlsx").write_bytes(workbook(data=[["y", "p"], [1, 2], [3, cell], [5, 6]]))
    source = "var {0}; varexo e; model; {0} = e; end; varobs {0}; estimation(datafile='a.xlsx', xls_range=A1:B4);"
    for name in "yp":
        (tmp_path / f"{name}.mod").write_text(source.format(name))
    with warnings.catch_warnings(action="ignore"):
        assert list(dj.load(tmp_path / "y.mod").data()["y"]) == [1, 3, 5]
        with pytest.raises(DataError, match=message):
            dj.load(tmp_path / "p.mod").data()


@pytest.fixture
def in_blocks(monkeypatch):
    """Read small files as large ones are read."""
    monkeypatch.setattr(_delimited, "LARGE", 0)
    for name, size in {"_HEAD": 0, "_HEAD_LINES": 6, "_BLOCK": 0, "_BLOCK_LINES": 4}.items():
        monkeypatch.setattr(_large, name, size)


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes_in_blocks(read, in_blocks, shape):
    expect(read(SHAPES[shape]))


@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}, {"sep": " ", "na_rep": "NA"}, {"quoting": 1}])
@pytest.mark.parametrize("form", ["wide", "long", "across"])
def test_blocks_keep_every_digit(read, in_blocks, options, form):
    values = np.random.default_rng(0).normal(size=(20, 12)) * 10.0 ** np.arange(-6, 6)
    values[values > 1e4] = np.nan
    index = pd.period_range("2000Q1", periods=20, freq="Q", name="date")
    frame = pd.DataFrame(values, index, [f"x{k}" for k in range(12)])
    saved = {"wide": frame, "long": frame.melt(ignore_index=False), "across": frame.T.rename_axis("name")}[form]
    assert_frame_equal(read(saved.to_csv(**options)), frame, check_exact=True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2020Q1,1,5", "Row 11 has 3 cells"),
        ("2020Q1,secret", "row 11, series 'y', 'secret'"),
        ("2020Q1,inf", "row 11, series 'y', 'inf'"),
        ("2020Q1,True", "row 11, series 'y', 'True'"),
        ("2019Q4,1", "twice, in row 9 and row 11"),
        ('"2020Q1,1\n2020Q2,2', "quotation mark in row 11"),
    ],
)
def test_blocks_are_checked_like_the_rest(read, in_blocks, line, message):
    with pytest.raises(DataError, match=message):
        read(f"{PLAIN}\n{line}\n2021Q1,1\n")


def test_a_block_of_codes_keeps_their_zeros(read, in_blocks):
    assert list(read("id,date,value\n" + lines("A1,{y}Q{q},{v}") + lines("012,{y}Q{q},{v}"))) == ["A1", "012"]
