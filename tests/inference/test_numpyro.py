"""What `inference/_samplers/_numpyro.py` relies on in `numpyro.infer.hmc_util`, which is not public."""

import importlib
import inspect
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import pytest

import dsgejax as dj

CHANGED = f"numpyro {numpyro.__version__} has changed infer.hmc_util. Adapt dsgejax/inference/_samplers/_numpyro.py"


def relied_on(name):
    try:
        return getattr(importlib.import_module("numpyro.infer.hmc_util"), name)
    except (ImportError, AttributeError):
        pytest.fail(f"{CHANGED}: {name} is gone.")


@pytest.mark.parametrize(
    ("name", "first", "keywords"),
    [
        ("build_tree", "verlet_update kinetic_fn verlet_state inverse_mass_matrix step_size rng_key", "max_tree_depth"),
        ("euclidean_kinetic_energy", "inverse_mass_matrix r", ""),
        ("IntegratorState", "z r potential_energy z_grad", ""),
        ("dual_averaging", "", "gamma"),
    ],
)
def test_the_signatures_are_as_we_call_them(name, first, keywords):
    parameters = inspect.signature(relied_on(name)).parameters
    assert list(parameters)[: len(first.split())] == first.split(), f"{CHANGED}: the arguments of {name} have moved."
    assert set(keywords.split()) <= set(parameters), f"{CHANGED}: {name} lacks {keywords}."
    required = {key for key, item in parameters.items() if item.default is item.empty}
    assert required <= {*first.split(), *keywords.split()}, f"{CHANGED}: {name} needs more arguments."


def test_a_tree_has_the_fields_that_we_read():
    read = "z_proposal z_proposal_grad z_proposal_energy z_left_grad z_right_grad sum_accept_probs num_proposals"
    lost = {*read.split(), "depth", "diverging"} - set(relied_on("TreeInfo")._fields)
    assert not lost, f"{CHANGED}: a tree lacks {lost}."


def test_a_tree_hands_on_whatever_stands_for_the_gradient_and_takes_a_traced_depth():
    """A free particle never turns, so its trajectory has 2^depth - 1 steps. Each site counts the steps to it."""

    def step(state, time):
        position = state.position + time * state.momentum
        return State(position, state.momentum, jnp.zeros(()), {"at": position, "steps": state.site["steps"] + 1})

    try:
        from dsgejax.inference._samplers._numpyro import State, no_u_turn

        start = State(jnp.zeros(1), jnp.ones(1), jnp.zeros(()), {"at": jnp.zeros(1), "steps": jnp.array(0)})
        path = jax.jit(lambda depth: no_u_turn(step, start, jnp.array(0.5), jax.random.key(0), depth, 5))(3)
    except Exception as error:
        pytest.fail(f"{CHANGED}: building a tree raises {error!r}.")
    left, right = path.ends
    assert (path.depth, left["steps"] + right["steps"], right["at"] - left["at"]) == (3, 7, 3.5), CHANGED
    assert (path.site["at"], path.energy, path.acceptance_rate, path.diverging) == (path.position, 0.5, 1, False), (
        CHANGED
    )


def test_dual_averaging_keeps_its_state_in_our_order():
    """Two steps of equation 6 in Hoffman and Gelman (2014), with t0 = 10, gamma = 0.25 and kappa = 0.75."""
    relied_on("dual_averaging")
    from dsgejax.inference._samplers._numpyro import Averaging

    found = Averaging.around(np.e).after(0.3).after(-0.1)
    first, second = 1 - 4 * 0.3 / 11, 1 - 4 * 2**0.5 * 0.2 / 12
    expected = [second, first + 2**-0.75 * (second - first), 0.2 / 12, 2, 1]
    np.testing.assert_allclose(found, expected, err_msg=CHANGED)


def test_no_other_module_uses_it():
    users = [path.name for path in Path(dj.__file__).parent.rglob("*.py") if "hmc_util" in path.read_text("utf-8")]
    assert users == ["_numpyro.py"]
