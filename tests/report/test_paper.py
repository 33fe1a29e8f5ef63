"""Tables for a paper, the groups for ArviZ and the slices through a mode, on an AR(1) whose density scipy knows."""

import warnings

import numpy as np
import outside
import pandas as pd
import pytest
from scipy import stats

import dsgejax as dj
from dsgejax.inference import _arviz

LABEL = "Persistence of \N{GREEK SMALL LETTER PI}\N{SUBSCRIPT ONE} & Åsa's 100% \\input{x} <b>"
SD = "\N{GREEK SMALL LETTER SIGMA}_ä"
MODEL = dj.Model(
    lambda x, e, p: [x.z - p.rho * x[-1].z - p[SD] * e.z],
    variables="z",
    shocks="z",
    parameters={"rho": 0.5, "mu": 0.0, SD: 0.8},
    observables=lambda x, p: {"y": p.mu + x.z},
    priors={"rho": dj.priors.normal(0.5, 0.4), "mu": dj.priors.normal(0, 2), SD: dj.priors.inv_gamma_dynare(1, np.inf)},
    labels={"rho": LABEL},
)
Y = np.cumsum(np.random.default_rng(0).normal(size=30)) / 3
DATA = pd.DataFrame({"y": Y}, pd.period_range("2000Q1", periods=30, freq="Q"))


def fit_of(model, data=DATA):
    centres = {"rho": (0.6, 0.05), "mu": (0.004, 0.001), SD: (0.8, 0.05)}
    mean, sd = np.transpose([centres[name] for name in model.priors])
    values = np.random.default_rng(1).normal(mean, sd, (2, 400, len(mean)))
    return dj.Fit(model, data, values, {"lp": values[..., 0]}, {"sampler": "smc", "seed": 0})


def terms(rho, mu, sd):
    first = stats.norm(mu, sd / np.sqrt(1 - rho**2)).logpdf(Y[0])
    return np.append(first, stats.norm(mu + rho * (Y[:-1] - mu), sd).logpdf(Y[1:]))


def test_table_holds_the_draws_statistics_and_compiles_with_greek_letters(tmp_path):
    fit = fit_of(MODEL)
    other = fit_of(MODEL.fix(mu=0.25).with_priors(rho=dj.priors.beta(0.5, 0.2)))
    evidence = {
        "A_1": dj.MarginalLikelihood(-12.345, 0.021, "bridge"),
        "B & C": dj.MarginalLikelihood(-9, 0, "laplace"),
    }
    table = dj.posterior_table(
        {"A_1": fit, "B & C": other}, {"Dynamics": ["rho", SD], "Level": "mu"}, marginal_likelihood=evidence
    )
    text = table.to_latex("50% of \N{GREEK CAPITAL LETTER DELTA}", "tab:one", document=True)
    rows = [line for line in text.splitlines() if line.startswith((r"$\rho$", r"$\mu$"))]
    rho = fit.params["rho"]
    assert f"Normal & $0.50$ & $0.40$ & ${rho.mean():.2f}$ & ${np.quantile(rho, 0.05):.2f}$" in rows[0]
    assert "Beta & $0.50$ & $0.20$ &  &  &  & $0.60$" in rows[1]
    assert "$0.0040$" in rows[2] and r"$0.25^\dagger$" in rows[2]
    assert r"$\sigma_{\textrm{ä}}$" in text and r"$\infty$" in text and r"$-12.35\ (0.02)$" in text
    assert table.to_pandas().loc["mu", ("A_1", "mean")] == fit.params["mu"].mean()
    assert "<b>" not in table._repr_html_() and "Calibrated" in repr(table)
    log = outside.compile_latex(text.replace(r"\end{document}", fit.to_latex() + r"\end{document}"), tmp_path)
    assert "Missing character" not in log and "LaTeX Warning: Command" not in log


def test_table_says_when_a_fit_has_not_converged():
    fit = fit_of(MODEL)
    apart = dj.Fit(MODEL, DATA, fit.values + np.array([0, 0.2])[:, None, None], {}, fit.settings)
    assert "Not to be relied on" in apart.to_latex() and "Not to be relied on" not in fit.to_latex()
    with pytest.raises(dj.DsgeError, match="Unknown statistic 'hpd'"):
        dj.posterior_table(fit, statistics="mean hpd")


def test_terms_add_up_to_the_likelihood_under_a_diffuse_start():
    walk = MODEL.with_parameters(rho=1.0).with_sample(initial="diffuse", presample=1)
    np.testing.assert_allclose(dj.one_step_log_likelihood(walk, DATA), stats.norm(0, 0.8).logpdf(np.diff(Y)), rtol=1e-9)


def test_arviz_gets_the_groups_that_it_needs():
    az = _arviz.arviz()
    gappy = DATA.copy()
    gappy.iloc[-1] = np.nan
    model = MODEL.with_sample(presample=2)
    fit = fit_of(model, gappy)
    trace = fit.to_arviz(log_likelihood=True, posterior_predictive=True, prior=50)
    found = trace.log_likelihood["observables"]
    np.testing.assert_allclose(found[1, 7], terms(*fit.values[1, 7])[2:-1], rtol=1e-10)
    assert (found.date[0], found.date[-1]) == ("2000Q3", "2007Q1")
    samples = trace.posterior_predictive["y"].values
    assert samples.shape == (2, 400, 30) and np.isnan(samples[..., -1]).all()
    assert samples[..., :-1].std() == pytest.approx(1, abs=0.03)  # 0.8 / sqrt(1 - 0.6**2)
    assert trace.prior_predictive["y"].shape == (1, 50, 30) and abs(trace.prior["rho"]).max() < 1
    with warnings.catch_warnings(action="ignore"):
        loo = az.loo(trace)
        ranking = az.compare({"a": trace, "b": fit_of(model.fix(mu=9), gappy).to_arviz(log_likelihood=True)})
    harmonic = -np.log(np.exp(-found).mean(["chain", "draw"])).sum()
    assert (loo.elpd_loo if _arviz.is_legacy() else loo.elpd) == pytest.approx(float(harmonic), abs=0.01)
    assert list(ranking.index) == ["a", "b"]


def test_slices_are_the_exact_densities_and_show_a_higher_point():
    check = dj.mode_check(MODEL.with_parameters(rho=0.7), "rho", data=DATA)
    rho, posterior, likelihood = check.slices.values[0].T
    stable = rho < 1
    np.testing.assert_allclose(likelihood[stable], [terms(value, 0, 0.8).sum() for value in rho[stable]], rtol=1e-10)
    assert np.ptp((posterior - likelihood - stats.norm(0.5, 0.4).logpdf(rho))[stable]) < 1e-10
    assert np.isnan(posterior[~stable]).all() and (~stable).sum() == 2
    assert check.higher == {"rho": pytest.approx(np.nanmax(posterior) - posterior[rho == 0.7][0])}
    assert [text.get_text().strip() for text in check.plot().legends[0].get_texts()] == [
        "log posterior",
        "log likelihood",
        "no solution or density",
        "the point",
    ]
