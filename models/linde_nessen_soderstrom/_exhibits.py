"""The paper's five tables and eight figures. All but two tables rest on its VAR, whose responses it does not print."""

from functools import partial

import numpy as np
import pandas as pd

import dsgejax as dj
from dsgejax.replication import Claim, Paper, Parts, Recipe, Study, beside, chart

from .._shared.exhibits import at_printed_digits, peak, shown
from ._estimates import QUARTERS, RESTRICTED, checked, estimate, published, simulate, var_and_draws
from ._model import SHOCKS
from ._tables import COLUMNS, STANDARD_ERRORS, TABLE, TRADE_WEIGHTS, VARIANCE_SHARES

_OTHER_SERIES = "The authors' series are not public."
_SECTION_4_1 = (
    "trough_of_y=4 trough_of_pi_d4=9 impact_on_ds=-0.56 impact_on_pi_m=-0.03 impact_on_pi_c=-0.01 "
    "correlation_of_ds_and_pi_m=0.56 correlation_of_ds_and_pi_c=0.39"
)


def variance_shares(study: Study) -> Parts:
    var, _ = var_and_draws(study)
    for quarters, printed in VARIANCE_SHARES.items():
        shares = 100 * var.variance_decomposition(quarters).sel(horizon=quarters, shock=list(SHOCKS)).to_pandas()
        ours = shares.assign(other=100 - shares.sum(axis=1))
        yield beside(f"Percent, {quarters} quarters ahead", ours, printed, within=10, rule="within 10 points", digits=1)
    chance = var.overidentification().p_value
    yield Claim(
        "The over-identifying zero is not rejected; the paper's p-value is 0.25.", chance > 0.05, f"({chance:.2f})"
    )


def calibration(study: Study) -> Parts:
    parameters = dj.load("linde_nessen_soderstrom").parameters
    yield at_printed_digits("Parameters", parameters, "kappa=0.32 omega_m=0.33 omega_x=0.36 beta=0.99", 2)


def estimates(of_rule: bool, study: Study) -> Parts:
    found = {column: estimate(study, column) for column in COLUMNS}
    paper = pd.DataFrame({column: TABLE[column] for column in COLUMNS})
    paper = paper[paper.index.str.match(r"f\d") == of_rule]
    ours, errors = (
        pd.DataFrame({column: one.table[part] for column, one in found.items()}).reindex(paper.index)
        for part in ("estimate", "sd")
    )
    if of_rule:
        yield beside(
            "Coefficients", ours, paper, within=2 * errors.fillna(0), rule="within two of our standard errors", digits=2
        )
        return
    near = 2 * pd.DataFrame(STANDARD_ERRORS) + 0.005
    yield beside("Estimates", ours, paper, within=near, rule="within two of the paper's standard errors")
    yield beside("Standard errors", errors, STANDARD_ERRORS)
    yield "As in the paper, an estimate on a bound is perturbed for its error. One that is not identified has none."
    yield f"Distances {shown({column: one.distance for column, one in found.items()}, '.1f')}."
    yield Claim(
        "The baseline needs a premium phi far above 0.115.", ours.baseline.phi > 1, f"({ours.baseline.phi:.3g})"
    )
    yield Claim(
        "The modified model needs only a small one, read as under 1.",
        ours.modified.phi < 1,
        f"({ours.modified.phi:.3g})",
    )
    statement = "With all shocks, hardly any domestic firms follow the rule of thumb."
    yield Claim(statement, ours.all_shocks.alpha_d < 0.1, f"({ours.all_shocks.alpha_d:.3g})")


def trade_weights(study: Study) -> Parts:
    # One partner's series rises by a log point at each date, so the aggregate's rise is the weight that it applies.
    levels = pd.DataFrame(np.exp(np.tri(len(TRADE_WEIGHTS) + 1, len(TRADE_WEIGHTS), -1)), columns=list(TRADE_WEIGHTS))
    applied = dj.transforms.growth(dj.transforms.trade_weighted(levels, TRADE_WEIGHTS))[1:].set_axis(levels.columns)
    yield beside(
        "Weights in the foreign aggregates, percent",
        {"weight": applied},
        {"weight": TRADE_WEIGHTS},
        within=0.005,
        digits=2,
    )
    yield "The weights are an input, here and in `fetch`. The paper sums over 19 countries, but these 20 add up to 100."


def _of_var(study: Study) -> dj.Labelled:
    var, draws = var_and_draws(study)
    point = var.irf(QUARTERS).sel(shock=list(SHOCKS))
    band = draws.bands(QUARTERS).sel(shock=list(SHOCKS))
    return dj.Labelled(
        np.stack([point.values, *band.values]), {"statistic": ["estimate", "2.5%", "97.5%"], **point.coords}, "response"
    )


def _labelled(result: dj.Labelled) -> dj.Labelled:
    labels = dj.load("linde_nessen_soderstrom").labels
    return result.relabel(variable={name: labels[name].partition(",")[0] for name in result.coords["variable"]})


def var_responses(study: Study) -> Parts:
    found = _of_var(study)
    yield chart("The VAR's responses, with 95% bands. Inflation is over four quarters", _labelled(found))
    demand, supply, policy = (found.sel(statistic="estimate", shock=shock).to_pandas() for shock in SHOCKS)
    troughs = policy[["y", "pi_d4"]].idxmin()
    yield Claim(
        "After policy, output and inflation are lowest after six to eight quarters.",
        troughs.between(6, 8).all(),
        shown(troughs),
    )
    yield Claim(
        "The krona is strongest after four quarters, read as three to five.",
        3 <= policy.q.idxmin() <= 5,
        f"({policy.q.idxmin()})",
    )
    yield Claim(
        "After demand, inflation peaks after six to eight quarters.",
        6 <= demand.pi_d4.idxmax() <= 8,
        f"({demand.pi_d4.idxmax()})",
    )
    peaks = supply[["y", "i", "q"]].apply(peak)
    yield Claim(
        "After supply, output falls, the rate rises and the krona appreciates.",
        list(np.sign(peaks)) == [-1, 1, -1],
        shown(peaks),
    )


def _against_var(study: Study, title: str, lines: dict[str, dj.Solution], shocks: list[str]) -> Parts:
    """The chart, and for each line how many responses leave the band."""
    target = _of_var(study).sel(shock=shocks)
    found = {
        name: dj.irf(solution, QUARTERS, variables=target.coords["variable"], shocks=shocks)
        for name, solution in lines.items()
    }
    yield chart(title, _labelled(dj.compare({"VAR": target, **found})))
    for name, one in found.items():
        yield f"Responses outside the VAR's band, {name}: {_outside(study, one).sum()} of {np.size(one.values)}."


def _outside(study: Study, responses: dj.Labelled) -> np.ndarray:
    _, low, high = _of_var(study).sel(shock=list(responses.coords["shock"])).values
    return np.asarray((responses.values < low - 1e-9) | (responses.values > high + 1e-9))


def _after_policy(solution: dj.Solution) -> pd.DataFrame:
    return dj.irf(solution, QUARTERS).sel(shock="policy").to_pandas()


def column_figure(column: str, study: Study) -> Parts:
    ours = estimate(study, column).solution
    shocks = list(SHOCKS) if column == "all_shocks" else ["policy"]
    yield from _against_var(
        study, "The model against the VAR", {"our estimate": ours, "printed estimate": published(column)}, shocks
    )
    inside = [shock for shock in shocks if shock != "supply"]
    outside = _outside(study, dj.irf(ours, QUARTERS, variables=var_and_draws(study)[0].variables, shocks=inside)).sum()
    yield Claim(
        f"Our estimate's responses to {' and '.join(inside)} stay inside the bands.",
        outside == 0,
        f"({outside} do not)",
    )

    baseline, modified, all_shocks = (_after_policy(published(name)) for name in COLUMNS)
    names = ["y", "pi_d4", "q", "pi_m4"]
    if column == "baseline":
        facts = {f"trough_of_{name}": baseline[name].idxmin() for name in ("y", "pi_d4")}
        facts |= {f"impact_on_{name}": baseline[name][0] for name in ("ds", "pi_m", "pi_c")}
        facts |= {f"correlation_of_ds_and_{name}": baseline.ds.corr(baseline[name]) for name in ("pi_m", "pi_c")}
        yield at_printed_digits("Section 4.1 at the printed estimate", facts, _SECTION_4_1, 2)
        yield "Each of that table's misses is less than the rounding of the printed estimates can explain."
    elif column == "modified":
        ratios = (modified.min() / baseline.min())[["pi_d4", "pi_m4"]]
        statement = "As printed, both inflation rates respond much as in the baseline, read as within 35%."
        yield Claim(statement, ((ratios - 1).abs() <= 0.35).all(), f"Ratio of the troughs {shown(ratios)}")
        yield Claim("As printed, output's trough moves to the paper's VAR's quarter 6.", modified.y.idxmin() == 6)
        yield Claim("As printed, the real exchange rate turns back sooner.", modified.q.idxmin() < baseline.q.idxmin())
    else:
        ratios = (all_shocks.min() / modified.min())[names]
        statement = "As printed, output and domestic inflation answer policy less than in Figure 7."
        yield Claim(statement, (ratios[:2] < 1).all(), f"Ratio of the troughs {shown(ratios)}")
        impact = float(published(column).impact.sel(variable="y", shock="demand"))
        low, high = _of_var(study).sel(variable="y", shock="demand", horizon=0).values[1:]
        statement = "As printed, output tracks the VAR after a demand shock."
        yield Claim(
            statement, low <= impact <= high, f"(on impact {impact:.2f}, against a band of {low:.2f} to {high:.2f})"
        )


def restricted_figure(name: str, study: Study) -> Parts:
    found, free = estimate(study, name), estimate(study, "baseline" if name == "small_premium" else "small_premium")
    other = "baseline" if name == "small_premium" else "small premium alone"
    yield from _against_var(
        study, "The restricted model against the VAR", {"restricted": found.solution, other: free.solution}, ["policy"]
    )
    yield Claim(
        f"It fits worse than the {other}.", found.distance > free.distance, shown([found.distance, free.distance])
    )
    paths = _after_policy(found.solution)
    if name == "small_premium":
        yield Claim(
            "The krona is strongest on impact, and then weakens.",
            paths.q.idxmin() == 0,
            f"(quarter {paths.q.idxmin()})",
        )
    elif name == "no_habits":
        yield Claim("Output falls most as soon as it can move.", paths.y.idxmin() == 1, f"(quarter {paths.y.idxmin()})")
    else:
        series = "pi_d" if name == "forward_at_home" else "pi_m"
        kinks = [
            (path[series].diff().diff() ** 2).sum() / (path[series] ** 2).sum()
            for path in (paths, _after_policy(free.solution))
        ]
        yield Claim(
            f"The path of {series} is less smooth.",
            kinks[0] > kinks[1],
            f"Squared second differences, relative {shown(kinks)}",
        )


_RESTRICTIONS = (
    "A small premium",
    "No habits",
    "No rule of thumb in domestic prices",
    "No rule of thumb in import prices",
)

PAPER = Paper(
    "Lindé, Nessén and Söderström (2004), Monetary Policy in an Estimated Open-Economy Model with Imperfect "
    "Pass-Through",
    [
        Recipe("Table 1", "The VAR's variance shares", variance_shares, True, _OTHER_SERIES),
        Recipe("Table 2", "Calibration", calibration),
        Recipe("Table 3", "Estimates", partial(estimates, False), True, _OTHER_SERIES),
        Recipe("Table 4", "The estimated policy rule", partial(estimates, True), True, _OTHER_SERIES),
        Recipe("Table B.1", "Trade weights", trade_weights),
        Recipe("Figure 1", "The VAR's responses", var_responses, True, _OTHER_SERIES),
        Recipe("Figure 2", "The baseline against the VAR", partial(column_figure, "baseline"), True, _OTHER_SERIES),
        *(
            Recipe(f"Figure {number}", title, partial(restricted_figure, name), True, _OTHER_SERIES)
            for number, name, title in zip(range(3, 7), RESTRICTED, _RESTRICTIONS, strict=True)
        ),
        Recipe(
            "Figure 7", "The modified model against the VAR", partial(column_figure, "modified"), True, _OTHER_SERIES
        ),
        Recipe(
            "Figure 8",
            "The modified model with all shocks",
            partial(column_figure, "all_shocks"),
            True,
            f"{_OTHER_SERIES} The printed sd_y is about the VAR's whole impact, so the authors' output may not answer "
            "expectations within the quarter.",
        ),
    ],
    prepare=checked,
    simulate=simulate,
    region="sweden",
)
