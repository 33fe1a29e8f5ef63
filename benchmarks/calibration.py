"""Simulation-based calibration (Talts and others, 2018) of the whole pipeline on `small_nk`.

Parameters are drawn from the priors, a sample from each, and a posterior from each sample. If every step is right,
the rank of the true value among independent posterior draws is uniform.
"""

import argparse
import warnings
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import peer
from scipy import stats

import dsgejax as dj

MODEL = dj.load("small_nk")
KEPT, BINS = 49, 10
MEANS, CONTROL = ("gamma_q", "pi_a", "r_a"), "control:"
SHORT = dict(chains=2, draws=735, starts=2, max_tree_depth=8)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=200, help="for each seed")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 3], help="each also uses the next number")
    parser.add_argument("--full", action="store_true", help="the default sampler, not two chains of fixed length")
    parser.add_argument("--checkpoint", type=Path, help="a folder, from which an interrupted run goes on")
    arguments = parser.parse_args()
    print(peer.machine())
    ranks = []
    for seed in arguments.seeds:
        checkpoint = arguments.checkpoint and arguments.checkpoint / f"seed {seed}"
        ranks.append(_ranks(arguments.samples, seed, checkpoint=checkpoint, **({} if arguments.full else SHORT)))
        _show(f"Seed {seed}", ranks[-1])
    if len(ranks) > 1:
        _show("All seeds", pd.concat(ranks))


def _ranks(count: int, seed: int, **options) -> pd.DataFrame:
    truths = dj.sample_prior(MODEL, count, seed=seed)
    with warnings.catch_warnings(action="ignore", category=dj.DsgeWarning):
        batch = dj.estimate_batch(MODEL, dj.simulate(truths, 80, seed=seed + 1), **options)
    poor = sum(fit.summary()["ess_bulk"].min() < KEPT for fit in batch.values())
    print(f"{len(batch.failures)} fits failed, and {poor} have fewer effective draws than the {KEPT} that are ranked.")
    ranks = pd.DataFrame(
        {name: np.sum(draws < truths.params[name][key]) for name, draws in fit.thin(KEPT).params.items()}
        for key, fit in batch.items()
    )
    # The likelihood's own rank shows faults that every single parameter's can hide (Modrak and others, 2023).
    ranks["log likelihood"] = [_likelihood_rank(fit, truths, key) for key, fit in batch.items()]
    exact = [_exact_ranks(fit, truths, key) for key, fit in batch.items()]
    return ranks.join(pd.DataFrame(exact, columns=[f"{CONTROL} {name}" for name in MEANS]))


def _show(title: str, ranks: pd.DataFrame) -> None:
    counts = ranks.apply(lambda column: np.bincount(column * BINS // (KEPT + 1), minlength=BINS)).T
    counts["p"] = stats.chisquare(counts, axis=1).pvalue.round(4)
    tested = counts["p"][~counts.index.str.startswith(CONTROL)]
    print(f"{title}, {len(ranks)} samples. Ranks by decile:\n{counts}")
    print(f"Smallest p: {tested.min()}; with Bonferroni's correction {min(tested.min() * len(tested), 1):.3f}")
    for name in MEANS:
        print(f"{name}: correlation with the control {ranks[name].corr(ranks[f'{CONTROL} {name}']):.2f}", flush=True)


def _likelihood_rank(fit: dj.Fit, truths: dj.Draws, key: int) -> int:
    points = {name: [truths.params[name][key], *draws] for name, draws in fit.thin(KEPT).params.items()}
    values = dj.log_likelihood_batch(fit.model, points, fit.data)["log_likelihood"].to_numpy()
    return int(np.sum(values[1:] < values[0]))


def _exact_ranks(fit: dj.Fit, truths: dj.Draws, key: int) -> np.ndarray:
    """A control without the sampler, which tells an unlucky set of samples from a fault.

    With the dynamics held at the truth, the likelihood of the three means is normal, and is weighted by their priors.
    """
    truth, priors = {name: values[key] for name, values in truths.params.items()}, fit.model.priors
    slopes = np.array([_mean_slopes(shift, truth, fit.data.to_numpy()) for shift in np.eye(4, 3, -1)])
    centre = np.array([priors[name].mean - truth[name] for name in MEANS])
    wide = np.array([2 * priors[name].sd for name in MEANS])
    covariance = np.linalg.inv(slopes[0] - slopes[1:] + np.diag(wide**-2))
    generator, mean = np.random.default_rng(key), covariance @ (slopes[0] + centre / wide**2)
    shifts = generator.multivariate_normal(mean, (covariance + covariance.T) / 2, 20_000)
    log_prior = sum(priors[name].log_prob(truth[name] + shift) for name, shift in zip(MEANS, shifts.T, strict=True))
    weights = np.exp(log_prior - stats.norm.logpdf(shifts, centre, wide).sum(axis=1))
    return np.minimum(weights @ (shifts < 0) / weights.sum() * (KEPT + 1), KEPT).astype(int)


@jax.jit
@jax.grad
def _mean_slopes(shift, params, data):
    growth, inflation, real_rate = shift
    means = jax.numpy.array([growth, inflation, 4 * growth + inflation + real_rate])
    return dj.log_likelihood(MODEL, params, data - means)


if __name__ == "__main__":
    main()
