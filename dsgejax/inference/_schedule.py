"""Advancing many estimations together.

A *lane* is one of several like computations that need nothing of each other: a start of a search, a chain or a
particle. A *routine* does the work of one lane. Its first argument is a `Lift`, which compiles the functions that it
calls; on an accelerator that also vectorises them, and the routine's arrays then have a first axis of lanes.

An estimation is a generator, of the type `Steps`. It does no heavy work itself, but asks for it with
`results = yield from each_lane(routine, lanes)`. The `Scheduler` pools like requests from different estimations, so
that one compiled call serves them all.
"""

from collections import defaultdict
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from ..core import Device, map_lanes, signature, working_bytes
from ..errors import DsgeError, EstimationError
from ._target import Target, potential_and_gradient

# A trajectory keeps a few dozen vectors of parameters besides the gradient's arrays, and so does L-BFGS.
_SPARE_VECTORS = 400

_Result = TypeVar("_Result")
Lane: TypeAlias = tuple[Target, *tuple[object, ...]]
"""A routine's arguments after the `Lift`."""


class Work(NamedTuple):
    routine: Callable[..., object]
    lanes: Sequence[Lane]
    effort: float = 0.0
    """A guess at each lane's cost. Vectorised lanes wait for the slowest, so like costs go together."""


Steps: TypeAlias = Generator[Work, Any, _Result]
"""An estimation, or a part of one. It is sent what each `Work` gave, and ends with its result."""


def each_lane(routine: Callable[..., _Result], lanes: Sequence[Lane], effort: float = 0.0) -> Steps[list[_Result]]:
    """`routine(lift, *lane)` for each lane, once the scheduler has run it."""
    results: list[_Result] = yield Work(routine, lanes, effort)
    return results


class Scheduler:
    """Runs estimations, of which `members` are expected, each with about `lanes` lanes at a time."""

    def __init__(self, device: Device | None, members: int = 1, lanes: int = 4) -> None:
        self.device = (device or Device()).for_lanes(members * lanes)
        self._members = members
        self._lanes = lanes
        self._widths: dict[Hashable, int] = {}

    def run_one(self, steps: Steps[_Result]) -> _Result:
        ((_, outcome),) = self.run([steps])
        if isinstance(outcome, DsgeError):
            raise outcome
        return outcome

    def run(self, estimations: Iterable[Steps[_Result]]) -> Iterator[tuple[int, _Result | DsgeError]]:
        """The position and outcome of each estimation as it ends; the outcome of a failed one is its error."""
        waiting = enumerate(estimations)
        while running := dict(islice(waiting, self._members_at_once())):
            yield from self._run_together(running)

    def _members_at_once(self) -> int:
        lanes = 1024 * max(len(self.device.shards), 1) if self.device.vectorizes else 16 * self.device.threads
        return max(lanes // self._lanes, 1)

    def _run_together(self, running: dict[int, Steps[_Result]]) -> Iterator[tuple[int, _Result | DsgeError]]:
        answers: dict[int, list[object]] = {}
        while running:
            pools: dict[Hashable, dict[int, Work]] = defaultdict(dict)
            for i, steps in list(running.items()):
                reply = self._advance(steps, answers.pop(i, None))
                if isinstance(reply, Work):
                    pools[reply.routine, signature(reply.lanes[0])][i] = reply
                else:
                    del running[i]
                    yield i, reply
            for pool in pools.values():
                answers |= self._run_pool(pool)

    def _advance(self, steps: Steps[_Result], answer: list[object] | None) -> Work | _Result | DsgeError:
        """The estimation's next request, or else its outcome."""
        try:
            with self.device.placed():
                return steps.send(answer)
        except StopIteration as end:
            result: _Result = end.value
            return result
        except DsgeError as error:
            return error
        except (np.linalg.LinAlgError, ArithmeticError) as error:
            return EstimationError(f"The sampler's arithmetic broke down ({error}). Look at the data's units.")

    def _run_pool(self, pool: dict[int, Work]) -> dict[int, list[object]]:
        order = sorted(pool, key=lambda i: -pool[i].effort)
        lanes = [lane for i in order for lane in pool[i].lanes]
        results = iter(map_lanes(pool[order[0]].routine, lanes, self.device, self._width(lanes[0][0])))
        return {i: list(islice(results, len(pool[i].lanes))) for i in order}

    def _width(self, target: Target) -> int:
        """The lanes in one vectorised call. It is the same at every stage, so that the gradient is compiled once."""
        if not self.device.vectorizes:
            return 0
        key = signature(target)
        if key not in self._widths:
            position = np.zeros(len(target.places))
            self._widths[key] = self.device.width(
                min(self._members, self._members_at_once()) * self._lanes,
                lambda: working_bytes(potential_and_gradient, target, position) + _SPARE_VECTORS * position.nbytes,
            )
        return self._widths[key]
