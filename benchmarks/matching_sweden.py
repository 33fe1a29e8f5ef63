"""Lindé, Nessén and Söderström's whole route on Swedish data for 1986-2002, with the variants of section 4.2.

Usage: python benchmarks/matching_sweden.py FILE [--imports COLUMN] [--baseline] [--posterior]
"""

import argparse
import time
import warnings

import pandas as pd
from dsgejax.models.linde_nessen_soderstrom import rule_bounds, swedish_var

import dsgejax as dj

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("file")
parser.add_argument("--imports", help="the column that holds import prices")
parser.add_argument("--baseline", action="store_true", help="leave the other variants out")
parser.add_argument("--posterior", action="store_true", help="also sample the baseline, under tighter priors")
arguments = parser.parse_args()
warnings.simplefilter("ignore", dj.DsgeWarning)

var = swedish_var(dj.read_data(arguments.file).rename(columns={arguments.imports: "import_prices"}))
draws = var.bootstrap()
print(var, var.shock_sd, sep="\n")
rule = rule_bounds(draws)
small = rule | {"phi": (0.001, 0.115)}
baseline, modified, all_shocks = (
    dj.load("linde_nessen_soderstrom", column=column) for column in ("baseline", "modified", "all_shocks")
)
variants = {
    "baseline": (baseline, "policy", rule),
    "small premium": (baseline, "policy", small),
    "no habits": (baseline.fix(h=0), "policy", small),
    "alpha_d = 0": (baseline.fix(alpha_d=0), "policy", small),
    "alpha_m = 0": (baseline.fix(alpha_m=0), "policy", small),
    "modified": (modified, "policy", rule),
    "all shocks": (all_shocks, None, rule),
}
matches = {}
for label, (model, shocks, bounds) in list(variants.items())[: 1 if arguments.baseline else None]:
    began = time.process_time()
    match = matches[label] = dj.match_responses(model, var, uncertainty=draws, shocks=shocks, bounds=bounds)
    _, fitted, lower, upper = match.responses.values
    print(
        f"{label}: distances {', '.join(f'{value:.3f}' for value in match.distances)}; converged {match.converged}; "
        f"on the edge {match.on_edge}; {len(match.on_bound)} of {len(match.params)} on bounds; "
        f"{((fitted < lower - 1e-9) | (fitted > upper + 1e-9)).sum()} responses outside the band; "
        f"not identified: {match.unidentified}; {time.process_time() - began:.0f} CPU-seconds",
        flush=True,
    )
print(pd.DataFrame({label: match.params for label, match in matches.items()}).round(3).to_string())
print(matches["baseline"])

if arguments.posterior:
    beta, gamma = dj.priors.beta, dj.priors.gamma
    model = baseline.with_priors(
        h=beta(0.6, 0.15), alpha_d=beta(0.6, 0.2), alpha_m=beta(0.6, 0.2), gamma_d=gamma(80, 40), sigma=gamma(2, 0.7)
    ).with_parameters(matches["baseline"].params)
    match = dj.match_responses(
        model, var, uncertainty=draws, shocks="policy", parameters="h sigma alpha_d alpha_m gamma_d sd_i"
    )
    print(match.posterior())
