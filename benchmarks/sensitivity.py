"""Exact derivatives against their alternatives: `sensitivity.py [jacobian] [posterior]`."""

import functools
import sys
import time

import jax
import numpy as np
import pandas as pd
import peer

import dsgejax as dj

DIFFERENCES = """
stoch_simul(order=1, irf=0, nomoments, noprint);
verbatim;
rows = estim_params_.param_vals(:, 1); states = M_.nstatic + (1:M_.nspred); seconds = [];
for repeat = 1:5
    clock_start = tic; slopes = zeros(M_.endo_nbr, M_.exo_nbr, 40, numel(rows));
    for i = 1:numel(rows)
        for side = [1 -1]
            moved = M_; moved.params(rows(i)) += side * 1e-6;
            rule = resol(0, moved, options_, oo_); response = rule.ghu;
            for h = 1:40
                slopes(:, :, h, i) += side * response / 2e-6;
                response = rule.ghx * response(states, :);
            end
        end
    end
    seconds(repeat) = toc(clock_start);
end
result = struct('seconds', median(seconds), 'names', {M_.param_names(rows)});
result.output = permute(slopes(rule.inv_order_var(strcmp(M_.endo_names, 'y')), :, :, :), [3 2 4 1]);
end;
"""


def jacobian() -> None:
    dynare, model = peer.run_dynare("smets_wouters", DIFFERENCES), dj.load("smets_wouters")

    def call(params: dict) -> dj.Labelled:
        return dj.sensitivity(dj.irf, dj.solve(model, params), parameters=dynare["names"])

    point = {name: model.parameters[name] for name in dynare["names"]}
    gap = np.abs(call(point).sel(variable="y").values - np.array(dynare["output"])).max()
    print(f"Central differences in Dynare: {1000 * dynare['seconds']:.0f} ms; those of output agree to {gap:.1g}")
    for how, function in (("a plain call", call), ("under jit", jax.jit(call))):
        seconds = peer.median_seconds(functools.partial(function, point), 30)
        print(f"The Jacobian, {how}: {1000 * seconds:.1f} ms, {dynare['seconds'] / seconds:.0f} times faster")


def posterior() -> None:
    """`small_nk` calibrates nothing, so its risk aversion is fixed first."""
    model = dj.load("small_nk").fix(tau=2.4)
    fit = dj.estimate(model, draws=1500)
    changes = {
        "prior mean of psi1 from 1.5 to 1.6": (model.with_priors(psi1=model.priors["psi1"].replace(mean=1.6)), 0.1),
        "calibrated tau from 2.4 to 2.5": (model.fix(tau=2.5), 0.1),
    }
    inputs = ("priors", {"prior": "psi1 mean"}), ("calibration", {"calibrated": "tau"})
    for seed, ((title, (variant, size)), (to, label)) in enumerate(zip(changes.items(), inputs, strict=True), 1):
        began = time.perf_counter()
        slope, error = size * dj.posterior_sensitivity(fit, to).sel(**label).values
        reweighted = dj.reweight(fit, variant)
        seconds, old = time.perf_counter() - began, fit.summary()
        new = dj.estimate(variant, draws=1500, seed=seed).summary()
        table = pd.DataFrame(
            {"actual": new["mean"] - old["mean"], "error": np.hypot(new["mcse_mean"], old["mcse_mean"])}
        )
        table = table.assign(derivative=slope, reweighted=reweighted.summary()["shift"])
        print(f"\n{title}: predicted in {seconds:.1f} s, Pareto k {reweighted.pareto_k:.2f}\n{table.round(4)}")
        for method, own in (("derivative", error), ("reweighted", reweighted.summary()["error"])):
            gaps = (table[method] - table["actual"]) / np.hypot(table["error"], own)
            print(f"{method}: at most {gaps.abs().max():.1f} standard errors from re-estimation")


if __name__ == "__main__":
    peer.use_one_core()
    print(peer.machine())
    for part in (jacobian, posterior):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
