"""The covariances that `shocks` blocks state, and the loadings that give them to N(0, 1) draws."""

import copy
import math
from collections.abc import Callable, Container
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from jax import Array, lax

from ..matlab import Call, Node
from ._expression import ByName, Real, apply, evaluate, select
from ._grammar import Command, ShockEntry, parse
from ._source import Line, Place, excerpt
from ._statements import Statement
from ._structure import Structure

Pair = tuple[str, str]


class Stated(NamedTuple):
    """A value in a shocks block, its formula, and the values that the formula's names had there."""

    value: float
    formula: Node
    inputs: dict[str, float]

    def at(self, p: ByName, moving: Container[str]) -> Real:
        """The value when the names in `moving` are read from `p`."""
        return evaluate(self.formula, lambda node: p[node.name] if node.name in moving else self.inputs.get(node.name))


@dataclass
class Covariances:
    """Of the shocks, and of the measurement errors, which go by their variable's name."""

    sds: dict[str, float] = field(default_factory=dict)
    covariances: dict[Pair, float] = field(default_factory=dict)
    correlations: dict[Pair, float] = field(default_factory=dict)  # where the file states one
    places: dict[str | Pair, Place] = field(default_factory=dict)
    formulas: dict[str | Pair, Stated] = field(default_factory=dict)
    deterministic: bool = False

    def copy(self) -> "Covariances":
        return Covariances(**{name: copy.copy(table) for name, table in vars(self).items()})

    def read(self, block: Statement, structure: Structure, stated: Callable[[Node, Place], Stated]) -> None:
        options = parse(block.line, Command).options
        if "surprise" in options or options.get("learnt_in", "1") != "1":
            self.deterministic = True
            return
        if "overwrite" in options:
            for table in (self.sds, self.covariances, self.correlations, self.formulas):
                table.clear()
        correlations: dict[Pair, float] = {}
        current = None
        for line in block.body:
            place = line.place
            word = line.text[:7].lower()
            if word.startswith(("periods", "values")):
                self.deterministic = True
                continue
            if word.startswith("stderr") and current is not None:
                self.formulas[current] = stated(parse(Line(line.text[6:], place), Node), place)
                self.set_sd(current, abs(self.formulas[current].value), place)
                current = None
                continue
            word, names, node = parse(line, ShockEntry)
            for name in names:
                structure.require(name, place, "shock", "varexo", "varexo_det", "var")
            if (word, len(names), node) == ("var", 1, None):
                current = names[0]
            elif node is None or (word, len(set(names))) not in [("var", len(names)), ("corr", 2)]:
                raise place.error(f"cannot read {excerpt(line.text)}. Write, say, 'var e; stderr 0.01;'.")
            elif len(names) == 1:
                self.formulas[names[0]] = stated(Call("sqrt", (node,)), place)
                self.set_sd(names[0], self.formulas[names[0]].value, place)
            else:
                pair = ordered_pair(names, structure, place)
                self.places[pair] = place
                self.formulas[pair] = stated(node, place)
                self.correlations.pop(pair, None)
                (correlations if word == "corr" else self.covariances)[pair] = self.formulas[pair].value
        # A correlation becomes a covariance at the end of its block; later variances leave that alone.
        for pair, correlation in correlations.items():
            self.covariances[pair] = correlation * math.prod(self.sds.get(name, 0.0) for name in pair)
        self.correlations |= correlations

    def read_matrix(self, line: Line, shocks: list[str], number: Callable[[Node, Place], float]) -> None:
        """The old `Sigma_e = [...]`, which gives the upper or the lower triangle."""
        place = line.place
        rows = [split_entries(row) for row in line.text.partition("=")[2].strip("[] \n").split(";") if row.strip()]
        lengths = [len(row) for row in rows]
        rising = list(range(1, len(shocks) + 1))
        if lengths not in (rising, rising[::-1]):
            raise place.error("Sigma_e must be one triangle of the shocks' covariance. Use a shocks block instead.")
        self.correlations.clear()
        self.formulas.clear()
        for i, row in enumerate(rows):
            for j, text in enumerate(row, 0 if lengths == rising else i):
                value = number(parse(Line(text, place), Node), place)
                if i == j:
                    self.set_sd(shocks[i], float(apply("sqrt", value)), place)
                else:
                    pair = shocks[min(i, j)], shocks[max(i, j)]
                    self.covariances[pair] = value
                    self.places[pair] = place

    def matrix(self, names: list[str]) -> np.ndarray:
        found = np.diag([self.sds.get(name, 0.0) ** 2 for name in names]).reshape(len(names), len(names))
        for pair, covariance in self.covariances.items():
            if set(pair) <= set(names):
                row, column = map(names.index, pair)
                found[row, column] = found[column, row] = covariance
        return found

    def take_matrix(self, names: list[str], matrix: np.ndarray, place: Place) -> None:
        """Follow what MATLAB code has done to `M_.Sigma_e` or `M_.H`."""
        before = self.matrix(names)
        matrix = matrix if matrix.any() else np.zeros_like(before)
        if matrix.shape != before.shape:
            raise place.error(f"the covariance matrix must have {len(names)} rows and columns.")
        for row, column in zip(*np.nonzero(matrix != before), strict=True):
            if row == column:
                self.set_sd(names[row], float(apply("sqrt", float(matrix[row, row]))), place)
                self.formulas.pop(names[row], None)
            elif row < column:
                pair = names[row], names[column]
                self.covariances[pair] = float(matrix[row, column])
                self.places[pair] = place
                self.formulas.pop(pair, None)
        if not np.allclose(matrix, matrix.T, rtol=1e-10, atol=0):
            raise place.error("the covariance matrix is not symmetric. Set both of its triangles.")
        self.correlations = {pair: value for pair, value in self.correlations.items() if pair[0] not in names}

    def set_sd(self, name: str, sd: float, place: Place) -> None:
        if not math.isfinite(sd):
            raise place.error(f"the variance of {name} is negative or not a number. Check its formula.")
        self.sds[name] = sd
        self.places[name] = place


def split_entries(row: str) -> list[str]:
    """At the commas and spaces outside brackets."""
    depths = accumulate((letter == "(") - (letter == ")") for letter in row)
    spaced = "".join(
        ";" if not depth and letter in ", \t\n" else letter for letter, depth in zip(row, depths, strict=True)
    )
    return [entry for entry in spaced.split(";") if entry]


def ordered_pair(names: list[str], structure: Structure, place: Place) -> Pair:
    """Two shocks, or two variables, in the order of their declaration."""
    if names[0] == names[1] or structure.kinds[names[0]] != structure.kinds[names[1]]:
        raise place.error("a correlation needs two different shocks, or two different observed variables.")
    first, second = sorted(names, key=list(structure.kinds).index)
    return first, second


def parameter_name(prefix: str, names: tuple[str, ...], taken: Container[str]) -> str:
    """`stderr_e`, `corr_e_u` or `cov_e_u`, with underscores added while the file uses that name itself."""
    name = "_".join([prefix, *names])
    while name in taken:
        name += "_"
    return name


@dataclass(frozen=True)
class Scales:
    """The names of the parameters that hold each standard deviation, correlation and covariance."""

    sds: dict[str, str]
    correlations: dict[Pair, str]
    covariances: dict[Pair, str]

    def sd(self, name: str, p: ByName) -> Real:
        """Dynare uses the square of a stderr, so its sign counts for nothing."""
        signed = p[self.sds[name]]
        return lax.abs(signed) if isinstance(signed, Array) else abs(signed)

    def correlated(self, names: list[str]) -> list[str]:
        paired = {name for pair in [*self.correlations, *self.covariances] for name in pair}
        return [name for name in names if name in paired]

    def loadings(self, names: list[str], p: ByName) -> dict[str, dict[str, Real]]:
        """The non-zero entries of the covariance's lower Cholesky factor, by row and column."""
        factor: dict[str, dict[str, Real]] = {}
        inverses: dict[str, Real] = {}
        for name in self.correlated(names):
            row: dict[str, Real] = {}
            for earlier, above in factor.items():
                correlation = self._correlation((earlier, name), p)
                terms = [row[column] * above[column] for column in row if column in above]
                if correlation is not None or terms:
                    row[earlier] = ((0.0 if correlation is None else correlation) - sum(terms)) * inverses[earlier]
            # The share of its variance that is its own: zero if perfectly correlated, and negative if impossible.
            rest = 1.0 - sum(entry * entry for entry in row.values())
            spent = (rest < 1e-12) & (rest > -1e-12)
            inverses[name] = select(spent, 0.0, 1.0 / apply("sqrt", select(spent, 1.0, rest)))
            factor[name] = row | {name: rest * inverses[name]}
        return {
            name: {column: self.sd(name, p) * entry for column, entry in factor.get(name, {name: 1.0}).items()}
            for name in names
        }

    def _correlation(self, pair: Pair, p: ByName) -> Real | None:
        if pair in self.covariances:
            return p[self.covariances[pair]] / (self.sd(pair[0], p) * self.sd(pair[1], p))
        return p[self.correlations[pair]] if pair in self.correlations else None
