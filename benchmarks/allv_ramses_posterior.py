"""Estimate an open-economy model on real data, and print its posterior beside the paper's as a Markdown table.

    python benchmarks/allv_ramses_posterior.py {allv,ramses,curdia_finocchiaro} [--out DIR] [--mode]

An interrupted run goes on from its checkpoint, and a finished one is only printed again.
"""

import argparse
import time
from pathlib import Path

import pandas as pd
from dsgejax.models import allv, curdia_finocchiaro, ramses
from peer import machine, reference_dir

import dsgejax as dj

MOST_R_HAT, LEAST_ESS = 1.02, 200


def allv_case() -> tuple[dj.Model, pd.DataFrame, pd.DataFrame]:
    data = dj.read_data(reference_dir() / "data" / "euro_allv_observables.csv")
    return dj.load("allv"), data, pd.DataFrame(allv.TABLE_2)[["mode", "mean", "5%", "95%"]]


def ramses_case() -> tuple[dj.Model, pd.DataFrame, pd.DataFrame]:
    data = ramses.make_observables(dj.read_data(reference_dir() / "data" / "sweden_all.csv"))
    var = ramses.fit_foreign_var(data)
    # As plain numbers the VAR is saved with the fit.
    foreign = {"slopes": var.slopes.values.tolist(), "impact": var.irf(1).values[0].tolist()}
    table = pd.DataFrame(ramses.TABLE_B2)
    before = table[["before", "sd_before"]].dropna().set_axis(["mode", "sd"], axis=1).add_suffix("_before", axis=0)
    return dj.load("ramses", foreign=foreign), data, pd.concat([table[["mode", "sd"]], before])


def curdia_finocchiaro_case() -> tuple[dj.Model, pd.DataFrame, pd.DataFrame]:
    data = curdia_finocchiaro.make_observables(dj.read_data(reference_dir() / "data" / "sweden_all.csv"))
    return dj.load("curdia_finocchiaro"), data, pd.DataFrame(curdia_finocchiaro.TABLE_1)[["mean", "2.5%", "97.5%"]]


CASES = {"allv": allv_case, "ramses": ramses_case, "curdia_finocchiaro": curdia_finocchiaro_case}


def print_table(paper: pd.DataFrame, ours: pd.DataFrame) -> None:
    table = paper.add_prefix("paper: ").join(ours)
    print("| parameter |", " | ".join(table), "|\n|---|" + "--:|" * table.shape[1])
    for name, row in table.iterrows():
        digits = 4 if abs(row.iloc[0]) < 0.05 or name == "mu_z" else 3
        cells = (f"{value:.{0 if column == 'ESS' else digits}f}" for column, value in row.items())
        print(f"| `{name}` |", " | ".join(cells), "|")


def report(fit: dj.Fit, paper: pd.DataFrame) -> bool:
    summary = fit.summary()
    tail = 2.5 if "2.5%" in paper else 5
    low, high = pd.DataFrame(fit.params).quantile([tail / 100, 1 - tail / 100]).to_numpy()
    print_table(paper, summary[["mean"]].assign(**{f"{tail}%": low, f"{100 - tail}%": high}, ESS=summary["ess_bulk"]))
    centre = paper["mean" if "mean" in paper else "mode"].reindex(summary.index)
    outside = centre.index[~centre.between(low, high)]
    print(f"\nThe paper's {centre.name} is outside our interval for {len(outside)} of {len(centre)}:", *outside)
    print(fit.verdict())
    converged = summary["r_hat"].max() <= MOST_R_HAT and summary["ess_bulk"].min() >= LEAST_ESS
    print(f"R-hat at most {MOST_R_HAT} and bulk ESS at least {LEAST_ESS}: {'met' if converged else 'MISSED'}.")
    return bool(converged)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("model", choices=CASES)
    parser.add_argument("--out", type=Path, default=Path("results"), help="folder of the fit and its checkpoint")
    parser.add_argument("--mode", action="store_true", help="only search for the mode")
    for name, default in dict(chains=4, draws=None, warmup=250, starts=4, seed=0).items():
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_args()

    began = time.perf_counter()
    model, data, paper = CASES[arguments.model]()
    if arguments.mode:
        mode = dj.find_mode(model, data, starts=arguments.starts, seed=arguments.seed)
        print_table(paper, mode.summary()[["mode", "sd"]])
        heights = ", ".join(f"{height:.2f}" for height, _ in mode.other_modes) or "none"
        print(f"\nLog posterior {mode.log_posterior:.2f}; other modes: {heights}.")
        print(f"{time.perf_counter() - began:.0f} seconds on {machine()}.")
        return

    path = arguments.out / f"{arguments.model}.nc"
    if path.exists():
        print(f"From {path}; delete it to estimate again.\n")
        raise SystemExit(not report(dj.load_fit(path), paper))
    checkpoint = path.with_suffix(".checkpoint")
    resumed = " after resuming" if checkpoint.exists() else ""
    arguments.out.mkdir(parents=True, exist_ok=True)
    settings = {name: getattr(arguments, name) for name in ("chains", "draws", "warmup", "starts", "seed")}
    fit = dj.estimate(model, data, checkpoint=checkpoint, **settings)
    minutes = (time.perf_counter() - began) / 60
    fit.save(path)
    converged = report(fit, paper)
    print(f"{minutes:.1f} minutes{resumed}, with compilation and the mode search, on {machine()}.")
    print(f"{time.process_time() / 60:.1f} minutes of processor time.")
    raise SystemExit(not converged)


if __name__ == "__main__":
    main()
