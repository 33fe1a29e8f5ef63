"""Figures 3.1 to 3.3, the responses under the estimated rule and optimal policies, and what section 3 says of them."""

import numpy as np
import pandas as pd

import dsgejax as dj
from dsgejax.replication import Chart, Claim, Parts, Study, chart

from .._shared.exhibits import as_responses, peak, shown
from ._policies import GAPS

_QUARTERS = 21
_PANELS = {
    "cpi": "CPI inflation, four quarters",
    "domestic": "Domestic inflation, four quarters",
    "rate": "Interest rate",
    "real_rate": "Real interest rate",
    "real_rate_gap": "Real interest rate gap",
    "x": "Real exchange rate",
    "y": "Output",
    "potential": "Potential output",
    "gap": "Output gap",
    "H": "Hours",
}
_WEIGHTS = {"(a)": (1.102, 0.369), "(b)": (0.0, 0.01), "(c)": (5.0, 0.369), "(d)": (0.0, 2.0)}


def _paths(model: dj.Model, gap: str, shock: str, params: dict[str, float] | None = None) -> pd.DataFrame:
    found = dj.irf(dj.solve(model.regime(), params), _QUARTERS + 1).sel(shock=shock).to_pandas()
    real_rate = 4 * (found.R - found.pi_c.shift(-1))
    paths = found[["x", "y", "H"]].assign(
        cpi=found.pi_c.rolling(4, min_periods=1).sum(),
        domestic=found.pi_d.rolling(4, min_periods=1).sum(),
        rate=4 * found.R,
        real_rate=real_rate,
        real_rate_gap=real_rate - 4 * found.R_flex,  # the CPI is constant there, so that rate is real
        potential=found.y - found[f"gap_{gap}"],
        gap=found[f"gap_{gap}"],
    )
    return paths[list(_PANELS)][:_QUARTERS]


def _optimal(gap: str) -> dj.Model:
    return dj.load("ramses", policy="commitment", gap=gap, gaps="unconditional")


def _by_policy(shock: str) -> dict[str, pd.DataFrame]:
    rule = _paths(dj.load("ramses", gaps="unconditional"), "trend", shock)
    return {"rule": rule} | {gap: _paths(_optimal(gap), gap, shock) for gap in GAPS}


def _drawn(title: str, paths: dict[str, pd.DataFrame]) -> Chart:
    names = {"rule": "estimated rule"} | {gap: f"optimal, {gap} gap" for gap in GAPS}
    lines = {names.get(name, name): as_responses(path.rename(columns=_PANELS)) for name, path in paths.items()}
    return chart(title, dj.compare(lines), columns=4)


def _squares(paths: dict[str, pd.DataFrame], name: str) -> pd.Series:
    return pd.Series({case: (path[name] ** 2).sum() for case, path in paths.items()})


def technology(study: Study) -> Parts:
    paths = _by_policy("tfp")
    yield _drawn("Responses to a stationary technology shock", paths)
    rule, trend, unconditional, conditional = paths.values()
    left = pd.DataFrame({"rule": rule.iloc[-1], "optimal": trend.iloc[-1]}).abs()
    statement = "Optimal policy brings inflation and the trend gap back sooner than the rule does."
    evidence = (
        f"Distance after five years of inflation {shown(left.loc['cpi'])}, and of the gap {shown(left.loc['gap'])}"
    )
    yield Claim(statement, (left.optimal < left.rule)[["cpi", "gap"]].all(), evidence)
    first = pd.DataFrame({name: path.loc[0] for name, path in paths.items()}).T
    falls = (first.loc["trend"] < first.loc["rule"])[["cpi", "domestic"]].all()
    yield Claim("At first it lets both rates of inflation fall further.", falls, shown(first.cpi[:2]))
    peaks = pd.DataFrame({name: path.apply(peak) for name, path in paths.items()}).T
    rates = {"rule": rule.rate[:4].mean(), "optimal": trend.rate[:4].mean()}
    statement = "In the first year its interest rate moves the other way than the rule's."
    yield Claim(statement, rates["rule"] * rates["optimal"] < 0, shown(rates))
    ratio = trend.real_rate.max() / rule.real_rate.max()
    yield Claim(
        "Its real rate rises almost twice as much, read as 1.5 to 2 times.", 1.5 <= ratio <= 2, f"({ratio:.2f})"
    )
    signs = list(np.sign(first.gap)) == [1, 1, -1, -1]
    yield Claim("The trend gap opens upwards, and both flexible-price gaps downwards.", signs, shown(first.gap))
    signs = list(np.sign(peaks.real_rate[1:])) == [1, -1, -1]
    yield Claim(
        "The real rate rises under the trend gap, and falls under the other two.", signs, shown(peaks.real_rate[1:])
    )
    inflation = _squares(paths, "cpi")
    yield Claim("Inflation is steadier under those two.", inflation[2:].max() < inflation.trend, shown(inflation[1:]))
    apart = (unconditional.potential - conditional.potential).abs()
    yield Claim(
        "The two potential outputs are equal on impact, and then part.",
        apart[0] < 1e-8 < apart[1],
        shown(list(apart[:2])),
    )


def weights(study: Study) -> Parts:
    model = _optimal("unconditional")
    paths = {
        case: _paths(model, "unconditional", "tfp", {"lambda_y": on_gap, "lambda_di": on_changes})
        for case, (on_gap, on_changes) in _WEIGHTS.items()
    }
    named = {f"{case} gap {_WEIGHTS[case][0]:.3g}, rate changes {_WEIGHTS[case][1]:.2g}": paths[case] for case in paths}
    yield _drawn("Responses to a stationary technology shock, by the weights of the loss", named)
    sizes = pd.DataFrame({case: path.abs().max() for case, path in paths.items()}).T
    statement = "Strict inflation targeting (b) has the steadiest inflation and the largest move in the rate."
    evidence = f"Peaks of inflation {shown(sizes.cpi)}, and of the rate {shown(sizes.rate)}"
    yield Claim(statement, sizes.cpi.idxmin() == sizes.rate.idxmax() == "(b)", evidence)
    trade = sizes.rate["(d)"] < sizes.rate["(b)"] and sizes.cpi["(d)"] > sizes.cpi["(b)"]
    yield Claim("Smoothing (d) moderates the rate, at the cost of inflation.", trade)
    gaps = _squares(paths, "gap")
    yield Claim(
        "A high weight on the gap (c) gives the smallest gap.", gaps.idxmin() == "(c)", f"Sums of squares {shown(gaps)}"
    )


def labour_supply(study: Study) -> Parts:
    paths = _by_policy("zh")
    yield _drawn("Responses to a negative labour supply shock", paths)
    peaks = pd.DataFrame({name: path.apply(peak) for name, path in paths.items()}).T
    opposed = (peaks.cpi > 0).all() and (peaks.gap < 0).all()
    yield Claim(
        "Inflation rises and the gap turns negative, however it is defined.", opposed, f"Gaps {shown(peaks.gap)}"
    )
    inflation = _squares(paths, "cpi")
    evidence = f"Sums of squares {shown(inflation)}"
    statement = "The rule does little worse for inflation than optimal policy with the trend or unconditional gap."
    yield Claim(statement, inflation.rule < 1.5 * inflation[["trend", "unconditional"]].min(), evidence)
    yield Claim("Inflation is steadiest under the conditional gap.", inflation.idxmin() == "conditional")
    left = {
        name: abs(path.potential.iloc[-1] / peak(path.potential))
        for name, path in {
            "labour supply": paths["unconditional"],
            "technology": _paths(_optimal("unconditional"), "unconditional", "tfp"),
        }.items()
    }
    statement = "Potential output recovers sooner than after a technology shock."
    yield Claim(
        statement, left["labour supply"] < left["technology"], f"Share of the peak left after five years {shown(left)}"
    )
