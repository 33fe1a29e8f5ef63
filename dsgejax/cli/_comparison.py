"""The policies that `dsgejax policy` compares, built from the texts of its options."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypedDict

import jax.numpy as jnp
import pandas as pd

from ..core import Scalar, split_names, unknown_name
from ..errors import DsgeWarning, RequestError, SolutionError
from ..model import SHOCK, Dated, Loss, Model, Parameters
from ..policy import (
    Frontier,
    frontier,
    last_definition,
    objective_for,
    optimal_policy,
    reaction_function,
    simple_rule,
    with_penalties,
)
from ..solution import solve
from ._formula import formula, names_in

KINDS = ("commitment", "discretion", "rule")


class _Search(TypedDict, total=False):
    """The options of `frontier` that differ between policies."""

    coefficients: list[str]
    bounds: Mapping[str, tuple[float | None, float | None]]
    caps: Mapping[str, float]
    starts: int
    seed: int


class _Job(NamedTuple):
    label: str
    model: Model
    search: _Search


@dataclass
class Problem:
    """`model` has a single regime, and `values` may hold parameters that only the formulas use."""

    model: Model
    values: Mapping[str, float]
    loss: str | None
    rules: Sequence[str]
    instruments: Sequence[str]
    drop: Sequence[str]
    discount: float | str | None
    grid: Mapping[str, Sequence[float]]
    bounds: Mapping[str, tuple[float | None, float | None]]
    """Of each coefficient to optimise."""
    caps: Mapping[str, float]
    starts: int
    seed: int
    shocks: Sequence[str] | None
    _solved: dict[str, tuple[Model, Frontier]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.values = {**self.values, **{name: values[0] for name, values in self.grid.items()}}
        typed = {name for text in (self.loss or "", str(self.discount), *self.rules) for name in names_in(text)}
        for name in self.values:
            if name not in self.model.parameters and name in self.model.variables:
                raise RequestError(f"{name!r} is a variable of the model. Give the parameter another name.")
            if name not in self.model.parameters and name not in typed:
                raise unknown_name("parameter", name, self.model.parameters)
        self._policy = last_definition(self.model).policy
        if self.loss is not None:
            self._loss = self._formula(self.loss)
        elif self._policy is not None:
            self._loss = self._policy.loss
        else:
            raise RequestError('The model has no loss of its own. Give one, as in --loss "pi^2 + 0.5*y^2".')

    def compare(self, kinds: Sequence[str], variables: Sequence[str]) -> dict[str, Frontier]:
        """What each policy of `kinds` achieves; without `kinds`, each that the options describe."""
        possible = self._possible()
        for kind in kinds:
            if kind not in KINDS:
                raise unknown_name("kind of policy", kind, KINDS)
            if kind not in possible:
                need = "a --rule" if kind == "rule" else "--instrument and --drop, as in --instrument r --drop rule"
                raise RequestError(f"--kind {kind} needs {need}.")
        wanted = [kind for kind in possible if kind in kinds or not kinds]
        if self.bounds and "rule" not in wanted:
            raise RequestError("--optimize needs a rule: the model's own, or a --rule.")
        if self.caps and wanted == ["rule"] and not self.bounds:
            raise RequestError("A --cap on a rule needs coefficients to --optimize.")

        jobs = []
        for kind in wanted:
            model = self._under(kind)
            if kind == "rule" and self.bounds:
                search = _Search(
                    coefficients=list(self.bounds),
                    bounds=self.bounds,
                    caps=self.caps,
                    starts=self.starts,
                    seed=self.seed,
                )
                jobs.append(_Job("optimised rule", model, search))
            jobs.append(_Job(kind, model, {} if kind == "rule" else {"caps": self.caps}))
        shown = variables or self._targets(jobs[0].model)
        for position, (label, model, options) in enumerate(jobs, 1):
            try:
                curve = frontier(model, self.grid, shown, loss=self._loss, shocks=self.shocks, **options)
            except SolutionError as error:
                # A policy that is only there for comparison may fail without taking the others with it.
                is_optional = label == "rule" and self.bounds if kinds else label != "optimised rule"
                if not is_optional or (position == len(jobs) and not self._solved):
                    raise type(error)(f"Under {label}: {error}") from None
                warnings.warn(f"Left out {label}. {error}", DsgeWarning, stacklevel=1)
            else:
                self._solved[label] = model, curve
        return {label: curve for label, (_, curve) in self._solved.items()}

    def reactions(self) -> dict[str, pd.DataFrame]:
        """The reaction function of each optimal policy that was compared, at a single point."""
        tables = {}
        for label, (model, curve) in self._solved.items():
            policy = last_definition(model).policy
            if self.grid or policy is None or not policy.instruments:
                continue
            penalties = curve.coefficients.to_pandas().to_dict()
            solution = solve(with_penalties(model, list(self.caps)) if self.caps else model, penalties)
            try:
                tables[label] = reaction_function(solution).to_pandas()
            except RequestError as error:
                warnings.warn(f"No reaction function under {label}. {error}", DsgeWarning, stacklevel=1)
        return tables

    def _possible(self) -> list[str]:
        if self.instruments and not self.drop and self._policy is None:
            raise RequestError("--instrument needs the equation that sets it until now, as in --drop rule.")
        if self.drop and not (self.instruments or self.rules or self._policy):
            raise RequestError("--drop needs what takes the equation's place: an --instrument or a --rule.")
        optimal = bool(self._policy or self.instruments)
        if self.discount is not None and not optimal:
            raise RequestError("--discount is that of optimal policy, which needs --instrument and --drop.")
        return [kind for kind in KINDS if (self.rules or not self._policy if kind == "rule" else optimal)]

    def _under(self, kind: str) -> Model:
        if kind != "rule":
            return optimal_policy(
                self.model,
                kind,
                loss=self._loss,
                instruments=self.instruments or None,
                drop=self.drop or None,
                discount=self.discount,
                parameters=self.values,
            )
        names = list(self.drop)
        if self._policy and not names:
            names = list(split_names(self._policy.drop)) or [f"rule {i + 1}" for i in range(len(self.rules))]
        if self.rules and len(names) != len(self.rules):
            raise RequestError("Each --rule needs one equation to --drop, in the same order.")
        residuals = dict(zip(names, map(self._residual, self.rules), strict=False))
        old = last_definition(self.model)
        known = self.model.equations
        calm = Dated(lambda term: jnp.zeros(()), SHOCK, (*old.shocks, *old.silenced_shocks))

        def rule(x: Dated, e: Dated, p: Parameters) -> dict[str, Scalar]:
            # A rule in deviations holds in any steady state, so the equation that it replaces must still set that.
            found = old.equations(x.ss, calm, p)
            steady = dict(zip(known, found.values() if isinstance(found, Mapping) else found, strict=True))
            return {name: f(x, p) + steady.get(name, 0.0) for name, f in residuals.items()}

        return simple_rule(self.model, rule, parameters=self.values)

    def _residual(self, rule: str) -> Loss:
        if rule.count("=") != 1:
            raise RequestError(f'Cannot use --rule {rule!r}. Write it like "r = 0.8*r(-1) + 0.3*pi".')
        left, right = map(self._formula, rule.split("="))
        return lambda x, p: left(x, p) - right(x, p)

    def _formula(self, text: str) -> Loss:
        return formula(text, last_definition(self.model).variables, {**self.model.parameters, **self.values})

    def _targets(self, model: Model) -> list[str]:
        """The variables of the loss, the instruments and whatever is capped."""
        in_loss = [term.name for term in objective_for(model, 0, self._loss, (), {}).terms]
        instruments = self.instruments or split_names(self._policy.instruments if self._policy else ())
        return list(dict.fromkeys([*in_loss, *instruments, *self.caps]))
