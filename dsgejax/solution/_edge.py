"""How near a solution is to being one of many."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from ..core import Floats
from ..linalg import STABLE_RADIUS, inverse, spread
from ..model import LEAD, NOW, Structure
from ._rule import Rule

FORWARD_SCALE = STABLE_RADIUS + 1e-6


def forward_matrix(
    structure: Structure, index: int, rule: Rule, parameters: Float[Floats, " parameter"]
) -> Float[Array, "led led"]:
    """What carries expectations back one period: its eigenvalues are the inverses of the unstable roots.

    It is scaled to reach the unit circle just before the solver gives up, and is empty under discretion.
    """
    regime = structure.regimes[index]
    pattern, led = regime.equations, np.flatnonzero(regime.equations.present(LEAD))
    if pattern.height < pattern.width or not len(led):
        return jnp.zeros((0, 0))
    rows = np.array([structure.columns.index(term) for term in regime.columns])
    entries = regime.linearize(parameters).equations
    lead = pattern.matrix(entries, LEAD, led)
    expected = spread(lead @ rule.on_states[rows[led]], structure.state_rows, len(structure.columns))[:, rows]
    return FORWARD_SCALE * inverse(pattern.matrix(entries, NOW) + expected)[led] @ lead
