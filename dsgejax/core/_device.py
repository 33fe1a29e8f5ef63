"""Running one routine on many lanes in the way that suits the hardware.

A lane is one independent piece of work: a start, a chain, a particle or a block of draws.
"""

import dataclasses
import os
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, Literal, Self, TypeVar, get_args

import jax
import numpy as np
import threadpoolctl
from jax.extend.core import ClosedJaxpr, Jaxpr

from ..errors import RequestError
from ._messages import require_count, unknown_name
from ._paths import jax_only

Function = Callable[..., Any]
_Result = TypeVar("_Result")
Platform = Literal["auto", "cpu", "gpu"]

# A gradient on an accelerator is many small launches, whatever the width, so it needs many lanes to beat a core.
# This is a judgement, not a measurement.
_LANES_WORTH_A_CORE = 32


@dataclass(frozen=True)
class Device:
    """Where work runs, and how its lanes (starts, chains, particles or draws) are spread.

    By default a CPU runs a lane on each core, and an accelerator vectorises lanes.

    Args:
        vectorize: whether lanes run in lockstep under `vmap`.
        memory: bytes of device memory that one vectorised call may need.
        cores: threads when lanes are not vectorised; by default all that this process may use.
        shards: several of `jax.devices()`, over which vectorised lanes are sharded.
        platform: "cpu", "gpu" or "auto". That takes JAX's accelerator, if there is one, for at least 32 lanes for each
            of the `cores`, or if `vectorize` is true; and else the CPU.
    """

    vectorize: bool | None = None
    memory: float = 2e9
    cores: int | None = None
    shards: Sequence[jax.Device] = ()
    platform: Platform = "auto"
    optimizes: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if self.cores is not None:
            require_count("cores", self.cores)
        if not self.memory > 0:
            raise RequestError(f"`memory` is a positive number of bytes, not {self.memory}.")
        if len(self.shards) and self.vectorize is False:
            raise RequestError("Sharding needs vectorised lanes. Leave `vectorize` unset.")
        if self.platform not in get_args(Platform):
            raise unknown_name("platform", self.platform, get_args(Platform))
        if self.platform != "auto" and any(shard.platform != self.platform for shard in self.shards):
            raise RequestError(f"The `shards` are not all on the platform {self.platform!r}. Leave `platform` unset.")

    def for_lanes(self, lanes: int) -> Self:
        """Internal: the device for work of this width.

        The hardware is looked at only now, since a `Device` may be made on one machine for use on another.
        """
        if self.platform != "auto":
            require_platform(self.platform)
        elif jax.default_backend() != "cpu" and not self._suits_accelerator(lanes) and _devices("cpu"):
            return dataclasses.replace(self, platform="cpu")
        return self

    def _suits_accelerator(self, lanes: int) -> bool:
        if len(self.shards) or self.vectorize is not None:
            return self.vectorize is not False
        return self.optimizes and lanes >= _LANES_WORTH_A_CORE * self.threads

    def placed(self) -> AbstractContextManager[object]:
        """Internal: a context in which JAX computes on the platform. It holds for one thread, so each must enter it."""
        if self.platform == "auto" or len(self.shards):
            return nullcontext()
        # JAX compiles anew for each default device, so none is named where it would change nothing.
        if self.platform == jax.default_backend() and jax.default_device.value is None:
            return nullcontext()
        result: AbstractContextManager[object] = jax.default_device(require_platform(self.platform))
        return result

    @property
    def vectorizes(self) -> bool:
        """Internal: whether lanes run in lockstep."""
        platform = jax.default_backend() if self.platform == "auto" else self.platform
        return (len(self.shards) > 0 or platform != "cpu") if self.vectorize is None else self.vectorize

    @property
    def threads(self) -> int:
        """Internal: how many lanes run at once when they do not."""
        usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.cores or usable or 1

    def width(self, lanes: int, lane_bytes: Callable[[], float]) -> int:
        """Internal: lanes in one vectorised call; all of them if the budget allows, in equal shares for the shards."""
        shards = max(len(self.shards), 1)
        share = int(self.memory // lane_bytes())
        if share < 1:
            raise RequestError(f"One lane needs up to {lane_bytes():.3g} bytes, which is more than `memory` allows.")
        return min(-(-lanes // shards), share) * shards


class BriefUse(Device):
    """For code that runs on a few hundred draws: unoptimised on the CPU, it compiles in a third of the time."""

    optimizes: ClassVar[bool] = False


def require_platform(platform: str) -> jax.Device:
    """This process's first device of the platform, or an error that says how to get one."""
    if found := _devices(platform):
        return found[0]
    install = (
        'Install JAX for your card, as with `pip install "dsgejax[cuda]"`, and check' if platform == "gpu" else "Check"
    )
    raise RequestError(
        f"A {platform.upper()} was asked for, but JAX finds none here. {install} that JAX_PLATFORMS does not rule it "
        'out. Or choose "auto".'
    )


def _devices(platform: str) -> Sequence[jax.Device]:
    try:
        result: Sequence[jax.Device] = jax.local_devices(backend=platform)
        return result
    except RuntimeError:
        return ()


class Lift:
    """Compiles a function of one lane for the way in which lanes run: singly, or side by side under `vmap`.

    A routine is plain Python around such calls, `lift(function)(arguments)`, so one routine serves both ways.
    """

    def __init__(self, vectorized: bool = False, shards: Sequence[jax.Device] = (), optimized: bool = True) -> None:
        self._vectorized = vectorized
        self._shards = tuple(shards)
        self._optimized = optimized
        self.stop = threading.Event()

    def __call__(self, function: Function) -> Function:
        if self.stop.is_set():
            raise KeyboardInterrupt
        return _compiled(function, self._vectorized, self._shards, self._optimized)


@cache
def _compiled(function: Function, vectorized: bool, shards: tuple[jax.Device, ...], optimized: bool) -> Function:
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

    def __call__(self, *arguments: object) -> object:
        key = hash(signature(arguments))
        if key in self._seen:
            return self._jitted(*arguments)
        with self._locks.setdefault(key, threading.Lock()):
            result = self._jitted(*arguments)
            self._seen.add(key)
        return result


def signature(tree: object) -> Hashable:
    """What lanes must share to run in one compiled call."""
    leaves, structure = jax.tree.flatten(tree)
    return structure, tuple(getattr(leaf, "shape", ()) for leaf in leaves)


def map_lanes(
    routine: Callable[..., _Result], lanes: Sequence[tuple[object, ...]], device: Device, width: int = 0
) -> list[_Result]:
    """`routine(lift, *lane)` for each lane: `width` at a time under `vmap`, or with width 0 singly in threads."""

    def run(lift: Lift, lane: tuple[object, ...]) -> _Result:
        # An array that was put on another device would draw the work to it.
        arguments = lane if device.platform == "auto" else jax.tree.map(_on_host, lane)
        with device.placed():
            result: _Result = jax.device_get(routine(lift, *arguments))
            return result

    if not width:
        lift = Lift(optimized=device.optimizes)
        with threads(device.threads, lift.stop) as pool:
            return list(pool.map(lambda lane: run(lift, lane), lanes))
    results: list[_Result] = []
    for first in range(0, len(lanes), width):
        group = list(lanes[first : first + width])
        # The last group is filled up with repeats, so that it needs no compilation of its own.
        stacked = jax.tree.map(lambda *leaves: np.stack(leaves), *group, *[group[-1]] * (width - len(group)))
        result = run(Lift(True, device.shards), stacked)
        results += [jax.tree.map(lambda leaf, i=i: leaf[i], result) for i in range(len(group))]
    return results


def _on_host(leaf: object) -> object:
    return np.asarray(leaf) if isinstance(leaf, jax.Array) and leaf.committed else leaf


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


def working_bytes(function: Function, *arguments: object) -> int:
    """A bound on the memory of one call, found without compiling: all its intermediate arrays together."""

    def total(jaxpr: Jaxpr | ClosedJaxpr) -> int:
        size = 0
        for equation in jaxpr.eqns:
            size += sum(8 * int(np.prod(getattr(output.aval, "shape", ()))) for output in equation.outvars)
            for value in equation.params.values():
                for inner in value if isinstance(value, tuple) else (value,):
                    size += total(inner) if hasattr(inner, "eqns") else 0
        return size

    inputs = sum(np.asarray(leaf).nbytes for leaf in jax.tree.leaves(arguments))
    with jax_only():  # the kernel's calls would hide the arrays that an accelerator needs
        return inputs + total(jax.make_jaxpr(function)(*arguments))
