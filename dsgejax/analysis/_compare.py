"""Results side by side: of several models, policies or fits, or of one model over a parameter's values."""

import itertools
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import (
    Axes,
    Labelled,
    all_labels,
    band_dimension,
    is_traced,
    library_of,
    lined_up,
    listing,
    quantile_level,
    shared_captions,
)
from ..errors import DsgeWarning, RequestError, SolutionError
from ..model import Model
from ..solution import Solution, solve
from ._draws import Draws
from ._request import Estimate, source_of
from ._responses import irf

_SPREADS = ("statistic", "band", "draw")
_MOST_POINTS = 100_000


def compare(results: Mapping[Any, Any], dim: str | None = None) -> Labelled:
    """Stack results along a new dimension, which `plot` shows as colours with a legend.

    Labels are matched, and one that a result lacks is NaN there. A result without bands can stand beside one that has
    them: its bands have no width.

    Args:
        results: by name, results with the same dimensions, such as several models' `irf`. A pandas table, such as the
            data, takes the dimensions of the others. A fit or a mode stands for its parameters.
        dim: the name of the new dimension; by default "case".

    Returns:
        By `dim`, and then the results' own dimensions.

    Example:
        >>> model = dj.load("small_nk")
        >>> both = dj.compare({"mild": dj.irf(model), "strict": dj.irf(model.with_parameters(psi1=3.0))})
        >>> both.sel(shock="r").dims
        ('case', 'horizon', 'variable')
    """
    if not isinstance(results, Mapping) or not results:
        raise RequestError('Pass the results in a dict by name, such as {"rule": dj.irf(a), "optimal": dj.irf(b)}.')
    like = next((item for item in results.values() if isinstance(item, Labelled)), None)
    cases = {name: _as_result(name, item, like) for name, item in results.items()}
    if len({case.coords.get("draw") for case in cases.values()}) > 1:
        cases = {name: case.bands() if "draw" in case.dims else case for name, case in cases.items()}
    axes = _all_axes(cases)
    if dim is None:
        dim = next(name for name in ("case", *(f"case_{i + 2}" for i in range(len(axes)))) if name not in axes)
    if dim in axes or dim in _SPREADS or not isinstance(dim, str):
        raise RequestError(f"`dim` must be the name of a new dimension, not {dim!r}.")
    parts = [_filled(case, axes) for case in cases.values()]
    # A table has no name or captions, and should not cost the others theirs.
    named = [case for name, case in cases.items() if like is None or isinstance(results[name], Labelled)]
    chart = named[0].chart if all(case.chart == named[0].chart for case in named) else "lines"
    name = " and ".join(dict.fromkeys(case.name for case in named))
    stacked = Labelled(library_of(*parts).stack(parts), {dim: cases, **axes}, name, chart)
    captions = shared_captions([case.captions for case in named])
    stacked.captions = captions._replace(compared=(dim, *captions.compared))
    return stacked


def _as_result(name: Hashable, item: Any, like: Labelled | None) -> Labelled:
    if isinstance(item, Labelled):
        return item
    if isinstance(item, Draws):
        draws = np.stack(list(item.params.values()), axis=1)
        return Labelled(draws, {"draw": range(len(item)), "parameter": item.params}, "estimates", "bars").bands()
    if isinstance(getattr(item, "params", None), Mapping):
        return Labelled(np.array(list(item.params.values())), {"parameter": item.params}, "estimates", "bars")
    if isinstance(item, int | float | np.number) or getattr(item, "shape", None) == ():
        return Labelled(library_of(item).asarray(item), {})
    import pandas as pd
    import xarray as xr

    if isinstance(item, xr.DataArray):
        return Labelled.from_xarray(item)
    if isinstance(item, pd.Series | pd.DataFrame):
        return Labelled.from_table(item, like)
    raise RequestError(f"{name!r} is a {type(item).__name__}. Compare results, such as `dj.irf` of each model.")


def _all_axes(cases: Mapping[Hashable, Labelled]) -> Axes:
    (first, one), *others = cases.items()
    for name, other in others:
        if different := (set(one.dims) ^ set(other.dims)) - {band_dimension(one.coords), band_dimension(other.coords)}:
            raise RequestError(
                f"Only one of {first!r} and {name!r} has the dimension {listing(sorted(different))}. "
                "Pick a label of it with `sel`."
            )
    widest = max(cases.values(), key=lambda case: len(case.dims))
    axes = {}
    for dim in dict.fromkeys(dim for case in (widest, *cases.values()) for dim in case.dims):
        each = [case.coords[dim] for case in cases.values() if dim in case.dims]
        if dim in ("date", "horizon") and len({isinstance(labels[0], str) for labels in each if labels}) > 1:
            raise RequestError(f"Some results have text for their {dim}, and others do not, so none would match.")
        axes[dim] = all_labels(each)
    if "band" in axes and len(set(axes) & set(_SPREADS)) > 1:
        raise RequestError("The results hold their bands in different dimensions. Pick their ends with `sel`.")
    if "statistic" in axes and any("statistic" not in case.dims for case in cases.values()):
        has_centre = {"50%", "mean", "estimate"} & set(axes["statistic"])
        axes["statistic"] = ("estimate",) * (not has_centre) + axes["statistic"]
    return axes


def _filled(case: Labelled, axes: Axes) -> Any:
    """The case's values at all labels. Each quantile of a certain value is that value."""
    xp = library_of(case.values)
    values = xp.broadcast_to(lined_up(case.values, case.coords, axes), [len(labels) for labels in axes.values()])
    if "statistic" not in axes or "statistic" in case.dims:
        return values
    is_level = [label in ("mean", "estimate") or quantile_level(label) is not None for label in axes["statistic"]]
    return xp.where(lined_up(np.array(is_level), {"statistic": axes["statistic"]}, axes), values, np.nan)


def sweep(
    subject: Model | Solution | Estimate,
    values: Mapping[str, ArrayLike],
    analysis: Callable[..., Any] = irf,
    **options: Any,
) -> Labelled:
    """One analysis at each of a parameter's values, or on a grid of several. The model is compiled once.

    Args:
        subject: a model, a solution or a mode, which supplies the other parameters. A fit supplies its mean.
        values: by parameter, the values to try.
        analysis: such as `dj.irf` (the default) or `dj.moments`, or your own function of a solution that gives a
            result or a number.
        options: for `analysis`.

    Returns:
        A dimension for each parameter, and then the analysis's own. A point without a solution is NaN, with a warning.

    Example:
        >>> swept = dj.sweep(dj.load("small_nk"), {"psi1": [1.5, 2.0, 3.0]}, dj.moments)
        >>> swept.sel(variable="infl", moment="sd").dims
        ('psi1',)
    """
    if isinstance(subject, Model):
        model, params, order = subject, {}, 1
    else:
        base = source_of(getattr(subject, "solution", subject))
        if not isinstance(base, Solution):
            raise RequestError("A sweep holds the other parameters at one point. Pass a model, a solution or a mode.")
        model, params, order = base.model, base.parameters, base.order
        if (data := getattr(subject, "data", None)) is not None:  # or the analysis would read the model's own
            model = model.with_sample(load=lambda: data, prepare=None)
    grid = _grid(model, values)
    found: dict[tuple[float, ...], Labelled] = {}
    failures: dict[str, SolutionError] = {}
    for point in itertools.product(*grid.values()):
        changes = dict(zip(grid, point, strict=True))
        try:
            solution = solve(model, {**params, **changes}, order=order)
            if isinstance(subject, Solution):
                solution = Solution(
                    model, solution.vector, solution.rules, subject.regime_index, subject.method, solution.expansion
                )
            found[point] = _as_result("The analysis's result", analysis(solution, **options), None)
        except SolutionError as error:
            failures[" and ".join(f"{name} = {value:g}" for name, value in changes.items())] = error
    if failures:
        message = f"There is no solution at {listing(failures, 6)}. At the first: {next(iter(failures.values()))}"
        if not found:
            raise SolutionError(message)
        warnings.warn(f"{message} The result is NaN there.", DsgeWarning, stacklevel=2)
    return _stacked(found, grid, ())


def _grid(model: Model, values: Mapping[str, ArrayLike]) -> dict[str, list[float]]:
    if not isinstance(values, Mapping) or not values or is_traced(values):
        raise RequestError('Give plain numbers in a dict by parameter, such as {"kappa": [0.1, 0.3, 0.5]}.')
    model.check_names(values)
    grid = {}
    for name, given in values.items():
        points = np.asarray(given)
        if points.dtype.kind not in "iuf" or points.ndim != 1 or not len(points) or not np.isfinite(points).all():
            raise RequestError(f"The values of {name} must be a list of finite numbers, not {given!r}.")
        # So that `sel` finds 0.3 in a `linspace`.
        grid[name] = list(dict.fromkeys(float(f"{point:.14g}") for point in points))
    if np.prod([float(len(points)) for points in grid.values()]) > _MOST_POINTS:
        raise RequestError(f"The grid has more than {_MOST_POINTS:,} points. Use `jax.vmap`, or `dj.Draws`.")
    return grid


def _stacked(
    found: Mapping[tuple[float, ...], Labelled], grid: Mapping[str, Sequence[float]], point: tuple[float, ...]
) -> Labelled:
    """The results at all points that begin with `point`."""
    if len(point) == len(grid):
        return found[point] if point in found else next(iter(found.values())) * np.nan
    name = list(grid)[len(point)]
    parts = {value: _stacked(found, grid, (*point, value)) for value in grid[name]}
    is_taken = name in (*_SPREADS, *next(iter(parts.values())).dims)
    return compare(parts, name + "_" * is_taken)
