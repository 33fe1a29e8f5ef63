"""A file's trends, unusual shocks and initial levels, as the fields of a `Sample`."""

import dataclasses
from collections.abc import Hashable, Mapping
from functools import partial
from itertools import groupby

import jax.numpy as jnp

from ..filtering import MIXED
from ..model import VARIABLE, Model, Parameters, Sample, Term, Volatility
from ._calibration import Calibration
from ._expression import NotComputable, Real, Reference, apply, evaluate
from ._sample_blocks import Unusual
from ._shocks import Scales
from ._state import State
from ._structure import Formula, Structure


def with_departures(
    sample: Sample, model: Model, structure: Structure, calibration: Calibration, state: State
) -> Sample:
    blocks = state.blocks
    known = {*calibration.parameters, *calibration.derived}
    for formula in (*blocks.trends.values(), *blocks.initial_levels.values()):
        try:
            evaluate(formula.value, lambda node: 1.0 if node.name in known else None)
        except NotComputable as error:
            raise formula.place.error(f"this formula cannot be computed, because {error}.") from None
    # As in Dynare, the trend of a variable that is not observed counts for nothing.
    trends = {name: formula for name, formula in blocks.trends.items() if name in structure.observed}
    levels = _by_state(blocks.initial_levels, model, structure)
    logged = {name for name in levels if state.flag("loglinear") and not name.startswith("e.")}
    return dataclasses.replace(
        sample,
        trends=partial(_values, trends, set()) if trends else None,
        trend_start=sample.trend_start if trends else 1,
        initial_levels=partial(_values, levels, logged) if levels else None,
        volatility=_spells(state, structure.named("varexo"), calibration.scales, sample.trend_start),
    )


def _values(formulas: Mapping[str, Formula], logged: set[str], p: Parameters) -> dict[str, Real]:
    values = {name: evaluate(formula.value, partial(_parameter, p)) for name, formula in formulas.items()}
    return {name: apply("log", value) if name in logged else value for name, value in values.items()}


def _parameter(p: Parameters, node: Reference) -> Real | None:
    if node.name not in p:
        return None
    return p[node.name]


def _by_state(levels: Mapping[tuple[str, int], Formula], model: Model, structure: Structure) -> dict[str, Formula]:
    found = {}
    for (name, date), formula in levels.items():
        if structure.kinds[name] != "var":
            raise formula.place.error(f"the past of the shock {name} cannot be given. Make a variable equal to it.")
        if (state := str(Term(VARIABLE, name, date))) not in model.states:
            raise formula.place.error(
                f"{name}({date}) is no state, as the model has no {name}({date - 1}). Remove this line."
            )
        found[state] = formula
    return found


def unusual_by_row(state: State, first_obs: int) -> dict[int, dict[str, Unusual]]:
    by_row: dict[int, dict[str, Unusual]] = {}
    for (period, name), unusual in sorted(state.blocks.unusual.items()) if state.flag("heteroskedastic_filter") else ():
        by_row.setdefault(period - first_obs, {})[name] = unusual
    return by_row


def _spells(state: State, shocks: list[str], scales: Scales, first_obs: int) -> list[Volatility]:
    # Dynare starts from the usual variance of the first period's variables, whatever that period's shocks.
    by_row = {row: sizes for row, sizes in unusual_by_row(state, first_obs).items() if row > 0}

    def alike(item: tuple[int, int]) -> Hashable:
        count, row = item
        return row - count, tuple((name, *unusual[:2]) for name, unusual in by_row[row].items())

    spans = [[row for _, row in group] for _, group in groupby(enumerate(by_row), alike)]
    return [Volatility(partial(_mixing, by_row[rows[0]], shocks, scales), rows[0], rows[-1]) for rows in spans]


def multiples(sizes: Mapping[str, Unusual], scales: Scales, p: Parameters | Mapping[str, float]) -> dict[str, Real]:
    """What multiplies each of these shocks."""
    return {name: size if word == "scales" else size / scales.sd(name, p) for name, (word, size, _) in sizes.items()}


def _mixing(sizes: Mapping[str, Unusual], shocks: list[str], scales: Scales, p: Parameters) -> dict[str, Real]:
    """Dynare scales the correlated shocks `L z`, which is to multiply the independent `z` by `inv(L) D L`."""
    factors = multiples(sizes, scales, p)
    correlated = scales.correlated(shocks)
    if factors.keys().isdisjoint(correlated):
        return factors
    rows = scales.loadings(correlated, p)
    lower = jnp.array([[rows[name].get(other, 0.0) for other in correlated] for name in correlated])
    lower += jnp.diag(jnp.diagonal(lower) == 0)  # a draw that moves nothing may be scaled in any way
    mixed = jnp.linalg.solve(lower, jnp.array([factors.get(name, 1.0) for name in correlated])[:, None] * lower)
    for i, name in enumerate(correlated):
        factors |= {f"{name}{MIXED}{other}": mixed[i, j] for j, other in enumerate(correlated[:i])}
        factors[name] = mixed[i, i]
    return factors
