"""Priors, stated as economists state them. See `docs/writing-models.md`."""

from .model.priors import (
    Prior,
    beta,
    flat,
    gamma,
    inv_gamma_dynare,
    inv_gamma_mode_df,
    inv_gamma_ordinary,
    normal,
    truncated_normal,
    uniform,
    weibull,
)

__all__ = [
    "Prior",
    "beta",
    "flat",
    "gamma",
    "inv_gamma_dynare",
    "inv_gamma_mode_df",
    "inv_gamma_ordinary",
    "normal",
    "truncated_normal",
    "uniform",
    "weibull",
]
