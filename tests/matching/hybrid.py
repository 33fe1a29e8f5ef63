"""A small model with information lags, whose solution is exactly a recursive VAR(1)."""

from functools import cache

import numpy as np
import pandas as pd

import dsgejax as dj

TRUTH = dict(habit=0.5, sigma=0.3, kappa=0.1, index=0.45, rho=0.7, phi=1.5, sd_y=0.5, sd_pi=0.3, sd_r=0.25)
BOUNDS = dict.fromkeys(TRUTH, (0, 1)) | {"phi": (0, 5)}


def equations(x, e, p):
    expected = p.habit * x[-1].y + (1 - p.habit) * x[+1].y
    return {
        "demand": x.y - expected + p.sigma * (x.r - x[+1].pi) - p.sd_y * e.y,
        "prices": x.pi - p.index * x[-1].pi - (0.99 - p.index) * x[+1].pi - p.kappa * p.twin * x.y - p.sd_pi * e.pi,
        "rule": x.r - p.rho * x[-1].r - (1 - p.rho) * p.phi * x.pi - p.sd_r * e.r,
    }


def make(*decisions):
    return dj.Model(equations, variables="y pi r", shocks="y pi r", parameters=TRUTH | {"twin": 1}, decisions=decisions)


MODEL = make(dj.Decision("y", "demand", before="pi r"), dj.Decision("pi", "prices", before="r"))


@cache
def _law():
    solution = dj.solve(MODEL)
    return np.asarray(solution.transition.sel(state=["y(-1)", "pi(-1)", "r(-1)"])), np.asarray(solution.impact)


def sample(periods, seed):
    (transition, impact), path = _law(), [np.zeros(3)]
    for shocks in np.random.default_rng(seed).normal(size=(periods + 100, 3)):
        path.append(transition @ path[-1] + impact @ shocks)
    return pd.DataFrame(path[-periods:], pd.period_range("1900Q1", periods=periods, freq="Q"), ["y", "pi", "r"])


def experiment(samples, periods, replications, **options):
    """The estimates' errors and their standard errors, by sample and parameter; and how many searches converged."""
    matches = []
    for seed in range(samples):
        var = dj.fit_var(sample(periods, seed), 1)
        draws = var.bootstrap(replications, seed)
        matches.append(dj.match_responses(MODEL, var, uncertainty=draws, bounds=BOUNDS, starts=1, **options))
    errors = pd.DataFrame([match.params for match in matches]) - pd.Series(TRUTH)
    return (
        errors,
        pd.DataFrame([match.summary()["sd"].to_dict() for match in matches]),
        sum(m.converged for m in matches),
    )
