"""Estimating the weights of the loss by NUTS.

python benchmarks/policy_estimation.py simulated   known weights in `adolfson`, under discretion and commitment
python benchmarks/policy_estimation.py sweden      `ramses` with a rule until 1992 and commitment from 1993
"""

import sys
import time

import pandas as pd
from policy_ramses import annual_inflation

import dsgejax as dj


def report(title, model, data, reference, **options):
    start = time.perf_counter()
    fit = dj.estimate(model, data, chains=2, starts=1, progress=False, **options)
    table = fit.summary().join(pd.Series(reference, name="reference"))
    print(f"\n{title}, {time.perf_counter() - start:.0f} s\n{table.round(3).to_string()}\n{fit.verdict()}", flush=True)


def simulated():
    vague = dj.priors.gamma(mean=1.0, sd=0.9)
    for kind in ("discretion", "commitment"):
        model = dj.load("adolfson", policy=kind).with_priors(lambda_y=vague, nu_i=vague, gamma_m=vague)
        data = dj.simulate(dj.solve(model), 200, seed=0)
        report(kind, model.with_parameters(dict.fromkeys(model.priors, 1.0)), data, dict(model.parameters))


def sweden():
    from allv_ramses_posterior import ramses_case

    def loss(x, p):
        return annual_inflation(x, p) ** 2 + p.lambda_y * x.gap_trend**2 + p.lambda_di * (4 * (x.R - x[-1].R)) ** 2

    # As in the last column of the paper's Table B.2, only the weights are estimated.
    rule, data, _ = ramses_case()
    weights = dict(lambda_y=0.5, lambda_di=0.2)
    model = dj.optimal_policy(
        rule.fix(*rule.priors, sd_pibar=0.0), loss=loss, instruments="R", drop="rule", parameters=weights
    ).with_priors({name: dj.priors.truncated_normal(mean, 100, lower=0) for name, mean in weights.items()})
    print(dj.find_mode(model, data, starts=1).summary().round(3).to_string(), flush=True)
    report("Sweden", model, data, dict(lambda_y=1.102, lambda_di=0.369), warmup=100)


if __name__ == "__main__":
    {"simulated": simulated, "sweden": sweden}[sys.argv[1] if sys.argv[1:] else "simulated"]()
