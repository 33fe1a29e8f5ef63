"""Loops of cheap steps whose number depends on the data.

A GPU stops after each trip of a `while` loop, until the host has read whether to go on. So on an accelerator these
loops take a stride of several steps in straight code, in which a step past the end changes nothing. A CPU tests after
each step. The result is the same on both.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

State = TypeVar("State")


@dataclass(frozen=True)
class Loop(Generic[State]):
    """`while unfinished(state): state = step(state)`."""

    unfinished: Callable[[State], Array]
    step: Callable[[State], State]
    stride: int

    def finish(self, state: State) -> State:
        """The last state, for which an accelerator waits once a stride."""
        return _by_platform(state, self._stepwise, partial(lax.while_loop, self.unfinished, self._one_stride))

    def advance(self, state: State) -> State:
        """The state at least a stride further on, or the last one. An accelerator does not wait at all."""
        return _by_platform(state, self._stepwise, self._one_stride)

    def _stepwise(self, state: State) -> State:
        return lax.while_loop(self.unfinished, self.step, state)

    def _one_stride(self, state: State) -> State:
        def step_if_needed(state: State, _: None) -> tuple[State, None]:
            return select(self.unfinished(state), self.step(state), state), None

        return lax.scan(step_if_needed, state, length=self.stride, unroll=True)[0]


def select(condition: Array, if_true: State, if_false: State) -> State:
    """`jnp.where` for every array of a record."""
    result: State = jax.tree.map(partial(jnp.where, condition), if_true, if_false)
    return result


def _by_platform(state: State, on_cpu: Callable[[State], State], elsewhere: Callable[[State], State]) -> State:
    result: State = lax.platform_dependent(state, cpu=on_cpu, default=elsewhere)
    return result
