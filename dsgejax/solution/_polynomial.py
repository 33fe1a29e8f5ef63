"""A decision rule of up to third order."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from ..core import Floats, Labelled, Scalar

if TYPE_CHECKING:
    import pandas as pd


class Polynomial(NamedTuple):
    """The derivatives of some rows in `z`: last period's states as deviations, and then this period's shocks.

    The rows' deviations are `first z + (second z z + risk) / 2 + third z z z / 6 + risk_slope z / 2`. The two risks
    are second derivatives in the scale of future shocks. Terms beyond the order are None.
    """

    first: Float[Array, "*batch row z"]
    second: Float[Array, "*batch row z z"] | None = None
    risk: Float[Array, "*batch row"] | None = None
    third: Float[Array, "*batch row z z z"] | None = None
    risk_slope: Float[Array, "*batch row z"] | None = None

    @property
    def order(self) -> int:
        return 1 + (self.second is not None) + (self.third is not None)

    def rows(self, places: Int[np.ndarray, " place"]) -> "Polynomial":
        picked: Polynomial = jax.tree.map(lambda part: part[places], self)
        return picked

    def mixed(self, weights: Float[Array, "new row"]) -> "Polynomial":
        """Linear combinations of the rows."""
        combined: Polynomial = jax.tree.map(lambda part: jnp.tensordot(weights, part, 1), self)
        return combined

    def parts(self, state: Float[Array, "part state"], shocks: Float[Floats, " shock"]) -> Float[Array, "part row"]:
        """The pruned terms of each order, from a state that is split in the same way."""
        count = state.shape[1]
        z = jnp.concatenate([state[0], shocks])
        found = [self.first @ z]
        if self.second is not None and self.risk is not None:
            bent = self.second @ z
            found.append(self.first[:, :count] @ state[1] + (bent @ z + self.risk) / 2)
            if self.third is not None and self.risk_slope is not None:
                cubed = (self.third @ z @ z / 6 + self.risk_slope / 2) @ z
                found.append(self.first[:, :count] @ state[2] + bent[:, :count] @ state[1] + cubed)
        return jnp.stack(found)

    def slopes(
        self, state: Float[Array, "part state"], shocks: Float[Floats, " shock"]
    ) -> Float[Array, "part row input"]:
        """Of `parts`, in the state's parts one after another and then the shocks. Symmetry saves most of the work."""
        count = state.shape[1]
        z = jnp.concatenate([state[0], shocks])
        linear = self.first[:, :count]
        found = [[self.first]]
        if self.second is not None:
            bent = self.second @ z
            found.append([bent, linear])
            if self.third is not None and self.risk_slope is not None:
                on_z = self.second[..., :count] @ state[1] + (self.third @ z @ z + self.risk_slope) / 2
                found.append([on_z, bent[:, :count], linear])

        def laid_out(on_z: Array, *on_later: Array) -> Array:
            none = jnp.zeros((len(on_z), state.size - count * (1 + len(on_later))))
            return jnp.hstack([on_z[:, :count], *on_later, none, on_z[:, count:]])

        return jnp.stack([laid_out(*part) for part in found])


def polynomial_table(derivatives: Mapping[str, Labelled], steady_state: Mapping[str, Scalar]) -> "pd.DataFrame":
    """A row for each variable, with its coefficient on each distinct product of states and shocks."""
    import pandas as pd

    arrays = {name: np.asarray(part) for name, part in derivatives.items()}
    arrays["first"] = arrays["first"] + arrays.get("risk_slope", 0.0) / 2
    inputs = derivatives["first"].coords["input"]
    columns = {"steady state": np.array(list(steady_state.values())), "risk": arrays["risk"] / 2}
    for array in (arrays[name] for name in ("first", "second", "third") if name in arrays):
        for places in itertools.combinations_with_replacement(range(len(inputs)), array.ndim - 1):
            repeats = math.prod(map(math.factorial, Counter(places).values()))
            columns["*".join(inputs[i] for i in places)] = np.moveaxis(array, 0, -1)[places] / repeats
    return pd.DataFrame(columns, pd.Index(list(steady_state), name="variable"))
