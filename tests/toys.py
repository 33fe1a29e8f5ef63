"""Small models with known answers, shared so that each is compiled once."""

from functools import cache

import numpy as np
import pandas as pd
import scipy.linalg
import scipy.stats

import dsgejax as dj


@cache
def pair():
    """Two backward-looking variables, whose joint density `Joint` writes out from the same numbers."""
    return dj.Model(
        lambda x, e, p: {
            "a": x.a - p.mu - p.rho * (x[-1].a - p.mu) - p.sd * e.a,
            "b": x.b - p.phi * x[-1].b - 0.4 * (x.a - p.mu) - 0.7 * e.b,
        },
        variables="a b",
        shocks="a b",
        parameters=dict(mu=1.5, rho=0.8, phi=0.5, sd=0.6, noise=0.3),
        steady_state=lambda p: {"a": p.mu, "b": 0.0},
        observables=lambda x, p: {"y": x.a + x.b, "w": x.b - x[-1].b},
        measurement_errors={"y": "noise"},
        shock_groups={"both": "a b"},
    )


@cache
def broken_pair(scale=1.0):
    return dj.add_break(pair(), dj.Break("2003Q1", scale=scale), {"mu": -0.5, "rho": 0.3})


def gappy_data(periods=24, seed=0):
    values = np.random.default_rng(seed).normal([1.5, 0], 1, (periods, 2))
    values[[0, 5, 6, periods - 1], [1, 0, 0, 1]] = values[9] = np.nan
    return pd.DataFrame(values, pd.period_range("2000Q1", periods=periods, freq="Q"), ["y", "w"])


class Joint:
    """Every series of `pair` as a constant plus loadings on independent standard normals.

    The normals are the two initial values, then each period's two shocks and measurement error.
    """

    def __init__(self, periods, params=None, before=None, switch=0, start=None):
        after = dict(pair().parameters) | (params or {})
        size, rows = 2 + 3 * periods, []
        for t in range(periods):
            p = after | (before or {}) if t < switch else after
            level = np.array([p["mu"], 0])
            transition = np.array([[p["rho"], 0], [0.4 * p["rho"], p["phi"]]])
            impact = np.array([[p["sd"], 0], [0.4 * p["sd"], 0.7]])
            if t == 0:
                covariance = (
                    scipy.linalg.solve_discrete_lyapunov(transition, impact @ impact.T) if start is None else start
                )
                state = np.hstack([level[:, None], np.linalg.cholesky(covariance), np.zeros((2, size - 2))])
            noise, one = np.eye(3, size + 1, 3 + 3 * t), np.eye(1, size + 1)
            last, state = state, transition @ (state - level[:, None] * one) + level[:, None] * one + impact @ noise[:2]
            y, w = state.sum(axis=0), state[1] - last[1]
            rows.append([*state, y, w, *noise[:2], y + p["noise"] * noise[2], w])
        self.series = np.array(rows)  # by period: a, b, y, w, two shocks, two observations

    def _observed(self, data):
        present = ~np.isnan(data)
        rows = self.series[: len(data), 6:][present]
        return rows[:, 1:], data[present] - rows[:, 0]

    def log_density(self, data):
        loadings, errors = self._observed(np.asarray(data))
        return scipy.stats.multivariate_normal.logpdf(errors, cov=loadings @ loadings.T)

    def given(self, data):
        """The mean of every series given the data, and its loadings on what is left unknown."""
        loadings, errors = self._observed(np.asarray(data))
        inverse, all_loadings = np.linalg.pinv(loadings), self.series[..., 1:]
        return self.series[..., 0] + all_loadings @ (inverse @ errors), all_loadings - all_loadings @ inverse @ loadings


@cache
def location():
    """`y = mu + 0.8 e` with a normal prior, for which the posterior and the evidence are normal."""
    return dj.Model(
        lambda x, e, p: {"z": x.z - p.rho * x[-1].z - 0.8 * e.z},
        variables="z",
        shocks="z",
        parameters=dict(mu=0.0, rho=0.0),
        observables=lambda x, p: {"y": p.mu + x.z},
        priors={"mu": dj.priors.normal(0.5, 2.0)},
        name="location",
    )


@cache
def autoregression():
    """`location` with an estimated persistence, whose prior reaches into the explosive region."""
    return location().with_priors(rho=dj.priors.uniform(-0.5, 1.5)).with_parameters(rho=0.5)


def series(seed=0, periods=40):
    shocks = np.random.default_rng(seed).normal(0, 0.8, periods)
    values = 1 + np.array([0.6 ** np.arange(t, -1, -1) @ shocks[: t + 1] for t in range(periods)])
    return pd.DataFrame({"y": values}, pd.period_range("2000Q1", periods=periods, freq="Q"))


def autoregression_on_a_grid(data):
    """The log marginal likelihood, and the posterior means and sds of (mu, rho), by quadrature."""
    mu, rho = np.meshgrid(np.linspace(-9, 10, 1500), np.linspace(-0.5, 1, 1500, endpoint=False) + 0.0005)
    y, logpdf = data["y"].to_numpy(), scipy.stats.norm.logpdf
    now, last = y[1:], y[:-1]
    shift = mu * (1 - rho)
    squares = now @ now + rho**2 * (last @ last) + len(now) * shift**2 - 2 * rho * (now @ last)
    squares += 2 * shift * (rho * last.sum() - now.sum())
    log_density = len(now) * logpdf(0, 0, 0.8) - squares / (2 * 0.64) + logpdf(y[0], mu, 0.8 / np.sqrt(1 - rho**2))
    density = np.exp(log_density + logpdf(mu, 0.5, 2)) / 2
    weights = density / density.sum()
    means = np.array([np.sum(weights * grid) for grid in (mu, rho)])
    sds = np.sqrt([np.sum(weights * grid**2) for grid in (mu, rho)] - means**2)
    return np.log(density.sum() * 19 / 1499 * 0.001), means, sds


@cache
def fitted():
    return dj.estimate(autoregression(), series(), draws=1000, progress=False)


def one_equation(equation, **arguments):
    return dj.Model(lambda x, e, p: {"only": equation(x, e, p)}, **{"variables": "y", "shocks": "u"} | arguments)
