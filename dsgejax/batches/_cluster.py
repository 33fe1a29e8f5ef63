"""Members run by the workers of a dask.distributed client.

The workers need no shared disk: a member's checkpoint travels with its task, and comes back with its result.
"""

import contextlib
import functools
import importlib.metadata
import pickle
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

from ..core import Device, write_atomically
from ..errors import DsgeError, EstimationError, RequestError
from ..inference import Scheduler
from ..model import Model
from ._jobs import Found, Job, Member

if TYPE_CHECKING:
    import pandas as pd

_VECTORISED_MEMBERS = 64
_UNPACKING = threading.Lock()


class _Task(NamedTuple):
    """A member as a worker gets it."""

    model: int
    """Its place among the models, which are sent only once."""
    data: "pd.DataFrame | None"
    length: int | None
    checkpoint: bytes | None
    """The file's contents: empty if there is none yet, and None if none is to be kept."""


class _Answer(NamedTuple):
    outcome: Found | DsgeError
    checkpoint: bytes | None


def require_dask() -> ModuleType:
    """The module `distributed`, or an error that says how to install it."""
    try:
        return import_module("distributed")
    except ImportError:
        raise RequestError('A cluster needs dask. Install it with: pip install "dsgejax[dask]"') from None


def run_on_cluster(
    client: object, job: Job, members: Sequence[Member], device: Device | None
) -> Iterator[tuple[int, Found | DsgeError]]:
    """Like `Scheduler.run`. dask gives the tasks of a worker that dies to another, which draws the same."""
    distributed = require_dask()
    if not isinstance(client, distributed.Client):
        raise RequestError(f"`client` must be a dask.distributed Client, not {type(client).__name__}.")
    models = {id(member.problem.model): member.problem.model for member in members}
    places = {identity: place for place, identity in enumerate(models)}
    own = _own_modules()
    packed = client.submit(bytes, _pack(list(models.values()), own))
    vectorized = device is not None and (device.platform == "gpu" if device.vectorize is None else device.vectorize)
    size = _VECTORISED_MEMBERS if vectorized else 1
    pending = {}
    for first in range(0, len(members), size):
        tasks = [
            _Task(places[id(problem.model)], problem.data, length, None if path is None else _contents(path))
            for problem, length, path in members[first : first + size]
        ]
        future = client.submit(_work, packed, _pack((job, device, tasks), own), pure=False)
        pending[future] = range(first, first + len(tasks))
    try:
        for future in distributed.as_completed(list(pending)):
            try:
                answers: list[_Answer] = future.result()
            except distributed.KilledWorker:
                lost = EstimationError("Every worker that took this member died, perhaps for lack of memory.")
                answers = [_Answer(lost, None)] * len(pending[future])
            for i, answer in zip(pending.pop(future), answers, strict=True):
                if answer.checkpoint and (path := members[i].checkpoint):
                    write_atomically(path, answer.checkpoint)
                yield i, answer.outcome
    finally:
        client.cancel(list(pending))


def _own_modules() -> list[ModuleType]:
    """The user's own files, such as those beside a model's, which no package installs on a worker."""
    installed = {"dsgejax", "__main__", *sys.stdlib_module_names, *importlib.metadata.packages_distributions()}
    return [
        module
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] not in installed
        and isinstance(module, ModuleType)
        and vars(module).get("__name__") == name
        and (file := vars(module).get("__file__") or "namespace.py" * ("__path__" in vars(module))).endswith(".py")
        and not {"site-packages", "dist-packages"}.intersection(Path(file).parts)
    ]


def _pack(content: object, own: list[ModuleType]) -> bytes:
    """Pickled with the code that it needs from the modules `own`, and not merely with their names."""
    import cloudpickle

    added = [module for module in own if module.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        # A module that holds an open file or a lock cannot travel, but the workers may have it.
        with contextlib.suppress(TypeError, pickle.PicklingError):
            return bytes(cloudpickle.dumps(content))
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
    return bytes(cloudpickle.dumps(content))


def _contents(path: Path) -> bytes:
    return path.read_bytes() if path.exists() else b""


@functools.lru_cache(maxsize=4)
def _models(packed: bytes) -> list[Model]:
    """Unpacked once in each worker, so that its tasks share their compiled code."""
    return list(pickle.loads(packed))


def _work(packed: bytes, order: bytes) -> list[_Answer]:
    job: Job
    tasks: list[_Task]
    try:
        with _UNPACKING:
            job, device, tasks = pickle.loads(order)
            models = _models(packed)
    except ImportError as error:
        raise EstimationError(f"A worker cannot import what the model needs ({error}). Install it there.") from None
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{i}.npz") for i in range(len(tasks))]
        steps = []
        for path, task in zip(paths, tasks, strict=True):
            if task.checkpoint:
                path.write_bytes(task.checkpoint)
            problem = job.problem(models[task.model], task.data)
            steps.append(job.steps(Member(problem, task.length, None if task.checkpoint is None else path)))
        # dask decides how many tasks a worker runs at once, so each keeps to one core unless told otherwise.
        outcomes = dict(Scheduler(device or Device(cores=1), len(tasks), job.settings().lanes).run(steps))
        return [_Answer(outcomes[i], _contents(path)) for i, path in enumerate(paths)]
