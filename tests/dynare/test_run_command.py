"""`dsgejax run` and `dj.run`: what has no recorded counterpart in runs/, and what a file must not be able to do."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.stats
from typer.testing import CliRunner

import dsgejax as dj
from dsgejax.cli import app

pytestmark = pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")

MODEL = """var y; varexo e; parameters rho mu; rho = 0.6; mu = 0;
model(linear); y - mu = rho*(y(-1) - mu) + e; end;
shocks; var e = 1; end;
"""
NOISE = MODEL.replace("rho = 0.6", "rho = 0") + "varobs y; estimated_params; mu, normal_pdf, 0, 2; end;\n"
SERIES = np.random.default_rng(0).normal(1, 1, 20).round(3)


@pytest.fixture
def run(tmp_path):
    pd.DataFrame({"y": SERIES}).to_csv(tmp_path / "sample.csv", index=False)

    def run(text, name="mine", **options):
        (tmp_path / f"{name}.mod").write_text(text)
        return dj.run(tmp_path / f"{name}.mod", **{"write": "out" in options, "quiet": True} | options)

    return run


def posterior(series, prior_sd=2.0):
    """The mean, the standard deviation and the log evidence of a normal sample's mean."""
    variance = 1 / (len(series) + prior_sd**-2)
    evidence = scipy.stats.multivariate_normal(cov=np.eye(len(series)) + prior_sd**2).logpdf(series)
    return variance * series.sum(), variance**0.5, evidence


def test_the_command_prints_tables_and_writes_both_files(tmp_path):
    text = MODEL.replace("rho = 0.6", "rho = @{persistence}").replace("var y;", "var y (long_name='<b>Output</b>');")
    (tmp_path / "mine.mod").write_text(text + "stoch_simul(irf=3);\nfprintf('<i>%.4f', oo_.var)")
    result = CliRunner().invoke(app, ["run", str(tmp_path / "mine.mod"), "-Dpersistence=0.8", "--out", str(tmp_path)])
    assert result.exit_code == 0 and "THEORETICAL MOMENTS" in result.stdout and "<i>2.7778" in result.stdout
    saved = scipy.io.loadmat(tmp_path / "mine_results.mat", simplify_cells=True)
    assert saved["oo_"]["irfs"]["y_e"] == pytest.approx([1, 0.8, 0.64]) and saved["M_"]["params"][0] == 0.8
    page = (tmp_path / "report.html").read_text()
    assert "<img" in page and "&lt;i&gt;2.7778" in page and "<b>Output" not in page


def test_mh_replic_runs_nuts_and_models_can_be_compared(run, tmp_path):
    commands = "estimation(datafile=sample, mode_check, smoother, forecast=2, bayesian_irf, irf=2, moments_varendo);"
    results = run(NOISE + commands, out=tmp_path / "results" / "mine")
    mean, sd, evidence = posterior(SERIES)
    oo = results.oo_
    assert oo["posterior_mode"]["parameters"]["mu"] == pytest.approx(mean, abs=1e-6)
    assert oo["posterior_mean"]["parameters"]["mu"] == pytest.approx(mean, abs=0.15 * sd)
    assert oo["posterior_hpdsup"]["parameters"]["mu"] == pytest.approx(mean + 1.645 * sd, abs=0.3 * sd)
    assert oo["MarginalDensity"]["LaplaceApproximation"] == pytest.approx(evidence, abs=1e-6)
    assert oo["MarginalDensity"]["ModifiedHarmonicMean"] == pytest.approx(evidence, abs=0.1)
    assert oo["SmoothedShocks"]["Mean"]["e"].ravel() == pytest.approx(SERIES - mean, abs=0.2 * sd)
    assert oo["MeanForecast"]["Mean"]["y"].ravel() == pytest.approx([mean] * 2, abs=0.2 * sd)
    page = (tmp_path / "results" / "mine" / "report.html").read_text()
    assert "NUTS" in page and "Mode check" in page

    tight = NOISE.replace("0, 2;", "0, 0.5;") + "estimation(datafile=sample, mh_replic=0);"
    compared = run(tight + "model_comparison mine(0.25) tight(0.75);", "tight").oo_["Model_Comparison"]
    odds = np.exp(evidence - posterior(SERIES, 0.5)[2]) / 3
    assert compared["mine"]["Posterior_Model_Probability"] == pytest.approx(odds / (1 + odds), rel=1e-5)


def test_a_list_of_lengths_is_a_batch(run):
    kept = run(NOISE + "estimation(datafile=sample, nobs=[18:20], mh_replic=0);").variables["oo_recursive_"].ravel()
    modes = [kept[count - 1]["posterior_mode"]["parameters"]["mu"].item() for count in (18, 19, 20)]
    assert modes == pytest.approx([posterior(SERIES[:count])[0] for count in (18, 19, 20)], abs=1e-6)


@pytest.mark.parametrize("keep", ["datatomfile('sample', {'y'});", "save('sample.mat', 'y');"])
def test_data_that_the_file_simulates_come_before_a_file_of_that_name(run, keep):
    results = run(f"{NOISE}stoch_simul(periods=30, drop=0, irf=0);\n{keep}\ncalib_smoother(datafile=sample);")
    assert results.oo_["SmoothedVariables"]["y"].ravel() == pytest.approx(results.oo_["endo_simul"].ravel())


def test_code_reads_tables_and_calls_the_functions_of_dynare(run):
    code = """stoch_simul(order=1, irf=3);
        table = csvread('sample.csv', 1, 0);
        path = simult_(M_, options_, 0, oo_.dr, table(1:2), 1);
        response = get_irf('e', 'y');"""
    found = run(MODEL + code).variables
    assert found["path"].ravel() == pytest.approx([0, SERIES[0], 0.6 * SERIES[0] + SERIES[1]])
    assert found["response"].ravel() == pytest.approx([0, 1, 0.6, 0.36])


def test_a_drift_that_dynare_drops_is_reported(run):
    text = MODEL.replace("y - mu = rho*(y(-1) - mu)", "y = 0.3 + y(-1)") + "steady_state_model; y = 0; end;"
    assert "constant or drift is left out" in "".join(run(text + "steady(nocheck); stoch_simul(irf=2);").warnings)


def test_a_parameter_that_is_global_reaches_the_code(run):
    assert run("global rho\n" + MODEL + "twice = 2*rho;\nsteady;").variables["twice"] == 1.2


def test_identification_and_the_stable_share(run):
    text = MODEL.replace("rho*(", "rho*twin*(").replace("rho mu;", "rho mu twin; twin = 1;")
    text += "varobs y; estimated_params; rho, uniform_pdf, , , 0, 1; twin, uniform_pdf, , , 0, 2; end;"
    oo = run(text + "identification; dynare_sensitivity(Nsam=512);").oo_
    assert oo["identification"]["rank"] == 1
    assert oo["gsa"]["stable_share"] == pytest.approx((1 + np.log(2)) / 2, abs=0.01)  # of rho twin < 1


@pytest.mark.skipif(not shutil.which("kpsewhich"), reason="LaTeX is not installed")
def test_the_latex_files_compile(run, tmp_path):
    if not subprocess.run(["kpsewhich", "breqn.sty"], capture_output=True).stdout:
        pytest.skip("LaTeX lacks breqn")
    words = "dynamic_model", "static_model", "definitions", "parameter_table", "prior_table"
    text = NOISE.replace("var y;", r"var y $\hat y$ (long_name='50% & more');")
    run(text + "".join(f"write_latex_{word};\n" for word in words) + "collect_latex_files;", out=tmp_path)
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "binder.tex"]
    assert subprocess.run(command, cwd=tmp_path / "latex", capture_output=True).returncode == 0


def test_a_later_failure_keeps_the_earlier_results(run, tmp_path):
    with pytest.raises(dj.DsgeError, match="line 6") as caught:
        run(MODEL + "stoch_simul(irf=0);\nrho = 1.5;\nstoch_simul;", out=tmp_path / "out")
    assert caught.value.results.oo_["var"] == pytest.approx(1.5625)
    assert scipy.io.loadmat(tmp_path / "out" / "mine_results.mat", simplify_cells=True)["oo_"]["var"] == 1.5625


@pytest.mark.parametrize(
    "code",
    [
        "system('touch ../made');",
        "!touch ../made",
        "save('../made.mat', 'rho');",
        "f = fopen('../made', 'w'); fprintf(f, 'x'); fclose(f);",
        "csvwrite('../made', 1);",
        "dynatype('../../../made') y;",
        "save_params_and_steady_state('../../../made');",
        "datatomfile('../made', {});",
    ],
)
def test_a_file_writes_nowhere_but_the_folder_of_results(tmp_path, monkeypatch, code):
    monkeypatch.setattr("dsgejax.report.run_page", lambda results: "")
    model = tmp_path / "model" / "mine.mod"
    model.parent.mkdir()
    model.write_text(f"{MODEL}stoch_simul(periods=120, irf=0);\n{code}\n")
    monkeypatch.chdir(model.parent)
    dj.run(model, out="out", quiet=True)
    assert [path for path in tmp_path.rglob("*") if path.is_file() and "out" not in path.parts] == [model]


@pytest.mark.parametrize(
    "code, words",
    [
        ("while true\nend\nstoch_simul;", "limit"),
        ("a = zeros(1e6);\nrho = a(1);\nstoch_simul;", "limit"),
        ("a = containers.Map();\nrho = a('x');\nstoch_simul;", "line 4"),
        ("stoch_simul(irf=1e12);", "to 10,000,000"),
    ],
)
def test_code_beyond_the_limits_is_refused(run, code, words):
    with pytest.raises(dj.DsgeError, match=words):
        run(MODEL + code)


@pytest.mark.parametrize(
    "code, words",
    [
        ("options_.occbin.simul.endo_init = 1; steady;", "though Dynare heeds it"),
        (
            "matched_moments; y; end; method_of_moments(mom_method=GMM, datafile=sample, mh_replic=10);",
            "mh_replic of method_of_moments is not known",
        ),
    ],
)
def test_what_would_change_the_results_of_dynare_is_warned_of(run, code, words):
    assert any(words in message for message in run(NOISE + code).warnings)


@pytest.mark.parametrize(
    "code, words",
    [
        ("estimation(datafile=sample, dsge_var=1, first_obs=5, presample=2);", "takes no presample"),
        (
            "matched_moments; y; end; method_of_moments(mom_method=GMM, datafile=sample, weighting_matrix=['lost']);",
            "'lost' is none of these",
        ),
    ],
)
def test_options_that_cannot_be_honoured_are_refused(run, code, words):
    with pytest.raises(dj.DsgeError, match=words):
        run(NOISE + code)


def test_an_estimated_parameter_needs_no_calibration(run):
    code = """parameters level; level = NaN; set_dynare_threads('local_state_space_iteration_2', 2);
    estimated_params; level, 0.5, normal_pdf, 0, 1; end;"""
    model = "var y; varexo e; {} model; y = level + e; end; shocks; var e = 1; end; varobs y;"
    results = run(
        model.format(code) + "\nz.y = [1; 2]; save('two.mat', '-struct', 'z');\nestimation(datafile=two, mh_replic=0);"
    )
    assert results.oo_["posterior_mode"]["parameters"]["level"] == pytest.approx(1.0, abs=1e-5)
