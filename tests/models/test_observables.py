"""From the publishers' series to the observables."""

import re

import numpy as np
import pandas as pd
import pytest
from dsgejax.models import allv, curdia_finocchiaro, ramses
from typer.testing import CliRunner

import dsgejax as dj
from dsgejax.cli import app
from dsgejax.errors import DataError

QUARTERS = pd.period_range("1979Q4", "2007Q3", freq="Q")
TIME = np.arange(len(QUARTERS))
SEASON = np.array([0.004, -0.001, -0.005, 0.002])[QUARTERS.quarter - 1]


def balanced_growth():
    """Made-up Swedish series on a growth path with seasonal prices, where every gap is zero."""
    real, prices = np.exp(0.005 * TIME), np.exp(0.01 * TIME)
    devaluations = 0.9 ** (QUARTERS >= "1981Q4") * 0.84 ** (QUARTERS >= "1982Q4")
    series = dict.fromkeys(("gdp", "consumption", "investment", "foreign_gdp", "hours"), real)
    series |= dict.fromkeys(("exports", "imports"), real**3)
    series |= dict.fromkeys(("gdp_deflator", "investment_deflator"), prices)
    series |= dict.fromkeys(("cpi", "foreign_cpi"), prices * np.exp(SEASON))
    series |= dict(wage=real * prices, rate=6.0, foreign_rate=5.0, reer=90.0)
    return pd.DataFrame(series | dict(neer=np.where(QUARTERS < "1993Q1", devaluations, 0.6 / real)), QUARTERS)


@pytest.fixture(scope="module")
def awm(reference_dir):
    return dj.read_data(reference_dir / "data" / "exports" / "awm19up18.csv")


def test_euro_observables_come_from_the_files_as_downloaded(awm, reference_dir):
    folder = reference_dir / "data"
    fed_funds = dj.read_data(folder / "exports" / "fred_new_FEDFUNDS.csv")
    built = allv.make_observables(awm, fed_funds, dj.read_data(folder / "euro_bis_eer.csv").reer)
    expected = dj.read_data(folder / "euro_allv_observables.csv")
    assert list(built) == list(dj.load("allv").observables)
    assert built.index.equals(expected.index)
    np.testing.assert_allclose(built, expected, atol=2e-6)


def test_the_area_wide_model_file_serves_alone(awm):
    with pytest.warns(dj.DsgeWarning, match="BIS"), pytest.warns(dj.DsgeWarning, match="no data for o_Rs"):
        data = dj.load("allv").data(awm)
    assert data.o_Rs.isna().all()
    assert data.drop(columns="o_Rs").notna().all(axis=None)
    assert dj.load("allv").data(data) is data


def test_swedish_series_that_do_not_exist_are_missing(reference_dir):
    table = dj.read_data(reference_dir / "data" / "sweden_all.csv")
    with pytest.warns(dj.DsgeWarning, match="no data for o_pii"):
        data = dj.load("ramses").data(table)
    counts = data.count()
    assert counts[counts < 111].to_dict() == {"o_H": 59, "o_pii": 0, "o_dys": 104, "o_pis": 104, "o_Rs": 104}
    np.testing.assert_allclose(data.o_dys.dropna(), table.vil_dy_f.dropna(), atol=1e-10)
    gaps = dj.load("curdia_finocchiaro").data(table)
    assert gaps.o_L.first_valid_index() == pd.Period("1993Q1")
    assert gaps.drop(columns="o_L").count().eq(95).all()
    assert gaps.o_e[:"1992Q3"].abs().max() < 0.05


def test_ramses_observables_of_a_growth_path_are_its_rates():
    data = ramses.make_observables(balanced_growth())
    expected = dict.fromkeys(("o_dw", "o_dc", "o_di", "o_dy", "o_dex", "o_dimp", "o_dys"), 0.5)
    expected |= dict.fromkeys(("o_pi", "o_pii", "o_pic", "o_pis"), 400 * np.expm1(0.01))
    expected |= dict(o_x=0.0, o_H=0.0, o_R=6.0, o_Rs=5.0)
    assert list(data) == list(dj.load("ramses").observables)
    for name, value in expected.items():
        # The net rate is convex, so seasons raise its mean a little.
        np.testing.assert_allclose(data[name], value, atol=0.01 if name in ("o_pic", "o_pis") else 1e-9, err_msg=name)


def test_curdia_finocchiaro_gaps_of_a_growth_path_are_zero():
    gaps = curdia_finocchiaro.make_observables(balanced_growth())
    assert list(gaps) == list(dj.load("curdia_finocchiaro").observables)
    np.testing.assert_allclose(gaps, 0, atol=1e-10)


def test_a_weak_krona_is_a_positive_gap_from_the_parity():
    table = balanced_growth().assign(parity=lambda table: table.neer)
    table.loc["1987Q2", "neer"] *= np.exp(-0.01)
    gap = curdia_finocchiaro.make_observables(table).o_e
    np.testing.assert_allclose(gap, 0.01 * (gap.index == "1987Q2"), atol=1e-10)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("module", [ramses, curdia_finocchiaro])
def test_units_do_not_matter_and_a_hole_stays_a_hole(module, seed):
    generator, table = np.random.default_rng(seed), balanced_growth()
    table *= np.exp(0.01 * generator.normal(size=table.shape))
    hole = QUARTERS[generator.integers(5, 40)]
    table.loc[hole, "consumption"] = np.nan
    units = pd.Series(generator.lognormal(0, 3, table.shape[1]), table.columns)
    units[["rate", "foreign_rate"]] = 1
    data = module.make_observables(table)
    np.testing.assert_allclose(module.make_observables(table * units), data, atol=1e-9)
    assert data.loc[hole].isna().sum() == 1


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda table: allv.make_observables(table), "needs the series YED"),
        (lambda table: allv.make_observables("awm.csv"), "dj.read_data"),
        (lambda table: ramses.make_observables(table.drop(columns="wage")), "needs the series wage"),
        (lambda table: ramses.make_observables(table, first="soon"), "must be quarters"),
        (lambda table: ramses.make_observables(table, first="2020Q1", last=None), "cover 1979Q4 to 2007Q3"),
        (lambda table: ramses.make_observables(table.assign(gdp=-1.0)), "gdp"),
        (lambda table: curdia_finocchiaro.make_observables(table.reset_index(drop=True)), "dates"),
    ],
)
def test_unusable_tables_are_explained(build, message):
    with pytest.raises(DataError, match=message):
        build(balanced_growth())


@pytest.mark.parametrize("name", ["allv", "ramses", "curdia_finocchiaro"])
def test_without_data_a_model_says_where_to_get_them(name):
    with pytest.raises(DataError, match=f"BIS.*{name}.make_observables"):
        dj.load(name).data()
    refusal = CliRunner().invoke(app, ["estimate", name]).exception
    assert re.search("--data FILE.*--simulate.*BIS", str(refusal))
