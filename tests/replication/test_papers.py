"""The five papers' exhibits. Those of the large models, and all that estimate, run under --everything."""

import json

import pytest

from dsgejax.replication import replicate
from dsgejax.replication._paper import find_paper

pytestmark = pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")
SIZES = {
    "adolfson": (6, 8),
    "allv": (6, 5),
    "ramses": (3, 6),
    "curdia_finocchiaro": (8, 12),
    "linde_nessen_soderstrom": (5, 8),
}


def made(paper, names, data=None):
    return replicate(paper, data, exhibits=names, progress=False)


@pytest.mark.parametrize("paper", SIZES)
def test_every_numbered_exhibit_is_listed(paper):
    kinds = [recipe.name.split()[0] for recipe in find_paper(paper).recipes]
    assert (kinds.count("Table"), kinds.count("Figure")) == SIZES[paper]


@pytest.mark.parametrize(
    ("paper", "names"),
    [("adolfson", "Table 1"), ("ramses", "Table B.1"), ("linde_nessen_soderstrom", "Table 2, Table B.1")],
)
def test_the_calibrations_are_the_printed_ones(paper, names):
    assert {exhibit.status for exhibit in made(paper, names).values()} == {"matches"}


def test_adolfsons_figures_are_as_her_text_says():
    result = made("adolfson", "Table 2, Figure 1, Figure 2, Figure 5")
    assert result.counts["matches"] == 4
    assert result["Figure 2"].pictures[0].png.startswith(b"\x89PNG") and len(result["Figure 2"].claims) == 5


def test_allvs_known_misses_are_reported_and_no_others():
    result = made("allv", "Table 1, Figure 3")
    calibration, steady_state = result["Table 1"].tables
    assert calibration.agreeing == calibration.judged == 15
    assert list(steady_state.agrees.query("value == 0").index) == ["inflation", "rate", "X/Y"]
    assert ["peak" in claim.statement for claim in result["Figure 3"].claims if not claim.holds] == [True, True]
    assert result.counts["differs"] == 2


def test_the_offset_explains_table_6_without_deciding_its_status():
    result = made("curdia_finocchiaro", "Table 3, Table 6")
    printed, offset = result["Table 6"].tables
    assert (result["Table 3"].status, result["Table 6"].status) == ("matches", "differs")
    assert printed.agreeing < 50 and offset.agreeing == offset.judged == 90


def test_a_var_is_fitted_to_a_simulated_sample_or_to_yours(request):
    simulated = made("linde_nessen_soderstrom", "Table 1")["Table 1"]
    assert simulated.status == "other data" and simulated.note.startswith("Simulated data")
    assert simulated.tables[0].ours.sum(axis=1).round(6).tolist() == [100] * 5
    path = request.getfixturevalue("reference_dir") / "data" / "sweden_all.csv"
    real = made("linde_nessen_soderstrom", "Table 1", path)["Table 1"]
    assert [table.ours.policy["i"] for table in real.tables] == pytest.approx([66.5, 58.5, 50.2], abs=5)
    assert "four of the paper's five" in real.cautions[0] and "imulated" not in real.note


@pytest.mark.parametrize("paper", SIZES)
def test_a_quick_run_produces_everything(paper, everything, tmp_path):
    if not everything:
        pytest.skip("a minute or two a paper, which --everything includes")
    result = replicate(paper, out=tmp_path, quick=True, progress=False)
    assert [(name, exhibit.failure) for name, exhibit in result.items() if exhibit.failure] == []
    assert all(exhibit.tables if name.startswith("Table") else exhibit.pictures for name, exhibit in result.items())
    assert len(json.loads((tmp_path / "exhibits.json").read_text())) == sum(SIZES[paper])
