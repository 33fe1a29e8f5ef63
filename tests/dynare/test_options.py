"""Each command, option and block is honoured, harmless, warned of or refused. The numbers are Dynare 5.3's."""

import math
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import dsgejax as dj
from dsgejax.dynare import _vocabulary as vocabulary
from dsgejax.errors import ModelError

MODEL = """var y p; varexo e u; parameters rho kappa; rho = 0.7; kappa = 0.2;
model(linear); y = rho*y(-1) + e; p = 0.4*p(-1) + kappa*y + u; end;
shocks; var e; stderr 0.5; var u; stderr 0.3; end;
varobs y p;
"""
RANDOM_WALK = MODEL.replace("rho*y(-1)", "y(-1)").replace("0.4*p", "rho*p")
RHO = "estimated_params; rho, beta_pdf, 0.6, 0.15; end;\n"
MANUAL = Path("/usr/share/doc/dynare/dynare-manual.html/_sources")


@pytest.fixture
def told(tmp_path):
    """Load a text beside its data, and give the model and its warnings."""
    rows = [f"{math.sin(1.3 * t):.3f},{math.cos(0.7 * t) / 2:.3f}" for t in range(24)]
    (tmp_path / "mine.csv").write_text("\n".join(["y,p", *rows]))

    def told(text):
        (tmp_path / "mine.mod").write_text(text)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model = dj.load(tmp_path / "mine.mod")
        return model, "\n".join(str(item.message) for item in caught)

    return told


def log_posterior(model, **values):
    at = {**model.sample.start, **values}
    return float(dj.log_likelihood(model, at, model.data(), presample=model.sample.presample) + dj.log_prior(model, at))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (RANDOM_WALK + RHO + "estimation(datafile=mine, kalman_algo=3);", -42.1364463421),
        (MODEL + RHO + "shock_decomposition(datafile=mine, first_obs=5, nobs=12) y; estimation;", -17.2922342024),
        (MODEL + RHO + "dynare_sensitivity(datafile=mine, first_obs=4, prefilter=1); estimation;", -29.5907123291),
        (MODEL + RHO + "calib_smoother(first_obs=7, nobs=18); estimation(datafile=mine, first_obs=2);", -25.5036439745),
        (MODEL + RHO + "estimation(datafile=mine, first_obs=[2:4], nobs=10);", -13.0886558362),
        (
            MODEL + RHO + "options_.lik_init=2; options_.Harvey_scale_factor=2.5; options_.presample=3;\n"
            "options_.datafile='mine';\nestimation;",
            -30.9705092457,
        ),
    ],
    ids=["kalman_algo", "decomposition", "sensitivity", "smoother", "rolling", "fields"],
)
def test_options_in_force_define_the_posterior(told, text, expected):
    assert log_posterior(told(text)[0]) == pytest.approx(expected, abs=1e-7)


def test_a_calibrated_model_takes_its_values_and_data_from_calib_smoother(told):
    model, said = told(MODEL + "calib_smoother(datafile=mine, first_obs=3); rho = 0.1;")
    assert (len(model.data()), model.parameters["rho"], said) == (22, 0.7, "")


def test_prior_trunc_cuts_the_tails(told):
    model, said = told(
        MODEL + "estimated_params; stderr e, inv_gamma_pdf, 0.6, 0.3; stderr u, uniform_pdf, , , 0.1, 0.5;"
        "rho, normal_pdf, 0.5, 0.1; kappa, weibull_pdf, 0.3, 0.1; end; estimation(prior_trunc=0.05);"
    )
    bounds = {name: (prior.lower, prior.upper) for name, prior in model.priors.items()}
    assert bounds["stderr_e"] == pytest.approx((0.3165138129, 1.1187106311))
    assert bounds["stderr_u"] == pytest.approx((0.12, 0.48))
    assert bounds["rho"] == pytest.approx((0.3355146373, 0.6644853627))
    assert dj.log_prior(model, model.sample.start) == pytest.approx(4.0876940993, abs=1e-7)
    # Dynare's bounds for this one are 0.0005 and 88.
    weibull = model.priors["kappa"]
    assert bounds["kappa"] == pytest.approx(stats.weibull_min.ppf([0.05, 0.95], weibull.shapes[1], 0, weibull.scale))
    assert "Weibull prior of kappa" in said


def test_shifted_priors(told):
    model, said = told(MODEL + "estimated_params; kappa, gamma_pdf, 0.6, 0.3, 0.2; end;")
    assert dj.log_prior(model, {"kappa": 0.5}) == pytest.approx(0.4593083479, abs=1e-8)
    assert not said
    # Dynare's has a mean of 0.8.
    model, said = told(MODEL + "estimated_params; kappa, inv_gamma2_pdf, 0.6, 0.2, 0.2; end;")
    law = stats.invgamma(6, loc=0.2, scale=2)
    assert (law.mean(), law.std()) == pytest.approx((0.6, 0.2))
    assert dj.log_prior(model, {"kappa": 0.5}) == pytest.approx(law.logpdf(0.5))
    assert "third parameter shifts" in said


def test_a_prior_stated_by_its_mode_has_that_mode(told):
    """Dynare's has the mode 0.5032."""
    model, said = told(MODEL + "estimated_params; rho, inv_gamma_pdf, mode_and_variance_to_mean(.5, .01, 3), .1; end;")
    assert model.priors["rho"].log_prob([0.49999, 0.5, 0.50001]).argmax() == 1
    assert "mode_and_variance_to_mean" in said


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("stoch_simul(qz_criterium=1.001);", "qz_criterium=1.001 is not applied"),
        ("options_.qz_criterium = 1 - 1e-3;\nstoch_simul;", "qz_criterium=0.999"),
        ("stoch_simul(relative_irf);", "relative_irf is not applied"),
        ("stoch_simul(hp_filter=1600);", "hp_filter=1600"),
        ("stoch_simul(bandpass_filter=[6 32]);", "bandpass_filter"),
        ("options_.bandpass.indicator = 1;\nstoch_simul;", "bandpass_filter"),
        (RHO + "stoch_simul; estimation(mode_file=old);", "no mode_file 'old'"),
        ("estimation(nobs=[10:12]);", "nobs asks for a series"),
        ("calib_smoother(datafile=mine, first_obs=7); estimation(first_obs=2);", "Give nobs"),
        ("heteroskedastic_shocks; var e; periods 3; scales 2; end; estimation;", "only with heteroskedastic_filter"),
        ("estimation(noconstant);", "noconstant has no effect"),
        ("options_.prior_restrictions.status = 1;\nestimation;", "prior_restrictions"),
        ("estimation(additional_optimizer_steps=[4]);", "additional_optimizer_steps of estimation is not known"),
        ("stoch_simul; stoch_simul(brand_new);", "brand_new of stoch_simul"),
        ("steady(brand_new=1);", "brand_new of steady"),
        ("shocks(brand_new); end;", "brand_new of shocks"),
        ("options_.brand.new = 1;", "options_.brand.new"),
        ("options_.Loglinear = 1;", "options_.Loglinear"),
        ("options_ = mine(options_);", "assignment to 'options_'"),
        ("stoch_simul;\nheterogeneity_solve(horizon=3);", "command heterogeneity_solve"),
        ("matched_irfs; var y; varexo e; periods 1; values 1; end;", "matched_irfs"),
        ("estimated_params; stderr e, inv_gamma_pdf, 0.6, 0.3, 0.2; end;", "third parameter shifts"),
        ("estimated_params; rho, weibull_pdf, 0.6, 0.1, 0.2; end;", "third parameter shifts"),
        ("estimated_params; rho, gamma_pdf, 0.6, 0.1, 0, 1; end;", "fourth parameter"),
        ("estimated_params; stderr e, normal_pdf, 0.3, 0.4; end;", "stderr e is cut at zero"),
        ("estimated_params; stderr y, uniform_pdf, , , -1, 1; end;", "stderr y is cut at zero"),
        ("estimated_params; rho, 0.6, 0.5, 0.9, beta_pdf, 0.5, 0.1; end;", "bounds cut over 10%"),
        (RHO + "estimated_params_init; kappa, 0.3; end;", "kappa is not estimated"),
        (RHO + "estimated_params_bounds; stderr e, 0, 1; end;", "stderr e is not estimated"),
        ("shocks(overwrite); corr e, u = 0.6; end; shocks; var e = 1; var u = 1; end;", "corr e, u comes a block"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_would_change_a_result_is_named(told, code, words):
    assert words in told(MODEL + code)[1]


@pytest.mark.parametrize(
    "code",
    [
        "steady(solve_algo=4, maxit=99); check; stoch_simul(irf=20, nograph, TeX, qz_criterium=1.000001) y;",
        "stoch_simul(hp_filter=1600, nomoments); stoch_simul(relative_irf);",
        "options_.TeX = 1; options_.dynatol.f = 1e-9; options_.relative_irf = 0; options_.mode_file = '';\nestimation;",
        RHO + "estimation(datafile=mine, optim=('MaxIter', 200), mh_replic=0, prior_trunc=0, kalman_algo=2) y;",
        "irf_calibration; y(2), e, +; end; dynare_sensitivity(Nsam=99); identification(advanced=1);",
        "stoch_simul;\nmean_y = mean(y);\nmean_y\nplot(y_e)\nset_param_value('rho', 0)\nsend_irfs_to_workspace",
    ],
    ids=range(6),
)
def test_ordinary_files_load_in_silence(told, code):
    assert told(MODEL + code)[1] == ""


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("estimation(conditional_likelihood);", "conditional_likelihood is not supported"),
        ("options_.partial_information = 1;\nstoch_simul;", "partial_information"),
        ("options_.loglinear = mine();\nstoch_simul;", "options_.loglinear is set by MATLAB"),
        ("if mine()\noptions_.prefilter = 1;\nend\nestimation;", "whether options_ is .*changed"),
        (RHO + "estimation(prior_trunc=0.5);", "prior_trunc must be"),
        ("stoch_simul(loglinaer);", "Did you mean loglinear"),
        ("stoch_simul; model_remove('IS');", "model_remove.* is not supported"),
        ("heteroskedastic_shocks; var e; periods 3; scales 2; var e; periods 3; values 1; end; estimation;", "both"),
        ("observation_trends; y (p); end; estimation;", "parameters alone"),
        ("observation_trends; y (slope); end; estimation;", "slope has no value"),
        ("filter_initial_state; y(-1) = 1; end; estimation;", "is no state"),
        ("irf_calibration; y(0), e, +; end; estimation;", "periods must be in order"),
        ("moment_calibration; y, p, [1, 0]; end; estimation;", "a lower and a higher bound"),
        ("data(series=table); estimation;", "must have a file"),
        ("rho.subsamples(early=1950Q1:1980Q1); estimation;", "for the whole sample"),
        ("rho.prior(shape=beta, mode=0.5, stdev=0.1); estimation;", "mode is not supported"),
        ("parameters a; var z; model; z = a*y; end; estimated_params; a, gamma_pdf, mine(1), 1; end;", "mine"),
        ("var z; model; z = logncdf(y); end;", r"Add external_function\(name=logncdf"),
        ("var z; external_function(name=mine); model; z = mine(y); end;", "external_function mine"),
        (RHO + "shocks; var e; stderr ceil(rho); end; estimation;", r"ceil\(\), which has no derivative"),
    ],
    ids=lambda value: value[-30:],
)
def test_refusals(told, code, words):
    with pytest.raises(ModelError, match=words):
        told(MODEL + code)


def test_options_in_the_first_line(told):
    assert told("// --+ options: nostrict, json=compute -Dk=1 +--\n" + MODEL)[1] == ""
    assert "brand_new" in told("// --+ options: brand_new +--\n" + MODEL)[1]
    with pytest.raises(ModelError, match="exclude_eqs"):
        told("// --+ options: exclude_eqs=[a, b] +--\n" + MODEL)


def test_priors_stated_one_at_a_time_are_those_of_the_block(told):
    block = """estimated_params; rho, 0.5, 0.1, 0.9, beta_pdf, 0.6, 0.15; kappa, gamma_pdf, 0.3, 0.1, 0.1;
        stderr e, inv_gamma_pdf, 0.5, 1; stderr u, inv_gamma_pdf, 0.5, 1; corr e, u, beta_pdf, 0, 0.3, -1, 1; end;"""
    singly = """rho.prior(shape=beta, mean=0.6, stdev=0.15); rho.options(init=0.5, bounds=[0.1, 0.9]);
        kappa.prior(shape=gamma, mean=0.3, variance=0.1^2, shift=0.1);
        std(e).prior(shape=inv_gamma, mean=0.5, stdev=1);
        std(u).prior = std(e).prior;
        corr(u, e).prior(shape=beta, mean=0, stdev=0.3, domain=[-1 1]);"""
    one, other = (told(f"{MODEL}{priors}\nestimation(datafile=mine);")[0] for priors in (block, singly))
    assert other.sample.start == one.sample.start and len(other.priors) == 5
    assert log_posterior(other) == pytest.approx(log_posterior(one), abs=1e-12)


@pytest.mark.parametrize(
    "block, allowed, ruled_out",
    [
        ("irf_calibration; y(2:3), e, [0, 0.3]; end;", 0.59, 0.61),  # 0.5 rho
        ("irf_calibration(relative_irf); y(3), e, [25, Inf]; end;", 0.51, 0.49),  # 100 rho^2
        ("moment_calibration; y, y, [0, 0.5]; end;", 0.70, 0.71),  # 0.25 / (1 - rho^2)
        ("moment_calibration; y, y(-(1:2)), [0.16, 1]; end;", 0.41, 0.39),
        ("moment_calibration; y, p(1), [0.3, 1]; p, y(1), [0, 0.3]; end;", 0.5, 0.7),
    ],
)
def test_calibration_blocks_cut_the_prior(told, block, allowed, ruled_out):
    model, _ = told(f"{MODEL}{RHO}{block} estimation(datafile=mine);")
    inside, outside = (float(dj.log_posterior(model, {"rho": rho}, model.data())) for rho in (allowed, ruled_out))
    assert (inside, outside) == (pytest.approx(log_posterior(model, rho=allowed)), -math.inf)


def test_files_that_dynare_would_run_are_named(told, tmp_path):
    code = "function a = mine_prior_restrictions(M_, oo_, options_)\na = oo_.dr.ghx(1);"
    (tmp_path / "mine_prior_restrictions.m").write_text(code)
    assert "mine_prior_restrictions.m gives no term of the prior" in told(MODEL + RHO)[1]
    (tmp_path / "shorten.m").write_text("function a = shorten()\nglobal options_\noptions_.nobs = 9; a = 1;")
    assert len(told(MODEL + "a = shorten();\nestimation(datafile=mine);")[0].data()) == 9


@pytest.mark.parametrize(
    ("code", "names", "words"),
    [
        ("estimated_params; kappa, 0.2; end;", ["rho", "stderr_e", "kappa"], "is joined"),
        ("estimated_params; rho, 0.2; end;", ["rho"], "replaces"),
        ("estimated_params(overwrite); kappa, 0.2; end;", ["kappa"], "^$"),
        ("estimated_params_remove; stderr e; end;", ["rho"], "^$"),
    ],
)
def test_a_second_block_of_priors(told, code, names, words):
    model, said = told(MODEL + "estimated_params; rho, 0.5; stderr e, 0.5; end;" + code)
    assert list(model.priors) == names
    assert re.search(words, said)


def test_news_in_a_simulation_leaves_the_model_alone(told):
    model, _ = told(
        MODEL + "shocks(surprise, overwrite); var e; periods 1; values 1; end; endval(learnt_in=3); e = 1; end;"
    )
    assert model.parameters["stderr_e"] == 0.5
    assert dj.solve(model).steady_state["y"] == 0


def test_the_sign_of_a_stderr_counts_for_nothing(told):
    model, _ = told(MODEL + "shocks; var e, u = 0.06; end;")
    impact = dj.solve(model, {"stderr_e": -0.4}).impact.sel(shock="e").values
    assert np.asarray(impact) == pytest.approx([0.4, 0.2 * 0.4 + 0.06 / 0.4])


def test_the_shocks_block_follows_an_estimated_parameter(told):
    text = MODEL + "shocks; var e; stderr 2*{0}; var u = {0}^2; corr e, u = {0}; var y; stderr {0}/2; end;"
    following, said = told(
        "parameters size; size = 0.5;"
        + text.format("size")
        + "estimated_params; size, 0.5; end; estimation(datafile=mine);"
    )
    written_out, _ = told(text.format(0.3) + "estimation(datafile=mine);")
    assert log_posterior(following, size=0.3) == pytest.approx(log_posterior(written_out), abs=1e-9)
    assert not said


def test_external_functions_of_matlab(told):
    lognormal = stats.lognorm(0.3, scale=math.exp(-0.1))
    functions = {
        "logncdf(x, -0.1, 0.3)": lognormal.cdf,
        "lognpdf(x, -0.1, 0.3)": lognormal.pdf,
        "logninv(x, -0.1, 0.3)": lognormal.ppf,
        "norminv(x)": stats.norm.ppf,
        "gamma(x - 1)": lambda x: special.gamma(x - 1),
        "gammaln(x)": special.gammaln,
        "erfinv(x)": special.erfinv,
    }
    text = "var x; varexo e; model; x = 0.6 + e; end; initval; x = 0.6; end; shocks; var e = 1; end;\n"
    for i, call in enumerate(functions):
        text += f"external_function(name={call.partition('(')[0]}); parameters c{i}; var z{i};"
        text += f"c{i} = {call.replace('x', '0.6')}; model; z{i} = {call} - c{i}; end;\n"
    solution = dj.solve(told(text)[0])
    for i, function in enumerate(functions.values()):
        assert solution.steady_state[f"z{i}"] == pytest.approx(0, abs=1e-10)
        slope = (function(0.6 + 1e-6) - function(0.6 - 1e-6)) / 2e-6
        assert solution.impact.sel(variable=f"z{i}").values.item() == pytest.approx(slope, rel=1e-7)


def test_discretion_linearises_the_equations(told):
    model, _ = told("""var pi gap cost; varexo e;
        model; exp(pi) = exp(0.99*pi(+1))*(1 + 0.2*gap)*exp(cost); cost = 0.5*cost(-1) + e; end;
        shocks; var e = 1; end; planner_objective pi^2 + 0.25*gap^2;
        discretionary_policy(instruments=(gap), planner_discount=0.99);""")
    textbook = 0.25 / (0.2**2 + 0.25 * (1 - 0.99 * 0.5))
    assert dj.solve(model).impact.sel(variable="pi").values.item() == pytest.approx(textbook)


@pytest.mark.skipif(not MANUAL.is_dir(), reason="needs the manual of Dynare, from the package dynare-doc")
def test_the_vocabulary_covers_the_manual():
    entries = re.findall(
        r"\.\. (command|block|matcomm|option):: *(\w+)", (MANUAL / "the-model-file.rst.txt").read_text()
    )
    assert len(entries) > 500
    checked = False
    missing = set()
    for kind, name in entries:
        if kind in ("command", "block"):
            checked = vocabulary.STATEMENTS[name] == vocabulary.HONOURED and name not in vocabulary.DECLARATIONS
        elif kind == "option" and checked and not name.isupper() and name.lower() not in vocabulary.OPTIONS:
            missing.add(name)
    assert not missing
