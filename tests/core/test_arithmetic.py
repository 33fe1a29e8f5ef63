"""Arithmetic by label, against xarray; and on bands, against the quantiles of the draws themselves."""

import operator

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import dsgejax as dj

OPERATIONS = [operator.add, operator.sub, operator.mul, operator.truediv, operator.pow]


def random(seed=0, **coords):
    shape = [len(labels) for labels in coords.values()]
    return dj.Labelled(np.random.default_rng(seed).uniform(0.5, 2, shape), coords)


A = random(horizon=range(6), variable=["y", "pi", "r"])
B = random(1, variable=["r", "w", "y"], shock="uv", horizon=range(2, 9))
DRAWS = random(2, draw=range(101), horizon=range(6), variable=["y", "pi", "r"])


def agrees(found, expected):
    xr.testing.assert_allclose(found.to_xarray(), expected, rtol=1e-13)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_labels_are_matched_as_in_xarray(operation):
    agrees(operation(A, B), operation(A.to_xarray(), B.to_xarray()))
    for number in 3, 2.5, np.float64(2.5), np.array(2.5), jnp.array(2.5):
        agrees(operation(number, A), operation(float(number), A.to_xarray()))
        agrees(operation(A, number), operation(A.to_xarray(), float(number)))


def test_a_pandas_table_is_matched_by_label():
    assert not (A - A.to_pandas().iloc[::-1, ::-1]).values.any()


def test_methods_agree_with_xarray():
    array = A.to_xarray()
    for name in "sum", "mean", "std", "min", "max":
        agrees(getattr(A, name)("horizon"), getattr(array, name)("horizon"))
    agrees(A.cumsum("horizon"), array.cumsum("horizon").assign_coords(array.coords))
    for count in 4, -2, 0, 9:
        agrees(A.shift(horizon=count), array.shift(horizon=count))
    agrees(A.rolling_sum(horizon=4), array.rolling(horizon=4).sum())
    agrees(abs(-A).apply(np.log), np.log(array))
    dated = random(date=pd.period_range("2000Q1", periods=4, freq="Q"), variable="ab")
    assert dj.Labelled.from_xarray(dated.to_xarray()).coords == dated.coords


def test_what_has_no_labels_gives_a_plain_array():
    plain = np.ones(A.shape)
    for found in A - plain, -(plain - A), np.subtract(A, plain), np.subtract(A, 1):
        assert type(found) is np.ndarray
        np.testing.assert_array_equal(found, A.values - 1)
    assert type(np.log(A)) is type(plain < A) is type(np.mean(A, axis=0)) is np.ndarray
    assert (np.max(A), np.std(A, ddof=1)) == (A.values.max(), A.values.std(ddof=1))


def test_passes_through_transformations():
    def total(scale):
        return ((scale * A - B) ** 2).sum("shock").sum("horizon").sel(variable="y").values

    gaps = (2 * A.to_xarray() - B.to_xarray()).sel(variable="y")
    expected = (2 * gaps * A.to_xarray().sel(variable="y")).sum()
    np.testing.assert_allclose(jax.jit(jax.vmap(jax.grad(total)))(jnp.array([2.0])), [expected], rtol=1e-12)


@pytest.mark.parametrize(
    "change",
    [lambda x: 100 * x + 1, lambda x: -x, lambda x: A - x, lambda x: x * (A - 1.2), lambda x: x / (1.2 - A)],
)
def test_bands_stay_the_bands_of_the_draws(change):
    found = change(DRAWS.bands()).to_xarray().transpose("statistic", "horizon", "variable")
    draws = change(DRAWS).to_xarray().transpose("draw", "horizon", "variable").values
    np.testing.assert_allclose(found[0], draws.mean(axis=0), rtol=1e-12, atol=1e-14)
    np.testing.assert_allclose(found[1:], np.quantile(draws, [0.05, 0.16, 0.5, 0.84, 0.95], axis=0), rtol=1e-12)


def test_a_standard_error_is_scaled_and_not_shifted():
    estimate = dj.Labelled(np.array([1.0, 0.1]), {"statistic": ["estimate", "error"]})
    np.testing.assert_allclose((5 - 2 * estimate).values, [3, 0.2])


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x - x,
        lambda x: x - DRAWS,
        lambda x: 1 / x,
        lambda x: x**2,
        abs,
        lambda x: x.max("horizon"),
        lambda x: x.cumsum("horizon"),
        lambda x: x.rolling_sum(horizon=4),
    ],
)
def test_what_would_falsify_bands_is_refused(change):
    with pytest.raises(dj.DsgeError, match="bands=None"):
        change(DRAWS.bands())


def test_a_sum_of_bands_warns():
    with pytest.warns(dj.DsgeWarning, match="sums of bands"):
        DRAWS.bands().sum("variable")


def test_labels_that_do_not_match_are_named():
    other = A.relabel(variable={"y": "Y", "pi": "PI", "r": "R"})
    with pytest.raises(dj.DsgeError, match="no variable in common: one has y, pi, r and the other Y, PI, R"):
        A - other
    with pytest.raises(dj.DsgeError, match="would be the same"):
        A.relabel(variable={"y": "r"})
    with pytest.raises(TypeError):
        A + "one"


def test_one_dimension_displays_as_a_table_of_text():
    page = random(variable=["<b>"])._repr_html_()
    assert "<table" in page and "&lt;b&gt;" in page
