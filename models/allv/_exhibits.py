"""The paper's six tables, and the list of them with its five figures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

import dsgejax as dj
from dsgejax.replication import Claim, Paper, Parts, Recipe, Study, Table, beside

from .._shared.exhibits import at_printed_digits, log_evidence, observed, shown, simulated
from .._shared.open_economy import steady_state
from . import _figures
from ._figures import FULLY_SAMPLED, load, posterior
from ._tables import TABLE_2, TABLE_2_SD, TABLE_4, TABLE_5
from ._variants import VARIANTS

_CALIBRATED = """
    beta=0.999 alpha=0.29 eta_c=5.00 sigma_a=1000000 mu=1.01 sigma_L=1.00 delta=0.013 lambda_w=1.05 omega_i=0.55
    omega_c=0.31 nu=1.00 tau_y=0.177 tau_c=0.125 rho_pibar=0.975 g_r=0.204
"""
# The centres of the priors, as Table 2 prints them, of the parameters that move the steady state.
_AT_THE_PRIOR = dict(mu_z=1.006, lambda_d=1.2, lambda_mc=1.2, lambda_mi=1.2, eta_i=1.5, tau_k=0.12, tau_w=0.2, b=0.65)
_SAMPLE_MOMENTS = {
    "sd": {"benchmark": (7.85, 4.52, 14.43), "iid_markups": (5.99, 4.03, 8.90)},
    "autocorrelation": {"benchmark": (0.93, 0.81, 0.98), "iid_markups": (0.86, 0.70, 0.94)},
}
_OTHER_SAMPLE = "The authors' vintage of the data and their measurement errors are unknown."
_NEAR = "within two of the paper's standard deviations"


def calibration(study: Study) -> Parts:
    model = load().with_parameters(_AT_THE_PRIOR)
    yield at_printed_digits("Calibrated parameters", model.parameters, _CALIBRATED)
    level = steady_state(model.parameters)
    uses = {"C/Y": level["cd_ss"] + level["cm_ss"], "I/Y": level["id_ss"] + level["im_ss"], "X/Y": level["ex_ss"]}
    ours = {name: volume / level["y_ss"] for name, volume in uses.items()}
    ours |= {"inflation": 400 * (level["pi_ss"] - 1), "rate": 400 * (level["R_ss"] - 1)}
    yield at_printed_digits("Steady state at the prior", ours, "inflation=2.02 rate=5.30 C/Y=0.58 I/Y=0.22 X/Y=0.25")


def _evidence(study: Study, names: list[str]) -> pd.DataFrame:
    """By variant: the log marginal likelihood that counts, how sure it is, and Laplace's approximation."""
    modes = study.modes({name: load(name) for name in names})
    laplace = pd.Series({name: log_evidence(study, str(name), mode)[0] for name, mode in modes.items()}).reindex(names)
    if study.quick:
        study.cautions.append("Quick run: marginal likelihoods are Laplace's, or from short chains where that fails.")
        for name in laplace.index[laplace.isna() & laplace.index.isin(list(modes))]:
            laplace[name], _ = log_evidence(study, name, posterior(study, name))
        return pd.DataFrame({"value": laplace})
    fits = {name: posterior(study, name) for name in names if name in FULLY_SAMPLED}
    if others := {name: load(name) for name in names if name not in FULLY_SAMPLED}:
        # Bridge sampling needs far fewer draws than the tails of a posterior do.
        fits |= {str(name): fit for name, fit in study.fits(others, chains=2, draws=400).items()}
    rows = {
        name: (*log_evidence(study, name, fit), fit.summary().r_hat.max(), fit.summary().ess_bulk.min())
        for name, fit in fits.items()
    }
    return (
        pd.DataFrame(rows, ["value", "standard error", "R-hat", "least ESS"]).T.reindex(names).assign(Laplace=laplace)
    )


def _ranking(title: str, evidence: pd.DataFrame) -> tuple[Table, str]:
    """Levels depend on the data, so each is also set against the first row's, and ranked."""
    printed = pd.Series({name: VARIANTS[name].log_marginal_likelihood for name in evidence.index})

    def columns(values: pd.Series) -> pd.DataFrame:
        return pd.DataFrame(
            {"value": values, "against the first": values - values.iloc[0], "rank": values.rank(ascending=False)}
        )

    agreement = evidence.value.corr(printed, method="spearman")
    remark = f"{title}: the rank correlation with the paper's is {agreement:.2f}."
    return beside(title, columns(evidence.value), columns(printed), digits=1), remark


def _precision(evidence: pd.DataFrame) -> Parts:
    if "Laplace" in evidence:
        yield beside("How they were measured", evidence.rename(columns={"value": "bridge sampling"}), digits=3)


def estimates(study: Study) -> Parts:
    columns = {"benchmark": ("Benchmark", "mode"), "variable_utilisation": ("Variable utilisation", "variable")}
    paper = pd.DataFrame(TABLE_2)
    fit = posterior(study)
    limits = pd.DataFrame({"mean": paper["5%"] - 0.0005}), pd.DataFrame({"mean": paper["95%"] + 0.0005})
    spread = ["mean", "5%", "95%"]
    rule = "means within the paper's 90% intervals"
    yield beside("Benchmark posterior", fit.summary()[spread], paper[spread], between=limits, rule=rule)
    covered = paper["mean"].between(fit.summary()["5%"], fit.summary()["95%"]).sum()
    yield f"{fit.verdict().splitlines()[0]} Our 90% intervals hold {covered} of the paper's {len(paper)} means."
    modes = study.modes({name: load(name) for name in columns})
    for name, (title, column) in columns.items():
        printed = pd.DataFrame({"mode": TABLE_2[column], "sd": TABLE_2_SD[column]})
        near = pd.DataFrame({"mode": 2 * printed.sd + 0.0005})
        yield beside(f"{title} mode", modes[name].summary()[["mode", "sd"]], printed, within=near, rule=_NEAR)
    evidence = _evidence(study, list(columns))
    yield _ranking("Log marginal likelihood", evidence)[0]
    yield from _precision(evidence)
    lead = evidence.value.iloc[0] - evidence.value.iloc[1]
    yield Claim("The data prefer fixed utilisation, in the paper by 8.05 log points.", lead > 0, f"({lead:.1f})")
    yield beside("Priors", fit.summary()[["prior_mean", "prior_sd"]])


def substitution(study: Study) -> Parts:
    sets = {
        "With imports": {5: "benchmark", 0.5: "eta_c_0.5", 1.5: "eta_c_1.5", 10: "eta_c_10"},
        "Without imports": {5: "no_imports"} | {value: f"no_imports_eta_c_{value}" for value in (0.5, 1.5, 10)},
    }
    evidence = _evidence(study, [name for names in sets.values() for name in names.values()])
    for title, names in sets.items():
        yield from _ranking(f"Log marginal likelihood {title.lower()}", evidence.loc[list(names.values())])
        values = pd.Series({value: evidence.value[name] for value, name in names.items()}).sort_index().dropna()
        wanted = (5, 10) if title == "With imports" else (0.5,)
        statement = f"{title}, the best elasticity is {' or '.join(map(str, wanted))}."
        yield Claim(statement, len(values) == 4 and values.idxmax() in wanted, shown(values, ".1f"))
    yield from _precision(evidence)


def _columns(study: Study, printed: Mapping[str, Mapping[str, float]]) -> tuple[list[Table | str], pd.Series]:
    """A table's modes and marginal likelihoods; and the latter less the benchmark's, by the column's short name."""
    names = {short: next(name for name, one in VARIANTS.items() if one.mode is mode) for short, mode in printed.items()}
    evidence = _evidence(study, ["benchmark", *names.values()])
    modes = study.modes({name: load(name) for name in names.values()})
    ours = pd.DataFrame({short: modes[name].params for short, name in names.items() if name in modes})
    near = 2 * pd.Series(TABLE_2_SD["mode"]) + 0.0005
    parts: list[Table | str] = [*_ranking("Log marginal likelihood", evidence)]
    parts += [part for part in _precision(evidence) if isinstance(part, Table)]
    parts.append(beside("Modes", ours, printed, within=near, rule=f"{_NEAR} in the benchmark"))
    parts.append("The columns of modes are " + ", ".join(f"{short} ({name})" for short, name in names.items()) + ".")
    return parts, pd.Series(
        {short: evidence.value[name] - evidence.value["benchmark"] for short, name in names.items()}
    )


def frictions(study: Study) -> Parts:
    parts, gains = _columns(study, TABLE_4)
    yield from parts
    reduced = gains[["wages", "prices", "habit", "invest", "imports", "exports"]]
    yield Claim(
        "Reducing any nominal or real friction lowers the marginal likelihood.",
        (reduced < 0).all(),
        shown(reduced, ".1f"),
    )
    statement = "Domestic and import price stickiness and investment costs matter most."
    yield Claim(statement, set(reduced.nsmallest(3).index) == {"prices", "imports", "invest"})
    yield Claim("The model is better without working capital.", gains["loans"] > 0, f"({gains['loans']:.1f})")
    yield Claim("It is worse with white-noise markups.", gains["iid"] < 0, f"({gains['iid']:.1f})")


def shocks(study: Study) -> Parts:
    parts, gains = _columns(study, TABLE_5)
    yield from parts
    statement = "Technology shocks and the trade markup shocks matter most."
    yield Claim(statement, set(gains.nsmallest(2).index) == {"tech", "trade"}, shown(gains, ".1f"))
    yield Claim("Fiscal shocks are not critical, read as under 10 log points.", abs(gains["fiscal"]) < 10)


def exchange_rate(study: Study) -> Parts:
    def moments(samples: np.ndarray) -> dict[str, np.ndarray]:
        paths = pd.DataFrame(samples.T)
        return {"sd": paths.std().to_numpy(), "autocorrelation": paths.corrwith(paths.shift()).to_numpy()}

    found = {}
    for name in ("benchmark", "iid_markups"):
        samples = dj.simulate(dj.solve(load(name)), 92, draws=10_000, variables="x", seed=study.seed)
        found[name] = moments(np.asarray(samples.values)[..., 0])
    columns = ["median", "2.5%", "97.5%"]
    ours, paper = {}, {}
    for moment, printed in _SAMPLE_MOMENTS.items():
        for name in printed:
            ours[f"{moment}, {name}"] = np.quantile(found[name][moment], [0.5, 0.025, 0.975])
            paper[f"{moment}, {name}"] = printed[name]
    table = pd.DataFrame(paper, columns).T
    yield beside(
        "The model at the printed modes",
        pd.DataFrame(ours, columns).T,
        table,
        within=0.03 * table,
        rule="within 3%",
        digits=2,
    )
    seen = moments(study.data.o_x.to_numpy()[None, load().sample.presample :])
    paper_data = {"value": {"sd": 10.53, "autocorrelation": 0.96}}
    yield beside(
        "The data",
        pd.DataFrame(seen, ["value"]).T,
        paper_data,
        within=0.03 * pd.DataFrame(paper_data),
        rule="within 3%",
        digits=2,
    )
    yield "The model's figures are over 10,000 samples of 92 quarters, and need no data."


PAPER = Paper(
    "Adolfson, Laséen, Lindé and Villani (2007), Bayesian Estimation of an Open Economy DSGE Model with Incomplete "
    "Pass-Through",
    [
        Recipe(
            "Table 1",
            "Calibration and steady state",
            calibration,
            cause="Money growth is printed as 1.01, and its rounding spans the gaps in inflation and the rate. "
            "The printed trade share needs eta_c = 1.5 in place of 5.",
        ),
        Recipe("Table 2", "Priors and posteriors", estimates, True, _OTHER_SAMPLE),
        Recipe("Table 3", "Marginal likelihoods by the elasticity of substitution", substitution, True, _OTHER_SAMPLE),
        Recipe("Table 4", "The role of frictions", frictions, True, _OTHER_SAMPLE),
        Recipe("Table 5", "The role of shocks", shocks, True, _OTHER_SAMPLE),
        Recipe(
            "Table 6",
            "Moments of the real exchange rate",
            exchange_rate,
            True,
            "The authors' real exchange rate is that of an early vintage of the Area-Wide Model database.",
        ),
        Recipe("Figure 1", "Data and one-step predictions", _figures.predictions, True, _OTHER_SAMPLE),
        Recipe("Figure 2", "Autocovariances in the data and the model", _figures.autocovariances, True, _OTHER_SAMPLE),
        Recipe(
            "Figure 3",
            "Responses to monetary policy",
            _figures.monetary_policy,
            cause="The paper's axis probably puts the impact at quarter 2, as the Macroeconomic Model Database's "
            "replication does, whose responses equal ours.",
        ),
        Recipe("Figure 4", "Historical decompositions", _figures.history, True, _OTHER_SAMPLE),
        Recipe("Figure 5", "Responses to markup shocks", _figures.markups),
    ],
    prepare=lambda table: observed(load(), table),
    simulate=lambda seed: simulated(load(), "1970Q2", "2002Q4", seed),
    region="euro",
)
