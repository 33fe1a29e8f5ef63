"""The moments of `stoch_simul`, as tables and as fields of `oo_`."""

import numpy as np
from jaxtyping import Float, Int

from .._filters import Filter
from ._context import THIRD_ORDER_LAGS, Run
from ._higher_order import pruned_moments
from ._records import Solved
from ._theory import Moments, filtered_moments, frequency_responses, theoretical_moments


def report_theoretical_moments(run: Run, solved: Solved, rows: Int[np.ndarray, " variable"]) -> None:
    state = run.state
    rules = solved.rules
    is_pruned = rules.order > 1 and state.flag("pruning")
    if rules.order == 3 and not is_pruned:
        run.note("At order 3 there are theoretical moments only with the option pruning.")
        return
    lags = state.count("ar", 5, 0, 10_000)
    filtering = Filter.in_force(state)
    if filtering and (is_pruned or filtering.kind == "one_sided_hp_filter"):
        raise state.place.error(
            f"these theoretical moments cannot be filtered ({filtering}). Give periods to simulate."
        )
    if is_pruned:
        moments = pruned_moments(solved, rows, lags)
    elif filtering:
        moments = filtered_moments(rules, solved.point.factor, rows, lags, filtering.gain, _grid(run))
    else:
        moments = theoretical_moments(rules, solved.point.factor, rows, lags)
    if rules.order == 3 and lags:
        run.note(THIRD_ORDER_LAGS)
    if rules.order == 2 and not is_pruned:
        run.note("As in Dynare, at order 2 without pruning the means are of second order and the variances of first.")
    names = [solved.layout.names[row] for row in rows]
    suffix = f" ({filtering})" if filtering else ""
    variance = np.abs(moments.autocovariances[0].diagonal())
    columns = {"mean": moments.mean, "std. dev.": np.sqrt(variance), "variance": variance}
    run.table(f"Theoretical moments{suffix}", np.transpose(list(columns.values())), names, columns)
    run.workspace.merge("oo_", {"mean": moments.mean, "var": moments.autocovariances[0]})
    shares = _decomposition(run, moments, names, suffix)
    if not is_pruned:
        _conditional_decomposition(run, solved, rows, names)
    covariances = moments.autocovariances.swapaxes(1, 2) if filtering else moments.autocovariances
    if filtering and lags and len(names) > 1:
        run.note(
            "As in Dynare 5.3, under a filter the rows of oo_.autocorr hold the lagged variables, not the columns."
        )
    correlations = _correlations(run, covariances, moments.mean, names, suffix)
    run.workspace.store("oo_.gamma_y", [moments.autocovariances[0], *correlations, shares])


def _grid(run: Run) -> int:
    return run.state.count("filtered_theoretical_moments_grid", run.state.count("hp_ngrid", 512), 2, 100_000)


def _shares(parts: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.asarray(parts / parts.sum(axis=-1, keepdims=True))


def _error_variances(run: Run, names: list[str]) -> dict[int, float]:
    """By place among `names`, for the observed ones; empty if there is no measurement error."""
    sds = {name: run.state.shocks.sds.get(name, 0.0) for name in run.structure.observed}
    return {place: sds[name] ** 2 for place, name in enumerate(names) if name in sds and any(sds.values())}


def _with_errors(parts: np.ndarray, errors: dict[int, float]) -> np.ndarray:
    own = parts[list(errors)]
    extra = np.reshape(list(errors.values()), (-1, *[1] * (own.ndim - 1)))
    return _shares(np.concatenate([own, np.broadcast_to(extra, (*own.shape[:-1], 1))], axis=-1))


def _decomposition(run: Run, moments: Moments, names: list[str], suffix: str) -> np.ndarray | None:
    parts = moments.by_shock
    shocks = run.structure.named("varexo")
    if parts is None or run.state.flag("nodecomposition") or np.isnan(parts).all():
        return None
    shares = _shares(parts) if len(shocks) > 1 else np.ones_like(parts)
    run.workspace.store("oo_.variance_decomposition", 100 * shares)
    if len(shocks) > 1:
        shown = ~np.isnan(shares).any(axis=1)
        title = f"Variance decomposition (in percent){suffix}"
        run.table(title, 100 * shares[shown], np.array(names)[shown].tolist(), shocks, 2)
    if errors := _error_variances(run, names):
        measured = 100 * _with_errors(parts, errors)
        run.workspace.store("oo_.variance_decomposition_ME", measured)
        title = f"Variance decomposition with measurement error (in percent){suffix}"
        run.table(title, measured, [names[place] for place in errors], [*shocks, "ME"], 2)
    return shares


def _conditional_decomposition(run: Run, solved: Solved, rows: np.ndarray, names: list[str]) -> None:
    steps = run.state.numbers("conditional_variance_decomposition")
    if not steps:
        return
    if not all(step.is_integer() and 1 <= step <= 100_000 for step in steps):
        raise run.state.place.error("conditional_variance_decomposition takes whole numbers from 1 to 100,000.")
    horizons = np.array(steps, dtype=int)
    responses = solved.rules.responses(solved.point.factor, horizons.max())[:, rows]
    parts = np.cumsum(responses**2, axis=0)[horizons - 1].swapaxes(0, 1)
    shares = _shares(parts)
    run.workspace.store("oo_.conditional_variance_decomposition", shares)
    if errors := _error_variances(run, names):
        run.workspace.store("oo_.conditional_variance_decomposition_ME", _with_errors(parts, errors))
    for place, horizon in enumerate(horizons):
        title = f"Conditional variance decomposition (in percent), period {horizon}"
        run.table(title, 100 * shares[:, place], names, run.structure.named("varexo"), 2)


def _correlations(run: Run, covariances: np.ndarray, means: np.ndarray, names: list[str], suffix: str) -> np.ndarray:
    """Of each lag from one on. A variable whose variance is rounding error has none."""
    variance = covariances[0].diagonal()
    scaled = variance / np.maximum(np.nan_to_num(means) ** 2, 1.0)
    varies = scaled > 1e-30 + 1e-24 * np.nanmax(scaled, initial=0.0)
    sd = np.sqrt(np.where(varies, variance, np.nan))
    now, *_ = correlations = covariances / sd / sd[:, None]
    shown = np.array(names)[varies].tolist()
    if not run.state.flag("nocorr"):
        run.table(f"Matrix of correlations{suffix}", now[np.ix_(varies, varies)], shown, shown)
        if run.state.flag("contemporaneous_correlation"):
            run.workspace.store("oo_.contemporaneous_correlation", now)
    if len(correlations) > 1:
        own = np.diagonal(correlations[1:], axis1=1, axis2=2).T[varies]
        run.table(f"Coefficients of autocorrelation{suffix}", own, shown, range(1, len(correlations)))
        run.workspace.store("oo_.autocorr", run.workspace.row_of_cells(list(correlations[1:])))
    return np.asarray(correlations[1:])


def report_simulated_moments(
    run: Run, solved: Solved, rows: Int[np.ndarray, " variable"], paths: Float[np.ndarray, "period variable path"]
) -> None:
    """The first path has all shocks, and any others one each."""
    filtering = Filter.in_force(run.state)
    lags = run.state.count("ar", 5, 0, 10_000)
    if len(paths) < (27 if filtering and filtering.kind == "bandpass_filter" else 2) + lags:
        raise run.state.place.error(f"only {len(paths)} periods are left after drop. Raise periods.")
    names = [solved.layout.names[row] for row in rows]
    suffix = f" ({filtering})" if filtering else ""
    with np.errstate(all="ignore"):
        mean = paths[..., 0].mean(axis=0)
        flat = paths.reshape(len(paths), -1)
        cycles = (filtering.cycle(flat) if filtering else flat - flat.mean(axis=0)).reshape(-1, *paths.shape[1:])
        cycle = cycles[..., 0]
        variance = np.mean(cycle**2, axis=0)
        skewness = np.mean(cycle**3, axis=0) / variance**1.5
        kurtosis = np.mean(cycle**4, axis=0) / variance**2 - 3
        shares = 100 * cycles[..., 1:].var(axis=0) / variance[:, None]
        covariances = np.array([cycle[k:].T @ cycle[: len(cycle) - k] / (len(cycle) - k) for k in range(lags + 1)])
    columns = {"mean": mean, "std. dev.": np.sqrt(variance), "variance": variance}
    columns |= {"skewness": skewness, "kurtosis": kurtosis}
    run.table(f"Moments of simulated variables{suffix}", np.transpose(list(columns.values())), names, columns, 6)
    run.workspace.merge("oo_", {"mean": mean, "var": covariances[0], "skewness": skewness, "kurtosis": kurtosis})
    with np.errstate(all="ignore"):
        _correlations(run, covariances, mean, names, suffix)
    if not run.state.flag("nodecomposition"):
        run.workspace.store("oo_.variance_decomposition", shares if shares.size else np.full(len(names), 100.0))
        title = f"Variance decomposition simulating one shock at a time (in percent){suffix}"
        run.table(title, shares, names, run.structure.named("varexo")[: shares.shape[1]], 2)


def report_spectrum(run: Run, solved: Solved, rows: Int[np.ndarray, " variable"]) -> None:
    filtering = Filter.in_force(run.state)
    if solved.rules.order > 1 or (filtering and filtering.kind == "one_sided_hp_filter"):
        run.warn(f"{run.state.place}: there is no spectral density beyond order 1, or with a one-sided filter.")
        return
    frequencies = np.linspace(0, np.pi, _grid(run))
    power = np.sum(np.abs(frequency_responses(solved.rules, solved.point.factor, rows, frequencies)) ** 2, axis=-1)
    with np.errstate(invalid="ignore"):
        density = power * (filtering.gain(frequencies)[:, None] ** 2 if filtering else 1.0) / (2 * np.pi)
    run.workspace.store("oo_.SpectralDensity", {"freqs": frequencies, "density": density.T})
    coords = {"frequency": frequencies.round(5).tolist(), "variable": [solved.layout.names[row] for row in rows]}
    run.chart("Spectral density", run.labelled(np.where(np.isfinite(density), density, np.nan), coords, "density"))
