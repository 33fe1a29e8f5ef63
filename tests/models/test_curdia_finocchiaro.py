import numpy as np
import pandas as pd
import pytest
from dsgejax.models import curdia_finocchiaro as paper

import dsgejax as dj

MEDIANS = paper.TABLE_1["median"]


@pytest.fixture(scope="module")
def model():
    return dj.load("curdia_finocchiaro")


def errors(model, params, regime):
    """The absolute errors in the three tables of a regime."""
    tables = [pd.DataFrame(paper.VARIANCE_SHARES[regime, quarters]) for quarters in (1, 4, 20)]
    shares = dj.variance_decomposition(dj.solve(model, params), (1, 4, 20), regime=regime)
    return np.abs(shares.sel(variable=list(tables[0].index), shock=list(tables[0])).values - np.array(tables))


def test_sizes_and_break(model):
    assert (len(model.observables), len(model.priors), len(model.shocks)) == (10, 34, 11)
    assert model.breaks == (dj.Break("1993Q1", drop_before=1, drop_after=1, scale=1.5),)
    assert model.sample.initial == 10
    assert "g" not in model.regime("inflation_targeting").shocks


def test_priors_have_the_quantiles_of_table_1(model):
    printed = pd.DataFrame(paper.PRIOR_QUANTILES).loc[list(model.priors)]
    ours = [prior.quantile(np.array([0.025, 0.5, 0.975])) for prior in model.priors.values()]
    np.testing.assert_allclose(ours, printed, atol=5e-4)


def test_target_zone_variance_shares_are_those_of_tables_3_to_5(model):
    misses = errors(model, MEDIANS, "target_zone")
    assert misses.size == 297
    assert misses.mean() < 0.005


def test_tables_6_to_8_follow_only_with_four_parameters_read_from_other_rows(model):
    assert errors(model, MEDIANS, "inflation_targeting").mean() > 0.05
    misread = {name: MEDIANS[source] for name, source in paper.ROWS_BEHIND_TABLES_6_TO_8.items()}
    assert errors(model, MEDIANS | misread, "inflation_targeting").mean() < 0.005


def test_only_the_float_lets_the_price_level_drift(model):
    solution = dj.solve(model)
    zone, floating = (
        dj.irf(solution, horizon=2000, regime=name).sel(shock="m", horizon=1999) for name in model.regimes
    )
    assert abs(zone.sel(variable="P").values) < 1e-10
    price, rate, real_rate = floating.sel(variable=["P", "e", "q"]).values.tolist()
    assert price < -1e-4
    assert (rate, real_rate) == pytest.approx((price, 0), abs=1e-10)


def test_the_offset_is_an_option_that_moves_the_float_alone(model):
    offset = dj.load("curdia_finocchiaro", variant="offset")
    assert errors(offset, MEDIANS, "inflation_targeting").mean() < 0.005
    np.testing.assert_allclose(errors(offset, MEDIANS, "target_zone"), errors(model, MEDIANS, "target_zone"), atol=1e-9)
    assert (model.name, offset.name) == ("curdia_finocchiaro", "curdia_finocchiaro (offset)")
    with pytest.raises(dj.errors.UnknownNameError, match="printed, offset"):
        dj.load("curdia_finocchiaro", variant="shifted")
