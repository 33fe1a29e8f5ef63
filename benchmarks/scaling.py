"""How the likelihood's time grows with the sample's length and with the number of states, on both paths."""

import jax
import numpy as np
import peer

import dsgejax as dj
from dsgejax import native
from dsgejax.core import jax_only


def chain(states: int) -> dj.Model:
    """Sectors with hybrid Phillips curves, each linked to its neighbour; seven shocks and seven observables."""

    def equations(x, e, p):
        return [
            x[f"y{i}"]
            - p.back * x[-1][f"y{i}"]
            - p.ahead * x[+1][f"y{i}"]
            - p.link * x[f"y{(i + 1) % states}"]
            - e[f"u{i % 7}"]
            for i in range(states)
        ]

    return dj.Model(
        equations,
        variables=[f"y{i}" for i in range(states)],
        shocks=[f"u{i}" for i in range(7)],
        parameters=dict(back=0.4, ahead=0.3, link=0.2),
        observables=lambda x, p: {f"seen{i}": x[f"y{i}"] for i in range(7)},
    )


def measure(title: str, model: dj.Model, periods: int) -> None:
    data = np.random.default_rng(0).normal(size=(periods, len(model.observables)))
    point = {name: np.float64(model.parameters[name]) for name in model.priors or model.parameters}

    def value(params):
        return dj.log_likelihood(model, params, data, 0)

    cells = []
    for function in (value, jax.value_and_grad(value)):
        in_kernel = peer.seconds_in_a_loop(function, point, 1.0)
        with jax_only():
            in_jax = peer.seconds_in_a_loop(function, point, 1.0)
        cells += [f"{1000 * in_kernel:.2f}", f"{1000 * in_jax:.2f}"]
    print(f"| {title} | {len(model.states)} | {periods} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    peer.use_one_core()
    print(peer.machine(), native.status().reason, "Times are in ms.", sep="\n")
    print("| Model | States | Periods | Value: kernel | JAX path | With the gradient: kernel | JAX path |")
    for length in (160, 1600):
        measure("Smets-Wouters", dj.load("smets_wouters"), length)
    for size in (20, 40, 80, 160, 300):
        measure("Linked sectors", chain(size), 160)
