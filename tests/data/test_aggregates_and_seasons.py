import os
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import dsgejax as dj
from dsgejax.data import _seasons
from dsgejax.errors import DataError, RequestError

weighted, adjust = dj.transforms.trade_weighted, dj.transforms.seasonally_adjust
DATES = pd.period_range("1990Q1", periods=12, freq="Q")
LEVELS = pd.DataFrame(np.exp(np.random.default_rng(0).normal([1, 3, 5], 0.1, (12, 3))), DATES, ["a", "b", "c"])
WEIGHTS = {"a": 50, "b": 30, "c": 20}


def test_fixed_weights_give_the_weighted_means():
    assert_allclose(weighted(LEVELS, WEIGHTS), stats.gmean(LEVELS, axis=1, weights=[50, 30, 20]))
    assert_allclose(weighted(LEVELS, WEIGHTS, "arithmetic"), np.average(LEVELS, axis=1, weights=[50, 30, 20]))


def test_yearly_weights_are_chained():
    yearly = pd.DataFrame({"a": [1, 0], "c": [0, 1]}, index=[1991, 1992])
    index = weighted(LEVELS, yearly)
    assert index[:"1990Q4"].isna().all()
    assert_allclose(index["1991Q1":"1991Q4"], LEVELS.a["1991Q1":"1991Q4"])
    assert_allclose(index.pct_change()["1992Q1":], LEVELS.c.pct_change()["1992Q1":])


def test_a_partner_that_starts_late_causes_no_jump():
    late = LEVELS.assign(c=LEVELS.c["1991Q1":])
    assert weighted(late, WEIGHTS).isna().sum() == 4
    growth = np.log(weighted(late, WEIGHTS, cover=0.8)).diff()
    changes = np.log(LEVELS).diff()
    assert_allclose(growth[1:5], (changes.a * 5 / 8 + changes.b * 3 / 8)[1:5])
    assert_allclose(growth[5:], (changes @ [0.5, 0.3, 0.2])[5:])


@pytest.mark.parametrize(
    ("weights", "words"),
    [({"a": 1, "d": 1}, "no series for d"), ({"a": -1, "b": 2}, "at least 0"), ("a", "numbers by partner")],
)
def test_bad_weights_are_explained(weights, words):
    with pytest.raises(DataError, match=words):
        weighted(LEVELS, weights)


def seasonal_series():
    """A smooth level, and it times seasons that double in size."""
    time = np.arange(120)
    level = np.exp(0.005 * time + 0.02 * np.sin(time / 7) + np.random.default_rng(0).normal(0, 0.002, 120))
    seasons = np.tile([0.03, -0.01, -0.04, 0.02], 30) * (1 + time / 120)
    dates = pd.period_range("1980Q1", periods=120, freq="Q")
    return pd.Series(level, dates), pd.Series(level * np.exp(seasons), dates, name='odd "name"}')


@pytest.mark.parametrize("method", ["stl", "x13"])
def test_changing_seasons_are_removed(method):
    if method == "x13" and not (any(map(shutil.which, _seasons._X13_NAMES)) or os.environ.get("X13PATH")):
        with pytest.raises(RequestError, match="Census Bureau"):
            adjust(seasonal_series()[1], "x13")
        pytest.skip("the Census Bureau's program is not installed")
    level, series = seasonal_series()
    series.iloc[:2] = np.nan
    adjusted = adjust(series, method, multiplicative=True)
    assert adjusted.isna().sum() == 2 and adjusted.name == series.name
    assert np.log(adjusted / level).std() < 0.002 < 0.03 < np.log(series / level).std()


def test_series_without_measurable_seasons_are_refused():
    series = seasonal_series()[1]
    with pytest.raises(DataError, match="no value in 1982Q3"):
        adjust(series.mask(series.index == "1982Q3"))
    with pytest.raises(DataError, match="three years"):
        adjust(series[:8])
    with pytest.raises(DataError, match="quarterly or monthly"):
        adjust(series.reset_index(drop=True))
