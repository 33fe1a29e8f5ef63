"""Running one routine on many lanes (starts, chains, particles or draws) in the way that suits the hardware."""

import os
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import jax
import numpy as np
import threadpoolctl

from ._messages import require_count
from .errors import RequestError

Function = Callable[..., Any]


@dataclass(frozen=True)
class Device:
    """How work is spread. By default a CPU runs a lane on each core, and an accelerator vectorises lanes.

    Args:
        vectorize: whether lanes run in lockstep under `vmap`.
        memory: bytes of device memory that one vectorised call may need.
        cores: threads when lanes are not vectorised; by default all that this process may use.
        shards: several of `jax.devices()`, over which vectorised lanes are sharded.
    """

    vectorize: bool | None = None
    memory: float = 2e9
    cores: int | None = None
    shards: Sequence[Any] = ()
    _optimizes: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if self.cores is not None:
            require_count("cores", self.cores)
        if not self.memory > 0:
            raise RequestError(f"`memory` is a positive number of bytes, not {self.memory}.")
        if len(self.shards) and self.vectorize is False:
            raise RequestError("Sharding needs vectorised lanes. Leave `vectorize` unset.")

    @property
    def _vectorizes(self) -> bool:
        automatic = len(self.shards) > 0 or jax.default_backend() != "cpu"
        return automatic if self.vectorize is None else self.vectorize

    @property
    def _threads(self) -> int:
        usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.cores or usable or 1

    def _width(self, lanes: int, lane_bytes: Callable[[], float]) -> int:
        """Lanes in one vectorised call: all of them if the budget allows, in equal shares for the shards."""
        shards = max(len(self.shards), 1)
        share = int(self.memory // lane_bytes())
        if share < 1:
            raise RequestError(f"One lane needs up to {lane_bytes():.3g} bytes, which is more than `memory` allows.")
        return min(-(-lanes // shards), share) * shards


class BriefUse(Device):
    """For code that runs on a few hundred draws: unoptimised, it compiles in a third of the time."""

    _optimizes: ClassVar[bool] = False


class Lift:
    """Turns a function of one lane into the compiled function that a routine calls on its group of lanes."""

    def __init__(self, vectorized: bool = False, shards: Sequence[Any] = (), optimized: bool = True) -> None:
        self._how = vectorized, tuple(shards), optimized
        self.stop = threading.Event()

    def __call__(self, function: Function) -> Function:
        if self.stop.is_set():
            raise KeyboardInterrupt
        return _compiled(function, *self._how)


@cache
def _compiled(function: Function, vectorized: bool, shards: tuple[Any, ...], optimized: bool) -> Function:
    if vectorized:
        function = jax.vmap(function)
    if shards:
        # Each shard runs its own loops, so that no device waits for another's slowest lane.
        mesh, by_lane = jax.sharding.Mesh(np.array(shards), ("lane",)), jax.sharding.PartitionSpec("lane")
        function = jax.shard_map(function, mesh=mesh, in_specs=by_lane, out_specs=by_lane, check_vma=False)
    return _CompiledOnce(
        jax.jit(function, compiler_options=None if optimized else {"xla_backend_optimization_level": 0})
    )


class _CompiledOnce:
    """Makes other threads wait for a compilation that has begun, where each would otherwise repeat it."""

    def __init__(self, jitted: Function) -> None:
        self._jitted = jitted
        self._locks: dict[int, threading.Lock] = {}
        self._seen: set[int] = set()

    def __call__(self, *arguments: Any) -> Any:
        key = hash(signature(arguments))
        if key in self._seen:
            return self._jitted(*arguments)
        with self._locks.setdefault(key, threading.Lock()):
            result = self._jitted(*arguments)
            self._seen.add(key)
        return result


def signature(tree: Any) -> Hashable:
    """What lanes must share to run in one compiled call."""
    leaves, structure = jax.tree.flatten(tree)
    return structure, tuple(getattr(leaf, "shape", ()) for leaf in leaves)


def map_lanes(routine: Function, lanes: Sequence[tuple[Any, ...]], device: Device, width: int = 0) -> list[Any]:
    """`routine(lift, *lane)` for each lane: `width` at a time under `vmap`, or with width 0 singly in threads."""
    if not width:
        lift = Lift(optimized=device._optimizes)
        with threads(device._threads, lift.stop) as pool:
            return list(pool.map(lambda lane: jax.device_get(routine(lift, *lane)), lanes))
    results: list[Any] = []
    for first in range(0, len(lanes), width):
        group = list(lanes[first : first + width])
        # The last group is filled up with repeats, so that it needs no compilation of its own.
        stacked = jax.tree.map(lambda *leaves: np.stack(leaves), *group, *[group[-1]] * (width - len(group)))
        result = jax.device_get(routine(Lift(True, device.shards), *stacked))
        results += [jax.tree.map(lambda leaf, i=i: leaf[i], result) for i in range(len(group))]
    return results


@cache
def _blas() -> threadpoolctl.ThreadpoolController:
    import scipy.linalg  # noqa: F401  (loads the LAPACK that JAX calls)

    return threadpoolctl.ThreadpoolController()


@contextmanager
def threads(count: int, stop: threading.Event | None = None) -> Iterator[ThreadPoolExecutor]:
    """A pool that stops promptly on Ctrl-C. BLAS keeps to one thread, since its own would fight the pool's."""
    pool = ThreadPoolExecutor(count)
    with _blas().limit(limits=1):
        try:
            yield pool
        finally:
            if stop is not None:
                stop.set()
            pool.shutdown(cancel_futures=True)


def working_bytes(function: Function, *arguments: Any) -> int:
    """A bound on the memory of one call, found without compiling: all its intermediate arrays together."""

    def total(jaxpr: Any) -> int:
        size = 0
        for equation in jaxpr.eqns:
            size += sum(8 * int(np.prod(getattr(output.aval, "shape", ()))) for output in equation.outvars)
            for value in equation.params.values():
                for inner in value if isinstance(value, tuple) else (value,):
                    size += total(inner) if hasattr(inner, "eqns") else 0
        return size

    inputs = sum(np.asarray(leaf).nbytes for leaf in jax.tree.leaves(arguments))
    return inputs + total(jax.make_jaxpr(function)(*arguments))
