"""ALLV's log posterior on the euro-area data beside Dynare's, at the mode and at draws from the priors."""

import numpy as np
import pandas as pd
from dsgejax.models import allv
from peer import machine, reference_dir, run_dynare

import dsgejax as dj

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


def print_against_dynare(model: dj.Model) -> None:
    data = dj.read_data(reference_dir() / "data" / "euro_allv_observables.csv")
    draws = pd.DataFrame(dj.sample_prior(model, draws=DRAWS, seed=0).params)
    points = pd.concat([pd.DataFrame([allv.TABLE_2["mode"]]), draws])
    ours = np.array([dj.log_posterior(model, point, data, 39) for point in points.to_dict("records")])
    # The Dynare file estimates the markups and elasticities less one.
    net = points - points.columns.str.startswith(("lambda_", "eta_"))
    rows = ";\n".join(" ".join(map(repr, row)) for row in net.to_numpy().tolist())
    theirs = np.array(run_dynare("allv", _POSTERIOR_AT_POINTS.format(points=rows), data)["values"], dtype=float)
    print(f"Log likelihood at the mode {dj.log_likelihood(model, None, data, 39):.8f}")
    print(f"Log posterior at the mode {ours[0]:.8f}; Dynare {theirs[0]:.8f}")
    print(f"At {len(draws)} draws from the priors, with log posteriors down to {ours.min():.0f}:", end=" ")
    print(f"largest relative difference {np.abs(ours / theirs - 1)[1:].max():.1e}. On {machine()}.")


if __name__ == "__main__":
    print_against_dynare(dj.load("allv"))
