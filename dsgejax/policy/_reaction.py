"""How the instruments answer what the policymaker sees."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from ..core import Labelled, Names, is_traced, listing, split_names, unknown_name
from ..errors import RequestError
from ..model import IMPULSE, LAG, LEAD, NOW, VARIABLE, Regime, exogenous_block, match_equations
from ..solution import Solution
from ._loss import require_solution


class _Processes(NamedTuple):
    """The exogenous processes whose shocks enter nowhere else, each by its places in a regime."""

    equations: np.ndarray
    columns: np.ndarray
    shocks: np.ndarray


def reaction_function(solution: Solution, variables: Names | None = None) -> Labelled:
    """How the instruments depend on the state of the economy today.

    That state is the lagged variables (with the multipliers, under commitment), today's value of each exogenous
    process that has a shock of its own, and the other shocks, shown as `e.name`.

    Args:
        solution: from `solve`.
        variables: those whose reaction is wanted; by default the instruments of the optimal policy.

    Returns:
        The coefficients, by variable and state.

    Example:
        >>> dj.reaction_function(dj.solve(dj.load("small_nk")), "r").coords["state"]
        ('r(-1)', 'g', 'z', 'e.r')
    """
    require_solution(solution)
    structure = solution.model.structure
    rule = solution.rule
    regime = structure.regimes[solution.regime_index]
    policy = regime.definition.policy
    names = split_names(variables or (policy.instruments if policy else ()), "variable")
    if not names:
        raise RequestError('The model names no instruments. Say whose reaction you want, as in `variables="r"`.')
    for name in set(names) - set(regime.variables):
        raise unknown_name("variable", name, regime.variables)

    equations, processes, shocks = _processes(regime)
    pattern = regime.equations
    row_of = {term: i for i, term in enumerate(structure.columns)}
    sources = np.array([row_of[regime.columns[column]] for column in processes], dtype=int)
    impact = rule.on_shocks[sources][:, shocks]
    if not is_traced(impact) and (idle := shocks[~np.asarray(impact).any(axis=0)]).size:
        raise RequestError(
            f"The shock {listing(structure.shocks[i] for i in idle)} has size zero, so the reaction to its process "
            "cannot be read off. Give it any other size, or remove it with `without_shocks`."
        )
    # Put each process in place of its shock. A lag that only the processes hold then drops out.
    wanted = np.array([structure.series[name] for name in names])
    on_processes = jnp.linalg.solve(impact.T, rule.on_shocks[wanted][:, shocks].T).T
    both = jnp.hstack([rule.on_states, rule.on_shocks])
    on_rest = both[wanted] - on_processes @ both[sources]

    needed = regime.loss_terms.present(LAG)
    needed[pattern.columns[(pattern.timing == LAG) & ~np.isin(pattern.rows, equations)]] = True
    needed |= pattern.present(LAG) & ~np.isin(np.arange(pattern.width), processes)
    lags = [structure.states.index(regime.columns[column]) for column in np.flatnonzero(needed)]
    others = np.setdiff1d(pattern.columns[pattern.timing == IMPULSE], shocks)
    labels = [str(structure.states[i].shifted(-1)) for i in lags]
    labels += [str(regime.columns[column]) for column in processes] + [f"e.{structure.shocks[i]}" for i in others]
    values = jnp.hstack([on_rest[:, np.array(lags, int)], on_processes, on_rest[:, len(structure.states) + others]])
    return Labelled(values, {"variable": names, "state": labels}, "reaction", "bars")


def _processes(regime: Regime) -> _Processes:
    pattern = regime.equations
    looks_ahead = np.isin(np.arange(pattern.height), pattern.rows[pattern.timing == LEAD])
    rows = pattern.rows[pattern.timing == IMPULSE]
    shocks = pattern.columns[pattern.timing == IMPULSE]
    alone = np.bincount(shocks, minlength=pattern.shocks)[shocks] == 1
    own = {row: shock for row, shock in zip(rows[alone], shocks[alone], strict=True) if shock not in regime.decisions}
    # Matched on today's values alone, so that each equation goes with the variable that it sets.
    block, _ = exogenous_block(pattern.incidence(), looks_ahead)
    today = np.zeros((pattern.height, pattern.width), dtype=bool)
    inside = (pattern.timing == NOW) & np.isin(pattern.rows, block)
    today[pattern.rows[inside], pattern.columns[inside]] = True
    found = [
        (row, column, own[row])
        for column, row in enumerate(match_equations(today))
        if row in own and regime.columns[column].kind == VARIABLE
    ]
    return _Processes(*np.array(found, dtype=int).reshape(-1, 3).T)
