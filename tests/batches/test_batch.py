import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest
import toys
from scipy import stats

import dsgejax as dj

pytestmark = pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")
SHORT = dict(draws=40, warmup=40, chains=2, progress=False)
VECTORISED = dj.Device(vectorize=True)


@pytest.fixture
def compilations():
    seen = []

    def listen(event, duration, **_):
        seen.extend([event] * event.endswith("jaxpr_to_mlir_module_duration"))

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield seen
    jax.monitoring.unregister_event_duration_listener(listen)


def test_batch_equals_one_by_one_and_a_failure_stands_alone():
    model, tables = toys.autoregression(), {"a": toys.series(0), "b": toys.series(1)}
    bad = {"no column": toys.series().rename(columns={"y": "x"}), "huge": 1e200 * toys.series()}
    with pytest.warns(dj.DsgeWarning, match="2 of 4 members failed"):
        batch = dj.estimate_batch(model, bad | tables, **SHORT)
    assert list(batch) == ["a", "b"] and "no column for the observable" in batch.failures["no column"]
    assert batch.summary()["status"].tolist()[:2] == ["failed", "failed"]
    for key, table in tables.items():
        np.testing.assert_array_equal(batch[key].values, dj.estimate(model, table, **SHORT).values)


def test_vectorised_chains_follow_the_threaded_ones():
    tables, options = [toys.series(seed) for seed in range(3)], SHORT | dict(warmup=0, draws=3)
    plain = dj.estimate_batch(toys.autoregression(), tables, **options)
    vectorised = dj.estimate_batch(toys.autoregression(), tables, device=VECTORISED, **options)
    for key in range(3):
        np.testing.assert_allclose(vectorised[key].values, plain[key].values, atol=1e-4)


def test_data_lengths_calibrations_and_priors_compile_once(compilations):
    def run(count):
        model = toys.location()
        models = [model.fix(rho=i / 200).with_priors(mu=dj.priors.normal(i / 50, 1)) for i in range(count)]
        tables = [toys.series(i, 40 - i % 20) for i in range(count)]
        return models, tables, dj.find_mode_batch(models, tables, starts=1, progress=False)

    run(2)
    assert compilations
    compilations.clear()
    models, tables, batch = run(100)
    assert not compilations and len(batch) == 100
    assert batch[37].params == pytest.approx(dj.find_mode(models[37], tables[37]).params)


@pytest.mark.parametrize("device", [None, dj.Device(vectorize=True, memory=4e5)])
def test_likelihood_batch(device):
    tables, mu = [toys.series(i, 20 + i) for i in range(9)], np.linspace(0, 1, 9)
    rho = np.where(np.arange(9) == 4, 2.0, 0.0)
    found = dj.log_likelihood_batch(toys.location(), {"mu": mu, "rho": rho}, tables, gradient=True, device=device)
    assert found.loc[4, ["log_likelihood", "status"]].tolist() == [-np.inf, "no stable solution"]
    for i in (0, 8):
        assert found["log_likelihood"][i] == pytest.approx(stats.norm.logpdf(tables[i], mu[i], 0.8).sum())
        assert found["d_mu"][i] == pytest.approx((tables[i]["y"] - mu[i]).sum() / 0.64)


def test_batch_goes_on_from_its_checkpoints(tmp_path):
    tables = {"../a": toys.series(0), "A": toys.series(1), "a": toys.series(2)}
    first = dj.find_mode_batch(toys.location(), tables, checkpoint=tmp_path / "state", progress=False)
    assert len(list((tmp_path / "state").iterdir())) == 3 and len(list(tmp_path.iterdir())) == 1
    again = dj.find_mode_batch(toys.location(), tables, checkpoint=tmp_path / "state", progress=False)
    assert again.summary().equals(first.summary())
    with pytest.raises(dj.errors.StorageError, match=r"Member a: .*another estimation"):
        dj.find_mode_batch(toys.location(), {"a": toys.series(3)}, checkpoint=tmp_path / "state", progress=False)


@pytest.mark.parametrize("mode", [True, False])
def test_forecast_evaluation_has_its_closed_form(mode):
    data, options = toys.series(), {} if mode else dict(draws=250)
    model = toys.location().fix(rho=0.5) if mode else toys.location()
    found = dj.evaluate_forecasts(model, data, origin="2009Q1", horizon=2, mode=mode, progress=False, **options)
    y = data["y"].to_numpy()
    assert found.summary()["forecasts"].tolist() == [3, 2]
    if mode:
        mu = np.array([item.params["mu"] for item in found.batch.values()])[:2]
        mean, sd = mu + 0.25 * (y[36:38] - mu), 0.8 * np.sqrt(1.25)
    else:
        precision = np.array([37, 38]) / 0.64 + 1 / 4
        mean, sd = (y.cumsum()[36:38] / 0.64 + 0.5 / 4) / precision, np.sqrt(0.64 + 1 / precision)
    tolerance = 1e-9 if mode else 0.03
    assert found.rmse.values[1, 0] == pytest.approx(np.sqrt(np.mean((y[38:] - mean) ** 2)), abs=tolerance)
    assert found.log_score.values[1, 0] == pytest.approx(stats.norm.logpdf(y[38:], mean, sd).mean(), abs=tolerance)
    np.testing.assert_allclose(found.joint_log_scores, found.log_scores.values[..., 0])


def test_sharding_over_several_devices():
    script = """
import jax; jax.config.update("jax_num_cpu_devices", 3)
import numpy as np, toys, dsgejax as dj
tables, options = [toys.series(seed) for seed in range(4)], dict(draws=200, warmup=60, chains=1, progress=False)
batch = dj.estimate_batch(toys.location(), tables, device=dj.Device(shards=jax.devices()), **options)
print(len(jax.devices()), max(abs(batch[i].mean["mu"] - tables[i]["y"].mean()) for i in range(4)))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=Path(toys.__file__).parent, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    devices, gap = map(float, done.stdout.split())
    assert devices == 3 and gap < 0.06


def test_likelihoods_at_a_list_of_points():
    model, data, points = toys.autoregression(), toys.series(), [{"rho": 0.3}, {"mu": 1.0}]
    found = dj.log_likelihood_batch(model, points, data, initial=2.0)["log_likelihood"]
    np.testing.assert_allclose(found, [dj.log_likelihood(model, point, data, initial=2.0) for point in points])
    assert len(dj.log_likelihood_batch(model, [{}, {}], data, initial=2.0)) == 2
