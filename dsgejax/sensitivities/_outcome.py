"""A user's function of a solution, as a function from chosen parameters to a vector."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int
from numpy.typing import ArrayLike

from ..analysis import Draws, Request, Subject, over_draws
from ..core import Coords, Device, Floats, Labelled, Scalar, is_traced
from ..errors import RequestError
from ..solution import Solution, solve, solve_rules

Result: TypeAlias = Labelled | ArrayLike | Mapping[str, Scalar | Labelled]
Function: TypeAlias = Callable[[Solution], Result]
_Point: TypeAlias = Float[Floats, " chosen"]
_Points: TypeAlias = Float[np.ndarray, "draw chosen"]


def point_of(subject: Subject) -> Solution:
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
        self._function = function
        self._solution = solution
        self.names = list(names)
        self._places = np.array([solution.model.structure.parameters.index(name) for name in names], dtype=int)
        self.point = solution.vector[self._places]
        # A plain call first, in which a mistake raises its own error.
        self.value = _labelled(function(solution))

    def evaluate(self, point: _Point, vector: Floats | None = None) -> tuple[Float[Array, " value"], Int[Array, ""]]:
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

    def slopes(
        self, point: _Point, vector: Floats | None = None
    ) -> tuple[Float[Array, "value chosen"], Float[Array, " value"], Int[Array, ""]]:
        """Like `evaluate`, with the derivatives by value and parameter first."""

        def twice(point: Array) -> tuple[Array, tuple[Array, Array]]:
            values, status = self.evaluate(point, vector)
            return values, (values, status)

        slopes, (values, status) = jax.jacfwd(twice, has_aux=True)(jnp.asarray(point))
        return jnp.where(jnp.isfinite(values)[:, None], slopes, jnp.nan), values, status

    def at_each(
        self, points: _Points, vectors: np.ndarray | None, device: Device | None
    ) -> tuple[Float[np.ndarray, "draw value"], Int[np.ndarray, " draw"]]:
        """`evaluate` for each row."""
        values, status = over_draws(_evaluate, self, (), (points, vectors), device)
        return np.asarray(values), np.asarray(status)

    def slopes_at_each(
        self, points: _Points, vectors: np.ndarray | None, device: Device | None
    ) -> tuple[Float[np.ndarray, "draw value chosen"], Float[np.ndarray, "draw value"], Int[np.ndarray, " draw"]]:
        """`slopes` for each row."""
        slopes, values, status = over_draws(_slopes, self, (), (points, vectors), device)
        return np.asarray(slopes), np.asarray(values), np.asarray(status)

    def label(self, values: Floats, name: str, chart: str, before: Coords, after: Coords) -> Labelled:
        """Flat values with the function's own dimensions, between those `before` and `after`."""
        taken = {*before, *after}
        own = {f"own {dim}" if dim in taken else dim: labels for dim, labels in self.value.coords.items()}
        coords = {**before, **own, **after}
        result = Labelled(values.reshape([len(list(labels)) for labels in coords.values()]), coords, name, chart)
        result.captions = self.value.captions._replace(long_names=tuple(self._solution.model.labels.items()))
        return result


def _evaluate(outcome: Outcome, _: tuple[()], row: tuple[Floats, Floats | None]) -> tuple[Array, Array]:
    return outcome.evaluate(*row)


def _slopes(outcome: Outcome, _: tuple[()], row: tuple[Floats, Floats | None]) -> tuple[Array, Array, Array]:
    return outcome.slopes(*row)


def _labelled(result: Result) -> Labelled:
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
