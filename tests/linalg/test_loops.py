"""The loops as an accelerator runs them: in strides, and few."""

from functools import partial

import jax
import numpy as np
import pytest
import scipy.linalg

import dsgejax as dj
from dsgejax import linalg
from dsgejax.linalg import _loops
from dsgejax.linalg._series import sum_by_doubling
from dsgejax.model._pattern import IMPULSE, LAG, LEAD, NOW, Pattern
from dsgejax.solution._first_order import Plan, _solve


@pytest.fixture
def in_strides(monkeypatch):
    monkeypatch.setattr(_loops, "_by_platform", lambda state, on_cpu, elsewhere: elsewhere(state))


def test_batched_gradient_has_four_loops_on_cuda():
    """One each for the matrix sign, Newton's steps, the check of stability, and the solution's derivative."""
    model = dj.load("small_nk")
    data = model.data()
    gradient = jax.jit(jax.vmap(jax.grad(lambda params: dj.log_likelihood(model, params, data))))
    params = {name: np.full(4, model.parameters[name]) for name in model.priors}
    assert jax.export.export(gradient, platforms=["cuda"])(params).mlir_module().count("stablehlo.while") == 4


def test_series_in_strides_match_scipy(in_strides):
    transitions = np.array([[[root, 0.3], [0, -0.5]] for root in (0.0, 0.9, 0.99999, 1.0)])
    noise = np.array([[1.0, 0.2], [0.2, 2]])

    def sums(matrix):
        return sum_by_doubling((matrix,), noise, 25), sum_by_doubling((matrix, matrix.T), noise, 50)

    expected = [scipy.linalg.solve_discrete_lyapunov(matrix, noise) for matrix in transitions[:3]]
    for found in jax.jit(jax.vmap(sums))(transitions):
        np.testing.assert_allclose(found[:3], expected, 1e-9)
        assert np.isnan(found[3]).all()


def test_stability_in_strides_is_that_of_the_eigenvalues(in_strides):
    roots = np.array([0.0, 0.9, 1.0, 1.00001, 3.0])
    matrices = np.array([[[root, 5.0], [0, 0.5]] for root in roots])
    np.testing.assert_array_equal(jax.jit(jax.vmap(lambda matrix: linalg.powers_vanish(matrix)))(matrices), roots <= 1)


def test_newton_step_goes_on_over_several_strides(in_strides):
    # p = beta E p(+1) + d and d = rho d(-1) + e, so p = d / (1 - beta rho): a series of up to 2^18 terms.
    rows, timing, columns = np.array(
        [(1, LAG, 1), (0, NOW, 0), (0, NOW, 1), (1, NOW, 1), (0, LEAD, 0), (1, IMPULSE, 0)]
    ).T
    plan = Plan(Pattern(2, 2, 1, rows, timing, columns))
    beta, rho = np.array([(0.5, 0.5), (0.9999, 0.9999), (1.5, 0.5), (0.5, 1.5)]).T
    entries = np.stack(np.broadcast_arrays(-rho, 1.0, -1.0, 1.0, -beta, -1.0), axis=1)
    solution, status = jax.jit(jax.vmap(partial(_solve, plan)))(entries)
    assert status.tolist() == [0, 0, dj.Status.INDETERMINATE, dj.Status.NO_STABLE_SOLUTION]
    np.testing.assert_allclose(solution.on_shocks[:2, 0, 0], 1 / (1 - beta * rho)[:2], 1e-9)
