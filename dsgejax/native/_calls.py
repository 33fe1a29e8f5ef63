"""The kernel's calls, as functions of JAX arrays. `src/calls/` reads what is written here, in the same order."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ._library import status

_VALUE, _STATUS = jax.ShapeDtypeStruct((1,), np.float64), jax.ShapeDtypeStruct((1,), np.int64)


class Layout:
    """A call's arguments: whole numbers that are known when compiling, and real numbers that are not."""

    def __init__(self) -> None:
        self.description: list[int] = []
        self._numbers: list[Array] = []

    def counts(self, *values: int) -> None:
        self.description += map(int, values)

    def places(self, *lists: Sequence[int] | np.ndarray) -> None:
        for positions in lists:
            self.counts(len(positions), *positions)

    def inputs(self, *arrays: ArrayLike) -> None:
        self._numbers += [jnp.ravel(jnp.asarray(array, float)) for array in arrays]

    def numbers(self) -> Array:
        return jnp.concatenate(self._numbers)


def _call(
    name: str, results: Sequence[jax.ShapeDtypeStruct], description: Sequence[int], *vectors: Array
) -> list[Array]:
    # The kernel loops over a batch itself, which spares XLA a loop to compile.
    call = jax.ffi.ffi_call(f"dsgejax_{name}", list(results), vmap_method="expand_dims")
    return list(call(*vectors, description=np.array(description, np.int32)))


def _reals(size: int) -> jax.ShapeDtypeStruct:
    return jax.ShapeDtypeStruct((size,), np.float64)


def solve(equations: Layout, variables: int, states: int, shocks: int) -> tuple[list[Array], Array]:
    """The variables' answers to the states, the shocks and the equations' disturbances; and the status."""
    widths = states, shocks, variables
    results = [*(_reals(variables * width) for width in widths), _STATUS]
    *matrices, code = _call("solve", results, equations.description, equations.numbers())
    return [matrix.reshape(variables, width) for matrix, width in zip(matrices, widths, strict=True)], code[0]


def sum_series(factors: tuple[Array, ...], constant: Array, limit: int) -> Array:
    """The sum of `L^k constant R^k` for `factors = (L, R)`, or `(L,)` when `R = L'`; NaN after `limit` doublings."""
    right = factors[1] if len(factors) == 2 else jnp.zeros(0)
    vectors = (jnp.ravel(matrix).astype(float) for matrix in (factors[0], right, constant))
    return _call("stein", [_reals(constant.size)], [*constant.shape, limit], *vectors)[0].reshape(constant.shape)


def log_likelihood(layout: Layout, data: Array) -> tuple[Array, Array]:
    """The log likelihood and its status. It can be differentiated once, in reverse mode."""
    return _log_likelihood(tuple(layout.description), layout.numbers(), jnp.ravel(data).astype(float))


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def _log_likelihood(description: tuple[int, ...], numbers: Array, data: Array) -> tuple[Array, Array]:
    value, code = _call("likelihood", [_VALUE, _STATUS], description, numbers, data)
    return value[0], code[0]


def _with_slopes(description: tuple[int, ...], numbers: Array, data: Array) -> tuple[tuple[Array, Array], list[Array]]:
    results = _VALUE, _STATUS, _reals(numbers.size), _reals(data.size)
    value, code, *slopes = _call("gradient", results, description, numbers, data)
    return (value[0], code[0]), slopes


_log_likelihood.defvjp(_with_slopes, lambda _, slopes, weights: tuple(weights[0] * slope for slope in slopes))


def operation_codes() -> dict[str, int]:
    """The code of each of JAX's primitives that `Formulas` can hold."""
    return {name: code for code, name in enumerate(status().operations)}


@dataclass(frozen=True)
class Formulas:
    """Scalar operations on slots, which hold the inputs, then the constants, then each instruction's result.

    Calling it gives the outputs, which can be differentiated once, in reverse mode.
    """

    constants: tuple[float, ...]
    instructions: tuple[tuple[int, int, int, int], ...]
    """The operation's code, and the slots of three operands."""
    outputs: tuple[int, ...]

    def __call__(self, inputs: Array) -> Array:
        return _evaluate(self, inputs.astype(float))

    def run(self, name: str, size: int, inputs: Array, *more: Array) -> Array:
        layout = Layout()
        layout.places([item for instruction in self.instructions for item in instruction], self.outputs)
        return _call(name, [_reals(size)], layout.description, inputs, jnp.array(self.constants, float), *more)[0]


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def _evaluate(formulas: Formulas, inputs: Array) -> Array:
    return formulas.run("formulas", len(formulas.outputs), inputs)


_evaluate.defvjp(
    lambda formulas, inputs: (_evaluate(formulas, inputs), inputs),
    lambda formulas, inputs, slopes: (formulas.run("pull_back", inputs.size, inputs, slopes),),
)
