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


@functools.cache
def linear_pair(errors):
    return dj.Model(
        lambda x, e, p: [x.a - p.rho * x[-1].a - p.sd * e.u, x.b - 0.5 * x[-1].b - 0.3 * x.a - 0.4 * e.v],
        variables="a b",
        shocks="u v",
        parameters=dict(rho=0.8, sd=0.5),
        observables=lambda x, p: {"ya": 1 + x.a, "yb": x.b},
        measurement_errors=dict(ya=0.1, yb=0.2) if errors else None,
        priors=dict(rho=dj.priors.beta(0.6, 0.2), sd=dj.priors.gamma(0.5, 0.2)),
    )


@functools.cache
def bent(error):
    """A square of an autoregression, which second order gets exactly and first order does not see."""
    return dj.Model(
        lambda x, e, p: [x.a - p.rho * x[-1].a - 0.5 * e.u],
        variables="a",
        shocks="u",
        parameters=dict(rho=0.6, bend=0.2),
        observables=lambda x, p: {"y": x.a + p.bend * x.a**2},
        measurement_errors=error and {"y": error},
        priors=dict(bend=dj.priors.normal(0.1, 0.15)),
    )


@functools.cache
def floored():
    return dj.Model(
        lambda x, e, p: [
            x.d - p.rho * x[-1].d - 0.15 * e.d,
            x.y - x[+1].y + 0.5 * (x.r - 0.4 - x[+1].p) - x.d,
            x.p - 0.99 * x[+1].p - p.kappa * x.y - 0.1 * e.u,
            x.shadow - 0.5 * x[-1].shadow - 0.2 - 0.9 * x.p - 0.3 * x.y,
            x.r - jnp.where(p.floor, 0.0, x.shadow),
        ],
        variables="d y p shadow r",
        shocks="d u",
        parameters=dict(rho=0.7, kappa=0.05),
        steady_state=dict(d=0, y=0, p=0, shadow=0.4, r=0.4),
        observables=lambda x, p: {"y": x.y, "p": x.p, "r": x.r},
        constraints={"floor": dj.Constraint(lambda x, p: x.shadow < 0)},
        priors=dict(rho=dj.priors.beta(0.6, 0.1), kappa=dj.priors.gamma(0.05, 0.02)),
    )
