"""What the exhibits of one run share: the data, and estimations that are made once and kept."""

import json
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, Unpack, cast

import pandas as pd

from ..batches import Batch, estimate_batch, find_mode_batch
from ..core import VERSION, Device, file_name, listing, write_atomically
from ..errors import DsgeError, DsgeWarning, EstimationError, StorageError
from ..inference import Fit, Mode, SamplingOptions
from ..model import Model

_Value = TypeVar("_Value")
_Estimate = TypeVar("_Estimate", Fit, Mode)
_QUICK_CHAINS: SamplingOptions = {"chains": 2, "warmup": 100, "draws": 100, "starts": 1}
_QUICK_DRAWS_ON_DATA = 250  # a mode on a bound needs bridge sampling, which takes over eight draws a parameter


class Study:
    """One run's setting.

    Attributes:
        table: the user's data as they came; None if there are none.
        quick: whether long work is cut short.
        cautions: reasons to doubt the exhibit that is being made.
    """

    def __init__(
        self,
        table: pd.DataFrame | None,
        sample: Callable[[], pd.DataFrame],
        quick: bool,
        seed: int,
        folder: Path | None = None,
        progress: bool = False,
        device: Device | None = None,
    ) -> None:
        self.table = table
        self.quick = quick
        self.seed = seed
        self.cautions: list[str] = []
        self._sample = sample
        self._folder = folder
        self._progress = progress
        self._device = device
        self._known: dict[Hashable, tuple[Any, list[str]]] = {}
        self._outcomes: dict[tuple[str, str], Fit | Mode | DsgeError] = {}

    @property
    def simulated(self) -> bool:
        return self.table is None

    @property
    def data(self) -> pd.DataFrame:
        """The user's, as the paper prepares them, or else a simulated sample."""
        return self.once("data", self._sample)

    def once(self, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        """Computed on first use. Its cautions go to every exhibit that uses it."""
        if key not in self._known:
            with self.noting() as cautions:
                value = compute()
            self._known[key] = value, cautions
        value, cautions = self._known[key]
        self.cautions += cautions
        return value

    def kept(self, name: str, compute: Callable[[], _Value]) -> _Value:
        """As `once`, for plain values, which are also kept on disk for a run that goes on from this one."""
        # A checkpoint can tell that a model has been corrected, but these cannot, so each release has its own.
        path = None if self._folder is None else self._folder / VERSION / f"{file_name(name)}.json"
        if path is not None and name not in self._known and path.exists():
            try:
                value, cautions = json.loads(path.read_bytes())
            except (OSError, ValueError, TypeError):
                raise StorageError(f"{path} is damaged. Remove it to compute it again.") from None
            self._known[name] = value, cautions
        is_new = name not in self._known
        found = self.once(name, compute)
        if path is not None and is_new:
            write_atomically(path, json.dumps(self._known[name]))
        return found

    @contextmanager
    def noting(self) -> Iterator[list[str]]:
        """Gather the cautions and dsgejax's warnings from within, in place of showing them."""
        outer, self.cautions = self.cautions, []
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", DsgeWarning)
                yield self.cautions
            self.cautions += [str(item.message) for item in caught if issubclass(item.category, DsgeWarning)]
        finally:
            self.cautions = outer
        for item in caught:
            if not issubclass(item.category, DsgeWarning):
                warnings.warn_explicit(item.message, item.category, item.filename, item.lineno)

    def modes(self, models: Mapping[str, Model], starts: int = 4) -> Batch[Mode]:
        """The posterior modes on `data`, as one batch. A name stands for the same model throughout the run."""
        if self.quick:
            self.cautions.append("Quick run: each mode was searched for from the published values alone.")
        options = {"starts": 1 if self.quick else starts}
        batch: Batch[Mode] = self._estimates("modes", find_mode_batch, models, options)
        self.cautions += [f"{name}: {warning}" for name, mode in batch.items() for warning in mode.warnings]
        return batch

    def fits(self, models: Mapping[str, Model], **options: Unpack[SamplingOptions]) -> Batch[Fit]:
        """The posteriors on `data`, likewise."""
        if self.quick:
            self.cautions.append("Quick run: the chains are too short to trust.")
            options |= _QUICK_CHAINS
            if not self.simulated:
                options["draws"] = _QUICK_DRAWS_ON_DATA
        batch: Batch[Fit] = self._estimates("posteriors", estimate_batch, models, options)
        if len(batch) == 1:
            self.cautions += [f"{name}: {warning}" for name, fit in batch.items() for warning in fit.warnings]
        elif doubtful := [name for name, fit in batch.items() if fit.warnings]:
            self.cautions.append(f"These chains miss a check of convergence: {listing(doubtful, len(doubtful))}.")
        return batch

    def _estimates(
        self,
        kind: str,
        run: Callable[..., Batch[_Estimate]],
        models: Mapping[str, Model],
        options: Mapping[str, object],
    ) -> Batch[_Estimate]:
        data = self.data
        folder = None if self._folder is None else self._folder / kind
        if new := {name: model for name, model in models.items() if (kind, name) not in self._outcomes}:
            with warnings.catch_warnings(action="ignore", category=DsgeWarning):  # the results hold them too
                found = run(
                    new,
                    data,
                    checkpoint=folder,
                    seed=self.seed,
                    progress=self._progress,
                    device=self._device,
                    **options,
                )
            for name in new:
                outcome = self._outcomes[kind, name] = found.outcomes[name]
                if folder is not None and isinstance(outcome, Fit):
                    outcome.save(folder / f"{file_name(name)}.nc", overwrite=True)
        batch = cast("Batch[_Estimate]", Batch({name: self._outcomes[kind, name] for name in models}))
        failures = [f"The estimation of {name} failed: {reason}" for name, reason in batch.failures.items()]
        if not batch:
            raise EstimationError(failures[0])
        self.cautions += failures
        return batch
