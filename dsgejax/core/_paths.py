"""The switch between the CPU kernel and the JAX code that defines it."""

from contextlib import AbstractContextManager

import jax

# Part of the key of compiled code, unlike a plain variable.
_allowed = jax.make_user_context(default_value=True)


def kernel_is_allowed() -> bool:
    return bool(_allowed.value)


def jax_only() -> AbstractContextManager[None]:
    """A context in which this thread traces the JAX path alone, as tests and benchmarks need for comparing the two."""
    result: AbstractContextManager[None] = _allowed(False)
    return result
