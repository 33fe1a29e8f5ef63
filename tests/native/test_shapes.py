"""The kernel on every small shape of system and sample, against SciPy and the textbook filter."""

import itertools
from functools import cache

import jax
import numpy as np
import pytest
import scipy.linalg
from systems import PARAMETERS, Shape, system

import dsgejax as dj
from dsgejax import linalg
from dsgejax.core import jax_only

pytestmark = pytest.mark.sanitized
SMALL = [Shape(*sizes) for sizes in itertools.product(range(2), repeat=5) if any(sizes)]
# Sizes on both sides of each multiple of a vector's length, and blocks of one, two, four and eight periods.
LARGER = [
    Shape(2, 2, 0, 2, 0, 1, 1),
    Shape(1, 2, 2, 1, 1, 5, 3),
    Shape(0, 3, 2, 2, 3, 9, 4),
    Shape(3, 4, 3, 2, 6, 1, 9),
    Shape(1, 1, 1, 1, 1, 17, 2),
    Shape(2, 7, 5, 3, 13, 3, 5),
]


@cache
def value_and_gradient(shape, presample):
    model = system(shape).model
    return jax.jit(jax.value_and_grad(lambda params, data: dj.log_likelihood(model, params, data, presample)))


@cache
def expected(shape):
    data = system(shape).data(70)
    return data, system(shape).log_likelihood(PARAMETERS, data, 9), system(shape).gradient(data, 9)


def test_every_shape(instructions):
    for shape in SMALL + LARGER:
        data, value, gradient = expected(shape)
        found, slopes = value_and_gradient(shape, 9)(PARAMETERS, data)
        assert found == pytest.approx(value, rel=1e-11), shape
        assert jax.tree.map(float, slopes) == pytest.approx(gradient, rel=1e-6, abs=1e-6), shape


def test_every_shape_agrees_with_the_jax_path(everything):
    # No states, no leads, neither, and all kinds.
    few = [Shape(1, 0, 0, 1, 0), Shape(1, 1, 0, 0, 1), Shape(1, 0, 0, 0, 0), Shape(1, 1, 1, 1, 1)]
    for shape in SMALL + LARGER if everything else few:
        data, call = system(shape).data(70), value_and_gradient(shape, 9)
        with jax_only():
            defined = call(PARAMETERS, data)
        np.testing.assert_allclose(*map(jax.tree.leaves, (call(PARAMETERS, data), defined)), rtol=1e-9, atol=1e-10)


def test_every_length_and_presample():
    one = system(Shape(1, 1, 1, 1, 1))
    lengths = [(periods, 0) for periods in (*range(1, 5), *range(11, 17), 27, 28, 51, 99, 1003)]
    for periods, presample in [*lengths, (2, 1), *((45, presample) for presample in (1, 5, 6, 7, 9, 13, 30, 41, 44))]:
        data = one.data(periods)
        found = dj.log_likelihood(one.model, None, data, presample)
        assert found == pytest.approx(one.log_likelihood(PARAMETERS, data, presample), rel=1e-11), (periods, presample)


@pytest.mark.parametrize("presample", [0, 20])
def test_any_pattern_of_missing_values(presample):
    shape, generator = LARGER[1], np.random.default_rng(presample)
    for trial in range(30):
        data = system(shape).data(70)
        for _ in range(generator.integers(1, 6)):
            first, length = generator.integers(0, 70), generator.choice([1, 3, 12, 30])
            data[first : first + length : generator.choice([1, 1, 4]), generator.random(5) < 0.6] = np.nan
        found, slopes = value_and_gradient(shape, presample)(PARAMETERS, data)
        assert found == pytest.approx(system(shape).log_likelihood(PARAMETERS, data, presample), rel=1e-11)
        if trial < 6:
            assert jax.tree.map(float, slopes) == pytest.approx(system(shape).gradient(data, presample), rel=1e-6)


def test_stein_equations_of_every_size(instructions):
    generator = np.random.default_rng(0)
    for rows, columns in [(1, 1), (2, 7), (3, 33), (13, 4), (29, 18), (101, 200)]:
        left, right = (0.6 * generator.normal(size=(size, size)) / np.sqrt(size) for size in (rows, columns))
        constant = generator.normal(size=(rows, columns))
        found = np.asarray(_solve_stein(left, right, constant))
        np.testing.assert_allclose(found - left @ found @ right, constant, atol=1e-12)
        noise = constant @ constant.T
        expected = scipy.linalg.solve_discrete_lyapunov(left, noise)
        np.testing.assert_allclose(_solve_lyapunov(left, noise), expected, atol=1e-12 * np.abs(expected).max())


_solve_stein, _solve_lyapunov = jax.jit(linalg.solve_stein), jax.jit(linalg.solve_lyapunov)
