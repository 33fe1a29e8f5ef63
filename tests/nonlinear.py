"""Dynare's results beyond first order, and models whose exact solutions are known."""

import functools
import json

import jax.numpy as jnp
import numpy as np

import dsgejax as dj


@functools.cache
def reference_model(folder, name):
    return dj.load(folder / "reference" / "nonlinear" / name / f"{name}.mod")


def assert_matches(folder, name, field, values):
    """The record holds a sample of the field's entries, counted row by row."""
    recorded = json.loads((folder / "reference" / "nonlinear" / name / f"{name}.json").read_text())["fields"][field]
    flat = np.ravel(values)
    assert len(flat) == recorded["size"]
    np.testing.assert_allclose(flat[recorded["at"]], recorded["values"], rtol=1e-7, atol=1e-9)


def slope_by_differences(function, point, step=1e-6):
    return float(function(point + step) - function(point - step)) / (2 * step)


@functools.cache
def brock_mirman():
    """In levels. Its exact rule is `k = alpha beta exp(a) k(-1)^alpha`, whatever the risk."""
    return dj.Model(
        lambda x, e, p: {
            "euler": 1 / x.c - p.beta * p.alpha * jnp.exp(x[+1].a) * x.k ** (p.alpha - 1) / x[+1].c,
            "resources": x.c + x.k - jnp.exp(x.a) * x[-1].k ** p.alpha,
            "technology": x.a - p.rho * x[-1].a - p.sd * e.u,
        },
        variables="c k a",
        shocks="u",
        parameters=dict(alpha=0.3, beta=0.95, rho=0.8, sd=0.05),
        derived=lambda p: {"capital": (p.alpha * p.beta) ** (1 / (1 - p.alpha))},
        steady_state=lambda p: dict(k=p.capital, c=p.capital**p.alpha - p.capital, a=0.0),
        observables=lambda x, p: {"growth": jnp.log(x.k / x[-1].k)},
    )


def exact_capital(capital, technology, alpha=0.3, beta=0.95):
    path = []
    for level in technology:
        path.append(capital := alpha * beta * np.exp(level) * capital**alpha)
    return np.array(path)


def technology_under(shocks, periods, start=0.0):
    path = []
    for shock in np.pad(shocks, (0, periods - len(shocks))):
        path.append(start := 0.8 * start + 0.05 * shock)
    return np.array(path)


@functools.cache
def new_keynesian():
    return dj.load("nonlinear_nk")
