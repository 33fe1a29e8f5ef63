"""The small New Keynesian model of An and Schorfheide (2007), Econometric Reviews 26(2-4).

Priors and US data for 1983-2002 are those of Herbst and Schorfheide (2015). Variables are percent
deviations from the steady state; the defaults lie near the posterior mean.
"""

from pathlib import Path

from jax import Array

import dsgejax as dj
from dsgejax.priors import gamma, inv_gamma_mode_df, normal, uniform


def equations(x: dj.Dated, e: dj.Dated, p: dj.Parameters) -> dict[str, Array]:
    """The residuals, by name."""
    gap, next_gap = x.y - x.g, x[+1].y - x[+1].g
    return {
        "demand": gap - next_gap + (x.r - x[+1].pi - x[+1].z) / p.tau,
        "phillips": x.pi - p.beta * x[+1].pi - p.kappa * gap,
        "rule": x.r - p.rho_r * x[-1].r - (1 - p.rho_r) * (p.psi1 * x.pi + p.psi2 * gap) - p.sd_r * e.r,
        "spending": x.g - p.rho_g * x[-1].g - p.sd_g * e.g,
        "technology": x.z - p.rho_z * x[-1].z - p.sd_z * e.z,
    }


def observables(x: dj.Dated, p: dj.Parameters) -> dict[str, Array]:
    """The model's counterpart of each column of the data."""
    return {
        "ygr": p.gamma_q + x.y - x[-1].y + x.z,
        "infl": p.pi_a + 4 * x.pi,
        "int": p.pi_a + p.r_a + 4 * p.gamma_q + 4 * x.r,
    }


def volatility(scale: float) -> dj.priors.Prior:
    """The authors' inverse gamma with this scale and four degrees of freedom."""
    return inv_gamma_mode_df(mode=scale * (4 / 5) ** 0.5, df=4)


ESTIMATED = {
    "tau": (2.4, gamma(2.0, 0.5)),
    "kappa": (0.85, uniform(0, 1)),
    "psi1": (1.9, gamma(1.5, 0.25)),
    "psi2": (0.6, gamma(0.5, 0.25)),
    "r_a": (0.4, gamma(0.5, 0.5)),  # percent a year
    "pi_a": (3.4, gamma(7.0, 2.0)),  # percent a year
    "gamma_q": (0.6, normal(0.4, 0.2)),  # percent a quarter
    "rho_r": (0.8, uniform(0, 1)),
    "rho_g": (0.98, uniform(0, 1)),
    "rho_z": (0.92, uniform(0, 1)),
    "sd_r": (0.2, volatility(0.4)),
    "sd_g": (0.65, volatility(1.0)),
    "sd_z": (0.2, volatility(0.5)),
}
_MEANINGS = {
    "tau": "Risk aversion",
    "kappa": "Phillips curve slope",
    "psi1": "Response to inflation",
    "psi2": "Response to output gap",
    "r_a": "Time preference",
    "pi_a": "Mean inflation",
    "gamma_q": "Mean growth",
    "rho_r": "Interest rate smoothing",
    "rho_g": "Spending persistence",
    "rho_z": "Technology persistence",
    "sd_r": "Policy shock size",
    "sd_g": "Spending shock size",
    "sd_z": "Technology shock size",
}


def build() -> dj.Model:
    """Build the model, with US data for 1983Q1-2002Q4."""
    return dj.Model(
        equations,
        name="small_nk",
        variables="y pi r g z",
        shocks="r g z",
        parameters={name: value for name, (value, _) in ESTIMATED.items()},
        priors={name: prior for name, (_, prior) in ESTIMATED.items()},
        derived=lambda p: {"beta": 1 / (1 + p.r_a / 400)},
        observables=observables,
        sample=dj.Sample(lambda: dj.read_data(Path(__file__).parent / "data" / "small_nk.csv")),
        labels={"ygr": "Output growth", "infl": "Inflation", "int": "Federal funds rate"}
        | {"e.r": "Monetary policy", "e.g": "Spending", "e.z": "Technology"}
        | {"y": "Output", "pi": "Quarterly inflation", "r": "Interest rate"}
        | _MEANINGS,
    )
