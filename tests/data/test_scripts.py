"""Data files that are MATLAB scripts."""

import datetime
import subprocess
import sys

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

import dsgejax as dj
from dsgejax.errors import DataError

TABLE = [["Title"], ["quarter", "y", "r"], ["Q1", 1.5, 4], ["Q2", -2, None], ["Q3", 3, 6]]


@pytest.fixture
def read(tmp_path):
    book = openpyxl.Workbook()
    book.create_sheet("data")
    for row in TABLE:
        book["data"].append(row)
    book.active.append([datetime.date(2000, 1, 1), 1])
    book.save(tmp_path / "table.xlsx")
    (tmp_path / "table.csv").write_text("quarter,y,r\nQ1,1.5,4\nQ2,-2,\nQ3,3,6\n")
    (tmp_path / "table.txt").write_text("% y r\n1.5 4\n-2 5\n3 6\n")
    savemat(tmp_path / "table.mat", {"s": {"y": [1.5, -2, 3]}})

    def reading(script, **options):
        (tmp_path / "a.m").write_text(script)
        return dj.read_data(tmp_path / "a.m", **options)

    return reading


@pytest.mark.parametrize(
    "script",
    [
        "pairs = [2001 1.5 ...\n2002 -2 2003 3];\nt = reshape(pairs, 2, [])';\ny = t(:, 2);\nclear pairs t",
        "names = {'y'}; for i = 1:3, v(i) = [1.5 -2 3]*((1:3)' == i); end, eval([names{1} ' = v;']); plot(y)",
        "load table; y = s.y;",
        "load table.txt; y = table(:, 1);",
        "[d, words] = xlsread('table', 'data'); y = d(:, strmatch('y', words(2, :), 'exact') - 1);",
        "y = xlsread('table.xlsx', 2, 'B1:B99');",
        "d = csvread('table.csv', 1, 1); y = d(:, 1) + d(2, 2);",
        "y = dlmread('table.csv', ',', [1 1 3 1]);",
        "d = readmatrix('table.csv'); y = d(:, 2);",
        "y = readmatrix('table.xlsx', 'Sheet', 'data', 'Range', 'B3:B5');",
        "d = importdata('table.csv'); y = d.data(:, 1);",
    ],
)
def test_scripts_compute_and_read_the_files_beside_them(read, script):
    assert read(script, columns=["y"])["y"].tolist() == [1.5, -2, 3]


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        ("log([-1 1])", "'z' holds complex"),
        ("max(log([-1 1]), 0)", "line 2, max is applied to a complex"),
        ("strange(y)", "line 2, strange"),
        ("csvread('absent.csv')", "no file 'absent.csv'"),
        ("csvread('table.csv')", "text 'quarter'"),
        ("xlsread('table.xlsx')", "dates"),
    ],
)
def test_a_series_that_cannot_be_computed_is_refused_if_it_is_asked_for(read, formula, reason):
    script = f"y = [1 2];\nz = {formula};"
    assert read(script, columns=["y"])["y"].tolist() == [1, 2]
    for columns in (None, ["z"]):
        with pytest.raises(DataError, match=reason):
            read(script, columns=columns)


@pytest.mark.parametrize("date", ["'1990Q4'", "dates('1990Q4')", "1990Q4"])
def test_the_first_date(read, date):
    assert str(read(f"FREQ__ = 4;\nINIT__ = {date};\nNAMES__ = {{'y'}};\ny = [1; 2];").index[1]) == "1991Q1"


def test_a_million_numbers_are_read_and_cannot_be_multiplied_without_end(read):
    text = "x = [\n" + "0.125 -1.5e3 3 NaN\n" * 250_000 + "];\n"
    np.testing.assert_array_equal(read(text + "y = x(end, :);")["y"], [0.125, -1500, 3, np.nan])
    with pytest.raises(DataError, match="limit of 2,000,000 steps"):
        read("x = ones(1e6, 1);\n" + "y = x + x;\n" * 1000)


def test_reading_a_script_does_not_import_jax(tmp_path):
    (tmp_path / "a.m").write_text("y = exp([0 0]);")
    code = "import sys; from dsgejax.cli import app; app(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", code, "data", tmp_path / "a.m"], text=True).split()
    assert printed[:3] == ["y", "1.0", "1.0"] and "jax" not in printed
