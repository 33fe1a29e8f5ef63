"""The decision rules and the pruned moments of orders 2 and 3."""

import jax
import numpy as np
from jaxtyping import Int

from ...core import compiled
from ...model import SHOCK, Structure
from ...solution import TINY_SCALE, Expanding, Expansion, equations_of, expand, expansion_error, pruned_system
from ...solution import Moments as Pruned
from ._layout import Layout
from ._records import Point, Solved
from ._rules import Rules
from ._theory import Moments


def solve_higher(point: Point, order: int) -> tuple[Layout, Rules]:
    """Curvature is read with shocks of size one, and the terms for risk with the shocks as they are."""
    structure = point.built.model.structure
    equations = equations_of(structure)
    own = point.built.system.structure
    layout = structure.remember("nonlinear layout", lambda: Layout.of(own, equations.columns, equations.pattern))
    plain = _expanded(point, order, point.vector).rule
    risky = _expanded(point, order, _actual(point)).rule
    rows = layout.columns
    states = np.array([list(equations.states).index(layout.terms[row]) for row in layout.states], dtype=int)
    places = {"x": states, "u": len(states) + np.arange(len(point.factor))}

    def block(derivatives: object, key: str) -> np.ndarray:
        return np.reshape(np.asarray(derivatives)[np.ix_(rows, *map(places.__getitem__, key))], (len(rows), -1))

    terms = {key: block(plain.first, key) for key in ("x", "u")}
    terms |= {key: block(plain.second, key) for key in ("xx", "xu", "uu")} | {"s2": block(risky.risk, "")}
    if order == 3:
        terms |= {key: block(plain.third, key) for key in ("xxx", "xxu", "xuu", "uuu")}
        sds = np.linalg.norm(point.factor, axis=1)
        correlation_root = point.factor / np.where(sds > 0, sds, 1.0)[:, None] + np.diag(sds == 0)
        by_sd = block(risky.risk_slope, "u") @ np.linalg.pinv(correlation_root)
        terms |= {"xss": block(risky.risk_slope, "x"), "uss": by_sd / np.where(sds > 0, sds, TINY_SCALE)}
    known = dict(zip(structure.variables, np.asarray(point.linear.levels).tolist(), strict=False))
    levels = np.array([0.0 if term.kind == SHOCK else known[term.name] for term in layout.terms])
    return layout, Rules(levels, layout.states, terms)


def _actual(point: Point) -> np.ndarray:
    model = point.built.model
    silent = [name for name in point.built.calibration.scales.sds.values() if not model.parameters[name]]
    return np.asarray(model.vector(dict.fromkeys(silent, TINY_SCALE)))


def _expanded(point: Point, order: int, vector: np.ndarray) -> Expansion:
    task = Expanding(point.built.model.structure, order)
    found: Expansion = jax.device_get(expand(task, vector, point.linear.levels))
    if found.status:
        raise expansion_error(task, vector, point.linear.levels)
    return found


def pruned_moments(solved: Solved, rows: Int[np.ndarray, " variable"], lags: int) -> Moments:
    point = solved.point
    expansion = _expanded(point, solved.rules.order, np.asarray(point.built.model.vector()))
    places = tuple(solved.layout.columns[rows].tolist())
    mean, autocovariances, has_unit_root = map(
        np.asarray, _moments((point.built.model.structure, places, lags), expansion)
    )
    mask = np.where(has_unit_root, np.nan, 1.0)
    return Moments((solved.rules.levels[rows] + mean) * mask, autocovariances * mask * mask[:, None], None)


@compiled
def _moments(task: tuple[Structure, tuple[int, ...], int], expansion: Expansion) -> Pruned:
    structure, rows, lags = task
    return pruned_system(structure, expansion, rows).moments(lags)
