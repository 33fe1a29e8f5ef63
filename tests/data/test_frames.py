"""Dates on users' own frames, and the transformations."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from statsmodels.tsa.filters.hp_filter import hpfilter

from dsgejax import DsgeError, transforms
from dsgejax.core._dates import dated, parse_period

QUARTERS = pd.period_range("1993Q1", periods=4, freq="Q", name="date")
DAYS = pd.to_datetime(["1993-12-31", "1993-03-31", "1993-06-30"])


@pytest.mark.parametrize("text", ["1993Q1", "1993-q1", "1993:1", "1993K1", "Q1 1993", " 1993 Q1 ", QUARTERS[0]])
def test_parse_period(text):
    assert parse_period(text) == QUARTERS[0]


@pytest.mark.parametrize("text", ["1993Q5", "01/04/1993", "1993-02-30", "", None, 1993.25])
def test_parse_period_refuses(text):
    with pytest.raises(DsgeError, match="not a date"):
        parse_period(text)


@pytest.mark.parametrize(
    "dates",
    [DAYS, DAYS.tz_localize("Asia/Tokyo"), DAYS.date, DAYS.to_period("Q"), ["1993K4", "1993:1", "Q2 1993"]],
)
def test_dated(dates):
    expected = pd.DataFrame({"y": [1, 2, np.nan, 4]}, QUARTERS)
    assert_frame_equal(dated(pd.DataFrame({"y": [4.0, 1, 2]}, dates)), expected)
    assert_frame_equal(dated(pd.DataFrame({"y": [4.0, 1, 2], "Date": dates})), expected)
    assert dated(expected) is expected


def test_undated_frames_keep_their_order():
    frame = pd.DataFrame({"y": [1.0, 2.0]}, [2001, 2000])
    assert dated(frame) is frame


@pytest.mark.parametrize(
    ("dates", "message"),
    [(["1993Q1", "1993:1"], "twice"), (["1993Q1", "x"], "row 2"), (pd.to_datetime(["1993", None]), "row 2")],
)
def test_dated_refuses(dates, message):
    with pytest.raises(DsgeError, match=message):
        dated(pd.DataFrame({"y": [1, 2]}, dates))


def test_quarterly_leaves_incomplete_quarters_missing():
    months = pd.Series(np.arange(8.0), pd.period_range("1993-02", periods=8, freq="M"))
    for how, expected in {"mean": [3, 6], "sum": [9, 18], "first": [2, 5], "last": [4, 7]}.items():
        np.testing.assert_array_equal(transforms.quarterly(months, how), [np.nan, *expected])
    days = pd.DataFrame({"r": 2.0}, pd.bdate_range("1993-01-04", "1993-08-15"))
    np.testing.assert_array_equal(transforms.quarterly(days)["r"], [2, 2, np.nan])


def test_growth_does_not_bridge_a_skipped_quarter():
    levels = pd.Series(np.exp([0.0, 0.01, 0.05]), QUARTERS[[0, 1, 3]], name="y")
    np.testing.assert_allclose(transforms.growth(levels, scale=400), [np.nan, 4, np.nan, np.nan])
    with pytest.raises(DsgeError, match="'y' is 0 at 1993Q1"):
        transforms.growth(levels - 1)


def test_trends():
    walk = pd.Series(np.random.default_rng(0).normal(size=60).cumsum())
    np.testing.assert_allclose(transforms.hp_cycle(walk), hpfilter(walk, 1600)[0], atol=1e-9)
    curve = pd.Series(3 + 0.1 * np.arange(60.0) ** 2).mask(walk.index == 7)
    np.testing.assert_allclose(transforms.detrend(curve, degree=2), 0 * curve, atol=1e-9)
    np.testing.assert_allclose(transforms.demean(curve), transforms.detrend(curve, degree=0))


def test_a_date_column_of_numbers():
    assert dated(pd.DataFrame({"date": [1993.75, 1993.0], "y": 1.0})).index.equals(QUARTERS)
    assert list(dated(pd.DataFrame({"year": [1995, 1993], "y": 1.0})).index.year) == [1993, 1994, 1995]
