"""A file's bounds as the `constraints` and `complementarities` of a `Model`."""

from functools import partial

import jax.numpy as jnp
from jax import Array

from ..matlab import Node
from ..model import Complementarity, Constraint, Dated, Parameters
from ._expression import Real
from ._system import System


def constraints_of(system: System) -> dict[str, Constraint]:
    def holds(node: Node, x: Dated, p: Parameters) -> Array:
        return jnp.asarray(system.evaluator(system.lookup(x, None, p))(node)) > 0.5

    return {
        system.switches[switch]: Constraint(partial(holds, bind), None if relax is None else partial(holds, relax))
        for switch, (bind, relax, _) in system.structure.constraints.items()
        if switch in system.switches
    }


def complementarities_of(system: System) -> dict[str, Complementarity]:
    def bound(node: Node, p: Parameters) -> Real:
        return system.evaluator(system.constant_lookup({}, p))(node)

    found = {}
    for equation, bounds in system.structure.bounds.items():
        sides = {own.side: partial(bound, own.value) for own in bounds}
        found[equation] = Complementarity(bounds[0].variable, sides.get("lower"), sides.get("upper"))
    return found
