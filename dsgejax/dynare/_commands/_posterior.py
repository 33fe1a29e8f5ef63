"""The posterior's draws, and what they imply, under Dynare's names."""

import warnings
from typing import TYPE_CHECKING

import jax
import numpy as np

from ...analysis import (
    Approach,
    Draws,
    Evidence,
    Request,
    autocovariance,
    dsge_var_responses,
    following_dates,
    irf,
    moments,
    variance_decomposition,
)
from ...core import Coords
from ...errors import DsgeError, ResultWarning
from ...inference import Fit, Mode, estimate, is_sampled_with_shocks, marginal_likelihood
from .._estimated import GROUPS, group_of
from .._globals import Fields
from ._context import Run
from ._estimates import Observed, by_group
from ._forecast import draw_bands, nonlinear_forecast
from ._layout import Layout
from ._records import Estimates, shown_dates
from ._regimes import for_smoother
from ._smoothing import in_own_units, is_nonlinear, smoothing_of

if TYPE_CHECKING:
    import pandas as pd

_SUB_DRAWS = 500
_OLD_NAMES = {"Mean": "mean", "Median": "median", "Variance": "variance", "HPDinf": "hpdinf", "HPDsup": "hpdsup"}


def statistics(draws: np.ndarray, share: float) -> dict[str, np.ndarray]:
    """Over the first axis. The interval is the shortest that holds `share` of the draws."""
    ordered = np.sort(draws, axis=0)
    inside = max(round(share * len(ordered)), 1)
    first = np.argmin(ordered[inside - 1 :] - ordered[: len(ordered) - inside + 1], axis=0)[None]
    low, high = (np.take_along_axis(ordered, place, axis=0)[0] for place in (first, first + inside - 1))
    found = {"Mean": draws.mean(axis=0), "Median": np.median(ordered, axis=0), "Var": draws.var(axis=0)}
    return found | {"HPDinf": low, "HPDsup": high, "deciles": np.quantile(ordered, np.arange(1, 10) / 10, axis=0)}


def _share(run: Run) -> float:
    return run.state.real("mh_conf_sig", 0.9, 0.0, 1.0)


def _by_name(found: dict[str, np.ndarray], names: list[str]) -> Fields:
    """The last axis goes by name."""
    return {key: dict(zip(names, np.moveaxis(values, -1, 0), strict=True)) for key, values in found.items()}


def sample_posterior(run: Run, observed: Observed, data: "pd.DataFrame", mode: Mode | None) -> Fit:
    run.note(
        "The posterior is sampled by NUTS until it has converged, in place of Metropolis-Hastings. "
        "mh_replic, mh_nblocks, mh_jscale and load_mh_file have no other effect."
    )
    model = observed.built.model
    fit = estimate(model, data, start=mode.params if mode else None, seed=run.seed, progress=run.shows)
    run.memory.fit = fit
    share = _share(run)
    found = statistics(np.transpose([fit.params[name] for name in observed.names]), share)
    found["Variance"] = found.pop("Var")
    by_key = {key: dict(zip(observed.keys, values.T, strict=True)) for key, values in found.items()}
    by_key["std"] = dict(zip(observed.keys, np.sqrt(found["Variance"]), strict=True))
    run.workspace.merge("oo_", {f"posterior_{_OLD_NAMES.get(k, k)}": by_group(run, own) for k, own in by_key.items()})
    covariance = np.atleast_2d(np.cov([fit.params[name] for name in observed.names]))
    run.workspace.store("oo_.posterior.metropolis", {"mean": found["Mean"], "Variance": covariance})
    for point in ("Mean", "Median"):
        run.memory.estimates[f"posterior_{point.lower()}"] = {key: float(at) for key, at in by_key[point].items()}
    columns = ["prior mean", "post. mean", f"{share:.0%} HPD from", "to", "prior s.d."]
    for group, title in GROUPS.items():
        own = {
            key: name
            for key, name in zip(observed.keys, observed.names, strict=True)
            if group_of(key, run.structure) == group
        }
        priors = {key: model.priors[name] for key, name in own.items()}
        posterior = {key: [by_key[statistic][key] for statistic in ("Mean", "HPDinf", "HPDsup")] for key in own}
        rows = [[prior.mean, *posterior[key], prior.sd] for key, prior in priors.items()]
        labels = [f"{','.join(key.names)} ({prior.kind})" for key, prior in priors.items()]
        run.table(f"Estimation results: {title}", rows, labels, columns, 4, "parameter")
    run.say(fit.verdict().splitlines()[0])
    _marginal_density(run, fit)
    return fit


def _marginal_density(run: Run, fit: Fit) -> None:
    is_sampled = is_sampled_with_shocks(fit.model)
    try:
        found = marginal_likelihood(
            fit, None if is_sampled else "harmonic", draws=500 if is_sampled else 4000, seed=run.seed
        )
    except DsgeError as error:
        warnings.warn(f"There is no marginal density. {error}", ResultWarning, stacklevel=2)
        return
    run.workspace.store("oo_.MarginalDensity.ModifiedHarmonicMean", found.value)
    method = "importance sampling" if is_sampled else "modified harmonic mean"
    run.say(f"Log data density [{method}] is {found.value:.6f}, with a standard error of {found.error:.3f}.")


def report_posterior(run: Run, observed: Observed, fit: Fit, layout: Layout, names: list[str]) -> None:
    state = run.state
    draws = fit.thin(state.count("sub_draws", _SUB_DRAWS, 1))
    if state.flag("bayesian_irf") and (horizon := state.count("irf", 40, 0, 10_000)):
        _responses(run, draws, names, horizon)
        if fit.model.sample.var:
            _var_responses(run, draws, horizon)
    if state.flag("moments_varendo") and is_nonlinear(fit.model):
        run.warn(f"{state.place}: moments_varendo is left out, as the model is nonlinear. Use `dj.sample_moments`.")
    elif state.flag("moments_varendo"):
        _moments(run, draws, names)
    if any(map(state.flag, ("smoother", "filtered_vars", "filter_step_ahead", "forecast"))):
        _paths(run, observed, draws, layout, names)


def _responses(run: Run, draws: Draws, names: list[str], horizon: int) -> None:
    shocks = run.state.names("irf_shocks") or run.structure.named("varexo")
    values = np.asarray(irf(draws, horizon, variables=names, shocks=shocks, bands=None).values)
    if run.state.flag("relative_irf"):
        run.warn(f"{run.state.place}: relative_irf is not applied to bayesian_irf. The shocks are of one deviation.")
    found = statistics(values, _share(run))
    flat = {key: part.reshape(*part.shape[:-2], -1) for key, part in found.items()}
    labels = [f"{name}_{shock}" for name in names for shock in shocks]
    run.workspace.store("oo_.PosteriorIRF.dsge", _by_name(flat, labels))
    _draw(
        run, "Posterior responses", found, {"horizon": list(range(1, horizon + 1)), "variable": names, "shock": shocks}
    )


def _var_responses(run: Run, draws: Draws, horizon: int) -> None:
    found = dsge_var_responses(draws, horizon, bands=None, seed=run.seed)
    summary = statistics(np.asarray(found.values), _share(run))
    labels = [f"{name}_{shock}" for name in draws.model.observables for shock in draws.model.shocks]
    flat = {key: part.reshape(*part.shape[:-2], -1) for key, part in summary.items()}
    run.workspace.store("oo_.PosteriorIRF.bvardsge", _by_name(flat, labels))
    coords: Coords = {
        "horizon": range(1, horizon + 1),
        "variable": draws.model.observables,
        "shock": draws.model.shocks,
    }
    _draw(run, "Responses of the VAR", summary, coords)


def _draw(run: Run, title: str, found: dict[str, np.ndarray], coords: Coords) -> None:
    draw_bands(run, title, np.array([found[key] for key in ("Mean", "HPDinf", "HPDsup")]), _share(run), coords)


def _moments(run: Run, draws: Draws, names: list[str]) -> None:
    shocks = run.structure.named("varexo")
    covariances = np.asarray(
        autocovariance(draws, run.state.count("ar", 5, 0, 1000), variables=names, bands=None).values
    )
    sd = np.sqrt(np.diagonal(covariances[:, :1], axis1=2, axis2=3))
    with np.errstate(all="ignore"):
        correlations = covariances[:, 1:] / sd[..., None] / sd[..., None, :]
    shares = variance_decomposition(draws, variables=names, bands=None).sel(shock=shocks)
    parts = {
        "covariance": (covariances[:, 0], names),
        "correlation": (correlations, names),
        "VarianceDecomposition": (np.asarray(shares.values), shocks),
    }
    if horizons := [int(step) for step in run.state.numbers("conditional_variance_decomposition")]:
        shares = variance_decomposition(draws, horizons, variables=names, bands=None).sel(shock=shocks)
        parts["ConditionalVarianceDecomposition"] = np.asarray(shares.values), shocks
    fields: Fields = {}
    for field, (values, columns) in parts.items():
        found = statistics(values, _share(run))
        found["Variance"] = found.pop("Var")
        fields[field] = {
            key: {
                name: dict(zip(columns, np.moveaxis(own[..., row, :], -1, 0), strict=True))
                for row, name in enumerate(names)
            }
            for key, own in found.items()
        }
        if field == "VarianceDecomposition":
            run.table("Posterior mean variance decomposition (in percent)", 100 * found["Mean"], names, shocks, 2)
    run.workspace.store("oo_.PosteriorTheoreticalMoments.dsge", fields)
    table = moments(draws, variables=names).sel(statistic="mean", moment=["mean", "sd", "variance"])
    run.table("Posterior mean of the theoretical moments", table.values, names, ["mean", "std. dev.", "variance"])


def _paths(run: Run, observed: Observed, draws: Draws, layout: Layout, names: list[str]) -> None:
    built = observed.built
    horizon = run.state.count("forecast", 0, 0, 10_000)
    model = for_smoother(run, draws.model)
    # The draws keep their solutions, so they are made again only for another filter.
    asked = Request(draws if model is draws.model else Draws(model, draws.params, draws.data), approach=Approach())
    evidence, dates = Evidence.of(asked, None, None)
    dates = shown_dates(dates)
    smoothing = smoothing_of(built, layout, [layout.rows[name] for name in names], horizon)
    *paths, shocks, errors = jax.tree.map(lambda *parts: np.concatenate(parts), *asked.in_portions(smoothing, evidence))
    points = [dict(zip(built.model.parameters, vector.tolist(), strict=True)) for vector in draws.vectors()]
    scaled = [in_own_units(built, *draw) for draw in zip(points, shocks, errors, strict=True)]
    found = Estimates(*paths, *map(np.array, zip(*scaled, strict=True)))
    count = len(dates)
    fields = {
        "SmoothedVariables": (found.smoothed + found.baseline[:, :count], names),
        "UpdatedVariables": (found.updated + found.baseline[:, :count], names),
        "FilteredVariables": (found.predicted + found.baseline[:, 1 : count + 1], names),
        "SmoothedShocks": (found.shocks, run.structure.named("varexo")),
    }
    if found.errors.any():
        fields["SmoothedMeasurementErrors"] = found.errors, list(run.structure.observed)
    if horizon and is_nonlinear(built.model):
        assert draws.data is not None
        nonlinear_forecast(run, draws, draws.data, names, horizon)
        horizon = 0
    if horizon:
        mean = found.ahead + found.baseline[:, count:-1]
        responses = np.asarray(irf(draws, horizon, variables=names, bands=None).values)
        spread = np.sqrt(np.cumsum(np.sum(responses**2, axis=-1), axis=1))
        noise = run.random.standard_normal((4, *mean.shape))
        fields["MeanForecast"] = mean, names
        fields["PointForecast"] = np.concatenate(mean + spread * np.concatenate([noise, -noise])), names
    summaries = {field: statistics(values, _share(run)) for field, (values, _) in fields.items()}
    run.workspace.merge("oo_", {field: _by_name(summaries[field], labels) for field, (_, labels) in fields.items()})
    _draw(run, "Smoothed variables", summaries["SmoothedVariables"], {"date": dates, "variable": names})
    _draw(run, "Smoothed shocks", summaries["SmoothedShocks"], {"date": dates, "shock": run.structure.named("varexo")})
    if horizon:
        _draw(run, "Forecast", summaries["PointForecast"], {"date": following_dates(dates, horizon), "variable": names})
