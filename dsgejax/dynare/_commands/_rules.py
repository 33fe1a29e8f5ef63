"""Decision rules as Dynare keeps them in `oo_.dr`, and the paths that they give."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
from jaxtyping import Float, Int

from .._globals import Fields

# The weight of each term in the rule. Its letters say what it multiplies: states, shocks, or s for risk.
WEIGHTS = {"x": 1.0, "u": 1.0, "xx": 1 / 2, "xu": 1.0, "uu": 1 / 2, "s2": 1 / 2}
WEIGHTS |= {"xxx": 1 / 6, "xxu": 1 / 2, "xuu": 1 / 2, "uuu": 1 / 6, "xss": 1 / 2, "uss": 1 / 2}


@dataclass(frozen=True, eq=False)
class Rules:
    """Rows are in the order of declaration, and shocks in their own units."""

    levels: Float[np.ndarray, " row"]
    states: Int[np.ndarray, " state"]
    terms: Mapping[str, np.ndarray] = field(repr=False)
    """By the keys of `WEIGHTS`, a matrix with a column for each entry of the Kronecker product."""

    @property
    def order(self) -> int:
        return 3 if "xxx" in self.terms else 2 if "xx" in self.terms else 1

    def up_to(self, order: int) -> "Rules":
        return Rules(self.levels, self.states, {key: part for key, part in self.terms.items() if len(key) <= order})

    def as_fields(self, order_var: Int[np.ndarray, " row"]) -> Fields:
        fields: Fields = {f"gh{key}": matrix[order_var] for key, matrix in self.terms.items()}
        places = {"order_var": order_var, "inv_order_var": np.argsort(order_var), "state_var": self.states[None]}
        return fields | {"ys": self.levels} | {name: rows + 1.0 for name, rows in places.items()}

    @classmethod
    def from_fields(cls, fields: Mapping[str, np.ndarray]) -> "Rules":
        rows, states = (fields[name].ravel().astype(int) - 1 for name in ("inv_order_var", "state_var"))
        terms = {key: fields[f"gh{key}"][rows] for key in WEIGHTS if f"gh{key}" in fields}
        return cls(fields["ys"].ravel(), states, terms)

    def responses(
        self, impulses: Float[np.ndarray, "shock impulse"], periods: int
    ) -> Float[np.ndarray, "period row impulse"]:
        """Of the first-order terms."""
        paths = np.empty((periods, len(self.levels), impulses.shape[1]))
        for period in range(periods):
            paths[period] = self.terms["x"] @ paths[period - 1, self.states] if period else self.terms["u"] @ impulses
        return paths

    def simulate(
        self, start: Float[np.ndarray, " row"], shocks: Float[np.ndarray, "period shock path"], pruning: bool
    ) -> Float[np.ndarray, "period row path"]:
        """Levels in the periods after `start`. With `pruning`, each order has a state of its own."""
        count = self.order if pruning else 1
        parts = [np.zeros((len(self.states), shocks.shape[2])) for _ in range(count)]
        parts[0] += (start - self.levels)[self.states, None]
        paths = np.empty((len(shocks), len(self.levels), shocks.shape[2]))
        with np.errstate(all="ignore"):  # a rule that is not pruned can explode
            for period, now in enumerate(shocks):
                moved = self._pruned_step(parts, now) if count > 1 else [self._sum(list(self.terms), parts[0], now)]
                parts = [part[self.states] for part in moved]
                paths[period] = sum(moved, self.levels[:, None])
        return paths

    def _pruned_step(self, parts: list[np.ndarray], shocks: np.ndarray) -> list[np.ndarray]:
        terms = self.terms
        moved = [
            self._sum([key for key in terms if len(key) == order], parts[0], shocks)
            for order in range(1, self.order + 1)
        ]
        moved[1] += terms["x"] @ parts[1]
        if len(parts) == 3:
            moved[2] += terms["x"] @ parts[2]
            moved[2] += terms["xx"] @ _kron(parts[0], parts[1]) + terms["xu"] @ _kron(parts[1], shocks)
        return moved

    def _sum(self, keys: list[str], states: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        total = np.zeros((len(self.levels), shocks.shape[1]))
        for key in keys:
            factors = [states] * key.count("x") + [shocks] * key.count("u")
            total += WEIGHTS[key] * (self.terms[key] @ reduce(_kron, factors) if factors else self.terms[key])
        return total


def _kron(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The Kronecker product, path by path."""
    return np.reshape(left[:, None] * right, (-1, left.shape[1]))
