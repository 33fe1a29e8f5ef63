"""The commands beyond first order, against Brock and Mirman's exact rule."""

import json

import numpy as np
import pytest
from nonlinear import brock_mirman, exact_capital, new_keynesian, technology_under
from typer.testing import CliRunner

import dsgejax as dj
from dsgejax.cli import app


@pytest.fixture(autouse=True)
def _share_compiled_models(monkeypatch):
    models = {"growth": brock_mirman(), "nk": new_keynesian()}
    monkeypatch.setattr("dsgejax.storage.load", models.__getitem__)


def run(line):
    result = CliRunner().invoke(app, [*line.split(), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def test_foresight_with_a_start_and_a_surprise():
    found = run("foresight growth --periods 150 --shock u=0,2 --start k=0.1,a=0.2 --surprise 4:u=-1 --variables k")
    expected = exact_capital(0.1, technology_under([0, 2, 0, -1], 30, start=0.2))
    np.testing.assert_allclose(np.ravel(found["values"])[:30], expected, rtol=1e-10)
    with pytest.raises(dj.DsgeError, match="--surprise needs a period"):
        run("foresight growth --surprise u=1")


def test_higher_orders():
    solved = run("solve growth --order 2")
    rest = solved["steady_state"]["k"]
    assert solved["derivatives"]["second"]["values"][1][2][2] == pytest.approx(rest * 0.05**2)
    response = run("irf growth --order 2 --size -2 --start steady-state --horizon 1 --variables k")
    assert np.ravel(response["values"]) == pytest.approx([rest * (-0.1 + 0.1**2 / 2)])
    assert response["name"].endswith("from the steady state")


def test_welfare():
    # The log of consumption is linear in the shocks, so risk costs nothing.
    found = run("welfare growth --utility log(c) --discount beta")
    assert found["welfare"] == pytest.approx(np.log(dj.solve(brock_mirman()).steady_state["c"]) / 0.05, rel=1e-12)


def test_regimes_are_reported_and_refusals_name_flags():
    found = run("simulate nk --periods 12 --shock b=6 --variables interest,binds.floor")
    rate, binds = np.array(found["values"]).T
    assert binds.any() and np.array_equal(binds, np.abs(rate) < 1e-9)
    with pytest.raises(dj.DsgeError, match="--unconstrained"):
        run("moments nk --order 2")
