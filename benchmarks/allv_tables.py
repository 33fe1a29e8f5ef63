"""ALLV beside the paper: the steady state, responses to policy, and the real exchange rate of Table 6.

    python benchmarks/allv_tables.py [--dynare]

With --dynare, also the log posterior on the euro-area data beside Dynare's, at the mode and at draws from the priors.
"""

import argparse

import numpy as np
import pandas as pd
from dsgejax.models import allv
from peer import machine, reference_dir, run_dynare
from scipy.stats import pearsonr

import dsgejax as dj

TABLE_6 = {"benchmark": "7.85 (4.52-14.43), 0.93 (0.81-0.98)", "iid_markups": "5.99 (4.03-8.90), 0.86 (0.70-0.94)"}
DRAWS = 20

_POSTERIOR_AT_POINTS = """
estimation(datafile='observed.mat', presample=39, mode_compute=0, mh_replic=0, plot_priors=0, nograph) o_pi;
verbatim;
options_.qz_criterium = 1 - 1e-6; options_.riccati_tol = 0;
limits = prior_bounds(bayestopt_, 0);
points = [{points}]';
result = struct('values', []);
for point = points
    value = dsge_likelihood(point, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, limits, oo_);
    result.values(end + 1) = -value;
end
end;
"""


def print_steady_state(model: dj.Model) -> None:
    level, rates = allv.steady_state(model.parameters), dj.solve(model).steady_state
    uses = {"C": level["cd_ss"] + level["cm_ss"], "I": level["id_ss"] + level["im_ss"], "X": level["ex_ss"]}
    print(", ".join(f"{name}/Y {volume / level['y_ss']:.3f}" for name, volume in uses.items()))
    print(f"Inflation {rates['o_pi']:.2f}, interest rate {rates['o_R']:.2f}\n")


def print_responses(model: dj.Model) -> None:
    solution = dj.solve(model)
    responses = dj.irf(solution, 21, variables="R pi_d y c i ex imp x", annualize="R pi_d").sel(shock="R").to_pandas()
    print(responses.loc[[0, 1, 4, 8, 20]].T.assign(peak=responses.abs().idxmax()).round(3), "\n")
    impact = solution.impact.sel(shock="R")
    for name in ("pi_mc", "pi_mi"):
        print(f"Pass-through to {name}: {impact.sel(variable=name).values / impact.sel(variable='dS').values:.2f}")
    shares = dj.variance_decomposition(solution, 20, variables="x y", groups=True)
    print("\nShares of the variance 20 quarters ahead\n", shares.to_pandas().T.round(3), "\n")


def print_table_6() -> None:
    for variant, printed in TABLE_6.items():
        solution = dj.solve(dj.load("allv", variant=variant))
        samples = np.asarray(dj.simulate(solution, 92, draws=10_000, variables="x").values)[..., 0]
        moments = samples.std(axis=1, ddof=1), pearsonr(samples[:, 1:], samples[:, :-1], axis=1).statistic
        ours = ("{:.2f} ({:.2f}-{:.2f})".format(*np.quantile(values, [0.5, 0.025, 0.975])) for values in moments)
        print(f"Real exchange rate, {variant}: sd and autocorrelation {', '.join(ours)}; paper {printed}")


def print_against_dynare(model: dj.Model) -> None:
    data = dj.read_data(reference_dir() / "data" / "euro_allv_observables.csv")
    draws = pd.DataFrame(dj.sample_prior(model, draws=DRAWS, seed=0).params)
    points = pd.concat([pd.DataFrame([allv.TABLE_2["mode"]]), draws])
    ours = np.array([dj.log_posterior(model, point, data, 39) for point in points.to_dict("records")])
    # The Dynare file estimates the markups and elasticities less one.
    net = points - points.columns.str.startswith(("lambda_", "eta_"))
    rows = ";\n".join(" ".join(map(repr, row)) for row in net.to_numpy().tolist())
    theirs = np.array(run_dynare("allv", _POSTERIOR_AT_POINTS.format(points=rows), data)["values"], dtype=float)
    print(f"\nLog likelihood at the mode {dj.log_likelihood(model, None, data, 39):.8f}")
    print(f"Log posterior at the mode {ours[0]:.8f}; Dynare {theirs[0]:.8f}")
    print(f"At {len(draws)} draws from the priors, with log posteriors down to {ours.min():.0f}:", end=" ")
    print(f"largest relative difference {np.abs(ours / theirs - 1)[1:].max():.1e}. On {machine()}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--dynare", action="store_true")
    with_dynare, model = parser.parse_args().dynare, dj.load("allv")
    print_steady_state(model)
    print_responses(model)
    print_table_6()
    if with_dynare:
        print_against_dynare(model)


if __name__ == "__main__":
    main()
