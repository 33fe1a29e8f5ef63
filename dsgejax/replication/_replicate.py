"""`replicate`: every table and figure of a paper, or those that are asked for."""

import sys
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd

from ..core import Device, dated, listing, require_count, unknown_name
from ..data import read_data
from ..errors import DataError, DsgeWarning, RequestError, ResultWarning
from ._exhibit import STATUSES, Exhibit, make_exhibit
from ._folder import Folder, Run, digest_of
from ._page import page_html
from ._paper import Paper, chosen_recipes, exhibit_key, find_paper
from ._study import Study


class Replication(Mapping[str, Exhibit]):
    """A paper's exhibits by name, such as `result["Table 4"]`.

    Attributes:
        citation: of the paper.
        folder: where the report and the other files were written; None if none were.
    """

    def __init__(self, citation: str, exhibits: Sequence[Exhibit], folder: Path | None = None) -> None:
        self.citation = citation
        self.folder = folder
        self._exhibits = {exhibit.name: exhibit for exhibit in exhibits}

    def __getitem__(self, name: str) -> Exhibit:
        for exhibit in self._exhibits.values():
            if exhibit_key(exhibit.name) == exhibit_key(str(name)):
                return exhibit
        raise _UnknownExhibit(str(unknown_name("exhibit", name, self._exhibits)))

    def __iter__(self) -> Iterator[str]:
        return iter(self._exhibits)

    def __len__(self) -> int:
        return len(self._exhibits)

    @property
    def counts(self) -> dict[str, int]:
        """How many exhibits have each status."""
        return {status: sum(exhibit.status == status for exhibit in self.values()) for status in STATUSES}

    def summary(self) -> pd.DataFrame:
        """A row for each exhibit: its title, its status and the note that gives the grounds."""
        rows = [(exhibit.title, exhibit.status, exhibit.note) for exhibit in self.values()]
        return pd.DataFrame(rows, pd.Index(list(self), name="exhibit"), ["title", "status", "note"])

    def __repr__(self) -> str:
        lines = [
            f"{exhibit.name:12}{exhibit.status:14}{exhibit.title}{' (simulated)' * (exhibit.data == 'simulated')}"
            for exhibit in self.values()
        ]
        return "\n".join(
            [self.citation, *lines, listing(f"{status}: {count}" for status, count in self.counts.items())]
        )

    def _repr_html_(self) -> str:
        with pd.option_context("display.max_colwidth", None):
            return str(self.summary().to_html())


class _UnknownExhibit(RequestError, KeyError):
    __str__ = Exception.__str__


def replicate(
    paper: str,
    data: pd.DataFrame | str | Path | None = None,
    *,
    exhibits: str | Sequence[str] | None = None,
    out: str | Path | None = None,
    quick: bool = False,
    seed: int = 0,
    overwrite: bool = False,
    progress: bool = True,
    device: Device | None = None,
) -> Replication:
    """Make a paper's tables and figures, and set them beside what it prints.

    Args:
        paper: "adolfson", "allv", "ramses", "curdia_finocchiaro" or "linde_nessen_soderstrom".
        data: a table or a file, such as `fetch` gives. Without it, the exhibits that need data are made on a sample
            that is simulated at the published parameters, and are marked so.
        exhibits: a name such as "Table 2", or several; by default all.
        out: a folder for `report.html`, `exhibits.json`, `tables/` and `figures/`. The same call goes on from what
            is finished there, and other exhibits of the same run are added to the report.
        quick: whether to cut searches and chains short, so that a paper takes minutes.
        seed: of the searches, the chains and any simulated sample.
        overwrite: whether to make finished exhibits again, and replace those of another run. Estimations are kept.
        progress: whether to show it on standard error.
        device: how estimations are spread over cores or an accelerator.

    Returns:
        The exhibits that were asked for, each with its status. One that fails is "not produced", with the reason.

    Raises:
        UnknownNameError: there is no such paper or exhibit.
        DataError: the data lack what the paper needs.
        StorageError: `out` holds the results of another run.

    Example:
        >>> table = dj.replicate("adolfson", exhibits="Table 4", progress=False)["Table 4"]
        >>> table.status, round(float(table.tables[0].ours.loc["0.66", "cost_push"]), 2)
        ('matches', 3.5)
    """
    source = find_paper(paper)
    recipes = chosen_recipes(source, exhibits)
    run = Run(paper, digest_of(table := _table(source, data)), bool(quick), require_count("seed", seed, 0))

    def sample() -> pd.DataFrame:
        assert source.prepare is not None and source.simulate is not None
        return source.simulate(run.seed) if table is None else source.prepare(table)

    if table is not None:
        with warnings.catch_warnings(action="ignore", category=DsgeWarning):  # they are told with the exhibits
            sample()
    folder = None if out is None else Folder(out, run, overwrite)
    study = Study(table, sample, run.quick, run.seed, folder.estimates if folder else None, progress, device)
    made = {} if folder is None else folder.finished()
    began = time.monotonic()
    for count, recipe in enumerate(recipes, 1):
        is_due = overwrite or recipe.name not in made or bool(made[recipe.name].failure)
        if progress:
            step = f"{recipe.name} ({count} of {len(recipes)}){' is finished already' * (not is_due)}"
            print(f"[{time.monotonic() - began:4.0f} s] {step}", file=sys.stderr, flush=True)
        if is_due:
            made[recipe.name] = make_exhibit(recipe, study)
            if folder is not None:
                folder.keep(made[recipe.name])
    if folder is not None:
        at_hand = [made[recipe.name] for recipe in source.recipes if recipe.name in made]
        counts = Replication(source.citation, at_hand).counts
        folder.write(at_hand, page_html(source.citation, at_hand, counts, _setting(source, at_hand, run.quick)))
    result = Replication(source.citation, [made[recipe.name] for recipe in recipes], folder.path if folder else None)
    _warn_of(source, list(result.values()))
    return result


def _table(source: Paper, data: object) -> pd.DataFrame | None:
    if data is None:
        return None
    if source.prepare is None:
        raise RequestError("This paper estimates nothing, so it takes no `data`.")
    if isinstance(data, str | Path):
        return read_data(data)
    if not isinstance(data, pd.DataFrame):
        raise DataError(f"`data` must be a DataFrame or a file, not {type(data).__name__}.")
    return dated(data)


def _setting(source: Paper, exhibits: Sequence[Exhibit], quick: bool) -> list[str]:
    lines = []
    if any(exhibit.data == "simulated" for exhibit in exhibits):
        lines.append(
            "No data were given, so the exhibits that need some rest on a sample simulated at the published "
            f"parameters. The command 'dsgejax fetch {source.region}' gets real series."
        )
    if quick and any("Quick run" in exhibit.note for exhibit in exhibits):
        lines.append("This is a quick run. Each exhibit that was cut short says how.")
    return lines


def _warn_of(source: Paper, exhibits: Sequence[Exhibit]) -> None:
    messages = _setting(source, exhibits, quick=False)
    messages += [f"{exhibit.name} was not produced: {exhibit.failure}" for exhibit in exhibits if exhibit.failure]
    if doubtful := [exhibit.name for exhibit in exhibits if exhibit.cautions]:
        messages.append(f"Read the cautions on {listing(doubtful, len(doubtful))} before using them.")
    for message in messages:
        warnings.warn(message, ResultWarning, stacklevel=3)
