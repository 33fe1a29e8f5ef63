"""One operation with two implementations, of which the platform chooses one when the code is compiled.

`lax.platform_dependent` would trace both, and tracing the JAX path takes longer than all else before a first result.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from ..core import STATUS_TANGENT
from ._library import is_active

Result = TypeVar("Result")
FlatFunction = Callable[..., list[Array]]
Density = Callable[..., tuple[Array, Array]]
"""From arguments to a log density and its status."""


@dataclass(frozen=True, eq=False)
class Paths:
    """Functions of the same arrays with the same results."""

    kernel: FlatFunction
    definition: FlatFunction


_either = Primitive("kernel_or_jax")
_either.multiple_results = True


def either(kernel: Callable[..., Result], definition: Callable[..., Result], *arguments: object) -> Result:
    """`kernel(*arguments)` on a CPU; `definition(*arguments)` elsewhere, and under any derivative.

    Neither function may close over traced values.
    """
    if not is_active():
        return definition(*arguments)
    leaves, tree = jax.tree.flatten(arguments)
    result_trees = []

    def flat(function: Callable[..., Result], *values: Array) -> list[Array]:
        results, result_tree = jax.tree.flatten(function(*jax.tree.unflatten(tree, values)))
        result_trees.append(result_tree)
        return results

    results = _bind(partial(flat, kernel), partial(flat, definition), [jnp.asarray(leaf) for leaf in leaves])
    result: Result = jax.tree.unflatten(result_trees[0], results)
    return result


def _bind(kernel: FlatFunction, definition: FlatFunction, arrays: Sequence[Array]) -> list[Array]:
    jitted = jax.jit(kernel)  # so that lowering finds this trace again
    shapes = tuple(jitted.trace(*arrays).jaxpr.out_avals)
    result: list[Array] = _either.bind(*arrays, paths=Paths(jitted, definition), shapes=shapes)
    return result


def _shapes(*_: object, paths: Paths, shapes: tuple[object, ...]) -> tuple[object, ...]:
    return shapes


def _run(*arrays: Array, **parameters: object) -> list[Array]:
    with jax.disable_jit(False):
        result: list[Array] = jax.jit(partial(_either.bind, **parameters))(*arrays)
        return result


def _lower(context: mlir.LoweringRuleContext, *operands: object, paths: Paths, shapes: object, on_cpu: bool) -> Any:
    # Exported code must run in a process that has no kernel.
    exporting = getattr(context.module_context.lowering_parameters, "for_export", False)
    function = paths.kernel if on_cpu and not exporting else paths.definition
    return mlir.lower_fun(function, multiple_results=True)(context, *operands)


def _batch(
    arrays: Sequence[Array], axes: Sequence[int | None], *, paths: Paths, shapes: Sequence[object]
) -> tuple[list[Array], list[int]]:
    kernel, definition = (jax.vmap(function, tuple(axes)) for function in (paths.kernel, paths.definition))
    return _bind(kernel, definition, arrays), [0] * len(shapes)


def _differentiate(
    arrays: Sequence[Array], changes: Sequence[Array | ad.Zero], *, paths: Paths, shapes: object
) -> tuple[list[Array], list[Array]]:
    moving = [i for i, change in enumerate(changes) if not isinstance(change, ad.Zero)]
    function = with_moving(paths.definition, tuple(arrays), moving)
    return jax.jvp(function, [arrays[i] for i in moving], [changes[i] for i in moving])


_either.def_abstract_eval(_shapes)
_either.def_impl(_run)
mlir.register_lowering(_either, partial(_lower, on_cpu=False))
mlir.register_lowering(_either, partial(_lower, on_cpu=True), platform="cpu")
batching.primitive_batchers[_either] = _batch
ad.primitive_jvps[_either] = _differentiate


def with_moving(
    function: Callable[..., Result], arguments: tuple[object, ...], moving: Sequence[int]
) -> Callable[..., Result]:
    """`function` of the leaves of `arguments` at the places `moving` alone, with the other leaves held."""
    leaves, tree = jax.tree.flatten(arguments)

    def of_moving(*values: Array) -> Result:
        replaced = dict(zip(moving, values, strict=True))
        return function(*jax.tree.unflatten(tree, [replaced.get(i, leaf) for i, leaf in enumerate(leaves)]))

    return of_moving


def density(kernel: Density, definition: Density) -> Density:
    """`either` for a log density, whose first derivatives the kernel gives as well, though only in reverse mode.

    A scalar's gradient comes with its value, and one inner product then serves forward and reverse mode alike.
    A failure has a gradient of zero.
    """
    if not is_active():
        return definition

    @jax.custom_jvp
    def evaluate(*arguments: object) -> tuple[Array, Array]:
        return either(kernel, definition, *arguments)

    @partial(evaluate.defjvp, symbolic_zeros=True)
    def differentiate(
        arguments: tuple[object, ...], tangents: tuple[object, ...]
    ) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        changes = jax.tree.leaves(tangents)
        moving = [i for i, change in enumerate(changes) if not isinstance(change, SymbolicZero)]
        in_kernel, defined = (partial(_with_gradient, function, moving) for function in (kernel, definition))
        (value, status), slopes = either(in_kernel, defined, *arguments)
        leaves, total = jax.tree.leaves(arguments), jnp.zeros(())
        for i, slope in zip(moving, slopes, strict=True):
            # A NaN may move with a missing observation or a failure, and must not get through.
            total += jnp.sum(slope * jnp.where((status == 0) & ~jnp.isnan(leaves[i]), changes[i], 0.0))
        return (value, status), (total, STATUS_TANGENT)

    return evaluate


def _with_gradient(
    function: Density, moving: Sequence[int], *arguments: object
) -> tuple[tuple[Array, Array], list[Array]]:
    leaves = jax.tree.leaves(arguments)
    gradient = jax.value_and_grad(with_moving(function, arguments, moving), range(len(moving)), has_aux=True)
    (value, status), slopes = gradient(*(leaves[i] for i in moving))
    return (value, status), [jnp.where(status == 0, slope, 0.0) for slope in slopes]
