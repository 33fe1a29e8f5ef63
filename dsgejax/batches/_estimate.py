"""Estimating every member of a batch."""

import warnings
from collections.abc import Hashable
from pathlib import Path
from typing import TypeVar, Unpack

from ..core import Device, file_name, listing, require_count
from ..errors import DsgeError, DsgeWarning, RequestError, StorageError
from ..inference import Fit, Mode, SamplingOptions, Scheduler, progress_bar
from ..model import Params
from ._cluster import run_on_cluster
from ._jobs import Job, Member, ModeSearch
from ._members import DataSets, Models, common_lengths, pair_up
from ._result import Batch

_Result = TypeVar("_Result", bound=Fit | Mode)


def estimate_batch(
    model: Models,
    data: "DataSets | None" = None,
    *,
    presample: int | None = None,
    start: Params | None = None,
    order: int | None = None,
    filter: str | None = None,
    checkpoint: str | Path | None = None,
    client: object = None,
    progress: bool = True,
    device: Device | None = None,
    **options: Unpack[SamplingOptions],
) -> Batch[Fit]:
    """`estimate` for many data sets, many variants, or pairs of both.

    Args:
        model: one, or several in a list or a dict.
        data: one sample; several in a list or a dict, which are paired with several models by key; or a simulation
            with several draws. By default each model's own.
        presample, start, order, filter, progress, device: as in `estimate`.
        checkpoint: a folder with a file for each member. The same call goes on from it.
        client: a dask.distributed client, whose workers then run the members.
        options: `chains`, `draws`, `seed`, `sampler` and the others of `estimate`.

    Returns:
        Each member's fit by its key, which for a list is its position. A member that fails stops no other.

    Raises:
        RequestError: the batch is empty, or the keys of the models and of the data differ.
        StorageError: a checkpoint belongs to another estimation.

    Example:
        >>> model = dj.load("small_nk")
        >>> variants = {"baseline": model, "hawk": model.with_priors(psi1=dj.priors.gamma(2.5, 0.25))}
        >>> fits = dj.estimate_batch(variants, starts=1, chains=2, progress=False)
        >>> list(fits), fits.failures
        (['baseline', 'hawk'], {})
    """
    return _run(Fit, Job(options, presample, start, order, filter), model, data, checkpoint, client, progress, device)


def find_mode_batch(
    model: Models,
    data: "DataSets | None" = None,
    *,
    prior: bool = True,
    presample: int | None = None,
    starts: int = 4,
    start: Params | None = None,
    order: int | None = None,
    filter: str | None = None,
    seed: int = 0,
    checkpoint: str | Path | None = None,
    client: object = None,
    progress: bool = True,
    device: Device | None = None,
) -> Batch[Mode]:
    """`find_mode` for many data sets, many variants, or pairs of both.

    Args:
        model, data, checkpoint, client: as in `estimate_batch`.
        prior, presample, starts, start, order, filter, seed, progress, device: as in `find_mode`.

    Returns:
        Each member's mode by its key. A member that fails stops no other.
    """
    search = ModeSearch(require_count("starts", starts), bool(prior), require_count("seed", seed, 0))
    return _run(Mode, Job(search, presample, start, order, filter), model, data, checkpoint, client, progress, device)


def _run(
    kind: type[_Result],
    job: Job,
    model: Models,
    data: "DataSets | None",
    folder: str | Path | None,
    client: object,
    progress: bool,
    device: Device | None,
) -> Batch[_Result]:
    lanes = job.settings().lanes  # first, since a wrong option is no failure of a member
    pairs = pair_up(model, data)
    if len({str(key) for key in pairs}) < len(pairs):
        raise RequestError("Two members of the batch have keys that read the same.")
    outcomes: dict[Hashable, _Result | DsgeError] = {}
    problems = {}
    for key, pair in pairs.items():
        try:
            problems[key] = job.problem(*pair)
        except DsgeError as error:
            outcomes[key] = error
    keys = list(problems)
    targets = [problem.target for problem in problems.values()]
    lengths = common_lengths([(target.structure, target.likelihood.evidence) for target in targets])
    paths = [None if folder is None else Path(folder).expanduser() / f"{file_name(key)}.npz" for key in keys]
    members = list(map(Member, problems.values(), lengths, paths))
    if client is None:
        running = Scheduler(device, len(members), lanes).run(map(job.steps, members))
    else:
        running = run_on_cluster(client, job, members, device)
    with progress_bar(progress) as report:
        report("Estimating members", 0, len(members))
        for done, (i, outcome) in enumerate(running, 1):
            if isinstance(outcome, StorageError):
                raise StorageError(f"Member {keys[i]}: {outcome}")
            result = outcome if isinstance(outcome, DsgeError) else job.result(members[i].problem, outcome)
            assert isinstance(result, (kind, DsgeError))
            outcomes[keys[i]] = result
            report("Estimating members", done, len(members))
    batch = Batch({key: outcomes[key] for key in pairs})
    _warn_of_members(batch)
    return batch


def _warn_of_members(batch: Batch[_Result]) -> None:
    total = len(batch.outcomes)
    if batch.failures:
        key, reason = next(iter(batch.failures.items()))
        message = f"{len(batch.failures)} of {total} members failed; see `failures`. Member {key}: {reason}"
        warnings.warn(message, DsgeWarning, stacklevel=4)
    doubts = {key: item.warnings or (item.notes if isinstance(item, Fit) else []) for key, item in batch.items()}
    if doubtful := [key for key in doubts if doubts[key]]:
        message = f"{len(doubtful)} of {total} members have warnings ({listing(doubtful, 6)}). The first: "
        warnings.warn(message + doubts[doubtful[0]][0], DsgeWarning, stacklevel=4)
