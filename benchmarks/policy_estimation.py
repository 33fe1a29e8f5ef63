"""Estimating known weights of the loss by NUTS, in `adolfson` under discretion and under commitment."""

import time

import pandas as pd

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


if __name__ == "__main__":
    simulated()
