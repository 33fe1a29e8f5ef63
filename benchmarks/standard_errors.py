"""Every Monte Carlo error that dsgejax reports, against the spread of its estimate over seeds, on `small_nk`."""

import argparse
import warnings
from collections import defaultdict

import numpy as np
import peer

import dsgejax as dj

MODEL = dj.load("small_nk")
VARIANT = MODEL.with_priors(tau=MODEL.priors["tau"].replace(mean=2.1), psi1=MODEL.priors["psi1"].replace(mean=1.55))


def estimates(fit: dj.Fit, seed: int) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Each kind of estimate, with its reported error."""
    table, shifts = fit.summary(), dj.reweight(fit, VARIANT).summary()
    found = {"posterior means": (table["mean"], table["mcse_mean"]), "reweight": (shifts["shift"], shifts["error"])}
    for statistic in ("mean", "sd", 0.05):
        found[f"posterior_sensitivity, {statistic}"] = tuple(dj.posterior_sensitivity(fit, statistic=statistic).values)
    for method in ("smc",) if fit.settings["sampler"] == "smc" else ("bridge", "harmonic"):
        marginal = dj.marginal_likelihood(fit, method, seed=seed)
        found[f"marginal likelihood, {method}"] = marginal.value, marginal.error
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=60)
    parser.add_argument("--sampler", default="nuts")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dj.DsgeWarning)
    runs = defaultdict(list)
    for seed in range(arguments.seeds):
        fit = dj.estimate(MODEL, seed=seed, sampler=arguments.sampler, starts=1, progress=False)
        for name, pair in estimates(fit, seed).items():
            runs[name].append([np.ravel(part) for part in pair])
    print(f"{peer.machine()}. {arguments.sampler}, {arguments.seeds} seeds; one ratio is sure to", end=" ")
    print(f"{(2 * arguments.seeds) ** -0.5:.0%}.\n| Estimate | Reported error over the spread, median |")
    for name, pairs in runs.items():
        values, errors = np.moveaxis(np.array(pairs), 1, 0)
        ratios = np.sqrt(np.mean(errors**2, axis=0)) / values.std(axis=0, ddof=1)
        print(f"| {name} | {np.nanmedian(ratios):.2f} |")


if __name__ == "__main__":
    main()
