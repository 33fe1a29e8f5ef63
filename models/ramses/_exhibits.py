"""The paper's three tables and six figures. Only Table B.2 needs data."""

from functools import partial

import pandas as pd

import dsgejax as dj
from dsgejax.errors import DataError, ModelError
from dsgejax.replication import Claim, Paper, Parts, Recipe, Study, beside

from .._shared.exhibits import at_printed_digits, log_evidence, observed, simulated
from .._shared.var_blocks import fit_foreign_var
from . import _frontiers, _responses
from ._tables import COMMITMENT, LOG_MARGINAL_LIKELIHOOD, LOSS_WEIGHTS, TABLE_B2

_TABLE_B1 = """
    beta=0.999999 alpha=0.25 eta_c=5 sigma_a=1000000 mu=1.010445 mu_z=1.005455 sigma_L=1 delta=0.025 lambda_w=1.30
    omega_i=0.50 omega_c=0.35 nu=1 tau_y=0.30 tau_c=0.24 tau_k=0.00 rho_pibar=0.975 g_r=0.30
"""
_STAND_INS = "The authors' foreign and fiscal VARs are unpublished, and the euro area's stand in for them."


def calibration(study: Study) -> Parts:
    yield at_printed_digits("Parameters", dj.load("ramses").parameters, _TABLE_B1, 6)


def _foreign(study: Study) -> dict[str, object] | None:
    """The VAR on the user's foreign series, as plain numbers so that it is saved with a fit."""
    if study.simulated:
        return None
    try:
        var = fit_foreign_var(study.data)
        numbers = {"slopes": var.slopes.values.tolist(), "impact": var.irf(1).values[0].tolist()}
        dj.load("ramses", foreign=numbers)
    except (DataError, ModelError) as error:
        study.cautions.append(f"The euro area's foreign VAR stands in, since none can be fitted to these data: {error}")
        return None
    return numbers


def estimates(study: Study) -> Parts:
    foreign = _foreign(study)
    committed = dj.load("ramses", foreign=foreign, policy="commitment")
    models = {"rule": dj.load("ramses", foreign=foreign), "commitment": committed.with_parameters(COMMITMENT["mode"])}
    weights_alone = committed.fix(*(name for name in committed.priors if name not in LOSS_WEIGHTS["mode"]))
    modes = study.modes(models | {"weights": weights_alone})

    rule = pd.DataFrame(TABLE_B2)
    before = rule[["before", "sd_before"]].dropna().set_axis(["mode", "sd"], axis=1).add_suffix("_before", axis=0)
    columns = {
        "rule": ("Under the rule", pd.concat([rule[["mode", "sd"]], before])),
        "commitment": ("Under commitment", pd.DataFrame(COMMITMENT)),
        "weights": ("The weights alone", pd.DataFrame(LOSS_WEIGHTS)),
    }
    for name, (title, paper) in columns.items():
        ours = modes[name].summary()[["mode", "sd"]].reindex(paper.index)
        near = pd.DataFrame({"mode": 2 * paper.sd})
        yield beside(title, ours, paper, within=near, rule="modes within two of the paper's standard deviations")

    evidence = pd.DataFrame({"Laplace": {name: log_evidence(study, name, modes[name])[0] for name in models}})
    if not study.quick or evidence.Laplace.isna().any():  # which a mode on a bound has none of
        fits = {str(name): fit for name, fit in study.fits(models).items()}
        bridges = {name: log_evidence(study, name, fit) for name, fit in fits.items()}
        evidence[["bridge", "its standard error"]] = pd.DataFrame(bridges).T
        for name, fit in fits.items():
            yield beside(f"Posterior: {name}", fit.summary()[["mean", "5%", "95%"]])
            yield f"Posterior: {name}. {fit.verdict().splitlines()[0]}"
    yield beside("Log marginal likelihood", evidence, {"Laplace": LOG_MARGINAL_LIKELIHOOD}, digits=2)
    best = evidence.get("bridge", evidence.Laplace)
    lead = best["rule"] - best["commitment"]
    yield Claim("The data prefer the rule to commitment, in the paper by 22.9 log points.", lead > 0, f"({lead:.1f})")
    yield "Commitment begins in 1993Q1 with no promises to keep, a constant inflation target and the trend gap."


PAPER = Paper(
    "Adolfson, Laséen, Lindé and Svensson (2009), Monetary Policy Trade-Offs in an Estimated Open-Economy DSGE Model",
    [
        Recipe("Table 4.1", "Optimised simple rules", _frontiers.optimised_rules, cause=_STAND_INS),
        Recipe("Table B.1", "Calibration", calibration),
        Recipe(
            "Table B.2",
            "Estimates under the rule and under commitment",
            estimates,
            needs_data=True,
            cause="The authors' series and VARs are unpublished. The loss's weights turn on 1993-95.",
        ),
        Recipe("Figure 3.1", "Responses to technology under four policies", _responses.technology),
        Recipe("Figure 3.2", "Responses to technology at four sets of weights", _responses.weights),
        Recipe("Figure 3.3", "Responses to labour supply under four policies", _responses.labour_supply),
        Recipe(
            "Figure 4.1",
            "Variance trade-offs, with and without the zero bound",
            _frontiers.trade_offs,
            cause=_STAND_INS,
        ),
        *(
            Recipe(
                name, f"Trade-offs by group of shocks, {gap} gap", partial(_frontiers.by_shocks, gap), cause=_STAND_INS
            )
            for name, gap in (("Figure 4.2", "trend"), ("Figure 4.3", "unconditional"))
        ),
    ],
    prepare=lambda table: observed(dj.load("ramses"), table),
    simulate=lambda seed: simulated(dj.load("ramses"), "1980Q1", "2007Q3", seed),
    region="sweden",
)
