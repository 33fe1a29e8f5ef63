from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.optimize

from dsgejax import errors
from dsgejax.core import Lift
from dsgejax.optimize import Box, Trial, first_finite, interval, minimize, minimize_lanes


def trials(value, gradient, seen=None):
    """The function as `minimize` takes it, with each point's details its own position."""

    def evaluate(x):
        if seen is not None:
            seen.append(x)
        return Trial(x, value(x), gradient(x), tuple(x)) if np.isfinite(value(x)) else None

    return evaluate


def test_an_ill_conditioned_quadratic_has_its_closed_form_and_its_curvature_serves_again():
    generator, seen = np.random.default_rng(0), []
    axes = np.linalg.qr(generator.normal(size=(8, 8)))[0]
    hessian = axes * np.geomspace(0.1, 1e3, 8) @ axes.T

    def quadratic(pull):
        return trials(lambda x: x @ hessian @ x / 2 - pull @ x, lambda x: hessian @ x - pull, seen)

    pull, other = generator.normal(size=(2, 8))
    found = minimize(quadratic(pull), quadratic(pull)(np.zeros(8)), np.eye(8))
    np.testing.assert_allclose(found.best.position, np.linalg.solve(hessian, pull), atol=1e-5)
    assert found.settled and found.best.details == tuple(found.best.position)

    counts = []
    for curvature in (None, found.curvature):
        seen.clear()
        again = minimize(quadratic(other), quadratic(other)(found.best.position), np.eye(8), curvature)
        np.testing.assert_allclose(again.best.position, np.linalg.solve(hessian, other), atol=1e-5)
        counts.append(len(seen))
    assert counts[1] < 0.7 * counts[0]


def test_rosenbrock_takes_about_as_many_evaluations_as_in_scipy():
    start, seen = np.full(10, -1.2), []
    evaluate = trials(scipy.optimize.rosen, scipy.optimize.rosen_der, seen)
    found = minimize(evaluate, evaluate(start), np.eye(10))
    theirs = scipy.optimize.minimize(
        scipy.optimize.rosen, start, method="L-BFGS-B", jac=scipy.optimize.rosen_der, tol=1e-13
    )
    np.testing.assert_allclose(found.best.position, theirs.x, atol=1e-5)
    assert len(seen) < 1.5 * theirs.nfev


def test_it_backs_away_from_infinite_values():
    """`1000 x - log x` has its minimum at 0.001, beside the edge of its domain."""
    seen = []
    evaluate = trials(lambda x: 1000 * x[0] - np.log(x[0]), lambda x: 1000 - 1 / x, seen)
    found = minimize(evaluate, evaluate(np.ones(1)), np.eye(1))
    assert found.settled and found.best.position[0] == pytest.approx(1e-3, rel=1e-5) and np.min(seen) < 0


def test_a_search_that_is_stopped_by_an_edge_has_not_settled():
    evaluate = trials(lambda x: x[0] if x[0] > 0 else np.inf, np.ones_like)
    found = minimize(evaluate, evaluate(np.ones(1)), np.eye(1))
    assert not found.settled and 0 < found.best.position[0] < 1e-3


def test_a_minimum_far_beyond_the_scale_takes_few_steps():
    seen = []
    evaluate = trials(lambda x: 1 / x[0] + x[0] / 1e8, lambda x: 1e-8 - x**-2, seen)
    assert minimize(evaluate, evaluate(np.ones(1)), np.eye(1)).best.position[0] == pytest.approx(1e4, rel=1e-3)
    assert len(seen) < 60


@pytest.mark.parametrize("seed", range(3))
def test_a_fading_barrier_finds_the_bounded_least_squares_of_scipy(seed):
    generator = np.random.default_rng(seed)
    matrix, wanted = generator.normal(size=(12, 6)), 2 * generator.normal(size=12)
    bounds = [(0, None), (None, 0), (-0.2, 0.2), (-0.2, 0.2), (-5, 5), (None, None)]
    box = Box.of(interval("x", pair) for pair in bounds)
    path = [box.inward(np.zeros(6), 0.02)]
    curvature = None

    def merit(barrier, x):
        if not box.holds(x):
            return None
        gaps, (walls, slopes) = matrix @ x - wanted, box.barrier(x)
        return Trial(x, np.log(gaps @ gaps) + barrier * walls, 2 * gaps @ matrix / (gaps @ gaps) + barrier * slopes, ())

    for barrier in (1e-4, 1e-6, 1e-8):
        best, settled, curvature = minimize(partial(merit, barrier), merit(barrier, path[-1]), np.eye(6), curvature)
        assert settled
        path.append(best.position)
    theirs = scipy.optimize.lsq_linear(matrix, wanted, (box.lower, box.upper), "bvls")
    np.testing.assert_allclose(path[-1], theirs.x, atol=1e-5)
    assert theirs.active_mask.any()
    np.testing.assert_array_equal(box.binding(*path[-2:]), [theirs.active_mask < 0, theirs.active_mask > 0])


def test_the_barrier_has_the_derivatives_of_its_value():
    position = np.array([1e-3, 9.998, 5.0])
    box = Box.of([(0, 1), (-np.inf, 10), (-np.inf, np.inf)]).sized_for(position)
    value, gradient = box.barrier(position)
    above, below = (np.array([box.barrier(position + step)[0] for step in sign * np.eye(3)]) for sign in (1e-6, -1e-6))
    np.testing.assert_allclose(gradient, (above - below) / 2e-6, rtol=1e-5)
    np.testing.assert_allclose(box.barrier_curvature(position), (above - 2 * value + below) / 1e-12, rtol=1e-3)


@pytest.mark.parametrize("bounds", [(1, 1), (2, 1), (0, np.nan), 3, (0, 1, 2), ("low", None)])
def test_bad_bounds_are_named(bounds):
    with pytest.raises(errors.RequestError, match="bounds of rho"):
        interval("rho", bounds)


def gamma_potential(shapes, x):
    """Its minimum is at `shapes`, and it is infinite unless `x` is positive."""
    inside = jnp.all(x > 0)
    return jnp.where(inside, jnp.sum(x - shapes * jnp.log(x)), jnp.inf), jnp.where(inside, 1 - shapes / x, 0.0)


def search(lift, shapes, candidates, scale, tolerance):
    start = first_finite(lift, gamma_potential, shapes, candidates)
    return jax.device_get(minimize_lanes(lift, gamma_potential, shapes, start, scale, tolerance))


def test_lanes_end_at_their_minima_alone_and_vectorised():
    shapes = np.array([[0.01, 5.0], [3.0, 0.5], [1.0, 1.0]])
    candidates = np.array([[[1.0, 1.0], [-1, 1]], [[-1, 1], [9, 9]], [[-1, 1], [1, -1]]])
    lanes = shapes, candidates, np.stack([np.eye(2)] * 3), np.full(3, 1e-13)
    together = search(Lift(vectorized=True), *lanes)
    alone = [search(Lift(), *lane) for lane in zip(*lanes, strict=True)]
    for positions in together.position, [point.position for point in alone]:
        np.testing.assert_allclose(positions[:2], shapes[:2], rtol=1e-5)
    assert together.value[2] == alone[2].value == np.inf  # none of its candidates is finite
