"""Against Dynare 5.3. benchmarks/analysis_fixtures.py makes the numbers from benchmarks/dynare/smets_wouters.mod."""

import math
from pathlib import Path

import numpy as np

import dsgejax as dj

DYNARE = dict(np.load(Path(__file__).with_name("smets_wouters.npz")))
SHOWN = {"variables": DYNARE["names"].tolist()}


def agrees(found, key):
    np.testing.assert_allclose(found, DYNARE[key], rtol=1e-6, atol=1e-8)


def test_responses():
    agrees(dj.irf(dj.load("smets_wouters"), 20, **SHOWN), "irf")


def test_moments():
    model = dj.load("smets_wouters")
    table = dj.moments(model, **SHOWN).to_pandas()
    agrees(table["mean"], "mean")
    np.testing.assert_allclose(table["sd"], np.sqrt(np.diag(DYNARE["covariance"])), 1e-6)
    covariances = dj.autocovariance(model, 3, **SHOWN).values
    agrees(covariances[0], "covariance")
    agrees(np.moveaxis(covariances[1:] / np.outer(table["sd"], table["sd"]), 0, -1), "autocorrelation")


def test_hp_filtered_moments():
    model = dj.load("smets_wouters")
    covariances = dj.autocovariance(model, 1, hp_filter=1600, **SHOWN).values
    sd = np.sqrt(np.diag(covariances[0]))
    agrees(covariances[0], "hp_covariance")
    # With a filter Dynare lags the rows, where without one it lags the columns.
    agrees(covariances[1].T / np.outer(sd, sd), "hp_autocorrelation")
    agrees(dj.variance_decomposition(model, hp_filter=1600, **SHOWN), "hp_shares")


def test_variance_decomposition():
    shares = dj.variance_decomposition(dj.load("smets_wouters"), [1, 4, 12, math.inf], **SHOWN).values
    agrees(shares[:3].swapaxes(0, 1), "conditional_shares")
    agrees(shares[3], "shares")


def test_smoother_and_history():
    model = dj.load("smets_wouters")
    data = model.data().iloc[-80:]
    agrees(dj.smoothed_shocks(model, data), "shocks")
    agrees(dj.filtered(model, data, **SHOWN), "filtered")
    history = dj.historical_decomposition(model, data, **SHOWN)
    agrees(history.values[..., :-1], "history")
    agrees(history.sum("shock"), "smoothed")
    assert history.coords["date"] == tuple(data.index)
