"""What a policy achieves over a grid of weights in the loss."""

import dataclasses
import itertools
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from ..core import Floats, Labelled, Names, compiled, is_traced, later, listing, split_names
from ..errors import DsgeError, DsgeWarning, RequestError
from ..model import Loss, Model, Params
from ..optimize import Bounds
from ..solution import raise_failure, require_model
from ._caps import PENALTY, Evaluation, checked_caps, evaluate, find_penalties, with_penalties
from ._objective import Objective, Series, checked_params, named_series, objective_for, shock_mask
from ._rules import doubt_about, require_concrete
from ._search import Search, Starts
from ._variants import last_definition

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@partial(jax.tree_util.register_dataclass, data_fields=["variances", "loss", "coefficients"], meta_fields=["policy"])
@dataclasses.dataclass(frozen=True, repr=False)
class Frontier:
    """What a policy achieves over a grid. Each result has a first dimension for each weight.

    Attributes:
        variances: also by `shocks` ("all", then each group) and `variable`.
        loss: the unconditional mean, without the penalties that enforce caps.
        coefficients: by `coefficient`, those of an optimised rule, or the penalties that enforce caps under
            optimal policy.
        policy: its kind, in words.
    """

    variances: Labelled
    loss: Labelled
    coefficients: Labelled
    policy: str

    def relative_loss(self, optimum: "Frontier") -> Labelled:
        """The loss of a better policy as a share of this one's.

        Args:
            optimum: the better policy's frontier, on the same grid.

        Returns:
            The share at each point of the grid: one where this policy does as well.
        """
        if optimum.loss.coords != self.loss.coords:
            raise RequestError("The two frontiers must be computed on the same grid of weights.")
        return Labelled(optimum.loss.values / self.loss.values, self.loss.coords, "relative loss")

    def to_pandas(self) -> "pd.DataFrame":
        """The frontier as one table.

        Returns:
            A row for each point of the grid: the loss, the coefficients, and the variances with all shocks.
        """
        import pandas as pd

        parts = (self.loss, self.coefficients, self.variances.sel(shocks="all"))
        index = self.loss.to_pandas().index if self.loss.dims else pd.RangeIndex(1)
        if len(self.loss.dims) > 1:
            index = pd.MultiIndex.from_product(list(self.loss.coords.values()), names=self.loss.dims)
        variances = [f"var({name})" for name in self.variances.coords["variable"]]
        values = np.hstack([np.reshape(part.values, (len(index), -1)) for part in parts])
        return pd.DataFrame(values, index, ["loss", *self.coefficients.coords["coefficient"], *variances])

    def plot(self, *others: "Frontier", labels: Sequence[str] | None = None, by_shocks: bool = False) -> "Figure":
        """The second variable's variance against the first's.

        Args:
            others: frontiers to draw beside this one.
            labels: a name for each frontier in the legend.
            by_shocks: whether to add a panel for each group of shocks.

        Returns:
            The figure.
        """
        return later.report.plot_frontiers([self, *others], labels, by_shocks)

    def __repr__(self) -> str:
        return f"Frontier under {self.policy}" + ("" if is_traced(self) else f"\n{self.to_pandas()}")


def frontier(
    model: Model,
    weights: Mapping[str, ArrayLike],
    variables: Series,
    *,
    loss: Loss | None = None,
    coefficients: Names | None = None,
    params: Params | None = None,
    bounds: Bounds | None = None,
    caps: Mapping[str, float] | None = None,
    shocks: Names | None = None,
    starts: Starts = 1,
    seed: int = 0,
) -> Frontier:
    """The variances of `variables`, and the loss, at every combination of the values in `weights`.

    Args:
        model: its policy is used, which is optimal at each weight or a fixed rule.
        weights: the values of each weight in the loss, or of any parameter. An empty dict gives one point.
        variables: names, or functions of `(x, p)` by name.
        loss: `(x, p) -> one period's loss`; by default that of the optimal policy.
        coefficients: those of a rule that are optimised at each point, from `starts` and from the point before.
        params, bounds, caps, shocks, starts, seed: as in `optimize_rule`.

    Returns:
        The variances, the loss and the coefficients, with a dimension for each weight.

    Raises:
        SolutionError: at some point the model has no unique stable solution, or the caps cannot be met.

    Example:
        >>> loss = lambda x, p: x.pi**2 + p.weight * x.y**2
        >>> dj.frontier(dj.load("small_nk"), {"weight": [0.1, 1.0]}, "pi y", loss=loss).variances.dims
        ('weight', 'shocks', 'variable')
    """
    require_model(model)
    params = checked_params(params)
    caps = checked_caps(caps)
    grid = _checked_grid(weights)
    series = named_series(variables)
    names = split_names(coefficients or (), "coefficient")
    policy = last_definition(model).policy
    if bounds and not names:
        raise RequestError("`bounds` limit the `coefficients` of a rule, but none are named.")
    if not series:
        raise RequestError('Name the `variables` whose variances you want, as in "pi y".')
    if clash := grid.keys() & set(names):
        raise RequestError(f"{listing(clash)} cannot be both a weight and a coefficient.")
    last = model.regime()
    label = "optimised rule" if names else policy.kind if policy else "rule"
    if loss is None and policy is not None:
        loss = policy.loss
    if caps and not names:
        last = with_penalties(last, list(caps))
    points = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    objective = objective_for(last, 0, loss, series, params | points[0], caps)
    if idle := grid.keys() - objective.parameters_read - last.used_parameters():
        raise RequestError(f"Neither the loss nor the model uses the weight {listing(sorted(idle))}.")
    groups = _groups(last, shock_mask(last, shocks, model))
    masks = np.array(list(groups.values()))
    rows = [objective.vector(last, params | point) for point in points]
    vectors = (jnp if is_traced(rows) else np).stack(rows)

    if names:
        require_concrete(params)
        search = Search(objective, names, bounds or {}, list(caps.values()), masks[0])
        _optimize_rules(search, vectors, points, starts, seed)
    elif caps:
        require_concrete(params)
        names = tuple(PENALTY + name for name in caps)
        for i, point in enumerate(points):
            _check(objective, vectors[i], evaluate(objective, vectors[i], masks), point)
            with _at(point):
                vectors[i] = find_penalties(objective, vectors[i], caps, masks)
    if caps:  # one at a time, on the code that the root finder has compiled
        result = jax.tree.map(lambda *parts: np.stack(parts), *(evaluate(objective, row, masks) for row in vectors))
    else:
        result = _evaluate_all(objective, vectors, masks)
    if not is_traced(result):
        result = jax.device_get(result)
        for i, point in enumerate(points):
            _check(objective, vectors[i], Evaluation(*(part[i] for part in result)), point)
        if np.isinf(result.variances).any() or np.isinf(result.loss).any():
            warnings.warn("A variance is infinite: the variable has a unit root.", DsgeWarning, stacklevel=2)

    def labelled(values: Floats, name: str, **coords: Iterable[Hashable]) -> Labelled:
        return Labelled(values.reshape((*map(len, grid.values()), *values.shape[1:])), {**grid, **coords}, name)

    chosen = vectors[:, np.array([objective.names.index(name) for name in names], dtype=int)]
    return Frontier(
        labelled(result.variances[..., len(caps) :], "variance", shocks=list(groups), variable=list(series)),
        labelled(result.loss[:, 0], "loss"),
        labelled(chosen, "coefficients", coefficient=names),
        label + ", capped" * bool(caps),
    )


@compiled
def _evaluate_all(objective: Objective, vectors: Floats, masks: Floats) -> Evaluation:
    return jax.vmap(lambda vector: evaluate(objective, vector, masks))(vectors)


def _optimize_rules(search: Search, vectors: np.ndarray, points: Sequence[Params], starts: Starts, seed: int) -> None:
    """Write the best coefficients into each row of `vectors`."""
    previous: list[np.ndarray] = []
    for vector, point in zip(vectors, points, strict=True):
        with _at(point):
            candidates = search.starting_points(vector, starts, seed, also=previous)
            best = search.best([search.run(vector, x) for x in candidates])
        if doubt := doubt_about(best, search.names):
            warnings.warn(_placed(point, doubt), DsgeWarning, stacklevel=3)
        vector[list(search.places)] = best.coefficients
        previous = [best.inside]


def _check(objective: Objective, vector: Floats, result: Evaluation, point: Params) -> None:
    with _at(point):
        raise_failure(objective.structure, vector[: len(objective.structure.parameters)], [int(result.status)])
        objective.require_convex(result.weights)


@contextmanager
def _at(point: Params) -> Iterator[None]:
    """Make any error within say at which point of the grid it arose."""
    try:
        yield
    except DsgeError as error:
        raise type(error)(_placed(point, error)) from None


def _placed(point: Params, message: object) -> str:
    where = listing(f"{name} = {value:g}" for name, value in point.items())
    return f"At {where}: {message}" if point else str(message)


def _checked_grid(weights: Mapping[str, ArrayLike]) -> dict[str, list[float]]:
    try:
        grid = {name: np.atleast_1d(np.asarray(values, dtype=float)) for name, values in weights.items()}
    except (AttributeError, TypeError, ValueError):
        grid = {"": np.zeros(0)}
    if not all(values.ndim == 1 and len(values) and np.isfinite(values).all() for values in grid.values()):
        raise RequestError('`weights` must give a list of numbers by name, as in {"lambda_y": [0.1, 0.5, 1]}.')
    for name in grid.keys() & {"shocks", "variable", "coefficient"}:
        raise RequestError(f"A weight cannot be called {name!r}, which names a dimension of the result.")
    return {name: list(dict.fromkeys(values.tolist())) for name, values in grid.items()}


def _groups(model: Model, active: np.ndarray) -> dict[str, np.ndarray]:
    """All active shocks, then those of each group; a shock in no group stands alone."""
    grouped = {shock for shocks in model.shock_groups.values() for shock in shocks}
    members = [*model.shock_groups.items(), *((shock, (shock,)) for shock in model.shocks if shock not in grouped)]
    groups = {"all": active}
    for name, shocks in members:
        if (mask := active * np.isin(model.shocks, shocks)).any():
            groups[f"{name} (alone)" if name in groups else name] = mask
    return groups
