import json
import shlex

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from matching.hybrid import BOUNDS, MODEL, TRUTH, experiment, sample
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import dsgejax as dj
from dsgejax.cli import app

HORIZON = 12
pytestmark = pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")


@pytest.fixture(scope="module")
def var():
    return dj.fit_var(sample(400, 0), 1)


@pytest.fixture(scope="module")
def draws(var):
    return var.bootstrap(500)


def responses(params=None):
    return dj.irf(dj.solve(MODEL, params, check=False), HORIZON)


def match(target, model=MODEL, **options):
    return dj.match_responses(model, target, **{"horizon": HORIZON, "bounds": BOUNDS, "starts": 1} | options)


@pytest.mark.parametrize("seed", range(3))
def test_recovers_the_parameters_behind_its_own_responses(seed):
    truth = {
        name: value * np.random.default_rng([seed, i]).uniform(0.75, 1.25)
        for i, (name, value) in enumerate(TRUTH.items())
    }
    start = dict.fromkeys(TRUTH, 0.2) | {"phi": 3.0}
    found = match(responses(truth), weights="identity", start=start, starts=2, seed=seed)
    assert found.params == pytest.approx(truth, abs=1e-7)
    assert found.converged and not (found.on_edge or found.on_bound or found.warnings)
    assert found.summary()["sd"].isna().all() and "no standard errors" in repr(found)


@pytest.mark.parametrize("weights", ["diagonal", "identity", "full"])
def test_estimates_and_sandwich_agree_with_scipy(var, draws, weights):
    target = np.array(var.irf(HORIZON))
    target[2 if weights == "full" else HORIZON :] = np.nan  # a VAR(1) has no more free responses than these
    covariance = draws.irf_covariance(HORIZON).to_numpy()
    used = ~np.isnan(target.ravel()) & (np.diag(covariance) > 0)
    v = covariance[np.ix_(used, used)]
    w = {"diagonal": np.diag(1 / np.diag(v)), "identity": np.eye(len(v)), "full": None}[weights]
    root = np.linalg.cholesky(np.linalg.inv(v) if w is None else w).T
    theirs = scipy.optimize.least_squares(
        lambda x: root @ (np.asarray(responses(dict(zip(TRUTH, x, strict=True)))) - target).ravel()[used],
        list(TRUTH.values()),
        "3-point",
        xtol=1e-13,
        ftol=1e-13,
    )
    bread = np.linalg.pinv(theirs.jac) @ root

    found = match(dj.Labelled(target, var.irf(HORIZON).coords), uncertainty=draws, weights=weights)
    assert_allclose(list(found.params.values()), theirs.x, atol=2e-5)
    assert_allclose(found.covariance.values, bread @ v @ bread.T, rtol=2e-3, atol=1e-8)
    assert found.distance == pytest.approx(2 * theirs.cost) and found.degrees_of_freedom == used.sum() - 9
    assert 0.01 < found.p_value < 1 if weights == "full" else np.isnan(found.p_value)


def test_standard_errors_cover(everything):
    errors, sd, converged = experiment(200 if everything else 25, 400, 200, horizon=HORIZON)
    assert converged == len(errors)
    assert 0.83 < (errors.abs() < 1.645 * sd).to_numpy().mean() < 0.96


def test_an_estimate_on_a_bound_is_marked_and_equals_the_restricted_one(var, draws):
    bound = match(var, uncertainty=draws, bounds=BOUNDS | {"rho": (None, 0.6)})
    fixed = match(var, MODEL.fix(rho=0.6), uncertainty=draws, bounds={k: v for k, v in BOUNDS.items() if k != "rho"})
    assert bound.on_bound == ("rho",) and bound.summary().loc["rho", "note"] == "on upper bound"
    assert bound.params == pytest.approx(fixed.params | {"rho": 0.6}, abs=1e-5)
    assert_allclose(bound.summary()["sd"].dropna(), fixed.summary()["sd"], rtol=1e-3)


def test_slides_along_the_edge_of_determinacy():
    # The rate is asked to fall when inflation rises, which no determinate rule allows.
    target = np.array(responses())
    target[:, 2, :2] *= -0.3
    with pytest.warns(dj.DsgeWarning, match="edge of the region"):
        found = match(dj.Labelled(target, responses().coords), weights="identity", start={"phi": 0.5}, starts=2)
    assert found.on_edge and found.converged and found.solution.status == 0
    assert found.distances[1] == pytest.approx(found.distances[0], rel=1e-5)
    assert found.params["phi"] == pytest.approx(1, abs=1e-4)  # the Taylor principle
    others = {name: pair for name, pair in BOUNDS.items() if name != "phi"}
    held = match(dj.Labelled(target, responses().coords), MODEL.fix(phi=1.0001), weights="identity", bounds=others)
    assert held.distance * 0.999 < found.distance < held.distance


def test_what_is_not_identified_is_named(var, draws):
    plain, twins = (match(var, uncertainty=draws, bounds=BOUNDS | more) for more in ({}, {"twin": (0.5, 2)}))
    assert twins.unidentified == ("kappa", "twin") and "do not identify kappa, twin" in twins.warnings[0]
    assert_allclose(twins.summary()["sd"].dropna(), plain.summary()["sd"].drop("kappa"), rtol=1e-3)
    target = np.where([False, False, True], np.array(responses()), np.nan)
    policy = match(dj.Labelled(target, responses().coords), weights="identity")
    assert policy.held == ("sd_y", "sd_pi") and policy.model.parameters["sd_y"] == TRUTH["sd_y"]


def test_a_model_that_breaks_the_vars_zeros_is_told_so():
    reordered = dj.fit_var(sample(400, 0)[["r", "y", "pi"]], 1)
    with pytest.warns(dj.DsgeWarning, match="breaks 2 .* response of r to y at horizon 0"):
        match(
            reordered,
            uncertainty=reordered.bootstrap(100),
            variables="y pi r",
            shocks="y pi r",
            parameters="rho",
            bounds={},
        )


def test_every_form_of_a_target_gives_the_same(var, draws):
    point, each, covariance = var.irf(HORIZON), draws.irf(HORIZON), draws.irf_covariance(HORIZON)
    sd = each.to_xarray().std("draw", ddof=1)
    table = pd.DataFrame({"response": point.to_xarray().to_series(), "sd": sd.to_series()}).reset_index()
    expected = match(var, uncertainty=draws)
    for target, uncertainty in [
        (point, each),
        (point.to_xarray().transpose("shock", "variable", "horizon"), covariance),
        (point.to_pandas(), covariance.to_numpy()),
    ]:
        assert_allclose(match(target, uncertainty=uncertainty).covariance, expected.covariance, rtol=1e-4, atol=1e-10)
    renamed = table.replace({"variable": {"y": "GDP"}}).sample(frac=1, random_state=0)
    for found in (
        match(point, uncertainty=sd),
        match(renamed, variables={"GDP": "y", "pi": "pi", "r": "r"}, shocks="y pi r"),
    ):
        assert found.params == pytest.approx(expected.params, abs=1e-6) and "uncorrelated" in repr(found)
    assert_allclose(expected.responses.sel(statistic=["2.5%", "97.5%"]), draws.bands(HORIZON))
    assert_allclose(expected.responses.sel(statistic="estimate"), dj.irf(expected, HORIZON), atol=1e-12)


def test_chosen_horizons_and_variables():
    target = np.array(responses({"rho": 0.5}))
    target[[0, 2]] = target[:, 1] = 99
    options = dict(horizon=[5, 1, 3], variables="r y", shocks="r", parameters="rho", bounds={}, uncertainty=0.1)
    assert match(dj.Labelled(target, responses().coords), **options).params == pytest.approx({"rho": 0.5})


def test_posterior_of_a_scale_is_the_conjugate_normal(var, draws, tmp_path):
    model = MODEL.with_priors(sd_r=dj.priors.normal(0.2, 0.005))
    found = match(var, model, uncertainty=draws, bounds={})
    unit, sd = np.asarray(responses({"sd_r": 1}))[..., 2], np.asarray(draws.irf(HORIZON))[..., 2].std(axis=0, ddof=1)
    weights = np.divide(1, sd**2, where=sd > 0, out=0 * sd)
    precision = np.sum(weights * unit**2) + 0.005**-2
    mean = (np.sum(weights * unit * np.asarray(var.irf(HORIZON))[..., 2]) + 0.2 * 0.005**-2) / precision
    fit = found.posterior(chains=2, draws=600, starts=1, progress=False)
    assert fit.mean["sd_r"] == pytest.approx(mean, abs=0.2 * precision**-0.5)
    assert fit.params["sd_r"].std() == pytest.approx(precision**-0.5, rel=0.12)
    assert dj.load_fit(fit.save(tmp_path / "fit.nc"), found.model).mean == fit.mean
    reopened = dj.load_fit(tmp_path / "fit.nc", MODEL)  # which lacks what the match bounded or held
    assert reopened.mean == fit.mean and reopened.model.priors == found.model.priors != MODEL.priors
    figure = found.plot(fit, labels=["$one", "two"])
    assert len(figure.axes) == 9 and len(figure.axes[0].collections) == 2
    assert_allclose(
        figure.axes[7].lines[1].get_ydata(), found.responses.sel(statistic="estimate", variable="pi", shock="r")
    )


TABLE = pd.DataFrame({"horizon": [0, 1], "variable": "r", "shock": "r", "response": [0.2, 0.1], "sd": 0.1})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(target=np.zeros(3)), "must have the dimensions"),
        (dict(target=TABLE.assign(horizon=0)), "more than once"),
        (dict(target=TABLE.assign(horizon=[0.5, 1])), "whole numbers"),
        (dict(target=TABLE.assign(response=["1", "much"])), "no finite number for the response of r to r at horizon 1"),
        (dict(target=TABLE.assign(sd=[0.1, None])), "no value for"),
        (dict(target=TABLE.assign(sd=-1)), "negative"),
        (dict(target=TABLE.assign(sd=0)), "nothing to match"),
        (dict(target=TABLE.assign(variable="rate")), "variable of the model: 'rate'"),
        (dict(target=TABLE.assign(shock="money")), "shock of the model: 'money'"),
        (dict(target=TABLE.drop(columns="sd")), "Pass them as `uncertainty`"),
        (dict(variables="y"), "variable of the target: 'y'"),
        (dict(horizon=3), "no responses at horizon 2"),
        (dict(horizon=0), "at least 1"),
        (dict(weights="optimal"), "diagonal, identity, full"),
        (dict(weights="full"), "draws or their covariance"),
        (dict(weights="full", uncertainty=np.ones((2, 2))), "has rank 1"),
        (dict(uncertainty=np.array([[1, 2], [2, 1]])), "no covariance"),
        (dict(uncertainty=np.ones(2)), "cannot have the shape"),
        (dict(bounds={}), "Name what to estimate"),
        (dict(bounds={"rho": (1, 0)}), "bounds of rho"),
        (dict(bounds={"roh": (0, 1)}), "Unknown parameter"),
        (dict(parameters="phi"), "not among `parameters`"),
        (dict(start={"rho": 2}), "outside its bounds"),
        (dict(start={"phi": 2}), "not estimated"),
        (dict(parameters="rho sd_y"), "do not depend on sd_y"),
        (dict(bounds=BOUNDS), "2 responses cannot determine 7"),
        (dict(bounds={"phi": (0, 0.5)}), "No start within the bounds"),
    ],
)
def test_errors(options, message):
    with pytest.raises(dj.DsgeError, match=message):
        dj.match_responses(MODEL, **{"target": TABLE, "bounds": {"rho": (0, 1)}} | options)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text("from matching.hybrid import MODEL")
    sample(200, 1).assign(oil=np.sin(np.arange(200))).rename(columns={"y": "gdp"}).to_csv("data.csv")
    return lambda line: CliRunner().invoke(app, shlex.split(f"match model.py {line}"), catch_exceptions=False).stdout


def test_command_on_a_var(run, tmp_path):
    line = (
        "--data data.csv --lags 1 --trend --exogenous oil --dummy late=1930Q1: --reacts pi=gdp --reacts r=gdp,pi "
        "--variables gdp=y,pi,r --shocks gdp=y,pi,r --horizon 12 --bounds rho=0:1 --set phi=2 --replications 100"
    )
    data = dj.read_data("data.csv").rename(columns={"gdp": "y"})
    var = dj.fit_var(data[["y", "pi", "r"]], 1, trend=True, exogenous=data[["oil"]], dummies={"late": ("1930Q1", None)})
    expected = match(var, MODEL.fix(phi=2), uncertainty=var.bootstrap(100), bounds={"rho": (0, 1)})
    row = json.loads(run(f"{line} --json"))["summary"]["rho"]
    assert [row["estimate"], row["sd"]] == pytest.approx(list(expected.summary().iloc[0, :2]), rel=1e-4)
    printed = run(f"{line} --plot chart.svg --posterior fit.nc --chains 1 --draws 20 --quiet")
    assert all(part in printed for part in ("VAR(1)", "Distance", "Posterior")) and (tmp_path / "chart.svg").exists()
    for wrong, message in [
        (f"{line} --posterior fit.nc", "--overwrite"),
        ("", "either --data"),
        (f"{line} --series x", "'x'"),
    ]:
        with pytest.raises(dj.DsgeError, match=message):
            run(wrong)


@pytest.mark.parametrize(
    "form", [{}, dict(sep=";", decimal=",", encoding="utf-8-sig"), dict(sep="\t", encoding="utf-16")]
)
def test_command_on_a_file_of_responses(run, form):
    responses({"rho": 0.4}).to_xarray().to_dataframe().assign(SD=0.1).to_csv("responses.csv", **form)
    assert (
        run("--responses responses.csv --bounds rho=0:1 --format csv")
        .splitlines()[1]
        .startswith(("rho,0.4", "rho,0.399999"))
    )
