import csv
import html.parser
import io
import json
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import toys
from scipy import special, stats
from typer.testing import CliRunner

import dsgejax as dj
from dsgejax.cli import app

pytestmark = pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")
HOSTILE = "=<script>$\\frac&_%"
SOURCE = f"""
import dsgejax as dj
model = dj.Model(
    lambda x, e, p: {{"z": x.z - p.rho * x[-1].z - 0.8 * e.z}},
    variables="z",
    shocks="z",
    parameters={{"rho": 0.5, {HOSTILE!r}: 0.0}},
    observables=lambda x, p: {{"y": p[{HOSTILE!r}] + x.z}},
    priors={{"rho": dj.priors.beta(0.5, 0.2), {HOSTILE!r}: dj.priors.normal(0, 2)}},
    labels={{"y": {HOSTILE!r}, "e.z": {HOSTILE!r}}},
    name={HOSTILE!r},
)
"""


def run(*arguments, code=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return json.loads(result.stdout) if "--json" in arguments else result.stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    (folder / "own.py").write_text(SOURCE)
    (folder / "data.csv").write_text(dj.to_csv(toys.series().rename_axis("date")))
    return folder


def estimation(folder, out):
    return ["estimate", folder / "own.py", "--data", folder / "data.csv", "--out", folder / out, "--draws", 300]


@pytest.fixture(scope="module")
def results(folder):
    printed = run(*estimation(folder, "out"), "--device", "cpu", "--json")
    assert sorted(path.name for path in (folder / "out").iterdir()) == ["fit.nc", "report.html", "summary.csv"]
    assert set(printed["summary"]) == {"rho", HOSTILE}
    return folder / "out"


def test_report_is_whole_self_contained_and_keeps_names_as_text(results):
    class Reader(html.parser.HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.append(tag)
            links.extend(value for name, value in attributes if name in ("src", "href"))

    tags, links, page = [], [], (results / "report.html").read_text()
    Reader().feed(page)
    assert "script" not in tags and tags.count("img") == 11 and "Left out" not in page
    assert all(link.startswith(("data:", "#")) for link in links)
    assert html.escape(HOSTILE) in page


def test_report_states_the_evidence_the_steady_state_and_the_equations(results, folder):
    page = (results / "report.html").read_text()
    stated = float(re.search(r"log marginal likelihood is (-?[\d.]+\d)", page)[1])
    # By quadrature, with the exact density of an AR(1).
    y = toys.series()["y"].to_numpy()
    rho, mu = np.meshgrid(np.linspace(0.0025, 0.9975, 200), np.linspace(-5, 7, 600))
    total = stats.beta(2.625, 2.625).logpdf(rho) + stats.norm(0, 2).logpdf(mu)
    total += stats.norm(mu, 0.8 / np.sqrt(1 - rho**2)).logpdf(y[0])
    total += stats.norm(0, 0.8).logpdf(y[1:] - mu[..., None] - rho[..., None] * (y[:-1] - mu[..., None])).sum(axis=-1)
    assert stated == pytest.approx(special.logsumexp(total) + np.log(0.005 * 12 / 599), abs=0.05)
    mean = dj.load_fit(results / "fit.nc", dj.load(folder / "own.py")).thin(320).params[HOSTILE].mean()
    assert f"<td>{mean:.3f}</td>" in page.partition(">Steady state</h2>")[2]
    assert "<math" in page.partition(">The model</h2>")[2]


def test_report_fits_a_wide_window_a_phone_and_paper(results, browser):
    page = browser.open(results / "report.html")
    for width in 1700, 360:
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        page.get_by_role("link", name="The model").click()
        assert 0 <= round(page.get_by_role("heading", name="The model").bounding_box()["y"]) < 800
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 800})  # A4 within its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 680
    assert not page.locator(".files").first.is_visible() and browser.faults == []


def test_tables_keep_names_as_text(results, folder):
    assert [row[0] for row in csv.reader(io.StringIO((results / "summary.csv").read_text()))][2] == "'" + HOSTILE
    latex = run("summary", results, "--model", folder / "own.py", "--format", "latex")
    assert r"=\textless{}script\textgreater{}\$\textbackslash{}frac\&\_\%" in latex


def test_paper_table_mode_check_and_annual_responses(results, folder, tmp_path):
    own = folder / "own.py"
    assert r"$\rho$ & Beta & $0.50$ & $0.20$" in run("summary", results, "--model", own, "--paper")
    run("mode", own, "--data", folder / "data.csv", "--starts", 1, "--plot", tmp_path / "check.svg")
    assert "log likelihood" in (tmp_path / "check.svg").read_text()
    summed = run("irf", own, "--horizon", 5, "--variables", "z", "--annual-sum", "z", "--json")
    assert np.ravel(summed["values"])[-1] == pytest.approx(0.8 * (0.5 + 0.25 + 0.125 + 0.0625))


def test_saved_fit_is_analysed(results, folder):
    own = "--model", folder / "own.py"
    responses = run("irf", results, *own, "--set", "rho=0.25", "--horizon", 2, "--variables", "z", "--json")
    assert responses["dims"] == ["statistic", "horizon", "variable", "shock"]
    np.testing.assert_allclose(np.ravel(responses["values"][0]), [0.8, 0.2])
    held = run("forecast", results / "fit.nc", *own, "--condition", "y=,2", "--plot", folder / "fan.svg", "--json")
    assert held["coords"]["date"][1] == "2010Q2" and held["values"][1][1] == pytest.approx([2])
    assert (folder / "fan.svg").stat().st_size > 1000


def test_finished_fit_is_not_replaced(results, folder):
    with pytest.raises(dj.DsgeError, match=r"exists already.*--overwrite"):
        run(*estimation(folder, "out"))


def test_killed_run_goes_on_to_the_same_draws(results, folder):
    arguments = [*map(str, estimation(folder, "killed")), "--no-report"]
    process = subprocess.Popen([sys.executable, "-m", "dsgejax", *arguments], stdout=subprocess.DEVNULL)
    while not (folder / "killed" / "checkpoint.npz").exists() and process.poll() is None:
        time.sleep(0.01)
    process.kill()
    assert process.wait() == -signal.SIGKILL
    run(*arguments)
    assert (folder / "killed" / "summary.csv").read_text() == (results / "summary.csv").read_text()


def test_batch_of_variants_and_files(folder):
    (folder / "empty.csv").write_text("")
    files, variants = (folder / "data.csv", folder / "empty.csv"), ("--variant", "rho~beta(0.9, sd=0.005)")
    table = run("batch", folder / "own.py", *files, *variants, "--mode", "--out", folder / "batch", "--json", code=1)
    assert [row["status"] for row in table.values()] == ["ok", "failed", "ok", "failed"]
    assert table["rho~beta(0.9, sd=0.005) on data"]["rho"] == pytest.approx(0.9, abs=0.01)
    assert [path.name for path in (folder / "batch").iterdir()] == ["summary.csv"]


def test_model_commands():
    model = dj.load("small_nk")
    listed = dict(line.split(maxsplit=1) for line in run("models").splitlines())
    assert len(listed) == 9 and listed["allv"].startswith("Adolfson") and listed["smets_wouters"].startswith("Smets")
    checked = run("check", "small_nk", "--set", "kappa=0.5", "--json")
    assert checked["log_likelihood"] == pytest.approx(float(dj.log_likelihood(model, {"kappa": 0.5}, model.data())))
    assert run("solve", "small_nk", "--json")["steady_state"]["infl"] == pytest.approx(3.4)
    assert run("moments", "small_nk", "--variables", "g", "--format", "csv").splitlines()[1].startswith("g,0.0,3.266")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("check small_nk --set kappa=0,5", "decimal point"),
        ("check small_nk --set kappa", "NAME=VALUE"),
        ("solve small_nk --set psi1=0.5", "indeterminate"),
        ("irf missing.nc", "no file"),
        ("irf small_nk --plot chart.doc", "ends in .png"),
        ("batch small_nk --variant h", "Write h=0"),
    ],
)
def test_mistakes_are_named(arguments, words):
    with pytest.raises(dj.DsgeError, match=words):
        run(*arguments.split())


def test_error_is_one_line_and_help_needs_no_jax():
    done = subprocess.run([sys.executable, "-m", "dsgejax", "data", "missing.csv"], capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.startswith("Error:") and done.stderr.count("\n") == 1
    script = "import sys, dsgejax.cli; sys.exit(bool({'jax', 'pandas', 'matplotlib'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_study_commands(results, folder):
    own = folder / "own.py"
    assert run("sensitivity", own, "--of", "irf z z 3", "--json")["rho"]["elasticity"] == pytest.approx(3)
    assert run("identify", own, "--json")["identified"]
    mapped = run("determinacy", "small_nk", "--grid", "psi1=0:3", "--grid", "rho_g=0:0.9", "--points", 3)
    assert mapped.splitlines()[1:4] == ["1.."] * 3
    shifted = run("robustness", results, "--model", own, "--variant", "rho~beta(0.6,0.2)", "--json")
    assert shifted["summary"]["rho"]["shift"] > 0


def test_repeated_option_is_refused():
    result = CliRunner().invoke(app, ["irf", "small_nk", "--shocks", "r", "--shocks=g"])
    assert result.exit_code == 2 and "--shocks is given more than once" in result.output
