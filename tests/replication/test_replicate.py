"""The machinery of `replicate`, on a made-up paper about an autoregression."""

import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import dsgejax as dj
from dsgejax.cli import app
from dsgejax.errors import DataError, RequestError, SolutionError, StorageError, UnknownNameError
from dsgejax.replication import Claim, Paper, Recipe, _replicate, beside, chart, replicate

pytestmark = pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")
ODD = "=a_b & <i>$c%"
PRINTED = pd.DataFrame({"x": [1.0, 2.0], "y": [3.0, np.nan]}, [ODD, "b"])
SAMPLE = pd.DataFrame({"y": [1.0, 2.0, 6.0]}, pd.period_range("2000Q1", periods=3, freq="Q"))


@pytest.fixture
def calls(monkeypatch):
    """The names of the exhibits, as they are made. Figure 2 is interrupted while "stop" is among them."""
    made = []

    def recipe(name, parts, **options):
        def make(study):
            made.append(name)
            yield from parts(study)

        return Recipe(name, f"About {name}", make, cause="A known cause.", **options)

    def on_data(study):
        mean = study.kept("mean", lambda: made.append("mean") or float(study.data.y.mean()))
        if "stop" in made:
            raise KeyboardInterrupt
        yield beside("Mean", {"y": {"mean": mean}}, {"y": {"mean": 3.0}}, within=0.1)
        yield chart("Path", dj.Labelled(study.data.y.to_numpy(), {"horizon": range(3)}))

    def unsolvable(study):
        raise SolutionError("No stable solution.")

    def prepare(table):
        if "y" not in table:
            raise DataError("The data lack y.")
        return table

    recipes = [
        recipe("Table 1", lambda study: [beside("Near", PRINTED + 0.01, PRINTED, within=0.01)]),
        recipe("Table B.2", lambda study: [beside("Far", PRINTED + np.array([0, 0.02]), PRINTED, within=0.01)]),
        recipe("Figure 1", lambda study: [Claim("It rises.", True), Claim("It <falls>.", np.False_, "(1, 2)")]),
        recipe("Figure 2", on_data, needs_data=True),
        recipe("Figure 3", unsolvable),
        recipe("Figure 4", lambda study: ["Nothing is judged."]),
    ]
    paper = Paper("A & B (2000)", recipes, prepare, lambda seed: SAMPLE + 1 + seed, "us")
    monkeypatch.setattr(_replicate, "find_paper", lambda name: paper)
    return made


def test_the_status_follows_from_the_numbers(calls, tmp_path):
    result = replicate("toy", SAMPLE, out=tmp_path)
    listed = json.loads((tmp_path / "exhibits.json").read_text())
    assert [one["status"] for one in listed] == [
        "matches",
        "differs",
        "differs",
        "other data",
        "not produced",
        "differs",
    ]
    assert [set(one) for one in listed] == [{"exhibit", "status", "note"}] * 6
    assert result["table b2"].note == "Far: 2 of 3 within 0.01; largest difference 0.02. A known cause."
    assert "cause" not in result["Table 1"].note + result["fig 2"].note
    assert result["Figure 3"].note == "No stable solution." and "Figure 9" not in result

    entries = pd.read_csv(tmp_path / "tables" / "table_b_2.csv")
    assert list(entries.agrees) == ["yes", "no", "yes"] and entries.row[0] == f"'{ODD}"
    np.testing.assert_allclose(entries.difference, [0, 0.02, 0], atol=1e-12)
    page = (tmp_path / "report.html").read_text()
    assert "<i>$c" not in page and "It &lt;falls&gt;." in page and "<mark>3.020</mark>" in page
    assert "imulated" not in page


def test_a_missing_number_of_ours_is_a_miss():
    table = beside("Short", PRINTED.drop("b"), PRINTED, between=(pd.Series({ODD: 0, "b": 0}), 5.0))
    assert (table.agreeing, table.judged) == (2, 3)


def test_a_simulated_sample_is_marked_wherever_it_shows(calls, tmp_path):
    with pytest.warns(dj.DsgeWarning, match="simulated at the published"):
        result = replicate("toy", exhibits=["Table 1", "Figure 2"], out=tmp_path)
    assert [one.note.startswith("Simulated data") for one in result.values()] == [False, True]
    assert list(pd.read_csv(tmp_path / "tables" / "figure_2.csv").data) == ["simulated"]
    assert "Simulated data" in (tmp_path / "tables" / "figure_2.tex").read_text()
    assert (tmp_path / "figures" / "figure_2_simulated.csv").exists()
    real = replicate("toy", SAMPLE + 1, exhibits="Figure 2")["Figure 2"]
    assert real.pictures[0].csv == result["Figure 2"].pictures[0].csv
    assert real.pictures[0].png != result["Figure 2"].pictures[0].png


def test_the_tables_compile(calls, tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    replicate("toy", out=tmp_path)
    inputs = "".join(f"\\input{{tables/{path.stem}}}\n\n" for path in (tmp_path / "tables").glob("*.tex"))
    (tmp_path / "all.tex").write_text(
        f"\\documentclass{{article}}\\usepackage{{booktabs}}\\begin{{document}}{inputs}\\end{{document}}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "all.tex"], cwd=tmp_path, check=True, capture_output=True)
    assert inputs.count("input") == 3


def test_an_interrupted_run_goes_on_and_gives_the_same_files(calls, tmp_path):
    replicate("toy", SAMPLE, out=tmp_path / "whole")
    calls[:] = ["stop"]
    with pytest.raises(KeyboardInterrupt):
        replicate("toy", SAMPLE, out=tmp_path / "broken")
    calls.clear()
    (tmp_path / "broken" / "state" / "figure_1.exhibit.json").write_text('{"name": ')
    replicate("toy", SAMPLE, out=tmp_path / "broken")
    assert calls == ["Figure 1", "Figure 2", "Figure 3", "Figure 4"]
    for name in ("report.html", "exhibits.json", "tables/table_1.csv", "tables/table_1.tex", "figures/figure_2.pdf"):
        assert (tmp_path / "broken" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()


def test_another_runs_results_are_kept_unless_overwritten(calls, tmp_path):
    replicate("toy", SAMPLE, exhibits="Figure 2", out=tmp_path)
    replicate("toy", SAMPLE, exhibits="Table 1", out=tmp_path)
    before = (tmp_path / "exhibits.json").read_text()
    assert [one["exhibit"] for one in json.loads(before)] == ["Table 1", "Figure 2"]
    with pytest.raises(StorageError, match="differs in data"):
        replicate("toy", 2 * SAMPLE, out=tmp_path)
    with pytest.raises(DataError, match="lack y"):
        replicate("toy", SAMPLE.add_prefix("d"), out=tmp_path, overwrite=True)
    assert (tmp_path / "exhibits.json").read_text() == before

    (tmp_path / "tables" / "mine.csv").write_text("")
    replicate("toy", 2 * SAMPLE, exhibits="Table B.2", out=tmp_path, overwrite=True)
    assert {path.stem for path in (tmp_path / "tables").iterdir()} == {"mine", "table_b_2"}
    again = replicate("toy", 2 * SAMPLE, exhibits="Figure 2", out=tmp_path)
    assert again["Figure 2"].tables[0].ours.y["mean"] == 6


def test_a_report_of_something_else_is_not_replaced(calls, tmp_path):
    (tmp_path / "report.html").write_text("a fit")
    with pytest.raises(StorageError, match=r"holds report\.html already"):
        replicate("toy", out=tmp_path)
    assert (tmp_path / "report.html").read_text() == "a fit"


def test_the_command_prints_one_exhibit(calls, tmp_path):
    arguments = ["replicate", "toy", "--exhibit", "table b.2", "--out", str(tmp_path)]
    printed = CliRunner().invoke(app, arguments, catch_exceptions=False).stdout
    assert "Table B.2. About Table B.2: differs" in printed and "3.020" in printed
    printed = CliRunner().invoke(app, [*arguments, "--json"], catch_exceptions=False).stdout
    assert json.loads(printed) == json.loads((tmp_path / "exhibits.json").read_text())


@pytest.mark.parametrize(
    ("arguments", "options", "error", "words"),
    [
        (["rbc"], {}, UnknownNameError, "adolfson, allv, curdia_finocchiaro, linde_nessen_soderstrom, ramses"),
        (["adolfson"], {"exhibits": "Table 9"}, UnknownNameError, "Table C2"),
        (["adolfson"], {"exhibits": 2}, RequestError, "Name the exhibits"),
        (["adolfson", SAMPLE], {}, RequestError, "takes no"),
        (["allv", SAMPLE], {}, DataError, "needs the series YED"),
        (["allv", SAMPLE.add_prefix("o_d")], {}, DataError, "lack o_pi"),
        (["linde_nessen_soderstrom", SAMPLE], {}, DataError, "gdp"),
    ],
)
def test_mistakes_are_explained(arguments, options, error, words):
    with pytest.raises(error, match=words):
        replicate(*arguments, **options)
