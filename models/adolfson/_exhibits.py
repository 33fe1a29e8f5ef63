"""The paper's six tables and eight figures. None needs data."""

from functools import partial

import numpy as np
import pandas as pd

import dsgejax as dj
from dsgejax.replication import Claim, Paper, Parts, Recipe, Study, beside, chart

from .._shared.exhibits import as_responses, at_printed_digits, curves, peak, rising, shown
from . import _tables as printed

_ROWS = [str(share) for share in printed.PARTIAL_PASS_THROUGH]
_CASES = dict(zip((f"pass-through {row}" for row in _ROWS), printed.STICKINESS, strict=True))
_OPENNESS = {0.15: "half as open", 0.6: "twice as open"}
_SHOCKS = {
    "risk_premium": "risk premium",
    "pi_star": "foreign inflation",
    "y_star": "foreign demand",
    "demand": "domestic demand",
    "cost_push": "domestic cost-push",
}
_WEIGHTS = np.linspace(0.1, 1, 10)
_TABLE_1 = """
    lambda_y=0.5 nu_i=0.1 delta=0.99 gamma_d=10 kappa_m=0.3 kappa_w=0.1 xi_y=0.8 beta=0.99 eta=6 sigma=0.5 kappa_d=0.3
    a_y_star=0.9 rho_y_star=0.8 rho_pi_star=0.8 b_pi_star=1.5 b_y_star=0.5 rho_i_star=0.8 tau_pi=0.8 tau_phi=0.8
    tau_y=0.8 sd_cost_push=1 sd_demand=1 sd_risk_premium=1 sd_y_star=1 sd_pi_star=1 sd_i_star=1
"""


def _economy(share: float = 0.3) -> dj.Model:
    return dj.load("adolfson").with_parameters(kappa_m=share, kappa_d=share, kappa_w=share / 3)


def _pass_through(solution: dj.Solution) -> dj.Labelled:
    impact = solution.impact.sel(shock=printed.PASS_THROUGH_SHOCKS)
    return impact.sel(variable="pi_m") / impact.sel(variable="de")


def calibration(study: Study) -> Parts:
    yield at_printed_digits("Parameters", dj.load("adolfson").parameters, _TABLE_1, 2)


def pass_through(study: Study) -> Parts:
    rows = [f"gamma_m = {value}" for value in printed.STICKINESS]
    ours = dj.sweep(_economy(), {"gamma_m": printed.STICKINESS}, _pass_through).to_pandas().set_axis(rows)
    yield beside("Total pass-through", ours, pd.DataFrame(printed.PASS_THROUGH, rows, ours.columns), within=0.002)
    direct = pd.DataFrame({"partial": 1 / (1 + np.array(printed.STICKINESS))}, rows)
    yield beside("Partial pass-through", direct, pd.DataFrame({"partial": _ROWS}, rows), within=0.01)


def variances(shares: tuple[float, ...], study: Study) -> Parts:
    for share in shares:
        found = dj.frontier(_economy(share), {"gamma_m": printed.STICKINESS}, printed.VARIABLES)
        ours = found.variances.sel(shocks="all").to_pandas().set_axis(_ROWS)
        paper = pd.DataFrame(printed.VARIANCES[share], _ROWS, ours.columns)
        yield beside(f"Variances by pass-through{_how_open(share)}", ours, paper, within=0.01)


def reactions(shares: tuple[float, ...], study: Study) -> Parts:
    for share in shares:
        found = dj.sweep(_economy(share), {"gamma_m": printed.STICKINESS}, dj.reaction_function)
        ours = found.sel(variable="i", state=printed.STATES).to_pandas().set_axis(_ROWS)
        paper = pd.DataFrame(printed.REACTIONS[share], _ROWS, printed.STATES)
        yield beside(f"Coefficients by pass-through{_how_open(share)}", ours, paper, within=0.002)


def _how_open(share: float) -> str:
    return f", {_OPENNESS[share]}" if share in _OPENNESS else ""


def persistence(study: Study) -> Parts:
    grid = {"gamma_m": np.array(printed.STICKINESS), "tau_phi": np.linspace(0, 0.99, 34)}
    found = dj.sweep(_economy(), grid, _pass_through).sel(shock="risk_premium")
    yield chart("Pass-through against the persistence of the risk premium", _by_panel(found), by="gamma_m")
    table = found.to_pandas()
    yield Claim("Pass-through rises with persistence, whatever the stickiness.", all(map(rising, table.to_numpy())))
    ends = [table.iloc[0, 0], table.iloc[-1, -1]]
    statement = "A passing shock under flexible prices passes through more than a lasting one under the stickiest."
    yield Claim(statement, ends[0] > ends[1], shown(ends))


def _by_panel(found: dj.Labelled) -> dj.Labelled:
    coords = {"tau_phi": found.coords["tau_phi"], "gamma_m": found.coords["gamma_m"]}
    return dj.Labelled(np.transpose(found.values), coords, "pass-through")


def responses(shock: str, study: Study) -> Parts:
    model = _economy()
    names = "pi y i de pi_d pi_m relative_price wedge"
    paths = {
        case: dj.irf(dj.solve(model, {"gamma_m": value}), 80, variables=names, cumulative="de")
        .sel(shock=shock)
        .to_pandas()
        for case, value in _CASES.items()
    }
    labels = dict(model.labels) | {"de": "Exchange rate"}
    drawn = {case: as_responses(path[:21].rename(columns=labels)) for case, path in paths.items()}
    yield chart(f"Responses to a {_SHOCKS[shock]} shock", dj.compare(drawn), columns=4)
    yield "The evidence runs from the highest pass-through to the lowest."

    impact = pd.DataFrame([path.loc[0] for path in paths.values()])
    peaks = pd.DataFrame([path.apply(peak) for path in paths.values()])
    grows = rising(impact.de.abs())
    if shock == "pi_star":
        yield Claim(
            "Here alone the exchange rate's first move does not grow as pass-through falls.",
            not grows,
            shown(list(impact.de)),
        )
        yield Claim(
            "The currency appreciates while import prices rise.", (impact.de < 0).all() and (impact.pi_m > 0).all()
        )
    else:
        yield Claim("The exchange rate's first move grows as pass-through falls.", grows, shown(list(impact.de)))
    if shock == "risk_premium":
        lasting = [path.de.iloc[-1] for path in paths.values()]
        yield Claim("The depreciation is permanent.", min(lasting) > 1e-3, shown(lasting))
        yield Claim("More pass-through brings more inflation on impact.", rising(-impact.pi), shown(list(impact.pi)))
        yield Claim("It also brings a higher interest rate.", rising(-impact.i), shown(list(impact.i)))
        statement = "The stickier import prices are, the less their relative price moves on impact."
        yield Claim(statement, rising(-impact.relative_price.abs()), shown(list(impact.relative_price)))
    elif shock == "demand":
        signs = (impact.i > 0) & (impact.de < 0) & (impact.pi_m < 0)
        yield Claim("The rate is raised, the currency appreciates, and import inflation falls.", signs.all())
        statement = "The rate rises more at the lowest pass-through than at the highest."
        yield Claim(statement, peaks.i.iloc[-1] > peaks.i.iloc[0], shown(list(peaks.i)))
    elif shock == "cost_push":
        yield Claim(
            "The currency depreciates, which adds to inflation.", (impact.de > 0).all() and (impact.pi_m > 0).all()
        )


def _trade_offs(shocks: str | None) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    grid = {"gamma_m": np.array(printed.STICKINESS), "lambda_y": _WEIGHTS}
    found = dj.frontier(_economy(), grid, "pi y", shocks=shocks).variances.sel(shocks="all")
    return {case: (rows[:, 0], rows[:, 1]) for case, rows in zip(_CASES, np.asarray(found.values), strict=True)}


_AXES = "variance of inflation", "variance of output"
_FROM_A_TENTH = "The weight on output runs from 0.1 to 1. The paper cuts its axis to hide the weight 0."


def frontiers_by_shock(study: Study) -> Parts:
    found = {name: _trade_offs(shock) for shock, name in _SHOCKS.items()}
    yield curves("Trade-offs by shock", {(name.capitalize(), *_AXES): lines for name, lines in found.items()}, 3)
    yield _FROM_A_TENTH
    for name, lines in found.items():
        slopes_down = [rising(inflation) and rising(-output) for inflation, output in lines.values()]
        statement = f"After a {name} shock, steadier output costs steadier inflation."
        yield Claim(statement, all(slopes_down), f"(at {sum(slopes_down)} of 4 degrees of pass-through)")
    inflation = pd.Series({name: lines["pass-through 0.66"][0][4] for name, lines in found.items()})
    others = inflation.drop("domestic cost-push").sum()
    statement = "Cost-push shocks give inflation over ten times the variance that the others do."
    yield Claim(statement, inflation["domestic cost-push"] > 10 * others, shown(inflation))


def frontiers(study: Study) -> Parts:
    lines = _trade_offs(None)
    yield curves("The trade-off with all shocks", {("", *_AXES): lines}, 1)
    yield _FROM_A_TENTH
    losses = np.asarray(dj.frontier(_economy(), {"gamma_m": printed.STICKINESS}, "pi").loss.values)
    statement = "For a given variance of output, that of inflation is smaller the lower pass-through is."
    at_given = [np.interp(2.0, output[::-1], inflation[::-1]) for inflation, output in lines.values()]
    yield Claim(statement, rising(-np.array(at_given)), f"At a variance of 2 {shown(at_given)}")
    gap = 100 * (1 - losses[2] / losses[0])
    yield Claim("The losses at pass-through 0.99 and 0.33 differ by under 3%.", gap < 3, f"({gap:.1f}%)")


PAPER = Paper(
    "Adolfson (2001), Monetary Policy with Incomplete Exchange Rate Pass-Through",
    [
        Recipe("Table 1", "Calibration", calibration),
        Recipe("Table 2", "Pass-through by shock and stickiness", pass_through),
        Recipe("Table 3", "Unconditional variances", partial(variances, (0.3,))),
        Recipe("Table 4", "The reaction function", partial(reactions, (0.3,))),
        Recipe(
            "Table C1",
            "Variances at other degrees of openness",
            partial(variances, tuple(_OPENNESS)),
            cause="An iteration that is stopped early gives the printed row, which probably had not converged.",
        ),
        Recipe("Table C2", "The reaction function at other degrees of openness", partial(reactions, tuple(_OPENNESS))),
        Recipe("Figure 1", "Pass-through and the persistence of the risk premium", persistence),
        *(
            Recipe(f"Figure {number}", f"Responses to a {name} shock", partial(responses, shock))
            for number, (shock, name) in enumerate(_SHOCKS.items(), 2)
        ),
        Recipe(
            "Figure 7",
            "Trade-offs for each shock",
            frontiers_by_shock,
            cause="Under incomplete pass-through, steadying output against the risk premium steadies inflation too.",
        ),
        Recipe(
            "Figure 8",
            "The trade-off with all shocks",
            frontiers,
            cause="The paper's own Table 3 implies about the same difference in losses as ours.",
        ),
    ],
)
