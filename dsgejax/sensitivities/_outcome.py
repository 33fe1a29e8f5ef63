"""A user's function of a solution, as a function from chosen parameters to a vector."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..analysis import Draws, Request, over_draws
from ..core import Device, Labelled, is_traced
from ..errors import RequestError
from ..solution import Solution, solve, solve_rules

Function = Callable[[Solution], Any]


def point_of(subject: Any) -> Solution:
    """The one solution that stands for a subject: for draws, that at their mean."""
    if isinstance(subject, Draws):
        return solve(subject.model, {name: values.mean() for name, values in subject.params.items()})
    solution = Request(subject).source
    assert isinstance(solution, Solution)
    if np.ndim(solution.vector) > 1:
        raise RequestError("This takes one solution. Use `jax.vmap` for many.")
    return (
        solution if is_traced(solution.vector) or solution.status == 0 else solve(solution.model, solution.parameters)
    )


class Outcome:
    """`function` near `solution`, as the parameters in `names` move."""

    def __init__(self, function: Function, solution: Solution, names: Sequence[str]) -> None:
        if not callable(function):
            raise RequestError("The first argument is a function of a solution, such as `lambda s: dj.irf(s)`.")
        self._function, self._solution, self.names = function, solution, list(names)
        self._places = np.array([solution.model.structure.parameters.index(name) for name in names], dtype=int)
        self.point = solution.vector[self._places]
        # A plain call first, in which a mistake raises its own error.
        self.value = _labelled(function(solution))

    def evaluate(self, point: Array, vector: Any = None) -> tuple[Array, Array]:
        """The flat values and the solution's status. `vector` gives the other parameters other values."""
        old = self._solution
        vector = jnp.asarray(old.vector if vector is None else vector).at[self._places].set(point, unique_indices=True)
        solution = Solution(old.model, vector, solve_rules(old.model.structure, vector), old.regime_index)
        try:
            values = _labelled(self._function(solution)).values
        except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
            raise RequestError(
                "The function cannot be differentiated or batched. Keep to `.sel`, `.values` and `jax.numpy`, without "
                f"`float`, NumPy, pandas or `if` on results. JAX says: {str(error).splitlines()[0]}"
            ) from error
        return jnp.ravel(values), jnp.asarray(solution.status)

    def slopes(self, point: Array, vector: Any = None) -> tuple[Array, Array, Array]:
        """Like `evaluate`, with the derivatives by value and parameter first."""

        def twice(point: Array) -> tuple[Array, tuple[Array, Array]]:
            values, status = self.evaluate(point, vector)
            return values, (values, status)

        slopes, (values, status) = jax.jacfwd(twice, has_aux=True)(jnp.asarray(point))
        return jnp.where(jnp.isfinite(values)[:, None], slopes, jnp.nan), values, status

    def each(self, method: Callable[..., Any], device: Device | None, *rows: Any) -> Any:
        """`evaluate` or `slopes` for each row of its arguments."""
        return over_draws(_apply, method, (), rows, device)

    def label(self, values: Any, name: str, chart: str, before: Any = None, after: Any = None) -> Labelled:
        """Flat values with the function's own dimensions, between those `before` and `after`."""
        before, after, own = before or {}, after or {}, self.value.coords
        own = {f"own {dim}" if dim in before or dim in after else dim: labels for dim, labels in own.items()}
        coords = before | own | after
        result = Labelled(values.reshape([len(labels) for labels in coords.values()]), coords, name, chart)
        result.captions = self.value.captions._replace(long_names=tuple(self._solution.model.labels.items()))
        return result


def _apply(method: Callable[..., Any], _: Any, row: Any) -> Any:
    return method(*row)


def _labelled(result: Any) -> Labelled:
    if isinstance(result, Labelled):
        return result
    try:
        if isinstance(result, Mapping):
            items = [item.values if isinstance(item, Labelled) else item for item in result.values()]
            values = jnp.stack([jnp.reshape(item, ()) for item in items])
            return Labelled(values.astype(float), {"result": list(result)})
        values = jnp.asarray(result, dtype=float)
    except jax.errors.JAXTypeError:
        raise
    except (TypeError, ValueError):
        kind = type(result).__name__
        raise RequestError(
            f"The function must return a result, an array, a number or a dict of numbers, not this {kind}."
        ) from None
    return Labelled(values, {f"axis_{i}": range(size) for i, size in enumerate(values.shape)})
