import json
import shlex

import pytest
from policy.textbook import VALUES, under_discretion, under_rule
from typer.testing import CliRunner

import dsgejax as dj
from dsgejax.cli import app

# The textbook model in levels, with a steady state that only its rule pins down.
LEVELS = """
import dsgejax as dj
from policy.textbook import VALUES, equations

def in_levels(x, e, p):
    residuals = equations(x, e, p)
    residuals["rule"] += 1.0
    residuals["phillips"] += 0.02 * (x.pi - x.ss.pi) * x.pi
    return residuals

model = dj.Model(in_levels, variables="y pi r u g", shocks="u g", parameters=VALUES)
"""
LOSS = '--loss "pi^2 + weight*y^2"'


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plain.py").write_text("from policy.textbook import RULE")
    (tmp_path / "levels.py").write_text(LEVELS)
    return lambda line: CliRunner().invoke(app, ["policy", *shlex.split(line)], catch_exceptions=False).stdout


def rows(output):
    return {row["policy"]: row for row in json.loads(output)["policies"]}


def test_policies_side_by_side(run):
    output = run(
        f"plain.py {LOSS} --set weight=0.25 --instrument r --drop rule --discount beta --kind discretion,rule "
        "--optimize phi_pi=1:1.2 --starts 1 --json"
    )
    found = rows(output)
    assert list(found) == ["discretion", "optimised rule", "rule"]
    y, pi = under_discretion(**VALUES, weight=0.25)
    assert found["discretion"]["loss"] == pytest.approx((pi**2 + 0.25 * y**2) * 0.25 / 0.64)
    assert found["rule"]["loss"] == pytest.approx(under_rule(**VALUES) @ [0.25, 1, 0])
    assert found["rule"]["relative loss"] == pytest.approx(found["discretion"]["loss"] / found["rule"]["loss"])
    best = found["optimised rule"]
    assert 1 <= best["phi_pi"] <= 1.2
    assert best["var(r)"] == pytest.approx(under_rule(**VALUES | {"phi_pi": best["phi_pi"]})[2])
    assert json.loads(output)["reactions"]["discretion"]["r"] == pytest.approx({"u": 0.6 * pi - 0.4 * y, "g": 1.0})


def test_a_typed_rule_keeps_the_steady_state(run):
    own = rows(run('levels.py --loss "pi^2 + y^2" --json'))
    typed = rows(run('levels.py --loss "pi^2 + y^2" --rule "r = a*pi + phi_y*y" --set a=1.5 --drop rule --json'))
    assert own["rule"]["var(y)"] != pytest.approx(under_rule(**VALUES)[0], rel=1e-3)
    assert typed["rule"] == pytest.approx(own["rule"])


def test_a_frontier_as_csv_and_a_chart(run, tmp_path):
    lines = run("adolfson --kind discretion --grid gamma_m=0.5,2 --format csv --plot chart.png").splitlines()
    assert lines[0] == "policy,gamma_m,loss,var(pi),var(y),var(i)"
    assert [float(line.split(",")[3]) for line in lines[1:]] == pytest.approx([54.415, 53.17], abs=0.01)
    assert (tmp_path / "chart.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "no loss of its own"),
        (LOSS, "--set weight=0.5"),
        ("--loss 'pi^2 + r(-0.5)'", "Cannot read"),
        ("--loss 'print(1)'", "Cannot read"),
        ("--loss 'pi.real^2'", "Cannot read"),
        ("--loss pi^2 --set kapa=1", "Did you mean 'kappa'"),
        ("--loss 'y*pi^2' --set y=1", "is a variable"),
        ("--loss pi^2 --kind commitment", "needs --instrument"),
        ("--loss pi^2 --kind ramsey", "Unknown kind"),
        ("--loss pi^2 --instrument r", "--drop rule"),
        ("--loss pi^2 --instrument g --drop rule", "cannot affect the loss"),
        ("--loss pi^2 --drop rule", "an --instrument or a --rule"),
        ("--loss pi^2 --discount 0.9", "that of optimal policy"),
        ("--loss pi^2 --rule 'r = 2*pi'", "one equation to --drop"),
        ("--loss pi^2 --rule '2*pi' --drop rule", "Write it like"),
        ("--loss pi^2 --cap r=1", "coefficients to --optimize"),
        ("--loss pi^2 --optimize phi_pi=2", "LOW:HIGH"),
        ("--loss pi^2 --plot chart.png", "need one --grid"),
        ("--loss pi^2 --grid kappa=1,2 --set kappa=1", "both --set and --grid"),
    ],
)
def test_bad_options(run, options, message):
    with pytest.raises(dj.DsgeError, match=message):
        run(f"plain.py {options}")
