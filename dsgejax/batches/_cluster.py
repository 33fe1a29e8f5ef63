"""Members run by the workers of a dask.distributed client.

The workers need no shared disk: a member's checkpoint travels with its task, and comes back with its result.
"""

import functools
import pickle
import tempfile
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..core import Device, write_atomically
from ..errors import EstimationError, RequestError
from ..inference import Problem, Scheduler
from ._jobs import Job

_VECTORISED_MEMBERS = 64
_UNPACKING = threading.Lock()


def require_dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise RequestError('A cluster needs dask. Install it with: pip install "dsgejax[dask]"') from None
    return distributed


def run_on_cluster(
    client: Any, job: Job, members: Sequence[tuple[Problem, int | None, Path | None]], device: Device | None
) -> Iterator[tuple[int, Any]]:
    """Like `Scheduler.run`. dask gives the tasks of a worker that dies to another, which draws the same."""
    distributed = require_dask()
    import cloudpickle

    if not isinstance(client, distributed.Client):
        raise RequestError(f"`client` must be a dask.distributed Client, not {type(client).__name__}.")
    models = {id(problem.model): problem.model for problem, _, _ in members}
    places = {identity: place for place, identity in enumerate(models)}
    packed = client.submit(bytes, cloudpickle.dumps(list(models.values())))
    vectorized = device is not None and (device.platform == "gpu" if device.vectorize is None else device.vectorize)
    size, pending = _VECTORISED_MEMBERS if vectorized else 1, {}
    for first in range(0, len(members), size):
        tasks = [
            (places[id(problem.model)], problem.data, length, path and (path.read_bytes() if path.exists() else b""))
            for problem, length, path in members[first : first + size]
        ]
        future = client.submit(_work, packed, cloudpickle.dumps((job, device, tasks)), pure=False)
        pending[future] = range(first, first + len(tasks))
    try:
        for future in distributed.as_completed(list(pending)):
            try:
                outcomes = future.result()
            except distributed.KilledWorker:
                lost = EstimationError("Every worker that took this member died, perhaps for lack of memory.")
                outcomes = [(lost, None)] * len(pending[future])
            for i, (outcome, saved) in zip(pending.pop(future), outcomes, strict=True):
                if saved and (path := members[i][2]):
                    write_atomically(path, saved)
                yield i, outcome
    finally:
        client.cancel(list(pending))


@functools.lru_cache(maxsize=4)
def _models(packed: bytes) -> Any:
    """Unpacked once in each worker, so that its tasks share their compiled code."""
    return pickle.loads(packed)


def _work(packed: bytes, order: bytes) -> list[tuple[Any, bytes | None]]:
    job, device, tasks = pickle.loads(order)
    with _UNPACKING:
        models = _models(packed)
    with tempfile.TemporaryDirectory() as folder:
        paths, steps = [Path(folder, f"{i}.npz") for i in range(len(tasks))], []
        for path, (place, data, length, saved) in zip(paths, tasks, strict=True):
            if saved:
                path.write_bytes(saved)
            steps.append(job.steps(job.problem(models[place], data), length, None if saved is None else path))
        # dask decides how many tasks a worker runs at once, so each keeps to one core unless told otherwise.
        outcomes = dict(Scheduler(device or Device(cores=1), len(tasks), job.lanes).run(steps))
        return [(outcomes[i], path.read_bytes() if path.exists() else None) for i, path in enumerate(paths)]
