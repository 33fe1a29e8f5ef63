"""NUTS with the learned map against NUTS with the linear whitening alone, in counts that need no idle machine.

The cost is the gradients after warm-up for one effective draw, of the worst parameter and of the median one. The case
`calibration` takes the samples of `calibration.py`, and calls hard those on which the linear whitening does worst.
"""

import argparse
import warnings

import calibration
import pandas as pd
import peer
from dsgejax.models import ramses

import dsgejax as dj

SETTINGS = {"linear": False, "map": True}
HARD_SHARE = 0.1
FILES = {"allv": "euro_allv_observables.csv", "ramses": "sweden_all.csv", "curdia_finocchiaro": "sweden_all.csv"}


def measures(fit: dj.Fit) -> dict[str, float]:
    table, statistics = fit.summary(), fit.trace["sample_stats"]
    gradients = float(statistics["n_steps"].sum())
    return {
        "map used": int(fit.settings["map_used"]),
        "draws": len(fit),
        "least ESS": table["ess_bulk"].min(),
        "cost, worst": gradients / table["ess_bulk"].min(),
        "cost, median": gradients / table["ess_bulk"].median(),
        "divergences": int(statistics["diverging"].sum()),
        "at the edge": int(statistics["at_boundary"].sum()),
    }


def compare_model(name: str, seeds: list[int], draws: int | None) -> None:
    if name == "smets_wouters":
        model, data = dj.load(name), peer.us_reference_data()
    else:
        model = dj.load(name)
        data = model.data(dj.read_data(peer.reference_dir() / "data" / FILES[name]))
        if name == "ramses":
            model = dj.load(name, foreign=ramses.fit_foreign_var(data))
    rows = {
        (seed, label): measures(dj.estimate(model, data, seed=seed, draws=draws, learn_map=learn, progress=False))
        for seed in seeds
        for label, learn in SETTINGS.items()
    }
    show(name, pd.DataFrame.from_dict(rows, orient="index").rename_axis(["seed", ""]))


def compare_calibration(samples: int, seeds: list[int]) -> None:
    def fit_all(data: list[pd.DataFrame], learn: bool) -> pd.DataFrame:
        batch = dj.estimate_batch(calibration.MODEL, data, **calibration.SHORT, learn_map=learn, progress=False)
        return pd.DataFrame(map(measures, batch.values()))

    data = []
    for seed in seeds:
        simulated = dj.simulate(dj.sample_prior(calibration.MODEL, samples, seed=seed), 80, seed=seed + 1)
        data += [simulated.sel(draw=i).to_pandas() for i in range(samples)]
    linear = fit_all(data, False)
    hard = linear.nsmallest(int(HARD_SHARE * len(data)), "least ESS")
    tables = {"all, linear": linear, "hard, linear": hard, "hard, map": fit_all([data[i] for i in hard.index], True)}
    rows = {
        label: {
            "fits": len(table),
            f"under {calibration.KEPT} ESS": (table["least ESS"] < calibration.KEPT).sum(),
            **table[["map used", "divergences", "at the edge"]].sum(),
            **table[["least ESS", "cost, worst", "cost, median"]].median(),
        }
        for label, table in tables.items()
    }
    show("calibration: counts are sums, the rest medians over the fits", pd.DataFrame.from_dict(rows, orient="index"))


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.round(1).to_string()}", flush=True)


def main() -> None:
    usual = ["smets_wouters", "curdia_finocchiaro", "allv", "calibration"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=usual, help=f"by default {', '.join(usual)}; also ramses")
    parser.add_argument("--seeds", type=int, nargs="+", help="by default 0, and for the calibration 1 and 3")
    parser.add_argument("--draws", type=int, help="in each chain of a model; by default until converged")
    parser.add_argument("--samples", type=int, default=200, help="of the calibration, for each seed")
    arguments = parser.parse_args()
    print(peer.machine())
    warnings.simplefilter("ignore", dj.DsgeWarning)
    for case in arguments.cases:
        if case == "calibration":
            compare_calibration(arguments.samples, arguments.seeds or [1, 3])
        else:
            compare_model(case, arguments.seeds or [0], arguments.draws)


if __name__ == "__main__":
    main()
