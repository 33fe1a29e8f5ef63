"""The kernel under JAX's transformations, and the cases that it leaves to the JAX path."""

import re
from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import toys
from jax import lax

import dsgejax as dj
from dsgejax import native
from dsgejax.model._instructions import encode

pytestmark = pytest.mark.sanitized
DATA = toys.gappy_data(40).to_numpy()
POINT = np.array([0.7, 0.4, 1.2])


def likelihood(point, data=DATA):
    return dj.log_likelihood(toys.pair(), dict(zip(["rho", "phi", "mu"], point, strict=True)), data)


def joint_density(point, data=DATA):
    return toys.Joint(len(data), dict(zip(["rho", "phi", "mu"], point, strict=True))).log_density(data)


def differences(function, point):
    return np.array([function(point + step) - function(point - step) for step in 1e-6 * np.eye(len(point))]) / 2e-6


def calls(function, *arguments):
    text = jax.jit(function).lower(*arguments).as_text()
    return set(re.findall(r"custom_call @(\w+)", text)), "stablehlo.while" in text


def test_a_value_does_no_adjoint_work_and_no_derivative_needs_a_loop():
    assert calls(likelihood, POINT) == ({"dsgejax_formulas", "dsgejax_likelihood"}, False)
    for transform in (jax.grad, jax.jacfwd):
        for function, argument in ((transform(likelihood), POINT), (jax.vmap(transform(likelihood)), POINT[None])):
            assert calls(function, argument) == ({"dsgejax_formulas", "dsgejax_gradient", "dsgejax_pull_back"}, False)
    assert calls(lambda rho: dj.solve(toys.pair(), {"rho": rho}).impact.values, 0.5)[0] >= {"dsgejax_solve"}


def test_first_derivatives_in_both_modes():
    expected = differences(joint_density, POINT)
    for transform in (jax.grad, jax.jacfwd, lambda f: jax.grad(jax.checkpoint(f))):
        np.testing.assert_allclose(transform(likelihood)(POINT), expected, rtol=1e-6)
    with jax.disable_jit():
        np.testing.assert_allclose(jax.grad(likelihood)(POINT), expected, rtol=1e-6)


def test_derivatives_by_data_with_gaps():
    expected = differences(lambda scale: joint_density(POINT, scale * DATA), np.ones(2))
    found = jax.jacfwd(lambda scale: likelihood(POINT, scale * DATA))(np.ones(2))
    np.testing.assert_allclose(found, expected, rtol=1e-6)
    by_data = jax.grad(likelihood, 1)(POINT, DATA)
    assert not by_data[np.isnan(DATA)].any()
    np.testing.assert_allclose(np.nansum(by_data * DATA, axis=0), expected, rtol=1e-6)


def test_nested_batches_that_share_some_arguments():
    points, samples = POINT * np.array([[1.0], [0.5], [9.0]]), np.stack([DATA, 2 * DATA[::-1]])
    both = jax.value_and_grad(likelihood)
    values, slopes = jax.jit(jax.vmap(jax.vmap(both, (0, None)), (None, 0)))(points, samples)
    for i, j in np.ndindex(2, 2):
        assert values[i, j] == pytest.approx(joint_density(points[j], samples[i]), rel=1e-10)
        np.testing.assert_allclose(slopes[i, j], jax.jit(both)(points[j], samples[i])[1], rtol=1e-13)
    assert (values[:, 2] == -np.inf).all() and not slopes[:, 2].any()
    assert jax.vmap(likelihood)(points[:0]).shape == (0,)


def test_exported_code_needs_no_kernel():
    exported = jax.export.export(jax.jit(likelihood), platforms=["cpu"])(POINT)
    assert "dsgejax_" not in "".join(re.findall(r"custom_call @\w+", exported.mlir_module()))
    assert exported.call(POINT) == pytest.approx(joint_density(POINT), rel=1e-10)


def test_threads_do_not_disturb_each_other():
    call, points = jax.jit(jax.value_and_grad(likelihood)), POINT * np.linspace(0.1, 1.6, 400)[:, None]
    alone = [jax.device_get(call(point)) for point in points]
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(lambda point: jax.device_get(call(point)), points))
    np.testing.assert_equal(together, alone)


def coefficients(x, y):
    """One formula for each of the kernel's operations."""
    unary = [lax.neg, lax.square, lax.sqrt, lax.rsqrt, lax.cbrt, lax.exp, lax.expm1, lax.log, lax.log1p, lax.logistic]
    unary += [lax.sin, lax.cos, lax.tan, lax.asin, lax.acos, lax.atan, lax.sinh, lax.cosh, lax.tanh, lax.erf, lax.erfc]
    truths = [x < y, x <= y, x > y, x >= y, x == y, x != y, (x < y) & (y < 0.6), (x < y) | (y < 0.3), ~(x < y)]
    return [
        *(function(x) for function in unary),
        *(function(x, y) for function in (lax.add, lax.sub, lax.mul, lax.div, lax.pow, lax.max, lax.min)),
        *(jnp.where(truth, x, y * y) for truth in truths),
        (x - y) ** 3 + y**-2,
        lax.abs(x - y) + lax.sign(x - y),
        (x > y).astype(float) * x,
    ]


def model_of(formulas):
    return dj.Model(
        lambda x, e, p: [x.y - e.u],
        variables="y",
        shocks="u",
        parameters=dict(a=0.5, b=0.5),
        steady_state=dict(y=0.0),
        observables=lambda x, p: {f"o{i}": x.y + value for i, value in enumerate(formulas(p.a, p.b))},
    )


def test_each_operation_has_jaxs_value_and_derivative():
    regime = model_of(coefficients).structure.regimes[0]
    formulas = encode(regime.shared.parameters, [row.value for row in regime.traced.observables.values()])
    assert {code for code, *_ in formulas.instructions} == set(native.operation_codes().values())

    def in_jax(point):
        return jnp.stack(coefficients(*point))

    points = np.array([[0.2, 0.7], [0.8, 0.1], [0.4, 0.4], [0.3, 0.5]])
    for transform in (jax.vmap, lambda f: jax.vmap(jax.jacrev(f))):
        np.testing.assert_allclose(*(jax.jit(transform(f))(points) for f in (formulas, in_jax)), rtol=1e-13, atol=1e-16)


def test_formulas_that_the_kernel_lacks_are_left_to_jax():
    model = model_of(lambda a, b: [lax.lgamma(a) + jnp.linalg.det(jnp.array([[a, b], [1, 2]]))])

    def value(a):
        return dj.log_likelihood(model, {"a": a}, np.zeros((1, 1)))

    mean = np.log(np.pi) / 2 + 0.5
    assert value(0.5) == pytest.approx(-(np.log(2 * np.pi) + mean**2) / 2)
    assert jax.grad(value)(0.5) == pytest.approx(-mean * (2 - np.euler_gamma - 2 * np.log(2)))
    assert "dsgejax_gradient" in calls(jax.grad(value), 0.5)[0]
