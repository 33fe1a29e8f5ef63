import dataclasses
import errno
import os
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import toys

import dsgejax as dj
from dsgejax.errors import StorageError
from dsgejax.inference import _arviz, _checkpoint

pytestmark = pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")


@pytest.fixture
def saved(tmp_path):
    return toys.fitted().save(tmp_path / "fit.nc")


def test_fit_comes_back_whole(saved):
    fit, loaded = toys.fitted(), dj.load_fit(saved, toys.autoregression())
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())
    pd.testing.assert_frame_equal(loaded.data, fit.data)
    assert loaded.settings == fit.settings
    np.testing.assert_array_equal(_arviz.arviz().from_netcdf(saved)["posterior"]["mu"].values.ravel(), fit.params["mu"])


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (lambda: None, "model of your own"),
        (toys.location, "another prior"),
        (toys.pair, "parameters differ"),
        (lambda: toys.autoregression().redefine(_with_larger_shock), "another solution"),
    ],
)
def test_another_model_is_refused(saved, model, words):
    with pytest.raises(StorageError, match=words):
        dj.load_fit(saved, model())


def _with_larger_shock(definition):
    return dataclasses.replace(definition, equations=lambda x, e, p: {"z": x.z - p.rho * x[-1].z - 0.81 * e.z})


def test_damaged_file_is_refused(saved):
    saved.write_bytes(saved.read_bytes()[:3000])
    with pytest.raises(StorageError, match="damaged"):
        dj.load_fit(saved, toys.autoregression())


@pytest.mark.parametrize("checksum", [True, False], ids=["with a checksum", "without"])
@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("posterior/rho", 0),
        ("posterior/mu", 0.3),
        ("posterior/mu", np.nan),
        ("sample_stats/lp", 0),
        ("observed_data/y", 0),
    ],
)
def test_damaged_numbers_are_refused(saved, checksum, place, value):
    with h5py.File(saved, "r+") as file:
        if not checksum:
            del file.attrs["dsgejax_checksum"]
        file[place][..., 10:13] = value
    with pytest.raises(StorageError, match="damaged"):
        dj.load_fit(saved, toys.autoregression())


def test_true_zeros_in_the_data_are_no_damage(tmp_path):
    data = toys.series().clip(lower=0)
    fit = dj.estimate(toys.autoregression(), data, presample=2, sampler="metropolis", draws=20, warmup=20, starts=1)
    with h5py.File(fit.save(tmp_path / "fit.nc"), "r+") as file:
        del file.attrs["dsgejax_checksum"]
    assert dj.load_fit(tmp_path / "fit.nc", toys.autoregression()).mean == fit.mean


def test_each_model_imports_the_files_beside_itself(tmp_path):
    for rho in (0.25, 0.75):
        (folder := tmp_path / str(rho)).mkdir()
        (folder / "its_values.py").write_text(f"RHO = {rho}")
        source = "import its_values, toys\nmodel = toys.autoregression().fix(rho=its_values.RHO)"
        (folder / "model.py").write_text(source)
        assert dj.load(folder / "model.py").parameters["rho"] == rho


def test_nothing_is_overwritten_unasked_or_by_a_full_disk(saved, monkeypatch):
    before = saved.read_bytes()
    with pytest.raises(StorageError, match="exists already"):
        toys.fitted().save(saved)

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(StorageError, match="No space left"):
        toys.fitted().save(saved, overwrite=True)
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]


@pytest.mark.parametrize("options", [dict(draws=250, warmup=50), dict(sampler="smc", draws=30)])
def test_interrupted_run_gives_the_unbroken_draws(tmp_path, monkeypatch, options):
    def run(model=None, data=None, **more):
        data = toys.series() if data is None else data
        return dj.estimate(model or toys.autoregression(), data, progress=False, **options, **more)

    def save_and_stop(self, record):
        save(self, record)
        raise KeyboardInterrupt

    path, save, fit, stops = tmp_path / "state.npz", _checkpoint.Checkpoint.save, None, 0
    with monkeypatch.context() as patch:
        patch.setattr(_checkpoint.Checkpoint, "save", save_and_stop)
        while fit is None:
            try:
                fit = run(checkpoint=path)
            except KeyboardInterrupt:
                stops += 1
    assert stops > 3
    np.testing.assert_array_equal(fit.values, run().values)

    for other, words in (
        (dict(seed=1), "seed"),
        (dict(data=toys.series(1)), "data"),
        (dict(model=toys.autoregression().with_priors(mu=dj.priors.normal(0, 1))), "priors"),
    ):
        with pytest.raises(StorageError, match=f"another estimation.*{words}"):
            run(checkpoint=path, **other)


def test_files_of_format_1_open():
    """These two files stay as they are, so that every later release is held to reading them."""
    fit = dj.load_fit(Path(__file__).with_name("format_1.nc"))
    assert fit.model.observables == ("infl", "int") and fit.model.parameters["tau"] == 2 and len(fit) == 20
    assert str(fit.data.index[0]) == "1983Q1" and fit.model.priors["kappa"] == dj.priors.beta(0.5, 0.1)
    first = {name: values[0] for name, values in fit.params.items()}
    assert float(dj.log_prior(fit.model, first)) == pytest.approx(fit.statistics["log_prior"][0, 0])

    checkpoint = Path(__file__).with_name("format_1.npz")
    # A checkpoint knows its data to the last bit, in which computed series differ between processors.
    data = toys.series().assign(y=np.loadtxt(checkpoint.with_suffix(".txt")))
    again = dj.estimate(toys.location(), data, chains=1, draws=10, warmup=10, checkpoint=checkpoint)
    np.testing.assert_array_equal(again.values, np.load(checkpoint)["values"])


@pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")
def test_a_cut_uniform_prior_keeps_its_density(tmp_path):
    prior = dj.priors.uniform(-1, 3, support=(-1, 9))
    assert prior.replace(upper=3) == prior and "support" in repr(prior)
    assert (prior.log_prob(0.0), prior.quantile(0.5), prior.mean) == pytest.approx((np.log(0.1), 1, 4))
    model = toys.location().with_priors(mu=prior)
    path = dj.estimate(model, toys.series(), chains=1, draws=10, warmup=10).save(tmp_path / "fit.nc")
    assert dj.load_fit(path, model).model.priors["mu"] == prior
