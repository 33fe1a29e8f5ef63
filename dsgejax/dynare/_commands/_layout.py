"""A model's columns under Dynare's names, and in its order."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Bool, Int

from ...model import LAG, LEAD, NOW, SHOCK, Pattern, Term
from .._globals import Fields, name_fields
from .._structure import Structure

# Dynare's codes for the kinds of auxiliary variable, in the order in which it adds them.
_KINDS = {"AUX_EXPECT": 4, "MULT": 6, "AUX_ENDO_LEAD": 0, "AUX_EXO_LEAD": 2, "AUX_ENDO_LAG": 1, "AUX_EXO_LAG": 3}


@dataclass(frozen=True, eq=False)
class Layout:
    """The declared variables, and then the auxiliary ones: the rows of `oo_.steady_state`."""

    names: list[str]
    terms: list[Term]
    columns: Int[np.ndarray, " row"]
    """Where each stands among the model's columns."""
    is_lagged: Bool[np.ndarray, " row"]
    is_current: Bool[np.ndarray, " row"]
    is_led: Bool[np.ndarray, " row"]
    declared: int

    @classmethod
    def of(cls, structure: Structure, terms: Sequence[Term], pattern: Pattern) -> "Layout":
        """Of the model whose columns are `terms`, and whose equations have this `pattern`."""
        symbols = {name: number for number, name in enumerate(structure.kinds)}
        own = [place for place, term in enumerate(terms) if _is_declared(term, symbols)]
        others = {place: _kind(term) for place, term in enumerate(terms) if not _is_declared(term, symbols)}
        order = sorted(others, key=lambda place: list(_KINDS).index(others[place]))
        names = [terms[place].name for place in own]
        names += [f"{others[place]}_{_suffix(terms[place], symbols)}" for place in order]
        columns = np.array(own + order, dtype=int)
        lagged, current, led = (pattern.present(timing)[columns] for timing in (LAG, NOW, LEAD))
        return cls(names, [terms[place] for place in columns], columns, lagged, current, led, len(own))

    @cached_property
    def rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.names)}

    @cached_property
    def order(self) -> Int[np.ndarray, " row"]:
        """That of the decision rules: static, lagged only, lagged and led, led only."""
        return np.argsort(np.where(self.is_lagged, 1 + self.is_led, 3 * self.is_led), kind="stable")

    @cached_property
    def states(self) -> Int[np.ndarray, " state"]:
        return np.compress(self.is_lagged[self.order], self.order)

    @property
    def multipliers(self) -> Bool[np.ndarray, " row"]:
        return np.array([term.name.startswith("_multiplier") for term in self.terms], dtype=bool)

    @property
    def is_variable(self) -> Bool[np.ndarray, " row"]:
        """Whether it holds a declared variable, at any date. Those are the rows that `loglinear` takes the log of."""
        return np.array([term.kind != SHOCK and not term.name.startswith("_") for term in self.terms], dtype=bool)

    def dated(self, row: int, shift: int) -> str:
        """A row at a date as the file would write it, such as `y(-2)`."""
        term = self.terms[row].shifted(shift)
        name = self.names[row] if term.name.startswith("_") else term.name
        return f"{name}({term.shift:+d})" if term.shift else name

    def model_fields(self, structure: Structure) -> Fields:
        """The fields of `M_` that describe the variables."""
        lagged, led = self.is_lagged, self.is_led
        dates = np.array([*[lagged] * bool(lagged.any()), self.is_current, *[led] * bool(led.any())])
        counts = {
            "nstatic": ~lagged & ~led,
            "npred": lagged & ~led,
            "nboth": lagged & led,
            "nfwrd": ~lagged & led,
            "nspred": lagged,
            "nsfwrd": led,
            "ndynamic": lagged | led,
        }
        fields = name_fields("endo", self.names, structure) | {name: float(its.sum()) for name, its in counts.items()}
        fields |= dict.fromkeys(["maximum_lag", "maximum_endo_lag"], float(lagged.any()))
        fields |= dict.fromkeys(["maximum_lead", "maximum_endo_lead"], float(led.any()))
        fields["lead_lag_incidence"] = np.cumsum(dates).reshape(dates.shape) * dates.astype(float)
        fields["state_var"] = self.states[None] + 1.0
        return fields

    def auxiliaries(self, structure: Structure) -> list[Fields]:
        """The entries of `M_.aux_vars`."""
        empty = np.zeros((0, 0))
        found: list[Fields] = []
        for row, term in list(enumerate(self.terms))[self.declared :]:
            among = structure.named("varexo" if term.kind == SHOCK else "var")
            is_own = term.name in among
            found.append(
                {
                    "endo_index": row + 1.0,
                    "type": float(_KINDS[_kind(term)]),
                    "orig_index": among.index(term.name) + 1.0 if is_own else empty,
                    "orig_lead_lag": float(term.shift) if is_own else empty,
                }
            )
        return found


def _is_declared(term: Term, symbols: dict[str, int]) -> bool:
    return term.kind != SHOCK and term.shift == 0 and term.name in symbols


def _kind(term: Term) -> str:
    if term.kind != SHOCK and term.shift == 0:
        by_name = {"_multiplier": "MULT", "_expectation": "AUX_EXPECT"}
        return by_name.get(term.name.rpartition("_")[0], "AUX_ENDO_LEAD")
    return f"AUX_{'EXO' if term.kind == SHOCK else 'ENDO'}_{'LEAD' if term.shift > 0 else 'LAG'}"


def _suffix(term: Term, symbols: dict[str, int]) -> str:
    if term.name in symbols:
        return f"{symbols[term.name]}_{abs(term.shift)}"
    name = "".join(letter if letter.isalnum() else "_" for letter in term.name).strip("_")
    return f"{name}_{abs(term.shift)}" if term.shift else name.rpartition("_")[2]
