"""Potential output: a copy of the real economy with flexible prices and wages and a stable CPI.

Markups and fiscal policy stay at their steady state in the copy, whose variables end in `_flex`.
"""

from collections.abc import Collection
from functools import cache
from typing import cast

import jax.numpy as jnp
from jax import Array

import dsgejax as dj

from .._shared import open_economy as economy

COPIED = "pi_d w H c i c_d c_m i_d i_m ex imp y psi Q kbar k u rk R Rf dS x a p_mc p_mi p_c p_i p_x p_f"
VARIABLES = tuple(f"{name}_flex" for name in COPIED.split())
STATES = ("kbar", "c", "i", "a", "R", "x")

_CONSTANT = ("mc_d", "mc_mc", "mc_mi", "mc_x", "tk", "tw", "ty", "tc", "g")
_EXOGENOUS = (*economy.AUTOREGRESSIVE, "pi_s", "y_s", "R_s")


class _Flexible:
    """Stands in for `x`, so that the actual economy's equations serve the copy."""

    def __init__(self, x: dj.Dated, constant: Collection[str]) -> None:
        self._x = x
        self._constant = constant

    def __getitem__(self, shift: int) -> "_Flexible":
        return _Flexible(self._x[shift], self._constant)

    def __getattr__(self, name: str) -> Array | float:
        return 0.0 if name in self._constant else self._x[name if name in _EXOGENOUS else f"{name}_flex"]


def equations(actual: dj.Dated, p: dj.Parameters, constant: Collection[str] = _CONSTANT) -> economy.Equations:
    x = cast(dj.Dated, _Flexible(actual, constant))
    depreciation = x.x - x[-1].x
    residuals = {
        **economy.costs(x, p),
        **economy.households(x, p),
        **economy.markets(x, p),
        # The rescaled shock, not `sc_zh * zh`: this is what gives the paper's losses.
        "wages": x.w - (p.sigma_L * x.H - x.psi + x.zh),
        "depreciation": x.dS - (depreciation - x.pi_s),
        "stable_cpi": x.pi_d + p.s_c / (1 - p.s_c) * depreciation,
    }
    return {f"{name}_flex": residual for name, residual in residuals.items()}


def state_effects(p: dj.Parameters, defaults: dict[str, float]) -> dict[str, Array]:
    """`F_<state>`: how flexible-price output answers each of last quarter's states, whatever the policy."""
    model = _undisturbed(tuple(defaults.items()))
    answers = dj.solve(model, {name: p[name] for name in defaults}).transition.sel(variable="y_flex")
    return {f"F_{name}": jnp.asarray(answers.sel(state=f"{name}_flex(-1)").values) for name in STATES}


def conditional_potential(x: dj.Dated, p: dj.Parameters) -> Array:
    """Output if prices became flexible today, in an economy that inherits the actual states."""
    return x.y_flex + sum(p[f"F_{name}"] * (x[-1][name] - x[-1][f"{name}_flex"]) for name in STATES)


@cache
def _undisturbed(parameters: tuple[tuple[str, float], ...]) -> dj.Model:
    return dj.Model(
        lambda x, e, p: equations(x, p, _CONSTANT + _EXOGENOUS),
        name="the flexible-price economy",
        variables=VARIABLES,
        shocks=(),
        parameters=dict(parameters),
        derived=economy.derived,
    )
