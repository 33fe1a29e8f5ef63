"""The default estimation of Smets and Wouters' reference case from a cold start, and what is computed from it."""

import json
import os
import resource
import tempfile
import time

BEGAN = time.perf_counter()


def main() -> None:
    import jax
    import numpy as np
    import peer

    import dsgejax as dj

    model, data = dj.load("smets_wouters"), peer.us_reference_data()
    fit = dj.estimate(model, data, presample=4)
    seconds, memory = time.perf_counter() - BEGAN, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    reference = json.loads((peer.reference_dir() / "reference" / "smets_wouters.json").read_text())["posterior"]
    gap = max(abs(fit.mean[name] - known["mean"]) / known["sd"] for name, known in reference.items())
    dynare = peer.time_dynare_posterior("smets_wouters", data, 4)["seconds"]
    print(peer.machine(), fit.verdict(), sep="\n")
    print(f"Cold start to fit: {seconds:.0f} s, or {seconds / dynare:.0f} Dynare likelihoods; peak {memory:.2f} GB")
    print(f"Largest distance from the reference means: {gap:.2f} posterior sd")
    ratios = [fit.params[name].std() / known["sd"] for name, known in reference.items()]
    print(f"The sds are {min(ratios):.2f} to {max(ratios):.2f} times the reference's")
    for method in ("laplace", "harmonic", "bridge"):
        print(dj.marginal_likelihood(fit, method))
    print(dj.marginal_likelihood(fit, renormalize=True))

    gradient = jax.jit(jax.value_and_grad(lambda params: dj.log_likelihood(model, params, data, 4)))
    point = jax.device_put(fit.mean)
    each, device = peer.median_seconds(lambda: gradient(point)), dj.Device(cores=1)
    for _ in range(2):
        draws = dj.Draws(model, {name: np.resize(values, 4000) for name, values in fit.params.items()})
        start = time.perf_counter()
        shape = dj.irf(draws, device=device).shape
    print(f"Bands {shape} over 4,000 draws on one core: {time.perf_counter() - start:.1f} s")
    print(f"4,000 gradients: {4000 * each:.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ["JAX_COMPILATION_CACHE_DIR"] = empty
        main()
