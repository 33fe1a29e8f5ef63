"""Regime breaks, against a Kalman filter and a smoother written out for a model with a closed form."""

import jax
import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import dsgejax as dj
from dsgejax.errors import DataError, ModelError, RequestError, UnknownNameError

QUARTERS = pd.period_range("1980Q1", periods=60, freq="Q")
BETA, NOISE = 0.9, 0.3


def fundamentals(x, e, p):
    return {
        "income": x.a - p.mean - p.rho * (x[-1].a - p.mean) - p.sd * e.a,
        "price": x.p - BETA * x[+1].p - x.a,
    }


COMMON = dict(
    parameters=dict(mean=1.0, rho=0.8, sd=0.5, phi=0.6),
    priors=dict(mean=dj.priors.normal(1, 2), rho=dj.priors.beta(0.5, 0.2), sd=dj.priors.gamma(1, 0.7)),
    measurement_errors=dict(income=NOISE, price=NOISE),
)
CALM = dj.Model(
    fundamentals, variables="a p", shocks="a", observables=lambda x, p: dict(income=x.a, price=x.p), **COMMON
)
FAD = dj.Model(
    lambda x, e, p: fundamentals(x, e, p) | {"fad": x.z - p.phi * x[-1].z - e.z},
    variables="a p z",
    shocks="a z",
    observables=lambda x, p: dict(income=x.a, price=x.p + x.z),
    **COMMON,
)
EARLY = dict(mean=-1.0, rho=0.3, sd=1.5)
SHIFT = dj.add_break(CALM, "1987Q1", EARLY)


def three_regimes(first_break):
    early = dj.rename_parameters(CALM.with_parameters(EARLY), {name: f"{name}_before" for name in EARLY})
    return dj.join_regimes(dict(early=early, fad=FAD, late=CALM), [first_break, "1990Q1"])


PLAIN = three_regimes("1985Q1")


def systems(params):
    """For each quarter of `three_regimes`: `s = c + A s(-1) + B e` and `y = d + C s`, with `s = (a, z)` in levels."""

    def system(mean, rho, sd, has_fad):
        slope = 1 / (1 - BETA * rho)
        state = np.array([mean * (1 - rho), 0]), np.diag([rho, params["phi"] * has_fad]), np.diag([sd, has_fad])
        return *state, np.array([0, mean / (1 - BETA) - slope * mean]), np.array([[1, 0], [slope, 1]])

    early, late = ([params[name + suffix] for name in EARLY] for suffix in ("_before", ""))
    return [system(*early, 0)] * 20 + [system(*late, 1)] * 20 + [system(*late, 0)] * 20


def start(params):
    variance = params["sd_before"] ** 2 / (1 - params["rho_before"] ** 2)
    return np.array([params["mean_before"], 0]), np.diag([variance, 0])


def filtered(params, data, presample=0, scales=None):
    """The log likelihood, and the last state."""
    (mean, covariance), total = start(params), 0.0
    for row, ((c, a, b, d, loading), y) in enumerate(zip(systems(params), data.to_numpy(), strict=True)):
        mean, covariance = c + a @ mean, (scales or {}).get(row, 1) ** 2 * a @ covariance @ a.T + b @ b.T
        if (seen := ~np.isnan(y)).any():
            error, loading = (y - d - loading @ mean)[seen], loading[seen]
            spread = loading @ covariance @ loading.T + NOISE**2 * np.eye(seen.sum())
            total += (row >= presample) * multivariate_normal(cov=spread).logpdf(error)
            gain = covariance @ loading.T @ np.linalg.inv(spread)
            mean, covariance = mean + gain @ error, covariance - gain @ spread @ gain.T
    return total, mean


def joint(params):
    """The means of all states and of all observations, and their loadings on the start and every shock."""
    (mean, covariance), rows = start(params), []
    weights = np.sqrt(covariance) @ np.eye(2, 122)
    for row, (c, a, b, d, loading) in enumerate(systems(params)):
        mean, weights = c + a @ mean, a @ weights + b @ np.eye(2, 122, 2 + 2 * row)
        rows.append((mean, weights, d + loading @ mean, loading @ weights))
    return [np.concatenate(part) for part in zip(*rows, strict=True)]


@pytest.fixture(scope="module")
def data():
    generator, (_, _, mean, weights) = np.random.default_rng(0), joint(PLAIN.parameters)
    values = mean + weights @ generator.normal(size=122) + NOISE * generator.normal(size=120)
    table = pd.DataFrame(values.reshape(60, 2), QUARTERS, ["income", "price"])
    table.iloc[[2, 41], 1] = np.nan
    return table


def random_parameters(seed):
    generator = np.random.default_rng(seed)
    draws = dict(mean=generator.normal(0, 3, 2), rho=generator.uniform(-0.5, 0.999, 2), sd=generator.lognormal(size=2))
    pairs = {name + suffix: pair[i] for name, pair in draws.items() for i, suffix in enumerate(("", "_before"))}
    return pairs | dict(phi=generator.uniform(-1, 1))


def test_the_likelihood_across_changes_of_parameters_and_of_equations(data):
    for params in map(random_parameters, range(25)):
        assert dj.log_likelihood(PLAIN, params, data) == pytest.approx(filtered(params, data)[0], rel=1e-10)


def test_dropped_quarters_and_a_scaled_covariance_with_the_gradient(data):
    model, dropped = three_regimes(dj.Break("1985Q1", drop_before=2, drop_after=1, scale=1.5)), data.copy()
    dropped["1984Q3":"1985Q1"] = np.nan
    evaluate = jax.jit(jax.value_and_grad(lambda params: dj.log_likelihood(model, params, data, presample=4)))

    def expected(params):
        return filtered(params, dropped, presample=4, scales={21: 1.5})[0]

    for params in map(random_parameters, range(3)):
        value, gradient = evaluate(params)
        assert value == pytest.approx(expected(params), rel=1e-10)
        for name, x in params.items():
            difference = (expected(params | {name: x + 1e-6}) - expected(params | {name: x - 1e-6})) / 2e-6
            assert gradient[name] == pytest.approx(difference, rel=1e-5, abs=1e-4), name


def test_a_break_at_which_nothing_changes_is_no_break(data):
    for params in map(random_parameters, range(10)):
        shared = {name: params[name] for name in CALM.parameters}
        twins = {f"{name}_before": params[name] for name in EARLY}
        expected = float(dj.log_likelihood(CALM, shared, data))
        assert dj.log_likelihood(SHIFT, shared | twins, data) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(("first", "params"), [("1960Q1", EARLY), ("1987Q1", {})])
def test_a_sample_on_one_side_of_the_break_meets_one_regime(data, first, params):
    moved = data.set_axis(pd.period_range(first, periods=len(data), freq="Q"))
    assert abs(dj.log_likelihood(SHIFT, None, moved) - dj.log_likelihood(CALM, params, moved)) < 1e-8


def test_responses_are_given_by_regime():
    solution = dj.solve(SHIFT)
    for regime, (mean, rho, sd) in dict(before=(-1.0, 0.3, 1.5), after=(1.0, 0.8, 0.5)).items():
        price = dj.irf(solution, horizon=8, regime=regime).sel(variable="p", shock="a").values
        np.testing.assert_allclose(price, sd * rho ** np.arange(len(price)) / (1 - BETA * rho))
        assert solution.regime(regime).steady_state["p"] == pytest.approx(mean / (1 - BETA))


def test_the_smoother_and_the_decomposition_cross_the_breaks(data):
    values = data.to_numpy().ravel()
    seen = ~np.isnan(values)
    for params in map(random_parameters, range(3)):
        state_mean, state_weights, mean, weights = joint(params)
        spread = weights[seen] @ weights[seen].T + NOISE**2 * np.eye(seen.sum())
        causes = weights[seen].T @ np.linalg.solve(spread, (values - mean)[seen])
        expected = (state_mean + state_weights @ causes).reshape(60, 2)
        expected[:20, 1] = expected[40:, 1] = np.nan  # the fad exists in the second regime alone
        solution = dj.solve(PLAIN, params)
        np.testing.assert_allclose(dj.smooth(solution, data, variables="a z").values, expected, atol=1e-8)

        parts = dj.historical_decomposition(solution, data, variables="price").sel(variable="price")
        np.testing.assert_allclose(parts.values.sum(axis=1)[seen[1::2]], data.price.dropna(), atol=1e-8)
        for shock, columns in dict(a=slice(2, None, 2), z=slice(3, None, 2)).items():
            np.testing.assert_allclose(
                parts.sel(shock=shock).values, weights[1::2, columns] @ causes[columns], atol=1e-8
            )


def test_a_forecast_goes_on_in_the_regime_where_the_data_end(data):
    params = random_parameters(0)
    expected = params["mean"] + (filtered(params, data)[1][0] - params["mean"]) * params["rho"] ** np.arange(1, 5)
    forecast = dj.forecast(dj.solve(PLAIN, params), data, horizon=4, variables="a")
    np.testing.assert_allclose(forecast.sel(statistic="mean", variable="a").values, expected, atol=1e-9)


def test_a_break_in_simulated_data_is_recovered():
    generator, length = np.random.default_rng(1), 264
    truth, income, rows = SHIFT.parameters, EARLY["mean"], []
    for row in range(length):
        mean, rho, sd = (truth[name + "_before" * (row < length // 2)] for name in EARLY)
        income = mean + rho * (income - mean) + sd * generator.normal()
        rows.append((income, mean / (1 - BETA) + (income - mean) / (1 - BETA * rho)))
    dates = pd.period_range("1954Q1", periods=length, freq="Q")
    data = pd.DataFrame(rows + NOISE * generator.normal(size=(length, 2)), dates, ["income", "price"])

    unaware = dj.add_break(CALM.with_parameters(mean=0.0, rho=0.5, sd=1.0), "1987Q1", "mean rho sd")
    found = dj.find_mode(unaware, data, starts=1).summary()
    assert len(found) == 6
    assert ((found["mode"] - pd.Series(truth)[found.index]).abs() < 3 * found["sd"]).all()
    for name in EARLY:
        twins = found.loc[[name, f"{name}_before"]]
        assert np.ptp(twins["mode"]) > 5 * twins["sd"].max()


def test_twins_keep_the_prior_and_the_start():
    model = dj.add_break(CALM.with_sample(start=dict(rho=0.4)), 10, "rho phi")
    assert model.priors["rho_before"] == model.priors["rho"]
    assert "phi_before" in model.parameters.keys() - model.priors.keys()
    assert model.sample.start == dict(rho=0.4, rho_before=0.4)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: dj.join_regimes([CALM, FAD], "1990Q1"), RequestError, "dict of two or more"),
        (lambda: dj.join_regimes(dict(a=CALM, b="fad"), "1990Q1"), RequestError, "'b' must be a Model"),
        (lambda: dj.join_regimes(dict(a=CALM, b=FAD), [4, 8]), RequestError, "need 1 breaks"),
        (lambda: dj.join_regimes(dict(a=CALM, b=FAD.fix(rho=0.1)), 4), ModelError, "share rho"),
        (lambda: dj.add_break(SHIFT, "1990Q1", "phi"), RequestError, "breaks of its own"),
        (lambda: dj.add_break(CALM, "1990Q1", "rh"), UnknownNameError, "rho"),
        (lambda: dj.rename_parameters(CALM, dict(rho="sd")), RequestError, "sd already"),
        (lambda: dj.rename_parameters(CALM, dict(rho=1)), ModelError, "text as its name"),
        (lambda: dj.Break("1990Q1", drop_after=-1), RequestError, "whole number"),
        (lambda: dj.Break("1990Q1", scale=0), RequestError, "positive"),
        (lambda: dj.solve(SHIFT).regime("late"), UnknownNameError, "before, after"),
        (lambda: dj.solve(SHIFT, dict(rho_before=1.5)), dj.DsgeError, "before"),
    ],
)
def test_mistakes_in_the_model_are_explained(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(
    ("date", "message"), [("1991Q1", "in order of time"), ("soon", "soon"), (1985, 'write "1985"')]
)
def test_mistakes_in_the_date_are_explained(data, date, message):
    with pytest.raises(dj.DsgeError, match=message):
        dj.log_likelihood(three_regimes(date), None, data)


def test_a_dated_break_needs_dated_data(data):
    with pytest.raises(DataError, match="no dates"):
        dj.log_likelihood(SHIFT, None, data.to_numpy())
