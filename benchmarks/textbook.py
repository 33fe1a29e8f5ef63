"""A linear model's log likelihood as one would first write it in JAX, to compare speeds with.

It takes a dense Jacobian, solves by cyclic reduction, and runs the Kalman filter in a scan; reverse mode
differentiates through every loop. It gives no verdict on determinacy.
"""

from collections.abc import Callable
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np

import dsgejax as dj
from dsgejax.model._views import SHOCK, VARIABLE, Dated

REDUCTIONS, DOUBLINGS = 12, 14


def log_likelihood(model: dj.Model, data: np.ndarray, presample: int) -> Callable:
    """For a model in deviations, with leads and lags of one period."""
    (definition,) = model.structure.definitions.values()
    names = [(VARIABLE, name) for name in definition.variables] + [(SHOCK, name) for name in definition.shocks]
    size, shocks = len(names), len(definition.shocks)

    def evaluate(dated, p):
        def read(term):
            return dated[term.shift + 1, names.index(term[:2])]

        x, e = Dated(read, VARIABLE, definition.variables), Dated(read, SHOCK, definition.shocks)
        rows = [*definition.equations(x, e, p).values(), *dated[1, -shocks:], *definition.observables(x, p).values()]
        return jnp.stack(rows)

    def value(params):
        p = SimpleNamespace(**dict(model.parameters) | params)
        vars(p).update(definition.derived(p))
        origin = jnp.zeros((3, size))
        jacobian, constant = jax.jacfwd(evaluate)(origin, p).swapaxes(0, 1), evaluate(origin, p)[size:]
        (lag, now, lead), (seen_lag, seen_now, _) = jacobian[:, :size], jacobian[:, size:]

        def reduce(state, _):
            a0, a1, a2, hat = state
            x0, x2 = jnp.split(jnp.linalg.solve(a1, jnp.hstack([a0, a2])), 2, axis=1)
            return (-a0 @ x0, a1 - a0 @ x2 - a2 @ x0, -a2 @ x2, hat - a2 @ x0), None

        hat = jax.lax.scan(reduce, (lag, now, lead, now), length=REDUCTIONS)[0][3]
        rule = jnp.linalg.solve(hat, jnp.hstack([-lag, jnp.eye(size)[:, -shocks:]]))
        observed = seen_now @ rule + jnp.pad(seen_lag, ((0, 0), (0, shocks)))
        a, b = rule[states, :size][:, states], rule[states, size:]
        c, d = observed[:, states], observed[:, size:]

        def double(state, _):
            power, total = state
            return (power @ power, total + power @ total @ power.T), None

        def step(state, row):
            mean, covariance = state
            error, spread = row - constant - c @ mean, c @ covariance @ c.T + d @ d.T
            factor, cross = jax.scipy.linalg.cho_factor(spread), a @ covariance @ c.T + b @ d.T
            gain = jax.scipy.linalg.cho_solve(factor, cross.T).T
            misfit = error @ jax.scipy.linalg.cho_solve(factor, error) + len(row) * np.log(2 * np.pi)
            following = a @ mean + gain @ error, a @ covariance @ a.T + b @ b.T - gain @ cross.T
            return following, -misfit / 2 - jnp.sum(jnp.log(jnp.diagonal(factor[0])))

        start = jnp.zeros(len(states)), jax.lax.scan(double, (a, b @ b.T), length=DOUBLINGS)[0][1]
        return jax.lax.scan(step, start, data)[1][presample:].sum()

    states = np.array([names.index(term[:2]) for term in model.structure.states])
    return value
