"""How a batch's time, compilations and memory grow with its size, on whichever device JAX finds."""

import argparse
import resource
import time
import warnings

import jax
import peer

import dsgejax as dj

SIZES = {"gradient": (100, 100, 1000, 10_000), "fits": (100,)}


def converged(batch: dj.Batch) -> None:
    print(f"With the default settings, {sum(fit.converged for fit in batch.values())} of {len(batch)} fits converged.")


def peak_bytes() -> float:
    used = jax.devices()[0].memory_stats()
    return used["peak_bytes_in_use"] if used else resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1e3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vectorize", action="store_true", default=None, help="as on a GPU, also on a CPU")
    parser.add_argument("--memory", type=float, default=0.5, help="the budget in GB")
    parser.add_argument("--jobs", nargs="+", default=["gradient", "mode", "nuts"], help="also: fits")
    arguments = parser.parse_args()
    model, device = dj.load("small_nk"), dj.Device(vectorize=arguments.vectorize, memory=1e9 * arguments.memory)
    samples, compiled = dj.simulate(model, 80, draws=10_000, variables=model.observables), []
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, _, **about: compiled.extend([about.get("fun_name")] * event.endswith("mlir_module_duration"))
    )
    quiet = {"progress": False, "device": device, "starts": 1}
    jobs = {
        "gradient": lambda data: dj.log_likelihood_batch(model, None, data, gradient=True, device=device),
        "mode": lambda data: dj.find_mode_batch(model, data, **quiet),
        "nuts": lambda data: dj.estimate_batch(model, data, chains=1, warmup=10, draws=10, **quiet),
        "fits": lambda data: converged(dj.estimate_batch(model, data, progress=False, device=device)),
    }
    print(peer.machine(), f"\nBudget {arguments.memory} GB; peak before any batch {peak_bytes() / 1e9:.2f} GB")
    warnings.simplefilter("ignore", dj.DsgeWarning)
    for name in arguments.jobs:
        for count in SIZES.get(name, (100, 100, 1000)):
            compiled.clear()
            start = time.perf_counter()
            jobs[name](samples.sel(draw=slice(0, count - 1)))
            each = 1000 * (time.perf_counter() - start) / count
            print(
                f"{name:9}{count:6} items: {each:7.2f} ms each, peak {peak_bytes() / 1e9:.2f} GB, compiled {compiled}"
            )


if __name__ == "__main__":
    main()
