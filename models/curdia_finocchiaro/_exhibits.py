"""The paper's eight tables and twelve figures. All but three follow from its printed posterior medians."""

from functools import partial

import numpy as np
import pandas as pd

import dsgejax as dj
from dsgejax.replication import Claim, Paper, Parts, Recipe, Study, beside, chart

from .._shared.exhibits import curves, log_evidence, observed, shown, simulated
from . import _intervals
from ._data import FLOAT, PARITIES
from ._figures import FIGURES, MEDIANS, REGIMES, posterior, responses
from ._tables import PRIOR_QUANTILES, TABLE_1, TABLE_2, VARIANCE_SHARES

_QUANTILES = {"2.5%": 0.025, "median": 0.5, "97.5%": 0.975}
_OFFSET = (
    "The printed shares follow if habit, omega, rho_xi and rho_theta take the values two rows further on under the "
    "float, as in the variant 'offset'. That looks like a slip in the authors' program."
)
_IN_FIGURES = "The float's responses seem to carry the offset of Tables 6 to 8: with it, the statements hold."


def _described(fit: dj.Fit) -> pd.DataFrame:
    draws = pd.DataFrame(fit.params)
    return pd.DataFrame({"mean": draws.mean()} | {name: draws.quantile(level) for name, level in _QUANTILES.items()})


def estimates(study: Study) -> Parts:
    model = dj.load("curdia_finocchiaro")
    levels = np.array(list(_QUANTILES.values()))
    priors = pd.DataFrame({name: prior.quantile(levels) for name, prior in model.priors.items()}, list(_QUANTILES)).T
    fit = posterior(study)
    paper = pd.DataFrame(TABLE_1)
    limits = pd.DataFrame({"mean": paper["2.5%"]}), pd.DataFrame({"mean": paper["97.5%"]})
    rule = "means within the paper's 95% intervals"
    ours = _described(fit).assign(mode=study.modes({"printed": model}, starts=12)["printed"].params)
    yield beside("Posterior", ours[list(paper)], paper, between=limits, rule=rule, digits=4)
    yield beside("Prior quantiles", priors, PRIOR_QUANTILES, within=0.0005)
    yield f"By NUTS, from starts by importance resampling. {fit.verdict().splitlines()[0]}"
    if study.simulated or study.quick:
        return
    offset = posterior(study, "offset")
    yield beside(
        "Posterior with the offset",
        _described(offset),
        paper.drop(columns="mode"),
        between=limits,
        rule=rule,
        digits=4,
        aside=True,
    )
    evidence = {name: log_evidence(study, name, one) for name, one in {"printed": fit, "offset": offset}.items()}
    yield beside("Log marginal likelihood", pd.DataFrame(evidence, ["bridge", "standard error"]).T, digits=2)
    yield f"With the offset: {offset.verdict().splitlines()[0]}"


def convergence(study: Study) -> Parts:
    fit = posterior(study)
    summary, within = fit.summary(), dj.geweke(fit)
    by_chain = within.ess.unstack().rename(columns=lambda chain: chain + 1).reindex(summary.index)
    paper = pd.DataFrame(TABLE_2)
    yield beside(
        "R-hat", {"R-hat": summary.r_hat}, paper[["R-hat"]], between=(0.0, 1.01), rule="at most 1.01", digits=4
    )
    effective = pd.concat([summary.ess_bulk.rename("across"), by_chain], axis=1)
    yield beside("Effective draws across the chains and in each", effective, paper.drop(columns="R-hat"), digits=0)
    slowest = list(summary.ess_bulk.nsmallest(6).index)
    yield chart("CUSUM paths of the six slowest parameters", dj.cusum(fit, parameters=slowest), by="parameter")
    rejected = (within.p_value < 0.05).mean()
    yield f"Geweke's test of separated partial means rejects at 5% for {rejected:.0%} of the parameters and chains."
    yield "These describe a sampler: ours is NUTS, with rank-normalised R-hat and bulk ESS; the paper's is Metropolis."


def variance_shares(regime: str, quarters: int, study: Study) -> Parts:
    paper = pd.DataFrame(VARIANCE_SHARES[regime, quarters])
    # The percentiles are printed to a thousandth.
    lower, upper = (pd.DataFrame(ends[regime, quarters]) / 1000 for ends in (_intervals.LOWER, _intervals.UPPER))
    judged = partial(
        beside, paper=paper, between=(lower - 0.0005, upper + 0.0005), rule="within the paper's 90% intervals", digits=4
    )

    def shares(subject: dj.Solution | dj.Draws) -> dj.Labelled:
        return dj.variance_decomposition(subject, quarters, variables=list(paper.index), regime=regime).sel(
            shock=list(paper)
        )

    yield judged("At the printed medians", shares(dj.solve(dj.load("curdia_finocchiaro"), MEDIANS)).to_pandas())
    if regime == "inflation_targeting":
        offset = dj.solve(dj.load("curdia_finocchiaro", variant="offset"), MEDIANS)
        yield judged("With the offset", shares(offset).to_pandas(), aside=True)
    if not study.simulated:
        found = shares(posterior(study).thin(1000))
        yield judged("Posterior medians on your data", found.sel(statistic="50%").to_pandas(), aside=True)
        ends = {level: found.sel(statistic=level).to_pandas() for level in ("5%", "95%")}
        rows = {f"{name} {level}": table.loc[name] for name in paper.index for level, table in ends.items()}
        yield beside("Their 90% intervals", pd.DataFrame(rows).T, digits=4)
    yield "The paper's entries are medians over its draws, so the shares at its median parameters need not equal them."


def krona(study: Study) -> Parts:
    table = study.data if study.table is None else study.table
    name = next((name for name in ("neer", "bis_neer") if name in table), None)
    if name is None:
        gap = 100 * study.data.o_e
        lines = {
            "exchange rate": (_years(gap), gap),
            "central parity": (_years(gap[: FLOAT - 1]), 0 * gap[: FLOAT - 1]),
        }
        yield curves("The krona", {("", "", "percent from the parity, and from 1993 from a trend"): lines}, 1)
        yield "Without the series `neer` the level is unknown, so this shows the observable o_e."
        return
    effective = dj.transforms.quarterly(table[name])[study.data.index[0] : study.data.index[-1]].dropna()
    rate = 100 * effective.iloc[0] / effective
    parity = (rate * np.exp(-study.data.o_e)).dropna()[: FLOAT - 1]
    lines = {"exchange rate": (_years(rate), rate), "central parity": (_years(parity), parity)}
    yield curves("The krona", {("", "", f"kronor for foreign currency, {rate.index[0]} = 100"): lines}, 1)
    changes = dj.transforms.growth(rate)[: FLOAT - 2]
    largest = changes.nlargest(2).sort_index()
    yield Claim(
        "The zone's two large steps are the devaluations of 1981 and 1982.",
        tuple(largest.index) == PARITIES,
        shown(largest),
    )
    spread = 100 * study.data.o_e[PARITIES[1] : FLOAT - 2].std()
    yield Claim(
        "From then until 1992 the rate stays near the parity, with an sd under 3%.", spread < 3, f"({spread:.1f}%)"
    )
    yield "The effective rate stands for the paper's basket, and unless one is given its mean for the parity."


def _years(series: pd.Series) -> np.ndarray:
    return np.asarray(series.index.year + (series.index.quarter - 1) / 4)


PAPER = Paper(
    "Cúrdia and Finocchiaro (2005), An Estimated DSGE Model for Sweden with a Monetary Regime Change",
    [
        Recipe(
            "Table 1",
            "Priors and posterior",
            estimates,
            needs_data=True,
            cause="The authors' hours before 1993 and their foreign basket are not public.",
        ),
        Recipe("Table 2", "Convergence", convergence, needs_data=True),
        *(
            Recipe(
                f"Table {number}",
                f"Variance shares {quarters} quarter{'s' * (quarters > 1)} ahead, {REGIMES[regime]}",
                partial(variance_shares, regime, quarters),
                cause=_OFFSET * (regime == "inflation_targeting"),
            )
            for number, (regime, quarters) in enumerate(VARIANCE_SHARES, 3)
        ),
        Recipe("Figure 1", "The krona and its central parity", krona, needs_data=True),
        *(
            Recipe(f"Figure {number}", f"Responses to a {name} shock", partial(responses, shock), cause=_IN_FIGURES)
            for number, (shock, name) in enumerate(FIGURES.items(), 2)
        ),
    ],
    prepare=lambda table: observed(dj.load("curdia_finocchiaro"), table),
    simulate=lambda seed: simulated(dj.load("curdia_finocchiaro"), "1980Q1", "2003Q3", seed),
    region="sweden",
)
