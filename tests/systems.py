"""Random linear models of any shape, with their likelihood from SciPy's QZ and the textbook Kalman filter."""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.linalg

import dsgejax as dj

PARAMETERS = dict(lag=1.0, now=1.0, lead=1.0, shock=1.0, seen=1.0, seen_lag=1.0, seen_lead=1.0, noise=0.5, mean=0.3)


class Shape(NamedTuple):
    static: int
    backward: int
    mixed: int
    forward: int
    exogenous: int
    observables: int = 2
    shocks: int = 2


class System:
    """Each of `PARAMETERS` scales one matrix, so that the gradient tries every part of the adjoint."""

    def __init__(self, shape):
        generator = np.random.default_rng(shape)
        kind = np.repeat(list("sbmfe"), shape[:5])
        size, given = len(kind), kind == "e"
        lagged, led = np.isin(kind, list("bme")), np.isin(kind, list("mf"))
        reads = ~given[:, None] | given

        def random(*counts):
            return generator.normal(size=counts) / np.sqrt(size)

        self.lag = (0.15 * random(size, size) + np.diag(generator.uniform(0.2, 0.5, size))) * lagged * reads
        self.lead = (0.1 * random(size, size) + 0.2 * np.eye(size)) * led * ~given[:, None]
        self.now = 0.1 * random(size, size) * reads
        self.shock = random(size, shape.shocks)
        self.seen, self.seen_lag, self.seen_lead = random(3, shape.observables, size) * [[kind != ""], [lagged], [led]]
        self.states, self.observables = np.flatnonzero(lagged), shape.observables
        names = [f"y{i}" for i in range(size)]

        def terms(row, dated):
            return sum(float(weight) * dated[name] for weight, name in zip(row, names, strict=True) if weight)

        def equations(x, e, p):
            return [
                p.lag * terms(self.lag[i], x[-1])
                + p.now * terms(self.now[i], x)
                + p.lead * terms(self.lead[i], x[+1])
                + p.shock * sum(float(weight) * e[f"e{k}"] for k, weight in enumerate(self.shock[i]))
                - x[names[i]]
                for i in range(size)
            ]

        def observables(x, p):
            return {
                f"o{i}": p.mean * (i + 1)
                + p.seen * terms(self.seen[i], x)
                + p.seen_lag * terms(self.seen_lag[i], x[-1])
                + p.seen_lead * terms(self.seen_lead[i], x[+1])
                for i in range(shape.observables)
            }

        self.model = dj.Model(
            equations,
            variables=names,
            shocks=[f"e{k}" for k in range(shape.shocks)],
            parameters=PARAMETERS,
            observables=observables,
            steady_state=dict.fromkeys(names, 0.0),
            measurement_errors={f"o{i}": "noise" for i in range(shape.observables)},
        )

    def data(self, periods):
        return np.random.default_rng(periods).normal(size=(periods, self.observables))

    def log_likelihood(self, p, data, presample=0):
        size = len(self.now)
        lag, now, lead = p["lag"] * self.lag, p["now"] * self.now - np.eye(size), p["lead"] * self.lead
        earlier = np.block([[np.zeros((size, size)), np.eye(size)], [-lag, -now]])
        z = scipy.linalg.ordqz(earlier, scipy.linalg.block_diag(np.eye(size), lead), lambda a, b: abs(a) < abs(b))[-1]
        g = z[size:, :size] @ np.linalg.inv(z[:size, :size])
        h = -np.linalg.solve(now + lead @ g, p["shock"] * self.shock)
        # The state is (y, y(-1)).
        transition, impact = np.kron([[1, 0], [0, 0]], g) + np.eye(2 * size, k=-size), np.vstack([h, 0 * h])
        loading = np.hstack(
            [p["seen"] * self.seen + p["seen_lead"] * self.seen_lead @ g, p["seen_lag"] * self.seen_lag]
        )
        mean, covariance = np.zeros(2 * size), scipy.linalg.solve_discrete_lyapunov(transition, impact @ impact.T)
        total = 0.0
        for period, row in enumerate(data - p["mean"] * np.arange(1, self.observables + 1)):
            rows = loading[~np.isnan(row)]
            error = row[~np.isnan(row)] - rows @ mean
            spread = rows @ covariance @ rows.T + p["noise"] ** 2 * np.eye(len(rows))
            if period >= presample:
                total -= (np.linalg.slogdet(2 * np.pi * spread)[1] + error @ np.linalg.solve(spread, error)) / 2
            gain = np.linalg.solve(spread, rows @ covariance).T
            mean = transition @ (mean + gain @ error)
            covariance = transition @ (covariance - gain @ spread @ gain.T) @ transition.T + impact @ impact.T
        return total

    def gradient(self, data, presample=0, step=1e-5):
        def at(name, move):
            return self.log_likelihood(PARAMETERS | {name: PARAMETERS[name] + move}, data, presample)

        return {name: (at(name, step) - at(name, -step)) / (2 * step) for name in PARAMETERS}


system = cache(System)
