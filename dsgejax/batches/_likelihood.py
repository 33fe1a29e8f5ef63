"""The likelihood and its gradient at many points or on many data sets."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int
from numpy.typing import ArrayLike

from ..analysis import Draws, over_draws
from ..core import Device, Floats, Status, signature
from ..errors import DsgeError, RequestError
from ..filtering import UNSTATED, Observations, evaluate, for_one_value, observe
from ..model import Initial, Model, Params, Structure
from ..solution import require_model
from ._members import DataSets, common_lengths, data_sets, padded

if TYPE_CHECKING:
    import pandas as pd

_Row: TypeAlias = tuple[Float[Array, " value_and_slopes"], Int[Array, ""]]


class _Wanted(NamedTuple):
    """What is compiled."""

    structure: Structure
    places: tuple[int, ...]
    """Of the parameters to differentiate by."""


def log_likelihood_batch(
    model: Model,
    params: Mapping[str, ArrayLike] | Sequence[Params] | None,
    data: "DataSets",
    presample: int = UNSTATED,
    *,
    initial: Initial | None = None,
    gradient: bool = False,
    device: Device | None = None,
) -> "pd.DataFrame":
    """The log likelihood of many items, each a point or a data set or both.

    Args:
        model: with its observables.
        params: by name, one value or one for each item; or a list of dicts.
        data: one table, or one for each item in a list or a dict.
        presample, initial: as in `log_likelihood`.
        gradient: whether to add the derivative by each of `params`, or without any by each estimated parameter.
        device: how the items are spread over cores or an accelerator.

    Returns:
        A row an item: its log_likelihood, a status that is "ok" or the reason why there is none, and with `gradient`
        a column "d_<name>" for each derivative.

    Raises:
        RequestError: the parameters' values and the data sets are not equally many.

    Example:
        >>> model = dj.load("small_nk")
        >>> dj.log_likelihood_batch(model, {"psi1": [0.5, 1.5]}, model.data())["status"].tolist()
        ['indeterminate', 'ok']
    """
    import pandas as pd

    require_model(model, constrained=True)
    model = for_one_value(model)
    given = _columns(model, params)
    tables = data_sets(data)
    counts = {len(params)} - {1} if isinstance(params, list | tuple) else set()  # empty dicts are items too
    counts |= {len(values) for values in given.values()} - {1} | ({len(tables)} if tables is not None else set())
    if len(counts) > 1 or 0 in counts:
        raise RequestError(f"The parameters and data sets must be equally many, not {sorted(counts)}.")
    count = max(counts, default=1)
    spread = {name: np.broadcast_to(values, count) for name, values in given.items()}
    vectors = Draws(model, spread).vectors() if given else np.tile(model.vector(), (count, 1))
    names = list(given or model.priors) if gradient else []
    wanted = _Wanted(model.structure, tuple(map(model.structure.parameters.index, names)))
    values = np.full((count, 1 + len(names)), np.nan)
    reasons = np.full(count, "", dtype=object)

    def record(items: slice | list[int], found: Floats, statuses: Floats) -> None:
        values[items] = found
        reasons[items] = [str(Status(code)) if code else "ok" for code in statuses]

    if tables is None:
        shared = observe(model, data, presample, initial)[0]
        record(slice(None), *over_draws(_on_shared_data, wanted, shared, vectors, device))
    samples = {}
    for i, table in enumerate((tables or {}).values()):
        try:
            samples[i] = observe(model, table, presample, initial)[0]
        except DsgeError as error:
            reasons[i] = str(error)
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for i, length in zip(list(samples), common_lengths([(None, sample) for sample in samples.values()]), strict=True):
        samples[i] = padded(samples[i], length)
        groups[signature(samples[i])].append(i)
    for items in groups.values():
        stacked = jax.tree.map(lambda *leaves: np.stack(leaves), *(samples[i] for i in items))
        record(items, *over_draws(_on_own_data, wanted, (), (stacked, vectors[items]), device))
    index = pd.Index(range(count) if tables is None else list(tables), name="item", tupleize_cols=False)
    result = pd.DataFrame(values, index, ["log_likelihood", *(f"d_{name}" for name in names)])
    result.insert(1, "status", reasons)
    return result


def _columns(model: Model, params: Mapping[str, ArrayLike] | Sequence[Params] | None) -> dict[str, np.ndarray]:
    """The values of each parameter that is given."""
    if params is None:
        return {}
    if isinstance(params, list | tuple) and all(isinstance(item, Mapping) for item in params):
        changed = dict.fromkeys(name for item in params for name in item)
        model.check_names(changed)
        return {name: np.array([item.get(name, model.parameters[name]) for item in params]) for name in changed}
    if isinstance(params, Sequence) or not hasattr(params, "keys"):
        raise RequestError(f"`params` must be a dict by name or a list of dicts, not {type(params).__name__}.")
    return {name: np.atleast_1d(values) for name, values in dict(params).items()}


def _on_shared_data(wanted: _Wanted, observations: Observations, vector: Float[Array, " parameter"]) -> _Row:
    places = np.array(wanted.places, dtype=int)

    def of(moving: Array) -> tuple[Array, Array]:
        return evaluate(wanted.structure, vector.at[places].set(moving, unique_indices=True), observations)

    if not len(places):
        value, status = of(vector[places])
        return value[None], status
    (value, status), slopes = jax.value_and_grad(of, has_aux=True)(vector[places])
    return jnp.concatenate([value[None], slopes]), status


def _on_own_data(wanted: _Wanted, _: tuple[()], row: tuple[Observations, Array]) -> _Row:
    return _on_shared_data(wanted, *row)
