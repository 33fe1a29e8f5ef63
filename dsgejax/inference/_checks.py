"""Warnings that are worth giving before an estimation takes its time."""

from typing import TYPE_CHECKING

import jax
import numpy as np
import scipy.linalg

from ..core import listing
from ..filtering import KALMAN, detrended, observe
from ..model import Model, Params
from ..solution import solve
from ._problem import Problem
from ._schedule import Steps, each_lane
from ._search import CANDIDATES, settle

if TYPE_CHECKING:
    import pandas as pd

_PROBE = 0
# Estimated standard deviations often move by a factor of five; percent against fractions is a hundred.
_SPREAD_RATIO = 20.0
_OUTLIER = 8.0  # times the distance between the first and ninth deciles: about 20 sd


def probe(problem: Problem) -> Steps[np.ndarray]:
    """The likelihood and its gradient at an arbitrary point near the start."""
    start = problem.target.prior.unconstrain(problem.start)
    offsets = np.random.default_rng(_PROBE).normal(size=(CANDIDATES, len(start))) * problem.scale()
    candidates = start + offsets * np.linspace(0.3, 0, CANDIDATES)[:, None]
    (point,) = yield from each_lane(settle, [(problem.target.weighted(prior=0, jacobian=0), candidates)])
    return np.append(point.gradient * problem.scale(), point.value)


def idle_parameters(problem: Problem, probed: np.ndarray, by_gradient: bool = True) -> list[str]:
    """A warning about estimated parameters by which the likelihood's gradient is zero at the probe."""
    slopes = np.abs(probed[:-1])
    is_linear = problem.filter is None or problem.filter.name == KALMAN
    used = problem.model.used_parameters() if is_linear else set(problem.names)
    flat = (slopes <= 1e-11 * max(slopes.max(), 1.0)) & np.isfinite(probed[-1]) & by_gradient
    idle = [name for name, is_flat in zip(problem.names, flat, strict=True) if is_flat or name not in used]
    if not idle:
        return []
    return [
        f"The likelihood does not depend on {listing(idle)}, so the data cannot move it from its prior. "
        "Check the equations, or calibrate it with `model.fix`."
    ]


def doubtful_units(problem: Problem) -> list[str]:
    if problem.data is None:
        return []
    return data_doubts(problem.model, problem.data, dict(zip(problem.names, problem.start.tolist(), strict=True)))


def data_doubts(model: Model, data: "pd.DataFrame", params: Params | None = None) -> list[str]:
    """Look for outliers in a table of the observables, and compare each one's mean and spread with the model's."""
    solution = solve(model, params, check=False)
    rules = jax.device_get(solution.rules)
    if any(rule.status != 0 for rule in rules):
        return []
    found = [f"The data have no values for {name}." for name, series in data.items() if series.isna().all()]
    if not model.sample.volatility:  # which is there to explain outliers
        found += [message for name, series in data.items() for message in _outlier(name, series.dropna())]
    structure = model.structure
    if model.sample.trends:
        observations = observe(model, data)[0]
        data = data + (
            np.asarray(detrended(structure, jax.numpy.asarray(solution.vector), observations)) - observations.values
        )
    for i, (name, series) in enumerate(data.items()):
        if series.count() < 8:
            continue
        row = len(structure.columns) + i
        rule = rules[np.flatnonzero(structure.exists[:, row])[-1]]
        transition = rule.on_states[structure.state_rows]
        impact = rule.on_shocks[structure.state_rows]
        if np.abs(np.linalg.eigvals(transition)).max(initial=0) > 0.9999:
            return found
        states = scipy.linalg.solve_discrete_lyapunov(transition, impact @ impact.T) if impact.size else transition
        loading = rule.on_states[row]
        direct = rule.on_shocks[row]
        sd = np.sqrt(loading @ states @ loading + direct @ direct + rule.error_sd[i] ** 2)
        mean = series.mean() if model.sample.demean else rule.levels[row] * model.sample.constant
        with np.errstate(over="ignore"):
            spread = series.std()
        if _far_apart(series.mean(), spread, float(mean), float(sd)):
            found.append(
                f"The series {name} has mean {series.mean():.3g} and sd {spread:.3g}, but at its starting values "
                f"the model gives {mean:.3g} and {sd:.3g}. Check the units: percent or fractions, annual or quarterly "
                "rates, levels or growth, demeaned or not."
            )
    return found


def _outlier(name: str, series: "pd.Series") -> list[str]:
    if len(series) < 8:
        return []
    low, middle, high = series.quantile([0.1, 0.5, 0.9])
    date = (series - middle).abs().idxmax()
    if not abs(series[date] - middle) > _OUTLIER * (high - low) > 0:
        return []
    return [
        f"The series {name} is {series[date]:g} at {date}, far from its other values. If that marks a gap, make it NaN."
    ]


def _far_apart(mean: float, sd: float, model_mean: float, model_sd: float) -> bool:
    if not model_sd / _SPREAD_RATIO < sd < model_sd * _SPREAD_RATIO:
        return True
    if abs(mean) < 1e-3 * sd and abs(model_mean) > sd / 2:  # demeaned data, for a model with a constant
        return True
    if abs(mean - model_mean) > 3 * np.hypot(sd, model_sd):
        return True
    # An annual rate for a quarterly one, or the reverse, scales the mean and the spread alike.
    ratios = np.array([mean / model_mean, sd / model_sd]) if abs(model_mean) > model_sd / 2 else np.ones(2)
    return bool(np.all(ratios > 3) or np.all((ratios > 0) & (ratios < 1 / 3)))
