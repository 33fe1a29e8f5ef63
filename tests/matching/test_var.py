import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.tsa.api import SVAR, VAR

from dsgejax import DsgeError, DsgeWarning, read_data
from dsgejax.linalg import autoregressions
from dsgejax.matching._var._fit import fit_var

NAN = np.nan
SLOPES = np.array([[[0.5, 0.1, -0.2], [0.2, 0.4, 0], [0.1, 0.3, 0.6]], -0.1 * np.eye(3)])
A0 = np.array([[1, 0, 0], [0, 1, 0], [-0.5, -0.8, 1]])


def simulated(periods=120, seed=0, a0=A0):
    n = len(a0)
    slopes = SLOPES if n == 3 else 0.5 * np.eye(n)[None]
    e = np.random.default_rng(seed).normal(size=(periods, n)) @ np.linalg.inv(a0).T
    y = autoregressions.simulate(slopes, np.zeros((len(slopes), n)), e + 1)[len(slopes) :]
    return pd.DataFrame(y, pd.period_range("1980Q1", periods=periods, freq="Q"), ["y", "pi", "r", "q", "pm"][:n])


DATA = simulated()


@pytest.mark.parametrize("lags", [1, 4])
@pytest.mark.parametrize("terms", ["n", "c", "ct"])
def test_agrees_with_statsmodels(lags, terms):
    ours = fit_var(DATA, lags, constant="c" in terms, trend="t" in terms)
    theirs = VAR(DATA.to_numpy()).fit(lags, trend=terms)
    for value, expected in [
        (ours.coefficients, theirs.params),
        (ours.slopes, theirs.coefs),
        (ours.covariance, theirs.sigma_u),
        (ours.residuals, theirs.resid),
        (ours.irf(13), theirs.irf(12).orth_irfs),
        (ours.variance_decomposition(range(1, 9)), theirs.fevd(8).decomp.swapaxes(0, 1)),
        (ours.autocovariance(6), theirs.acf(6)),
        (ours.largest_root, 1 / abs(theirs.roots).min()),
    ]:
        assert_allclose(np.asarray(value), expected, rtol=1e-9, atol=1e-10)


def test_dummies_and_lagged_exogenous_series():
    foreign = simulated(seed=1)[["y"]].add_suffix("f")
    data = DATA["1981Q1":]
    dummies = {"crisis": "1992Q3", "float": ("1993:1", None), "strikes": ["1985Q1", "1990"]}
    ours = fit_var(data, 1, dummies=dummies, exogenous=foreign, exogenous_lags=2)
    dates = data.index
    z = [dates == "1992Q3", dates >= "1993Q1", (dates == "1985Q1") | (dates.year == 1990)]
    z += [foreign["yf"].shift(k)["1981Q1":] for k in range(3)]
    theirs = VAR(data.to_numpy(), exog=np.column_stack(z)).fit(1)
    assert_allclose(ours.coefficients.values, theirs.params, atol=1e-10)
    assert ours.coefficients.coords["regressor"][3:8] == ("strikes", "yf", "yf(-1)", "yf(-2)", "y(-1)")


def test_zero_restrictions_agree_with_statsmodels():
    ours = fit_var(DATA, 2, contemporaneous={"r": "y pi"}, shocks="demand supply policy")
    a = np.array([[1, 0, 0], [0, 1, 0], ["E", "E", 1]])
    b = np.where(np.eye(3), "E", "0")
    theirs = SVAR(DATA.to_numpy(), "AB", A=a, B=b).fit(maxlags=2, solver="nm", maxiter=5000, maxfun=5000)
    assert_allclose(ours.contemporaneous.values, theirs.A, atol=1e-3)  # its simplex search stops at 1e-4
    assert_allclose(ours.shock_sd.values, abs(np.diag(theirs.B)), atol=1e-3)
    assert (ours.irf().sel(horizon=0, variable="y", shock=["supply", "policy"]).values == 0).all()

    y = DATA.to_numpy()
    rule = np.linalg.lstsq(np.column_stack([y[2:, :2], np.ones(118), y[1:-1], y[:-2]]), y[2:, 2])[0]
    assert_allclose(np.delete(ours.structural_coefficients.sel(equation="r").values, 2), rule, atol=1e-10)


def test_the_pattern_of_linde_nessen_soderstrom():
    """Its one extra zero says that two residuals are uncorrelated, so the statistic is -T log(1 - rho^2)."""
    pattern = np.where(np.tri(5, k=-1), NAN, np.eye(5))
    pattern[1, 0] = 0
    var = fit_var(simulated(a0=np.tri(5) * 0.2 + np.eye(5)), 2, contemporaneous=pattern)
    statistic = -118 * np.log(1 - var.residuals.corr().iloc[0, 1] ** 2)
    assert_allclose(var.overidentification(), (statistic, 1, stats.chi2.sf(statistic, 1)))
    pattern[3, 4] = NAN  # as printed, before the normalisation a45 = 0
    with pytest.raises(DsgeError, match="equations for q, pm can be mixed"):
        fit_var(simulated(a0=np.eye(5)), 2, contemporaneous=pattern)


def test_feedback_within_the_period_reaches_the_maximum():
    a0 = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0.9, 0, 1, 0.5], [0, -0.8, -0.7, 1]])
    var = fit_var(simulated(400, a0=a0), 1, contemporaneous={"r": "y q", "q": "pi r"})
    s, free = var.covariance.values, a0 != 0

    def filled(x):
        w = np.zeros((4, 4))
        w[free] = x
        return w

    def loss(x):
        return np.trace(filled(x) @ s @ filled(x).T) / 2 - np.linalg.slogdet(filled(x))[1]

    best = filled(optimize.minimize(loss, a0[free], tol=1e-10).x)
    assert_allclose(var.irf(1).values[0], np.linalg.inv(best), atol=1e-6)
    draws = var.bootstrap(300).contemporaneous.values
    assert len(draws) == 300 and (abs(draws.mean(axis=0) - a0) <= 3 * draws.std(axis=0)).all()


def test_a_pattern_with_two_solutions_warns():
    a0 = np.array([[1, 0.5, 0], [0, 1, 0.6], [0.7, 0, 1]])
    with pytest.warns(DsgeWarning, match="only locally"):
        fit_var(simulated(400, a0=a0), 2, contemporaneous={"y": "pi", "pi": "r", "r": "y"})


def test_units_do_not_matter():
    scale = np.array([1e7, 1, 1e-5])
    var = fit_var(DATA * scale + 1000 * scale, 2)
    assert_allclose(var.irf().values / scale[:, None], fit_var(DATA, 2).irf().values, atol=1e-9)


def test_bootstrap_matches_asymptotic_errors_in_a_long_sample():
    data = simulated(1500)
    var = fit_var(data, 2)
    draws = var.bootstrap()
    responses = draws.irf(4)
    assert responses.dims == ("draw", "horizon", "variable", "shock") and len(draws) == 2000
    errors = VAR(data.to_numpy()).fit(2).irf(3).stderr(orth=True)
    assert_allclose(responses.values.std(axis=0), errors, rtol=0.12, atol=1e-12)
    assert_allclose(np.diag(draws.irf_covariance(4, shock="r")), responses.values[..., 2].var(0, ddof=1).ravel())
    lower, upper = draws.bands(4).values
    assert_allclose(upper - lower, 2 * 1.96 * errors, rtol=0.15, atol=1e-12)
    assert (lower <= var.irf(4).values).all() and (var.irf(4).values <= upper).all()


def test_bootstrap_is_seeded_and_centred():
    var = fit_var(DATA[:50], 2, trend=True, dummies={"d": "1985Q1"})
    first, again, other = (var.bootstrap(1000, seed).covariance.values for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).all()
    assert_allclose(np.diag(first.mean(axis=0)), np.diag(var.covariance.values), rtol=0.05)


def test_the_array_core_is_batched_and_isolates_bad_samples():
    y = np.stack([simulated(seed=seed).to_numpy() for seed in range(6)]).reshape(2, 3, 120, 3)
    y[0, 0, :, 0] = 1.0
    y[0, 1, 5] = NAN
    y[0, 2] += 1.1 ** np.arange(120)[:, None]
    slopes, _, covariance = autoregressions.least_squares(y, 2)
    implied = autoregressions.autocovariances(slopes, covariance, 3)
    assert np.isnan(implied[0]).all()
    for sample, values in zip(y[1], implied[1], strict=True):
        assert_allclose(values, VAR(sample).fit(2).acf(3), atol=1e-10)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA[:11], {}, "too short: 9 complete periods.*at least 10"),
        (DATA, {"lags": 10**5}, "too short"),
        (DATA, {"lags": 10**9}, "at most"),
        (DATA, {"lags": 0}, "`lags` must be"),
        (
            DATA.assign(gap=DATA.y - DATA.r),
            {},
            r"collinear.*'gap\(-1\)' is a combination of y\(-1\), r\(-1\)",
        ),
        (DATA, {"dummies": {"d": ("1970Q1", None)}}, "collinear.*'d' is a combination of constant"),
        (DATA, {"dummies": {"d": "1950Q1"}}, "'d' is zero"),
        (DATA, {"exogenous": DATA[["r"]].add_suffix("f")}, "no shock.*'r' is a combination of rf"),
        (DATA, {"exogenous": DATA.reset_index(drop=True)}, "no dates in common"),
        (DATA.drop(DATA.index[40]), {}, "'y' is missing at 1990Q1"),
        (DATA.assign(note="a"), {}, "'note' must hold finite numbers"),
        (DATA, {"contemporaneous": np.full((3, 3), NAN)}, "Set 3 more to zero"),
        (DATA, {"contemporaneous": {"y": "pi", "pi": "y"}}, "equations for y, pi can be mixed"),
        (DATA, {"contemporaneous": np.tri(3)}, "NaN where free"),
        (DATA, {"contemporaneous": {"r": "pie"}}, "Did you mean 'pi'"),
        (DATA, {"shocks": "a b"}, "3 different names"),
    ],
)
def test_errors(data, options, message):
    with pytest.raises(DsgeError, match=message):
        fit_var(data, **{"lags": 2} | options)


def test_swedish_data(reference_dir):
    sweden = read_data(reference_dir / "data" / "sweden_all.csv", first="1986Q1", last="2002Q4")
    data = sweden[["vil_dy", "vil_pi", "vil_i", "vil_q"]]
    var = fit_var(
        data,
        2,
        trend=True,
        dummies={"crisis": "1992Q3", "float": ("1993Q1", None)},
        exogenous=(foreign := sweden[["vil_dy_f", "vil_pi_f", "vil_i_f"]]),
        exogenous_lags=2,
    )
    z = [data.index == "1992Q3", data.index >= "1993Q1", *(foreign.shift(k).fillna(0) for k in range(3))]
    theirs = VAR(data.to_numpy(), exog=np.column_stack(z)).fit(2, trend="ct")
    assert_allclose(var.irf(20).values, theirs.orth_ma_rep(19), atol=1e-9)
    assert len(var.bootstrap()) == 2000
