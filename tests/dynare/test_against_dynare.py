"""The files in models/ against Dynare 5.3, whose steady states and responses are in results.json."""

import json
from pathlib import Path

import numpy as np
import pytest

import dsgejax as dj

MODELS = Path(__file__).parent / "models"
RESULTS = json.loads((MODELS / "results.json").read_text())

pytestmark = pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")


@pytest.mark.parametrize("name", RESULTS)
def test_steady_state_and_responses(name):
    expected = RESULTS[name]
    variables, shocks = expected["variables"], expected["shocks"]
    model = dj.load(MODELS / f"{name}.mod")
    assert model.variables[: len(variables)] == tuple(variables)
    solution = dj.solve(model)
    steady_state = [solution.steady_state[variable] for variable in variables]
    np.testing.assert_allclose(steady_state, expected["steady_state"], atol=1e-8)
    responses = dj.irf(solution, horizon=6).to_xarray().sel(variable=variables, shock=shocks)
    found = responses.transpose(..., "variable", "shock").values[:6]
    np.testing.assert_allclose(found.ravel(), expected["responses"], atol=1e-9)


@pytest.mark.parametrize(
    ("defines", "log_likelihood", "log_prior"),
    [
        ({"options": "lik_init=2"}, -48.159388418346, 6.792758107822),
        ({"options": "loglinear"}, 20.085855527009, 6.792758107822),
        ({"options": "prefilter=1", "level": 0}, -46.819858942757, 6.792758107822),
        ({"correlated": True}, -65.561481835232, 6.623469412691),
    ],
)
def test_likelihood_and_prior_at_the_starting_values(defines, log_likelihood, log_prior):
    model = dj.load(MODELS / "estimated.mod", defines=defines)
    start, data = model.sample.start, model.data()
    assert (len(data), model.sample.presample) == (20, 2)
    assert dj.log_likelihood(model, start, data, presample=2) == pytest.approx(log_likelihood, abs=1e-7)
    assert dj.log_prior(model, start) == pytest.approx(log_prior, abs=1e-7)


@pytest.mark.filterwarnings("error::dsgejax.DsgeWarning")
def test_a_table_that_the_file_would_cut_is_warned_of():
    model = dj.load(MODELS / "estimated.mod")
    raw = model.sample.load()
    with pytest.warns(dj.DsgeWarning, match=r"first_obs.*model.data\(table\)"):
        whole = dj.log_likelihood(model, None, raw)
    assert whole == dj.log_likelihood(model.with_sample(prepare=None), None, raw)
    assert whole != dj.log_likelihood(model, None, model.data(raw)) and not raw.attrs
    with pytest.raises(dj.errors.DataError, match="read_data"):
        model.data("quarterly.csv")


def test_sample_options_can_be_overridden():
    model = dj.load(MODELS / "estimated.mod", estimation={"first_obs": 1, "nobs": None, "lik_init": 3})
    assert (len(model.data()), model.sample.initial) == (25, "diffuse")
    logs = dj.load(MODELS / "estimated.mod", estimation={"loglinear": True, "logdata": True})
    np.testing.assert_array_equal(logs.data(), model.data()[2:22])
    with pytest.raises(dj.errors.DataError, match="reach row 22, but the data have 10"):
        logs.data(model.data()[:10])
