"""Smets_Wouters_2007.mod of JohannesPfeifer/DSGE_mod beside the bundled model: log likelihood and speed.

    python benchmarks/dynare_smets_wouters.py DSGE_mod/Smets_Wouters_2007

Both are taken at the authors' mode, on the reference case. The calls alternate, so that other load affects both alike.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from peer import machine, use_one_core
from scipy.io import loadmat


def median_milliseconds(calls: list[Callable[[], Any]], repeats: int = 300) -> np.ndarray:
    import jax

    seconds = np.empty((repeats, len(calls)))
    for repeat, column in np.ndindex(seconds.shape):
        start = time.perf_counter()
        jax.block_until_ready(calls[column]())
        seconds[repeat, column] = time.perf_counter() - start
    return 1000 * np.median(seconds, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    use_one_core()
    import jax

    import dsgejax as dj

    # Row 71 of the authors' data is 1965Q1.
    loaded = dj.load(folder / "Smets_Wouters_2007.mod", estimation={"first_obs": 71, "lik_init": 1})
    bundled, data = dj.load("smets_wouters"), loaded.data()
    # The mode file is in the order of estimated_params, which lists the shocks first.
    mode = dict(zip(loaded.priors, loadmat(folder / "usmodel_mode.mat")["xparam1"].ravel().tolist(), strict=True))
    cases = [(loaded, mode), (bundled, {name: bundled.parameters[name] for name in bundled.priors})]

    def compiled(transform: Callable[..., Any], model: dj.Model, point: dict[str, float]) -> Callable[[], Any]:
        function = jax.jit(transform(lambda x: dj.log_likelihood(model, dict(zip(point, x, strict=True)), data, 4)))
        vector = jax.numpy.array(list(point.values()))
        return lambda: function(vector)

    print(machine())
    values = [compiled(lambda function: function, *case) for case in cases]
    print("log likelihood: file {:.9f}, bundled {:.9f}".format(*(value() for value in values)))
    gradients = [compiled(jax.value_and_grad, *case) for case in cases]
    for label, calls in {"likelihood": values, "with its gradient": gradients}.items():
        file, own = median_milliseconds(calls)
        print(f"{label}: file {file:.2f} ms, bundled {own:.2f} ms, ratio {file / own:.2f}")


if __name__ == "__main__":
    main()
