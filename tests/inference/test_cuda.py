"""No GPU is needed to see that the batched steps lower for one."""

import re

import jax
import numpy as np
import pytest
from nonlinear import floored, linear_pair

import dsgejax as dj
from dsgejax.cli._estimate import simulated
from dsgejax.inference._problem import Problem
from dsgejax.inference._samplers._chains import idle_lane
from dsgejax.inference._samplers._numpyro import Averaging
from dsgejax.inference._samplers._transitions import CHAINS
from dsgejax.inference._settings import Settings
from dsgejax.inference._target import potential_and_gradient

ESTIMATED = ["small_nk", "rbc", "smets_wouters", "allv", "ramses", "curdia_finocchiaro"]


@pytest.mark.parametrize("name", ESTIMATED)
def test_batched_step_of_nuts_and_smc_lowers_for_cuda(name, everything):
    if name not in ESTIMATED[:3] and not everything:
        pytest.skip("a large model, which --everything includes")
    model = dj.load(name)
    data = model.data() if model.sample.load else simulated(model.with_sample(prepare=None), 100, 0)
    check_lowering(Problem.on_data(model, data, None, None, 0).target)


def test_matching_responses_lowers_for_cuda(everything):
    if not everything:
        pytest.skip("a large model, which --everything includes")
    model = dj.load("linde_nessen_soderstrom")
    target = dj.irf(model, 20, variables="y pi_d4 i q pi_m4", shocks="policy")
    check_lowering(dj.match_responses(model, target, uncertainty=0.1, starts=1)._problem(0).target)


@pytest.mark.parametrize("kind", ["joint", "inversion", "piecewise", "var", "moments"])
def test_other_likelihoods_lower_for_cuda(kind, everything):
    if kind != "joint" and not everything:
        pytest.skip("slow to trace, and --everything includes it")
    model = floored().without_observables("r") if kind == "piecewise" else linear_pair(kind == "joint")
    data = simulated(model, 40, 0)
    if kind == "var":
        model = dj.dsge_var(model, 1, 1.0)
    elif kind == "moments":
        model = dj.match_moments(model, data, lags=2, starts=0).model
    elif kind != "piecewise":
        model = model.with_sample(order=2)
    check_lowering(Problem.on_data(model, data, None, None, 0).target)


def check_lowering(target):
    # SMC moves its particles by the same two calls, with the temperature among the target's weights.
    _, walker, tuning, seed, _ = idle_lane(target, Settings.of())
    lane = target, walker, Averaging.around(tuning.step_size), tuning, seed, np.array([0, 1])
    leaves, tree = jax.tree.flatten(lane)

    def step(*leaves):
        target, walker, *rest = tree.unflatten(leaves)
        return potential_and_gradient(target, walker.normal), CHAINS["nuts"].advance(target, walker, *rest)

    batched = jax.jit(jax.vmap(lambda *leaves: jax.tree.leaves(step(*leaves))))
    text = jax.export.export(batched, platforms=["cuda"])(*(np.stack([leaf] * 4) for leaf in leaves)).mlir_module()
    calls = set(re.findall(r"custom_call @([\w.]+)", text))
    assert calls and all(call.startswith("cu") for call in calls), calls
