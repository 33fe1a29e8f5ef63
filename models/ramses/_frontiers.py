"""Table 4.1 and Figures 4.1 to 4.3: what each policy achieves as the weight on the output gap rises."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from jax import Array

import dsgejax as dj
from dsgejax.replication import Claim, Parts, Study, beside

from .._shared.exhibits import Curves, curves, rising, shown
from ._policies import COEFFICIENTS, PAPER_GROUPS, annual_inflation, loss
from ._tables import TABLE_4_1

_WEIGHTS = [float(weight) for weight in TABLE_4_1["trend"]["loss"]]
_FEW_WEIGHTS = [0.0001, 0.11, 1.0, 10.0]
_ON_CHANGES = 0.37
_POLICIES = {"optimal": "commitment", "optimised rule": "simple", "estimated rule": "estimated"}
_NAMES = {"gap": "the gap", "rate": "the interest rate", "x": "the real exchange rate"}


def _annual_rate(x: dj.Dated, p: dj.Parameters) -> Array:
    return 4 * x.R


def _rate_change(x: dj.Dated, p: dj.Parameters) -> Array:
    return 4 * (x.R - x[-1].R)


def _frontier(study: Study, gap: str, policy: str, capped: bool = False) -> dict[str, pd.DataFrame]:
    """For all shocks and for each group, a row a weight: the variances, the loss and a rule's coefficients."""
    weights = _FEW_WEIGHTS if capped and study.quick else _WEIGHTS
    series: dict[str, str | Callable[[dj.Dated, dj.Parameters], Array]] = dict(
        inflation=annual_inflation, gap=f"gap_{gap}", rate=_annual_rate, change=_rate_change, x="x"
    )

    def compute() -> dict[str, dict[str, list[float]]]:
        if weights is _FEW_WEIGHTS:
            study.cautions.append("Quick run: the zero bound was imposed at four weights.")
        found = dj.frontier(
            dj.load("ramses", policy=_POLICIES[policy], gap=gap, groups="paper").regime(),
            {"lambda_y": weights},
            series,
            loss=loss(gap),
            params={"lambda_di": _ON_CHANGES, "sd_R": 0.0, "sd_pibar": 0.0},
            coefficients=COEFFICIENTS if policy == "optimised rule" else None,
            caps={"R": dj.zero_bound_cap(4.25, 0.01) / 4**2} if capped else None,
        )
        rule = found.coefficients.to_pandas()
        tables = {group: found.variances.sel(shocks=group).to_pandas().join(rule) for group in ("all", *PAPER_GROUPS)}
        return {group: table.to_dict("list") for group, table in tables.items()}

    kept = study.kept(f"frontier_{gap}_{_POLICIES[policy]}{'_capped' * capped}", compute)
    tables = {group: pd.DataFrame(columns, weights) for group, columns in kept.items()}
    return {
        group: table.assign(loss=table.inflation + table.index * table.gap + _ON_CHANGES * table.change)
        for group, table in tables.items()
    }


def optimised_rules(study: Study) -> Parts:
    for gap, printed in TABLE_4_1.items():
        paper = pd.DataFrame(printed)
        ours = _frontier(study, gap, "optimised rule")["all"][list(paper)].set_axis(paper.index)
        near = pd.DataFrame(0.01, paper.index, list(COEFFICIENTS)).assign(loss=0.01 * paper.loss)
        yield beside(f"The {gap} gap, by its weight", ours, paper, within=near, rule="within 0.01, or 1% for a loss")
        off = 100 * (ours.loss / paper.loss - 1)
        yield f"Under the {gap} gap our losses are from {off.min():+.1f}% to {off.max():+.1f}% off the paper's."


def trade_offs(study: Study) -> Parts:
    found = {
        gap: {policy: _frontier(study, gap, policy)["all"] for policy in _POLICIES}
        | {f"{policy}, zero bound": _frontier(study, gap, policy, True)["all"] for policy in list(_POLICIES)[:2]}
        for gap in TABLE_4_1
    }
    relative = {
        gap: {policy: (tables["optimal"].loss / table.loss).dropna() for policy, table in tables.items()}
        for gap, tables in found.items()
    }
    panels: dict[tuple[str, str, str], Curves] = {}
    for name, words in {"loss": "", **_NAMES}.items():
        for gap, tables in found.items():
            up = f"variance of {words}" if words else "optimal loss over this one"
            panels[f"{gap.capitalize()} gap", "variance of inflation", up] = {
                policy: (table.inflation, table[name] if words else relative[gap][policy])
                for policy, table in tables.items()
            }
    yield curves("Variance trade-offs as the weight on the gap runs from 0.0001 to 10", panels, 2)

    for gap, tables in found.items():
        optimal, at_one = tables["optimal"], pd.Series({policy: share[1.0] for policy, share in relative[gap].items()})
        share = at_one["estimated rule"]
        yield Claim(
            f"At weight 1, the optimal loss is under half the estimated rule's ({gap} gap).",
            share < 0.5,
            f"({share:.2f})",
        )
        share = at_one["optimised rule"]
        yield Claim(
            f"It is about 0.75 of the optimised rule's, read as 0.7 to 0.8 ({gap} gap).",
            0.7 <= share <= 0.8,
            f"({share:.2f})",
        )
        rates = [optimal.rate.min(), tables["estimated rule"].rate[1.0]]
        yield Claim(
            f"The rate varies more under optimal policy than under the estimated rule ({gap} gap).",
            rates[0] > rates[1],
            shown(rates),
        )
        ends = optimal.x.iloc[[0, -1]]
        yield Claim(
            f"A steadier gap goes with a more variable real exchange rate ({gap} gap).", rising(ends), shown(list(ends))
        )
        times = {"trend": 6, "unconditional": 9}[gap]
        ratio = tables["optimised rule"].rate.iloc[-1] / tables["optimised rule, zero bound"].rate.iloc[-1]
        statement = (
            f"At a high weight the rule's rate varies almost {times} times as much without the bound ({gap} gap)."
        )
        yield Claim(statement, times - 1 <= ratio <= times, f"({ratio:.1f})")
    trend, unconditional = (tables["optimal"] for tables in found.values())
    slope = (np.interp(20, trend.inflation, trend.gap) - np.interp(1, trend.inflation, trend.gap)) / 19
    yield Claim(
        "From an inflation variance of 1 to 20, the frontier's slope is about -1, read as within 0.3.",
        abs(slope + 1) <= 0.3,
        f"({slope:.2f})",
    )
    yield Claim(
        "The frontier lies nearer the origin for the unconditional gap.", (unconditional.loss < trend.loss).all()
    )


def by_shocks(gap: str, study: Study) -> Parts:
    found = {policy: _frontier(study, gap, policy) for policy in _POLICIES}
    panels: dict[tuple[str, str, str], Curves] = {}
    for group in PAPER_GROUPS:
        for name, words in _NAMES.items():
            across = "variance of inflation" if name == "gap" else "weight on the gap"
            panels[group.capitalize(), across, f"variance of {words}"] = {
                policy: (tables[group].inflation if name == "gap" else _WEIGHTS, tables[group][name])
                for policy, tables in found.items()
            }
    yield curves(f"Trade-offs by group of shocks, with the {gap} gap", panels, 3)
    yield "The rule is optimised for all shocks together."

    optimal = {group: found["optimal"][group] for group in PAPER_GROUPS}
    losses = pd.Series({group: table.loss[1.0] for group, table in optimal.items()})
    main = "technology" if gap == "trend" else "preferences"
    yield Claim(
        f"The trade-off comes mainly from shocks to {main}.",
        losses.idxmax() == main,
        f"Optimal loss at weight 1 {shown(losses)}",
    )
    sloping = pd.Series(
        {
            group: table.gap.iloc[-1] < table.gap.iloc[0] and table.inflation.iloc[-1] > table.inflation.iloc[0]
            for group, table in optimal.items()
        }
    )
    yield Claim("Under optimal policy every group's frontier slopes down.", sloping.all())
    if gap == "trend":
        ratios = pd.Series({group: found["estimated rule"][group].loss[1.0] for group in PAPER_GROUPS}) / losses
        yield Claim(
            "The estimated rule does worst against foreign shocks.",
            ratios.idxmax() == "foreign",
            f"Its loss over the optimal {shown(ratios)}",
        )
