"""The state of an unfinished estimation, kept on disk so that the same call goes on from it."""

import dataclasses
import hashlib
import io
import json
import time
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING

import jax
import numpy as np

from ..core import listing, write_atomically
from ..errors import StorageError
from ..filtering import KALMAN
from ..model import Prior
from ._problem import Problem

if TYPE_CHECKING:
    import pandas as pd
    from _typeshed import DataclassInstance

Record = dict[str, np.ndarray]
"""Arrays by name: all that is needed to go on. Every record has the flag `finished`."""

FORMAT = 2
_SECONDS_BETWEEN_SAVES = 5.0


class Checkpoint:
    """`record` holds what was saved at `path`, if anything was. Without a path, nothing is kept.

    `probe` is the posterior and its gradient at a fixed point, which tells one model's equations from another's.
    """

    def __init__(
        self, path: str | Path | None, problem: Problem, settings: "DataclassInstance", probe: np.ndarray
    ) -> None:
        self.path = None if path is None else Path(path).expanduser()
        self.record: Record = {}
        self._probe = probe
        self._saved_at = -np.inf
        if self.path is None:
            return
        model = problem.model
        self._identity = {
            "data": _digest([problem.digest], [] if problem.data is None else _dated(problem.data)),
            "sample settings": _digest(model.sample.presample, model.sample.demean, repr(model.sample.initial)),
            "priors": _digest(problem.names, *map(_law, model.priors.values())),
            "parameter values": _digest(list(model.parameters), problem.target.calibration, problem.start),
            **dataclasses.asdict(settings),
        }
        if problem.filter and problem.filter.name != KALMAN:
            self._identity["filter"] = repr(problem.filter)
        if self.path.exists():
            self.record = self._read(self.path)

    def save(self, record: Record) -> None:
        due = record["finished"] or time.monotonic() - self._saved_at >= _SECONDS_BETWEEN_SAVES
        if self.path is not None and due:
            header = json.dumps({"format": FORMAT, "identity": self._identity})
            buffer = io.BytesIO()
            np.savez(buffer, header=np.array(header), probe=self._probe, **record)  # type: ignore[arg-type]
            write_atomically(self.path, buffer.getvalue())
            self._saved_at = time.monotonic()

    def _read(self, path: Path) -> Record:
        try:
            with np.load(path, allow_pickle=False) as file:
                record = dict(file)
            probe = record.pop("probe")
            header = json.loads(str(record.pop("header")))
            version = header["format"]
            identity = header["identity"]
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            raise StorageError(f"{path} is not a checkpoint, or is damaged. Remove it to start afresh.") from None
        if version > FORMAT:
            raise StorageError(f"The checkpoint {path} was written by a later dsgejax. Upgrade to go on from it.")
        if version == 1:  # which had no such option
            identity["learn_map"] = self._identity.get("learn_map")
        changed = [name for name, value in self._identity.items() if identity.get(name) != value]
        changed += identity.keys() & {"filter"} - self._identity.keys()
        if not changed and not np.allclose(probe, self._probe, rtol=1e-6, atol=1e-6):
            changed = ["the model's equations"]
        if changed:
            changed = [
                "the likelihood's order, filter, VAR or moments" if name == "filter" else name for name in changed
            ]
            raise StorageError(
                f"The checkpoint {path} belongs to another estimation: it differs in "
                f"{listing(name for name in changed if name != 'most_draws') or 'draws'}. "
                "Restore that, or remove the checkpoint to start afresh."
            )
        return record


def _law(prior: Prior) -> str:
    """A digest of what fixes a prior, whatever coordinates a sampler gives it."""
    stated = prior.shapes, prior.location, prior.scale, prior.lower, prior.upper, prior.distribution
    return _digest(prior.family, np.hstack(jax.tree.leaves(stated)))


def _dated(table: "pd.DataFrame") -> list[object]:
    return [list(map(str, table.index)), list(table.columns), np.isnan(table.to_numpy()).tolist()]


def _digest(*parts: object) -> str:
    # Rounded, since another machine may compute a prior's constants differently in the last digits.
    plain = [np.asarray(part, np.float32).tolist() if isinstance(part, np.ndarray) else part for part in parts]
    return hashlib.sha256(json.dumps(plain, default=str).encode()).hexdigest()
