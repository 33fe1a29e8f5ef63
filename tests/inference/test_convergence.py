import numpy as np
import pytest
import scipy.signal
import toys

import dsgejax as dj
from dsgejax.inference import _arviz, _convergence


@pytest.mark.parametrize(("chains", "draws"), [(4, 500), (2, 101), (3, 9)])
def test_diagnostics_are_those_of_arviz(chains, draws):
    """Chains that are antithetic, independent, slow, apart, and full of ties."""
    import xarray as xr

    noise = np.random.default_rng(draws).normal(size=(chains, draws))
    series = [scipy.signal.lfilter([1], [1, -persistence], noise) for persistence in (-0.7, 0, 0.6, 0.99)]
    values = np.stack([*series, noise + np.arange(chains)[:, None], np.round(series[2], 1)], axis=-1)
    az, table = _arviz.arviz(), xr.Dataset({"x": (("chain", "draw", "parameter"), values)})
    for ours, theirs in [
        (_convergence.r_hat, az.rhat(table, method="rank")),
        (_convergence.ess_bulk, az.ess(table, method="bulk")),
        (_convergence.ess_tail, az.ess(table, method="tail", prob=(0.05, 0.95))),
        (_convergence.mcse_mean, az.mcse(table, method="mean")),
    ]:
        np.testing.assert_allclose(ours(values), theirs["x"], rtol=1e-9, err_msg=ours.__name__)


@pytest.mark.parametrize(("diverged", "shift", "opening"), [(0, 0, "Converged"), (1, 0, "Doubtful"), (1, 1, "NOT")])
def test_the_verdict_says_converged_only_without_a_warning(diverged, shift, opening):
    values, energy = np.random.default_rng(0).normal(size=(2, 4, 500))
    values[0] += shift
    never = np.zeros((4, 500), int)
    statistics = dict(lp=-energy, energy=energy, tree_depth=never, at_boundary=never, diverging=never.copy())
    statistics["diverging"][0, 0] = diverged
    settings = dict(sampler="nuts", target_accept=0.85, max_tree_depth=10)
    fit = dj.Fit(toys.location(), None, values[..., None], statistics, settings)
    assert fit.verdict().startswith(opening) and bool(fit.warnings) == (opening != "Converged")
