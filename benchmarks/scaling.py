"""How the gradient's time and working memory grow with the sample's length and with the number of states."""

import time

import jax
import numpy as np
import peer

import dsgejax as dj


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
    point, began = (
        jax.device_put({name: model.parameters[name] for name in model.priors or model.parameters}),
        time.perf_counter(),
    )
    compiled = jax.jit(jax.value_and_grad(lambda params: dj.log_likelihood(model, params, data))).lower(point).compile()
    waited, memory = time.perf_counter() - began, compiled.memory_analysis().temp_size_in_bytes / 1e6
    seconds = peer.median_seconds(lambda: compiled(point), 50)
    print(
        f"| {title} | {len(model.states)} | {periods} | {1000 * seconds:.2f} | {memory:.1f} | {waited:.0f} |",
        flush=True,
    )


if __name__ == "__main__":
    peer.use_one_core()
    jax.config.update("jax_enable_compilation_cache", False)
    print(peer.machine(), "\n| Model | States | Periods | Value and gradient, ms | Working memory, MB | Compiling, s |")
    for length in (160, 1600):
        measure("Smets-Wouters", dj.load("smets_wouters"), length)
    for size in (20, 40, 80, 160):
        measure("Linked sectors", chain(size), 160)
