"""The rule under each sequence of expected regimes that a filter meets, found once however often it recurs.

A sequence's rule follows from that of the sequence without its first period. So the sequences form a tree, whose root
is the rule under which no constraint is expected to bind.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from ..core import Floats
from ..model import IMPULSE, LAG, LEAD, NOW, STEADY, Period, Residuals, Structure
from ..solution import constants_of, equations_of, solve_linear

LOOK_AHEAD = 100
_ROOM = 400  # sequences, times the square of the number of constraints


class Equations(NamedTuple):
    """`today columns + lead E columns(+1)[led] + given (1, states(-1), shocks) = 0`, for each set of regimes."""

    today: Float[Array, "*regimes equation column"]
    lead: Float[Array, "*regimes equation led"]
    given: Float[Array, "*regimes equation z"]


class Tree(NamedTuple):
    rules: Float[Array, "node column z"]
    """The coefficients on one, last period's states and today's shocks."""
    parent: Int[Array, " node"]
    regimes: Int[Array, " node"]
    """Today's, with a bit for each constraint."""
    children: Int[Array, "node regimes"]
    """Zero for those that have not been met."""
    size: Int[Array, ""]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class SpellRules:
    constants: Float[Array, " constant"]
    linear: Equations
    slack: Float[Array, "column z"]
    equations: Residuals = field(metadata={"static": True})

    @classmethod
    def of(cls, structure: Structure, vector: Floats, levels: Floats) -> tuple["SpellRules", Array]:
        """From the parameters and a `Rule`'s levels; with the status of the slack rule."""
        equations = equations_of(structure)
        constants = constants_of(structure, vector, levels)
        slack = solve_linear(structure, constants)
        pattern = equations.pattern
        rest = equations.at_rest(constants)
        count = len(equations.regime.definition.constraints)

        def under(binding: Array) -> Equations:
            switched = equations.switched(constants, binding)
            entries = equations.derivatives(rest, switched)
            lag = pattern.gathered(entries, LAG, equations.state_columns)
            given = jnp.hstack([equations(rest, switched)[:, None], lag, pattern.gathered(entries, IMPULSE)])
            return Equations(pattern.gathered(entries, NOW), pattern.gathered(entries, LEAD, _led(equations)), given)

        linear: Equations = jax.vmap(under)(jnp.asarray(as_binding(np.arange(2**count), count)))
        linear = linear._replace(given=linear.given.at[..., 0].add(-linear.given[0, :, 0]))
        return cls(constants, linear, jnp.pad(slack.rule, ((0, 0), (1, 0))), equations), slack.status

    @property
    def constraints(self) -> int:
        return len(self.equations.regime.definition.constraints)

    def seedling(self) -> Tree:
        size = _ROOM * self.constraints**2
        none = jnp.zeros(size, int)
        rules = jnp.zeros((size, *self.slack.shape)).at[0].set(self.slack)
        return Tree(rules, none, none, jnp.zeros((size, 2**self.constraints), int), jnp.ones((), int))

    def earlier(self, regimes: Array | int, later: Float[Array, "column z"]) -> Float[Array, "column z"]:
        return _earlier(self.equations, jax.tree.map(lambda part: part[regimes], self.linear), later)

    def find(self, tree: Tree, binding: Bool[Array, "ahead constraint"]) -> tuple[Tree, Int[Array, ""]]:
        """The tree with this sequence in it, and its node. In a tree that `is_full` the node means nothing."""
        codes = binding @ 2 ** np.arange(self.constraints)

        def is_known(place: tuple[Array, Array]) -> Array:
            period, node = place
            return (period >= 0) & (tree.children[node, codes[period]] > 0)

        def add(growing: tuple[Tree, Array, Array]) -> tuple[Tree, Array, Array]:
            tree, period, node = growing
            new, code = tree.size, codes[period]
            grown = Tree(
                tree.rules.at[new].set(self.earlier(code, tree.rules[node])),
                tree.parent.at[new].set(node),
                tree.regimes.at[new].set(code),
                tree.children.at[node, code].set(new),
                new + 1,
            )
            return grown, period - 1, new

        last = jnp.max(jnp.where(codes > 0, jnp.arange(len(codes)), -1))
        known = lax.while_loop(is_known, lambda at: (at[0] - 1, tree.children[at[1], codes[at[0]]]), (last, last * 0))
        tree, _, node = lax.while_loop(lambda at: (at[1] >= 0) & ~is_full(at[0]), add, (tree, *known))
        return tree, node

    def outlook(self) -> Float[Array, "ahead read state"]:
        """How the columns that the conditions read answer a state in each later period, while nothing binds."""
        on_states = self.slack[:, 1 : 1 + len(self.equations.states)]
        transition = on_states[self.equations.state_columns]
        first = on_states[_read(self.equations)]
        found: Array = lax.scan(lambda rows, _: (rows @ transition, rows), first, length=LOOK_AHEAD + 1)[1]
        return found

    def implied(
        self, tree: Tree, node: Array, outlook: Array, binding: Array, state: Array, shocks: Array
    ) -> Bool[Array, "ahead constraint"]:
        """What should bind along the path that is expected under `binding`, whose `node` this is."""
        equations = self.equations
        read, states = _read(equations), equations.state_columns

        def step(walk: _Walk) -> _Walk:
            period, node, state, shocks, path = walk
            columns = tree.rules[node] @ jnp.concatenate([jnp.ones(1), state, shocks])
            return period + 1, tree.parent[node], columns[states], 0 * shocks, path.at[period].set(columns[read])

        start = 0 * node, node, state, shocks, jnp.zeros(outlook.shape[:2])
        depth, _, last, _, path = lax.while_loop(lambda walk: (walk[0] == 0) | (walk[1] > 0), step, start)
        ahead = jnp.arange(len(path))
        path = jnp.where((ahead < depth)[:, None], path, (outlook @ last)[jnp.maximum(ahead - depth, 0)])
        before = jnp.zeros(equations.pattern.width).at[states].set(state)[read]
        place_of = np.full(equations.pattern.width, 0)
        place_of[read] = np.arange(len(read))
        levels = equations.at_rest(self.constants).now + jnp.vstack([before, path])[:, place_of]
        periods = Period(levels[:-2], levels[1:-1], levels[2:], jnp.zeros((LOOK_AHEAD, len(shocks))))
        found: Array = jax.vmap(equations.next_binding, (0, None, 0))(periods, self.constants, binding)
        return found

    def at_nodes(self, tree: Tree, nodes: Int[Array, " period"]) -> Float[Array, "period column z"]:
        """These nodes' rules, with their derivatives. Those are in reverse mode, and only through the nodes in use."""
        equations = self.equations

        def regrown(linear: Equations, slack: Array, tree: Tree) -> Array:
            def grow(node: Array, rules: Array) -> Array:
                own = jax.tree.map(lambda part: part[tree.regimes[node]], linear)
                return rules.at[node].set(_earlier(equations, own, rules[tree.parent[node]]))

            rules: Array = lax.fori_loop(1, tree.size, grow, jnp.zeros_like(tree.rules).at[0].set(slack))
            return rules

        @jax.custom_vjp
        def picked(linear: Equations, slack: Array, tree: Tree, nodes: Array) -> Array:
            return tree.rules[nodes]

        def forward(linear: Equations, slack: Array, tree: Tree, nodes: Array) -> tuple[Array, _Kept]:
            rules = regrown(linear, slack, tree)  # so that a second derivative reaches them
            return rules[nodes], (linear, tree._replace(rules=rules), nodes)

        def backward(kept: _Kept, slopes: Array) -> tuple[Equations, Array, None, None]:
            linear, tree, nodes = kept

            def pull(count: Array, sums: tuple[Equations, Array]) -> tuple[Equations, Array]:
                on_linear, on_rules = sums
                node = tree.size - count
                parent, code = tree.parent[node], tree.regimes[node]
                own = jax.tree.map(lambda part: part[code], linear)
                on_own, on_later = jax.vjp(lambda *given: _earlier(equations, *given), own, tree.rules[parent])[1](
                    on_rules[node]
                )
                on_linear = jax.tree.map(lambda total, part: total.at[code].add(part), on_linear, on_own)
                return on_linear, on_rules.at[parent].add(on_later)

            start = jax.tree.map(jnp.zeros_like, linear), jnp.zeros_like(tree.rules).at[nodes].add(slopes)
            on_linear, on_rules = lax.fori_loop(1, tree.size, pull, start)
            return on_linear, on_rules[0], None, None

        picked.defvjp(forward, backward)
        return picked(self.linear, self.slack, tree, nodes)


_Walk = tuple[Array, Array, Array, Array, Array]
_Kept = tuple[Equations, Tree, Array]


def is_full(tree: Tree) -> Bool[Array, ""]:
    return tree.size >= len(tree.parent)


def as_binding(regimes: Int[Array | np.ndarray, " *period"], constraints: int) -> Array | np.ndarray:
    return (regimes[..., None] >> np.arange(constraints)) % 2 == 1


def _earlier(equations: Residuals, linear: Equations, later: Float[Array, "column z"]) -> Float[Array, "column z"]:
    states = equations.state_columns
    expected = linear.lead @ later[_led(equations), : 1 + len(states)]
    today = linear.today + expected[:, 1:] @ np.eye(len(later))[states]
    rule: Array = -jnp.linalg.solve(today, linear.given.at[:, 0].add(expected[:, 0]))
    return rule


def _led(equations: Residuals) -> np.ndarray:
    return np.flatnonzero(equations.pattern.present(LEAD))


def _read(equations: Residuals) -> np.ndarray:
    """The columns that the constraints' conditions may read."""
    conditions = equations.regime.traced.conditions
    assert conditions is not None
    names = {term.name for term in conditions.terms if term.kind != STEADY}
    return np.array([place for place, term in enumerate(equations.columns) if term.name in names] or [0])
