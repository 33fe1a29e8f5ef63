"""The paper's five figures, and what sections 4.4 and 6 say of them."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import dsgejax as dj
from dsgejax.replication import Chart, Claim, Parts, Study, beside, chart

from .._shared.exhibits import peak, shown

FULLY_SAMPLED = ("benchmark", "variable_utilisation", "iid_markups")
_QUARTERS = 21
_PANELS = {
    "pi_d": "Domestic inflation",
    "R": "Interest rate",
    "y": "Output",
    "c": "Consumption",
    "i": "Investment",
    "ex": "Exports",
    "imp": "Imports",
    "x": "Real exchange rate",
}
_MARKUPS = {"ld": "Domestic", "lmc": "Imported consumption", "lmi": "Imported investment", "lx": "Export"}
# The paper draws four sets without listing them in its text. These follow its discussion.
_SETS = {
    "technology": "gz tfp ups",
    "preferences and domestic markup": "zc zh ld",
    "monetary policy": "R pibar",
    "open economy": "lmc lmi lx rp zs pis ys Rs",
}


def load(variant: str = "benchmark") -> dj.Model:
    return dj.load("allv", variant=variant)


def posterior(study: Study, variant: str = "benchmark") -> dj.Fit:
    return study.fits({variant: load(variant)})[variant]


def _mode(study: Study) -> dj.Mode:
    return study.modes({"benchmark": load()})["benchmark"]


def predictions(study: Study) -> Parts:
    mode = _mode(study)
    counted = study.data.index[mode.model.sample.presample]
    predicted = dj.one_step_ahead(mode, study.data, variables=mode.model.observables).sel(date=slice(counted, None))
    data = study.data[counted:]
    yield chart("Data and one-step predictions at the mode", dj.compare({"data": data, "model": predicted}), columns=3)
    errors = predicted.to_pandas() - data
    yield Claim(
        "The real wage is predicted to grow too fast.",
        errors.o_dw.mean() > 0,
        f"(by {errors.o_dw.mean():.2f} a quarter)",
    )


def autocovariances(study: Study) -> Parts:
    fit = posterior(study)
    # The paper's VAR also takes the years that only start the filter.
    draws = dj.Draws(fit.model.with_sample(presample=0), fit.thin(1000).params)
    names = [name for name in fit.model.observables if name not in ("o_pic", "o_pii") and study.data[name].count()]
    check = dj.predictive_check(draws, study.data, "var", variables=names, bands=0.95, seed=study.seed)
    drawn = [name for name in ("o_pi", "o_x", "o_R", "o_dy", "o_dex", "o_dimp") if name in names]
    part = check.sel(statistic=["data", "2.5%", "50%", "97.5%"], variable=drawn, other=drawn)
    yield chart("Autocovariances of each row's series with lags of each column's", part)
    today = {label: np.diag(check.sel(statistic=label, lag=0).values) for label in part.coords["statistic"]}
    variances = pd.DataFrame(today, names)
    yield beside("Variances", variances, digits=2)
    outside = list(variances.index[~variances.data.between(variances["2.5%"], variances["97.5%"])])
    yield Claim(
        "The intervals cover every variance but that of exports.",
        outside == ["o_dex"],
        f"(outside: {', '.join(outside) or 'none'})",
    )
    inflation = variances.loc["o_pi", ["data", "50%"]]
    yield Claim(
        "Inflation varies more in the data than in the model's median.",
        inflation.data > inflation["50%"],
        shown(inflation),
    )
    later = (
        check.sel(variable="o_dimp", other="o_pi", lag=slice(1, 8), statistic=["data", "50%"]).to_pandas().mean(axis=1)
    )
    statement = "Inflation foretells more imports in the model, and fewer in the data."
    yield Claim(statement, later.data < 0 < later["50%"], f"Mean covariance over two years {shown(later)}")


def _policy_responses(subject: dj.Solution | dj.Draws) -> dj.Labelled:
    return dj.irf(subject, _QUARTERS, variables=list(_PANELS), annualize="pi_d R", bands=0.95).sel(shock="R")


def _on_two_axes(title: str, sticky: dj.Labelled, flexible: pd.DataFrame) -> Chart:
    figure, grid = plt.subplots(2, 4, figsize=(13, 5), layout="constrained")
    sticky.relabel(variable=_PANELS).plot(ax=grid)
    for axes, name in zip(grid.flat, _PANELS, strict=True):
        if legend := axes.get_legend():
            legend.remove()
        twin = axes.twinx()
        twin.plot(flexible[name], color="#BB5566", linestyle="--")
        twin.tick_params(axis="y", colors="#BB5566")
        for side in (axes, twin):  # so that both have their zero at the same height
            reach = np.abs(side.get_ylim()).max()
            side.set_ylim(-reach, reach)
            side.tick_params(labelsize=8)
    figure.suptitle(f"{title}. Dashed, on the right axis: flexible prices and wages", x=0.01, ha="left", size=11)
    both = dj.compare({"benchmark": sticky, "flexible": flexible})
    return Chart(title, figure, both)


def monetary_policy(study: Study) -> Parts:
    model = load()
    calvo = dict.fromkeys(("xi_d", "xi_mc", "xi_mi", "xi_x", "xi_w"), 0.01)
    found = _policy_responses(dj.solve(model))
    sticky, flexible = found.to_pandas(), _policy_responses(dj.solve(model, calvo)).to_pandas()
    yield _on_two_axes("Responses to a policy shock at the printed mode", found, flexible)
    if not study.simulated:
        fit = posterior(study)
        free = _policy_responses(dj.solve(model, fit.mean | calvo)).to_pandas()
        yield _on_two_axes("Posterior median and 95% band on your data", _policy_responses(fit.thin(1000)), free)

    quarters = sticky.abs().idxmax().drop("R").rename(_PANELS)
    yield Claim(
        "All responses are hump-shaped but the real exchange rate's.", list(quarters > 0) == [True] * 6 + [False]
    )
    yield Claim("That rate jumps down, and returns from below.", (sticky.x < 0).all() and sticky.x.idxmin() == 0)
    yield Claim(
        "Inflation peaks after a year, read as quarters 3 to 5.", 3 <= quarters.iloc[0] <= 5, shown(quarters[:1])
    )
    yield Claim("Quantities peak after one to two years.", quarters[1:6].between(4, 8).all(), shown(quarters[1:6]))
    ratios = (flexible.apply(peak) / sticky.apply(peak)).abs()
    statement = "With flexible prices, output moves far less and inflation far more."
    yield Claim(
        statement,
        ratios.y < 0.5 and ratios.pi_d > 2,
        f"Ratio of the peaks {shown(ratios[['y', 'pi_d']].rename(_PANELS))}",
    )
    impact = dj.solve(model).impact.sel(shock="R").to_pandas()
    ours = {"value": {"consumption": impact.pi_mc / impact.dS, "investment": impact.pi_mi / impact.dS}}
    paper = {"value": {"consumption": 0.45, "investment": 0.25}}
    yield beside(
        "Pass-through to import prices on impact (section 4.3, which names no shock)", ours, paper, digits=2, aside=True
    )


def history(study: Study) -> Parts:
    mode = _mode(study)
    names = ["o_pi", "o_R", "o_dy", "o_x"]
    parts = dj.historical_decomposition(mode, study.data, variables=names, groups=_SETS)
    counted = study.data.index[mode.model.sample.presample]

    def as_drawn(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(o_dy=table.o_dy.rolling(4).sum())[counted:]

    data = as_drawn(study.data[names])
    level = parts.sel(shock="steady state").to_pandas()
    lines = {name: as_drawn(level + parts.sel(shock=name).to_pandas()) for name in _SETS}
    labels = [mode.model.labels[name] + ", yearly" * (name == "o_dy") for name in names]
    coords = {"date": data.index, "variable": labels, "shocks": list(_SETS)}
    both = {"data": dict.fromkeys(_SETS, data), "these shocks alone": lines}
    stacked = {case: dj.Labelled(np.stack(list(each.values()), axis=-1), coords) for case, each in both.items()}
    yield chart("The data, and what each set of shocks alone would have given", dj.compare(stacked))

    # Covariances with the data add up to its variance over all the parts.
    shares = pd.DataFrame(
        {
            name: {series: line[series].cov(data[series]) / data[series].var() for series in names}
            for name, line in lines.items()
        }
    )
    yield beside("Shares of each series' variance in the sample", shares, digits=2)
    home = shares.drop(columns="open economy").sum(axis=1)
    yield Claim(
        "Domestic shocks account for most of inflation, the rate and output.", (home[:3] > 0.5).all(), shown(home[:3])
    )
    yield Claim(
        "Open-economy shocks account for most of the real exchange rate.", shares.loc["o_x", "open economy"] > 0.5
    )
    yield Claim(
        "Of the domestic shocks, technology matters most for output.", shares.loc["o_dy"][:3].idxmax() == "technology"
    )
    fall = lines["monetary policy"].o_pi[:8].mean() - lines["monetary policy"].o_pi[-8:].mean()
    statement = "Policy and target shocks lower inflation by about four points, read as three to five."
    yield Claim(statement, 3 <= fall <= 5, f"({fall:.1f} from the first two years to the last two)")
    ahead = dj.variance_decomposition(dj.solve(load()), 20, variables="y x").to_pandas()
    share = ahead.loc["y", _SETS["open economy"].split()].sum()
    statement = "At the printed mode, open-economy shocks give about a third of output's variance five years ahead."
    yield Claim(statement, 0.28 <= share <= 0.38, f"({share:.2f})")
    weights = {"import markups": ahead.lmc.x + ahead.lmi.x, "risk premium": ahead.rp.x}
    yield Claim(
        "There the import markups move the real exchange rate more than the risk premium does.",
        weights["import markups"] > weights["risk premium"],
        shown(weights),
    )


def markups(study: Study) -> Parts:
    cases = {"benchmark": "persistent markups", "iid_markups": "white-noise markups"}
    panels = {name: _PANELS[name] for name in ("pi_d", "y", "x", "R")} | {"o_pic": "Deflator inflation"}

    def respond(subject: dj.Solution | dj.Draws) -> dj.Labelled:
        return dj.irf(subject, _QUARTERS, variables=list(panels), shocks=list(_MARKUPS), annualize="pi_d R", bands=0.95)

    def drawn(title: str, results: dict[str, dj.Labelled]) -> Chart:
        both = dj.compare({cases[name]: result for name, result in results.items()})
        return chart(title, both.relabel(variable=panels, shock=_MARKUPS))

    found = {name: respond(dj.solve(load(name))) for name in cases}
    yield drawn("Responses to markup shocks at the printed modes", found)
    if not study.simulated:
        yield drawn(
            "Posterior medians and 95% bands on your data",
            {name: respond(posterior(study, name).thin(1000)) for name in cases},
        )

    lasting, passing = (result.sel(variable="x").to_pandas().rename(columns=_MARKUPS) for result in found.values())
    ratios = (lasting.abs().max() / passing.abs().max())[1:]
    yield Claim(
        "Persistent trade markups move the real exchange rate more than white noise does.",
        (ratios > 1).all(),
        shown(ratios),
    )
    left = (lasting.iloc[-1] / lasting.apply(peak))[1:]
    yield Claim(
        "It returns most slowly after the markup on imported investment.",
        left.idxmax() == _MARKUPS["lmi"],
        f"Share of the peak left after five years {shown(left)}",
    )
    after = found["benchmark"].sel(shock="lmi").to_pandas()
    yield Claim(
        "That markup brings an appreciation, and a lasting fall in output.",
        peak(after.x) < 0 and (after.y[4:] < 0).all(),
    )
    peaks = found["benchmark"].sel(shock="lmc", variable=["o_pic", "pi_d"]).to_pandas().apply(peak)
    yield Claim(
        "The markup on imported consumption lowers the deflator and domestic inflation.",
        (peaks < 0).all(),
        shown(peaks.rename(panels)),
    )
