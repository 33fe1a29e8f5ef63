"""A real business cycle model in levels, whose steady state Newton's method finds.

Technology and public spending move it. The calibration is a textbook one for quarterly data.
"""

from pathlib import Path
from typing import TYPE_CHECKING

import jax.numpy as jnp
from jax import Array

import dsgejax as dj
from dsgejax.priors import beta, gamma, inv_gamma_dynare

if TYPE_CHECKING:
    import pandas as pd


def marginal_utility(x: dj.Dated, p: dj.Parameters) -> Array:
    """The marginal utility of consumption."""
    return x.c**-p.sigma


def equations(x: dj.Dated, e: dj.Dated, p: dj.Parameters) -> dict[str, Array]:
    """The residuals, by name."""
    return {
        "euler": marginal_utility(x, p) - p.beta * marginal_utility(x[+1], p) * (1 + x[+1].r),
        "labour_supply": p.psi * x.l**p.phi - marginal_utility(x, p) * x.w,
        "production": x.y - jnp.exp(x.a) * x[-1].k ** p.alpha * x.l ** (1 - p.alpha),
        "wage": x.w - (1 - p.alpha) * x.y / x.l,
        "return": x.r - (p.alpha * x.y / x[-1].k - p.delta),
        "accumulation": x.k - (1 - p.delta) * x[-1].k - x.i,
        "resources": x.y - x.c - x.i - p.g_y * x.ss.y * jnp.exp(x.g),
        "technology": x.a - p.rho_a * x[-1].a - p.sd_a * e.a,
        "spending": x.g - p.rho_g * x[-1].g - p.sd_g * e.g,
    }


def observables(x: dj.Dated, p: dj.Parameters) -> dict[str, Array]:
    """The model's counterpart of each column of the data."""
    return {"dy": 100 * jnp.log(x.y / x[-1].y), "dc": 100 * jnp.log(x.c / x[-1].c)}


def us_growth() -> "pd.DataFrame":
    """Smets and Wouters' growth of US output and consumption, demeaned because the model has no trend."""
    growth = dj.read_data(Path(__file__).parent / "data" / "smets_wouters.csv")[["dy", "dc"]]
    return growth - growth.mean()


def build() -> dj.Model:
    """Build the model, with the data of `us_growth`."""
    return dj.Model(
        equations,
        name="rbc",
        variables="y c i k l w r a g",
        shocks="a g",
        parameters=dict(alpha=0.33, beta=0.99, delta=0.025, sigma=1.5, phi=1.0, psi=10.0, g_y=0.2)
        | dict(rho_a=0.95, rho_g=0.95, sd_a=0.007, sd_g=0.02),
        guess=dict(y=1.0, c=0.6, i=0.2, k=10.0, l=0.3, w=2.0, r=0.01, a=0.0, g=0.0),
        observables=observables,
        priors={
            "alpha": beta(0.33, 0.03),
            "sigma": gamma(1.5, 0.4),
            "phi": gamma(1.0, 0.4),
            "rho_a": beta(0.85, 0.08),
            "rho_g": beta(0.85, 0.08),
            "sd_a": inv_gamma_dynare(0.01, 0.02),
            "sd_g": inv_gamma_dynare(0.02, 0.04),
        },
        sample=dj.Sample(us_growth),
        labels={"dy": "Output growth", "dc": "Consumption growth"},
    )
