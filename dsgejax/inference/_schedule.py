"""Advancing many estimations together.

An estimation is a generator: it yields `Work`, receives one result for each lane, and in the end returns its
outcome. Like work from different estimations is pooled here, so that one compiled call serves them all.
"""

from collections import defaultdict
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ..core import Device, map_lanes, signature, working_bytes
from ..errors import DsgeError, EstimationError
from ._target import potential_and_gradient

# A trajectory keeps a few dozen vectors of parameters besides the gradient's arrays, and so does L-BFGS.
_SPARE_VECTORS = 400


class Work(NamedTuple):
    routine: Callable[..., Any]
    """`(lift, target, ...) -> result`, written for one lane or for many alike."""
    lanes: list[tuple[Any, ...]]
    effort: float = 0.0
    """A guess at each lane's cost. Vectorised lanes wait for the slowest, so like costs go together."""


Steps = Generator[Work, list[Any], Any]


class Scheduler:
    """Runs estimations, of which `members` are expected, each with about `lanes` lanes at a time."""

    def __init__(self, device: Device | None, members: int = 1, lanes: int = 4) -> None:
        self.device = (device or Device()).for_lanes(members * lanes)
        self._members, self._lanes = members, lanes
        self._widths: dict[Hashable, int] = {}

    def run_one(self, steps: Steps) -> Any:
        ((_, outcome),) = self.run([steps])
        if isinstance(outcome, DsgeError):
            raise outcome
        return outcome

    def run(self, estimations: Iterable[Steps]) -> Iterator[tuple[int, Any]]:
        """The position and outcome of each estimation as it ends; the outcome of a failed one is its error."""
        waiting = enumerate(estimations)
        while wave := {i: (steps, None) for i, steps in islice(waiting, self._wave_size())}:
            yield from self._run_wave(wave)

    def _wave_size(self) -> int:
        lanes = 1024 * max(len(self.device.shards), 1) if self.device.vectorizes else 16 * self.device.threads
        return max(lanes // self._lanes, 1)

    def _run_wave(self, live: dict[int, tuple[Steps, Any]]) -> Iterator[tuple[int, Any]]:
        while live:
            pools: dict[Hashable, list[tuple[int, Work]]] = defaultdict(list)
            for i, (steps, results) in list(live.items()):
                try:
                    with self.device.placed():
                        work = steps.send(results)
                except (StopIteration, DsgeError) as end:
                    del live[i]
                    yield i, end.value if isinstance(end, StopIteration) else end
                except (np.linalg.LinAlgError, ArithmeticError) as error:
                    del live[i]
                    yield (
                        i,
                        EstimationError(f"The sampler's arithmetic broke down ({error}). Look at the data's units."),
                    )
                else:
                    pools[work.routine, signature(work.lanes[0])].append((i, work))
            for pool in pools.values():
                pool.sort(key=lambda item: -item[1].effort)
                lanes = [lane for _, work in pool for lane in work.lanes]
                results = iter(map_lanes(pool[0][1].routine, lanes, self.device, self._width(lanes[0][0])))
                for i, work in pool:
                    live[i] = live[i][0], list(islice(results, len(work.lanes)))

    def _width(self, target: Any) -> int:
        """One width for every stage, so that the gradient is compiled once."""
        if not self.device.vectorizes:
            return 0
        key, position = signature(target), np.zeros(len(target.places))
        if key not in self._widths:
            self._widths[key] = self.device.width(
                min(self._members, self._wave_size()) * self._lanes,
                lambda: working_bytes(potential_and_gradient, target, position) + _SPARE_VECTORS * position.nbytes,
            )
        return self._widths[key]
