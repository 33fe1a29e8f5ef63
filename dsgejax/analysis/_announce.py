"""A model in which some shocks can be announced in advance."""

import dataclasses
from functools import partial

from jax import Array

from ..core import Scalar
from ..model import SHOCK, Dated, Definition, Equations, Parameters, Structure, Term
from ..solution import named_residuals


def with_news(structure: Structure, regime: int, shocks: tuple[str, ...], periods: int) -> Structure:
    """One regime, with a further shock for each period ahead and each of `shocks`, in that order.

    The variable `_due k u` is what has been announced for the shock `u`, `k` periods from now.
    """
    name, old = list(structure.definitions.items())[regime]
    return structure.remember(
        ("news", regime, shocks, periods),
        lambda: Structure({name: _define(old, shocks, periods)}, structure.parameters),
    )


def _define(old: Definition, shocks: tuple[str, ...], periods: int) -> Definition:
    pairs = [(ahead, shock) for ahead in range(periods) for shock in shocks]
    due = {pair: "_due {} {}".format(*pair) for pair in pairs}
    news = {pair: "_news {} {}".format(*pair) for pair in pairs}

    def extended(equations: Equations, x: Dated, e: Dated, p: Parameters) -> dict[str, Scalar]:
        def read(term: Term) -> Array:
            announced = x[term.shift][due[0, term.name]] if term.name in shocks else 0.0
            return e[term.shift][term.name] + announced

        named = named_residuals(equations, x, Dated(read, SHOCK, old.shocks + old.silenced_shocks), p)
        for ahead, shock in pairs:
            carried = x[-1][due[ahead + 1, shock]] if ahead + 1 < periods else 0.0
            named[due[ahead, shock]] = x[due[ahead, shock]] - carried - e[news[ahead, shock]]
        return named

    def steady_state(p: Parameters) -> dict[str, Scalar | str]:
        known = old.steady_state(p) if callable(old.steady_state) else old.steady_state
        return {**(known or {}), **dict.fromkeys(due.values(), 0.0)}

    return dataclasses.replace(
        old,
        equations=partial(extended, old.equations),
        former_equations=tuple(partial(extended, former) for former in old.former_equations),
        variables=(*old.variables, *due.values()),
        shocks=(*old.shocks, *news.values()),
        steady_state=steady_state,
    )
