"""A small nonlinear New Keynesian model with a lower bound on the interest rate.

Prices have Rotemberg's adjustment costs, and the rule has inertia in its notional rate. Households' patience,
technology and policy move it. The calibration is a textbook one for quarterly data.
"""

import jax.numpy as jnp
from jax import Array

import dsgejax as dj


def utility(x: dj.Dated, p: dj.Parameters) -> Array:
    """One period's utility."""
    return jnp.log(x.c) - x.n ** (1 + p.phi) / (1 + p.phi)


def price_pressure(x: dj.Dated, p: dj.Parameters) -> Array:
    """The marginal cost of changing prices, in utility."""
    return p.kappa * (x.pi / p.target - 1) * x.pi / p.target * x.y / x.c


def equations(x: dj.Dated, e: dj.Dated, p: dj.Parameters) -> dict[str, Array]:
    """The residuals, by name."""
    patience = p.beta * jnp.exp(x.b)
    marginal_cost = x.n**p.phi * x.c / jnp.exp(x.a)
    desired = p.target / p.beta * (x.pi / p.target) ** p.phi_pi * (x.y / x.ss.y) ** p.phi_y
    return {
        "euler": 1 / x.c - patience * x.R / (x[+1].c * x[+1].pi),
        "prices": price_pressure(x, p)
        - patience * price_pressure(x[+1], p)
        - (p.theta * marginal_cost - p.theta + 1) * x.y / x.c,
        "production": x.y - jnp.exp(x.a) * x.n,
        "resources": x.c - x.y * (1 - p.kappa / 2 * (x.pi / p.target - 1) ** 2),
        "rule": x.notional - x[-1].notional ** p.inertia * desired ** (1 - p.inertia) * jnp.exp(p.sd_r * e.r),
        "rate": x.R - jnp.where(p.floor, 1.0, x.notional),
        "patience": x.b - p.rho_b * x[-1].b - p.sd_b * e.b,
        "technology": x.a - p.rho_a * x[-1].a - p.sd_a * e.a,
    }


def steady_state(p: dj.Parameters) -> dict[str, Array | float]:
    """In closed form."""
    hours = ((p.theta - 1) / p.theta) ** (1 / (1 + p.phi))
    rate = p.target / p.beta
    return dict(y=hours, c=hours, n=hours, pi=p.target, R=rate, notional=rate, b=0.0, a=0.0)


def observables(x: dj.Dated, p: dj.Parameters) -> dict[str, Array]:
    """In per cent; inflation and the interest rate are annual."""
    return {"output": 100 * (x.y / x.ss.y - 1), "inflation": 400 * (x.pi - 1), "interest": 400 * (x.R - 1)}


def build(lower_bound: bool = True) -> dj.Model:
    """Build the model.

    Args:
        lower_bound: whether the interest rate has a floor at zero, which is the constraint "floor".

    Returns:
        The model, which has no data.
    """
    model = dj.Model(
        equations,
        name="nonlinear_nk",
        variables="y c n pi R notional b a",
        shocks="b a r",
        parameters=dict(real_rate=2.0, inflation_target=2.0, theta=6.0, kappa=120.0, phi=1.0)
        | dict(inertia=0.5, phi_pi=2.0, phi_y=0.25, rho_b=0.8, rho_a=0.9, sd_b=0.003, sd_a=0.005, sd_r=0.001),
        derived=lambda p: {"beta": 1 / (1 + p.real_rate / 400), "target": 1 + p.inflation_target / 400},
        steady_state=steady_state,
        observables=observables,
        constraints={"floor": dj.Constraint(bind=lambda x, p: x.notional < 1)},
        labels={"output": "Output", "inflation": "Inflation", "interest": "Interest rate", "e.b": "Patience"},
    )
    return model if lower_bound else model.without_constraints()
