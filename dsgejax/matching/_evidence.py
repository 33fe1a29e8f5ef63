"""The responses to match and their uncertainty, from whatever form the user has them in."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import scipy.linalg
from jaxtyping import Float
from scipy.special import ndtri

from ..core import Labelled, Names, listing, require_count, split_names, unknown_name
from ..errors import DataError, RequestError
from ..model import Model
from ._var._result import Var, VarDraws

if TYPE_CHECKING:
    import xarray as xr

Pairs: TypeAlias = Names | Mapping[str, str]
"""Names that the target and the model share, or the model's name for each of the target's."""
Responses: TypeAlias = "Labelled | xr.DataArray | pd.DataFrame | pd.Series"
"""A number for each horizon, variable and shock."""
Uncertainty: TypeAlias = "Responses | VarDraws | np.ndarray | float"
"""Standard errors, draws, a covariance, or one standard error for all."""
DIMS = ["horizon", "variable", "shock"]
BAND = 0.95
_WEIGHTS = ("diagonal", "identity", "full")
_VAR_HORIZON = 20
_LONGEST = 10_000
_SINGULAR = 1e-12


class Axes(NamedTuple):
    """The labels of the responses, under the model's names."""

    horizon: tuple[int, ...]
    variable: tuple[str, ...]
    shock: tuple[str, ...]


class _Spread(NamedTuple):
    covariance: Float[np.ndarray, "response response"]
    correlated: bool
    band: Float[np.ndarray, "2 response"] | None
    """The percentiles of the draws, if there are any."""


@dataclass(frozen=True)
class Evidence:
    """Responses by horizon, variable and shock. Arrays are flat, and NaN where not given."""

    axes: Axes
    values: Float[np.ndarray, " response"]
    covariance: Float[np.ndarray, "response response"] | None
    correlated: bool
    """Whether the covariance is known beyond its diagonal."""
    band: Float[np.ndarray, "2 response"] | None

    @property
    def imposed(self) -> np.ndarray:
        """The responses that were assumed and not estimated, such as a VAR's zeros on impact."""
        if self.covariance is None:
            return np.zeros(len(self.values), bool)
        return np.asarray(np.sqrt(np.diag(self.covariance)) <= 1e-12 * np.abs(self.values))

    @property
    def matched(self) -> np.ndarray:
        return np.flatnonzero(~np.isnan(self.values) & ~self.imposed)

    def describe(self, entry: int) -> str:
        return _describe(pd.MultiIndex.from_product(list(self.axes))[entry])

    def whitener(self, weights: str) -> Float[np.ndarray, "matched matched"]:
        """`R` such that the weights of the matched responses are `R'R`."""
        if not isinstance(weights, str) or weights not in _WEIGHTS:
            raise unknown_name("kind of weights", weights, _WEIGHTS)
        if weights == "identity":
            return np.eye(len(self.matched))
        if self.covariance is None or (weights == "full" and not self.correlated):
            needed = "draws or their covariance" if weights == "full" else "standard errors, draws or covariance"
            raise RequestError(
                f"{weights.capitalize()} weights need the responses' {needed}. Pass them as "
                '`uncertainty`, or use the weights "identity".'
            )
        covariance = self.covariance[np.ix_(self.matched, self.matched)]
        sd = np.sqrt(np.diag(covariance))
        if weights == "diagonal":
            return np.diag(1 / sd)
        correlation = covariance / np.outer(sd, sd)
        if (rank := np.linalg.matrix_rank(correlation, rtol=_SINGULAR, hermitian=True)) < len(sd):
            raise RequestError(
                f"The covariance of the {len(sd)} responses has rank {rank}, so there are no full weights. Match "
                'fewer horizons, take more draws, or use the weights "diagonal".'
            )
        return np.asarray(scipy.linalg.solve_triangular(np.linalg.cholesky(correlation), np.diag(1 / sd), lower=True))


def gather(
    model: Model,
    target: "Var | Responses",
    uncertainty: "Uncertainty | None",
    variables: Pairs | None,
    shocks: Pairs | None,
    horizon: int | Sequence[int] | None,
    seed: int,
) -> Evidence:
    """The evidence that the arguments of `match_responses` describe."""
    horizons = _horizons(_VAR_HORIZON if horizon is None and isinstance(target, Var) else horizon)
    if isinstance(target, Var):
        if uncertainty is None:
            uncertainty = target.bootstrap(seed=seed) if target.prior is None else target.posterior(seed=seed)
        target = target.irf(max(horizons) + 1)
    elif uncertainty is None and isinstance(target, pd.DataFrame) and "sd" in target:
        uncertainty = target.drop(columns="response", errors="ignore")
    given = _entries(target, "target", "response")
    known = {dim: list(given.index.unique(dim)) for dim in DIMS}
    if absent := sorted(set(horizons) - set(known["horizon"])):
        raise RequestError(f"The target has no responses at horizon {listing(absent)}. The impact is horizon 0.")
    series = [name for name in model.structure.series if not name.startswith("_")]
    shared = [name for name in known["shock"] if name in model.shocks]
    pairs = {
        "variable": _paired("variable", known["variable"] if variables is None else variables, known, series),
        "shock": _paired("shock", (shared or known["shock"]) if shocks is None else shocks, known, model.shocks),
    }
    horizons = horizons or sorted(known["horizon"])
    index = pd.MultiIndex.from_product([horizons, *map(list, pairs.values())], names=DIMS)
    values = given.reindex(index).to_numpy()
    axes = Axes(tuple(horizons), tuple(pairs["variable"].values()), tuple(pairs["shock"].values()))
    if uncertainty is None:
        return Evidence(axes, values, None, False, None)

    covariance, correlated, band = _spread(uncertainty, index, given.index)
    if (unknown := ~np.isnan(values) & ~np.isfinite(np.diag(covariance))).any():
        raise DataError(f"`uncertainty` has no value for {_describe(index[unknown.argmax()])}.")
    if correlated and band is None:
        _require_covariance(covariance[np.ix_(~np.isnan(values), ~np.isnan(values))])
    if band is None:
        band = values + np.outer([-1, 1], ndtri((1 + BAND) / 2) * np.sqrt(np.diag(covariance)))
    return Evidence(axes, values, covariance, correlated, band)


def _describe(entry: Sequence[object]) -> str:
    return "the response of {1} to {2} at horizon {0}".format(*entry)


def _horizons(horizon: int | Sequence[int] | None) -> list[int]:
    if horizon is None:
        return []
    if isinstance(horizon, Iterable) and not isinstance(horizon, str):
        chosen = horizon
    else:
        chosen = range(min(require_count("horizon", horizon), _LONGEST + 1))
    horizons = sorted({require_count("horizon", item, 0) for item in chosen})
    if not horizons or horizons[-1] >= _LONGEST:
        raise RequestError(f"`horizon` must hold at least one horizon, and none beyond {_LONGEST - 1}.")
    return horizons


def _paired(kind: str, wanted: Pairs, known: Mapping[str, Sequence[object]], in_model: Sequence[str]) -> dict[str, str]:
    """The model's name for each of the target's that is matched."""
    wanted = [wanted] if isinstance(wanted, str) and wanted in known[kind] else wanted
    pairs = dict(wanted) if isinstance(wanted, Mapping) else {name: name for name in split_names(wanted, kind)}
    if not pairs or len(set(pairs.values())) < len(pairs):
        raise RequestError(f"`{kind}s` must name at least one {kind}, and none of the model's twice.")
    for theirs, ours in pairs.items():
        if theirs not in known[kind]:
            raise unknown_name(f"{kind} of the target:", theirs, known[kind])
        if ours not in in_model:
            error = unknown_name(f"{kind} of the model:", ours, in_model)
            raise type(error)(f"{error} `{kind}s` chooses among the target's, or maps them to the model's names.")
    return pairs


def _entries(given: "Uncertainty", role: str, column: str) -> pd.Series:
    """One number for each horizon, variable and shock, from a labelled array or a long table."""
    given = given.to_xarray() if isinstance(given, Labelled) else given
    given = given.to_series() if hasattr(given, "to_series") and getattr(given, "dims", None) else given
    if isinstance(given, pd.DataFrame) and given.columns.name in DIMS:  # as `Labelled.to_pandas` gives it
        given = given.stack(future_stack=True)
    table = given.rename(column).to_frame() if isinstance(given, pd.Series) else given
    if isinstance(table, pd.DataFrame):
        table = table.reset_index([name for name in table.index.names if name is not None and name not in table])
    if not isinstance(table, pd.DataFrame) or not {*DIMS, column} <= set(table):
        raise DataError(
            f"`{role}` must have the dimensions {listing(DIMS)}, or be a table with those columns and {column!r}. "
            "In `sel`, a list keeps its dimension: `shock=['r']`."
        )
    horizons, values = (pd.to_numeric(table[name], errors="coerce").astype(float) for name in ("horizon", column))
    if table.empty or not ((horizons >= 0) & (horizons < _LONGEST) & (horizons % 1 == 0)).all():
        raise DataError(f"The horizons of `{role}` must be whole numbers from 0, the impact, to {_LONGEST - 1}.")
    index = table.astype({"variable": str, "shock": str}).assign(horizon=horizons.astype(int)).set_index(DIMS).index
    if (wrong := (np.isinf(values) | (values.isna() & table[column].notna())).to_numpy()).any():
        raise DataError(f"`{role}` holds no finite number for {_describe(index[wrong.argmax()])}.")
    if index.has_duplicates:
        raise DataError(f"`{role}` gives {_describe(index[index.duplicated()][0])} more than once.")
    return pd.Series(values.to_numpy(), index)


def _spread(uncertainty: "Uncertainty", index: pd.Index, whole: pd.Index) -> _Spread:
    """That of the responses in `index`. A plain array is ordered as `whole`, the target's own index."""
    if isinstance(uncertainty, VarDraws):
        uncertainty = uncertainty.irf(int(index.unique("horizon").max()) + 1)
    if set(getattr(uncertainty, "dims", ())) == {"draw", *DIMS}:
        import xarray as xr

        array = uncertainty.to_xarray() if isinstance(uncertainty, Labelled) else xr.DataArray(uncertainty)
        table: pd.DataFrame = array.stack(entry=DIMS).transpose("draw", "entry").to_pandas()
        draws = table.reindex(columns=index).to_numpy(float)
        if len(draws) < 2:
            raise DataError("`uncertainty` needs at least two draws.")
        band = np.quantile(draws, [(1 - BAND) / 2, (1 + BAND) / 2], axis=0)
        return _Spread(np.atleast_2d(np.cov(draws.T)), True, band)
    if isinstance(uncertainty, np.ndarray):
        if uncertainty.shape != (len(whole), len(whole)):
            raise DataError(
                f"As a plain array, `uncertainty` is the covariance of the target's {len(whole)} responses, "
                f"so it cannot have the shape {uncertainty.shape}."
            )
        uncertainty = pd.DataFrame(uncertainty, whole, whole)
    if isinstance(uncertainty, pd.DataFrame) and uncertainty.columns.nlevels > 1:
        if not set(uncertainty.index.names) == set(uncertainty.columns.names) == set(DIMS):
            raise DataError(f"A covariance needs the levels {listing(DIMS)} on both sides. Select with lists.")
        ordered = uncertainty.reorder_levels(DIMS).reorder_levels(DIMS, axis=1)
        return _Spread(ordered.reindex(index=index, columns=index).to_numpy(float), True, None)
    if isinstance(uncertainty, numbers.Real):
        uncertainty = pd.Series(uncertainty, index)
    sd = _entries(uncertainty, "uncertainty", "sd").reindex(index).to_numpy()
    if (sd < 0).any():
        raise DataError(f"The standard error of {_describe(index[(sd < 0).argmax()])} is negative.")
    return _Spread(np.diag(sd**2), False, None)


def _require_covariance(matrix: np.ndarray) -> None:
    slack = 1e-8 * np.abs(matrix).max(initial=0)
    if not np.allclose(matrix, matrix.T, atol=slack) or np.linalg.eigvalsh(matrix).min(initial=0) < -slack:
        raise DataError("`uncertainty` is no covariance: it must be symmetric and positive semidefinite.")
