"""Estimating every member of a batch."""

import warnings
from collections.abc import Hashable
from pathlib import Path
from typing import Any

from ..core import Device, file_name, listing, require_count
from ..errors import DsgeError, DsgeWarning, RequestError, StorageError
from ..inference import Scheduler, Settings, progress_bar
from ..model import Params
from ._cluster import run_on_cluster
from ._jobs import Job, ModeSearch
from ._members import common_lengths, pair_up
from ._result import Batch


def estimate_batch(
    model: Any,
    data: Any = None,
    *,
    presample: int | None = None,
    start: Params | None = None,
    checkpoint: str | Path | None = None,
    client: Any = None,
    progress: bool = True,
    device: Device | None = None,
    **options: Any,
) -> Batch:
    """`estimate` for many data sets, many variants, or pairs of both, each given as a list or a dict.

    Args:
        data: may also be a simulation with several draws.
        checkpoint: a folder with a file for each member. The same call goes on from it.
        client: a dask.distributed client, whose workers then run the members.
        options: `chains`, `draws`, `seed`, `sampler` and the others of `estimate`.
    """
    return _run(Job(Settings.of(**options), presample, start), model, data, checkpoint, client, progress, device)


def find_mode_batch(
    model: Any,
    data: Any = None,
    *,
    prior: bool = True,
    presample: int | None = None,
    starts: int = 4,
    start: Params | None = None,
    seed: int = 0,
    checkpoint: str | Path | None = None,
    client: Any = None,
    progress: bool = True,
    device: Device | None = None,
) -> Batch:
    """`find_mode` for each member, as in `estimate_batch`."""
    search = ModeSearch(require_count("starts", starts), bool(prior), require_count("seed", seed, 0))
    return _run(Job(search, presample, start), model, data, checkpoint, client, progress, device)


def _run(job: Job, model: Any, data: Any, folder: Any, client: Any, progress: bool, device: Device | None) -> Batch:
    pairs = pair_up(model, data)
    if len({str(key) for key in pairs}) < len(pairs):
        raise RequestError("Two members of the batch have keys that read the same.")
    outcomes: dict[Hashable, Any] = dict.fromkeys(pairs)
    problems = {}
    for key, pair in pairs.items():
        try:
            problems[key] = job.problem(*pair)
        except DsgeError as error:
            outcomes[key] = error
    keys = list(problems)
    lengths = common_lengths([(problem.target.structure, problem.target.evidence) for problem in problems.values()])
    paths = [None if folder is None else Path(folder).expanduser() / f"{file_name(key)}.npz" for key in keys]
    members = list(zip(problems.values(), lengths, paths, strict=True))
    if client is None:
        running = Scheduler(device, len(members), job.lanes).run(job.steps(*member) for member in members)
    else:
        running = run_on_cluster(client, job, members, device)
    with progress_bar(progress) as report:
        report("Estimating members", 0, len(members))
        for done, (i, outcome) in enumerate(running, 1):
            if isinstance(outcome, StorageError):
                raise StorageError(f"Member {keys[i]}: {outcome}")
            outcomes[keys[i]] = outcome if isinstance(outcome, DsgeError) else job.result(members[i][0], outcome)
            report("Estimating members", done, len(members))
    batch = Batch(outcomes)
    if batch.failures:
        key, reason = next(iter(batch.failures.items()))
        message = f"{len(batch.failures)} of {len(pairs)} members failed; see `failures`. Member {key}: {reason}"
        warnings.warn(message, DsgeWarning, stacklevel=3)
    if doubtful := [key for key, item in batch.items() if item.warnings or getattr(item, "notes", None)]:
        first = batch[doubtful[0]]
        message = f"{len(doubtful)} of {len(pairs)} members have warnings ({listing(doubtful, 6)}). The first: "
        warnings.warn(message + (first.warnings or first.notes)[0], DsgeWarning, stacklevel=3)
    return batch
