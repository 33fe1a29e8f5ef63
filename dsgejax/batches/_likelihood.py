"""The likelihood and its gradient at many points or on many data sets."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np

from ..analysis import Draws, over_draws
from ..core import Device, Status, signature
from ..errors import DsgeError, RequestError
from ..filtering import evaluate, observe
from ..model import Initial, Model
from ..solution import require_model
from ._members import common_lengths, data_sets, padded

if TYPE_CHECKING:
    import pandas as pd


def log_likelihood_batch(
    model: Model,
    params: Any,
    data: Any,
    presample: int = 0,
    *,
    initial: Initial | None = None,
    gradient: bool = False,
    device: Device | None = None,
) -> "pd.DataFrame":
    """A row an item: its `log_likelihood`, and a `status` that is "ok" or the reason why there is none.

    `params` has, by name, one value or one for each item, or is a list of dicts; `data` is one table or one for each
    item. With `gradient`, a column "d_<name>" follows for each of `params`, or without any for each estimated
    parameter.
    """
    import pandas as pd

    require_model(model)
    counts = set()
    if isinstance(params, list | tuple) and all(isinstance(item, Mapping) for item in params):
        counts = {len(params)} - {1}  # empty dicts are items too
        model.check_names(changed := {name: 0 for item in params for name in item})
        params = {name: [item.get(name, model.parameters[name]) for item in params] for name in changed}
    if params is not None and not hasattr(params, "keys"):
        raise RequestError(f"`params` must be a dict by name or a list of dicts, not {type(params).__name__}.")
    given = {name: np.atleast_1d(values) for name, values in ({} if params is None else dict(params)).items()}
    tables = data_sets(data)
    counts |= {len(values) for values in given.values()} - {1} | ({len(tables)} if tables is not None else set())
    if len(counts) > 1 or 0 in counts:
        raise RequestError(f"The parameters and data sets must be equally many, not {sorted(counts)}.")
    count = max(counts, default=1)
    spread = {name: np.broadcast_to(values, count) for name, values in given.items()}
    vectors = Draws(model, spread).vectors() if given else np.tile(model.vector(), (count, 1))
    names = list(given or model.priors) if gradient else []
    static = model.structure, tuple(map(model.structure.parameters.index, names))
    values, reasons = np.full((count, 1 + len(names)), np.nan), np.full(count, "", dtype=object)

    def record(items: Any, outcome: Any) -> None:
        values[items], reasons[items] = outcome[0], [str(Status(code)) if code else "ok" for code in outcome[1]]

    if tables is None:
        shared = observe(model, data, presample, initial)[0]
        record(slice(None), over_draws(_on_shared_data, static, shared, vectors, device))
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
        record(items, over_draws(_on_own_data, static, (), (stacked, vectors[items]), device))
    index = pd.Index(range(count) if tables is None else list(tables), name="item", tupleize_cols=False)
    result = pd.DataFrame(values, index, ["log_likelihood", *(f"d_{name}" for name in names)])
    result.insert(1, "status", reasons)
    return result


def _on_shared_data(static: Any, observations: Any, vector: Any) -> Any:
    structure, places = static[0], np.array(static[1], dtype=int)

    def of(moving: Any) -> Any:
        return evaluate(structure, vector.at[places].set(moving, unique_indices=True), observations)

    if not len(places):
        value, status = of(vector[places])
        return value[None], status
    (value, status), slopes = jax.value_and_grad(of, has_aux=True)(vector[places])
    return jnp.concatenate([value[None], slopes]), status


def _on_own_data(static: Any, _: Any, row: Any) -> Any:
    return _on_shared_data(static, *row)
