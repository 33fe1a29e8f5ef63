"""From a table's records to observations of named series, for wide and long tables alike."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..core import frequencies_of, listing
from ..errors import DataError
from ._cells import Cells, Labels, combinations, count
from ._layout import Table
from ._numbers import is_missing, is_text
from ._options import option, position, warn
from ._vocabulary import DATE_WORDS, PARTS

_VALUE = {"value", "values", "obs_value", "obs value", "observation value", "val", "värde", "wert"}
_SERIES = {"variable", "series", "name", "indicator", "series_id", "symbol"}
_REMARK = re.compile(
    r"\b(flags?|status|conf|(foot)?notes?|comments?|remarks?|last update|obs com|pre break|decimals)\b"
)
_MARKUP = re.compile(r"</?\w+>|&nbsp;|\*\*|\[\d+m")  # left by copying from a page or a terminal
# Numbers that SDMX and Statistics Canada give with each observation.
_ATTRIBUTES = {"decimals", "unit_mult", "base_per", "uom_id", "scalar_id", "coordinate", "obs_pre_break"}


@dataclass(frozen=True)
class Observations:
    """A vector of cells, with the series and the time of each."""

    names: list[str]
    cells: Cells
    series: np.ndarray
    """Places among the `names`."""
    times: np.ndarray
    """Places among the `dates`, or without dates within the series."""
    dates: list[str] | None
    place: Callable[[int], str]
    may_count: bool
    """Whether series that are named 1, 2, 3 and 4 may be quarters."""

    def where(self, kept: np.ndarray) -> "Observations":
        if kept.all():
            return self
        at = np.flatnonzero(kept)
        place = self.place
        return replace(
            self, cells=self.cells[at], series=self.series[at], times=self.times[at], place=lambda k: place(at[k])
        )

    def of_series(self, names: Mapping[int, str]) -> "Observations":
        """Only these series, in this order and by these names."""
        if list(names) == list(range(len(self.names))):
            return replace(self, names=list(names.values()))
        places = np.full(len(self.names), -1, np.int32)
        places[list(names)] = range(len(names))
        series = places[self.series]
        return replace(self, names=list(names.values()), series=series).where(series >= 0)


class _Columns(dict[int, Labels]):
    """A table's columns as text, each made when it is first needed."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells

    def __missing__(self, j: int) -> Labels:
        self[j] = self.cells[:, j].labels()
        return self[j]


def find_series(table: Table, select: Mapping[str, object], frequency: str | None) -> Observations:
    columns = _Columns(table.cells)
    if table.across:
        _fill_labels(table, columns)
    else:
        _one_spelling(table, columns)
    records = np.arange(len(table.cells))
    chosen = []
    for name, wanted in select.items():
        j = position(name, table.names, "column to select by")
        present = columns[j].take(records)
        several = wanted if isinstance(wanted, list | tuple | set) else [wanted]
        codes = [position(item, present.texts, f"value of {table.names[j]}") for item in several]
        records = records[np.isin(present.codes, codes)]
        chosen.append(j)
    if table.across:
        return _across(table, columns, records, chosen)

    values, labels = _roles(table, records, chosen)
    if not values:
        raise DataError("No column holds numbers. Is this the right file or sheet?")
    labels = [j for j in labels if j in chosen or not _restates_date(table, columns, j)]
    if frequency is None:
        _check_one_frequency(table, columns, records, labels)
    key, groups, firsts = _groups(table, columns, records, labels)
    names = []
    for i in firsts:
        for j in values:
            if len(values) > 1 or not (key or table.names[j].lower() in _VALUE):
                names.append(".".join([*(columns[k][i] for k in key), table.names[j]]))
            else:
                names.append(_name(columns, i, key or _naming(table, labels, chosen)) or table.names[j])
    width = len(values)
    times = table.dates.codes[records] if table.dates else pd.Series(groups).groupby(groups).cumcount().to_numpy()
    cells = table.cells if len(records) == len(table.cells) else table.cells[records]
    return Observations(
        names,
        (cells if width == len(table.names) else cells[:, values]).flat(),
        (groups.astype(np.int32) * width + np.arange(width, dtype=np.int32)[:, None]).ravel(),
        np.tile(times, width),
        table.dates.texts if table.dates else None,
        lambda k: table.place(records[k % len(records)], 0),
        may_count=not key or any(table.names[j].lower() in PARTS for j in key),
    )


def _across(table: Table, columns: _Columns, records: np.ndarray, chosen: list[int]) -> Observations:
    assert table.dates is not None
    labels = [j for j in range(len(table.names)) if j in chosen or not _is_remark(table, j)]
    figures = table.cells[:, len(table.names) :]
    if (table.cells[:, len(table.names) - 1].numbers() % 1 > 0).any():
        warn(f"The numbers under {table.names[-1][:60]!r}, which is not a date, were left out.")
    worded = figures.is_number.sum(axis=1)[records] == 0
    for j in labels if worded.any() else ():  # the IMF gives each series' flags in a row of their own
        flags = worded & columns[j].where(lambda text: _REMARK.fullmatch(text.lower()))[records]
        records, worded = (records, worded) if flags.all() else (records[~flags], worded[~flags])
    key, groups, firsts = _groups(table, columns, records, labels)
    naming = key or _naming(table, labels, chosen)
    width = len(table.dates.codes)
    measures = table.measures or Labels(np.zeros(width, np.int32), [""])
    if len(measures.texts) > 1:
        names = [".".join([*(columns[j][i] for j in key), text]) for i in firsts for text in measures.texts]
    else:
        names = [_name(columns, i, naming) or measures.texts[0] or table.title for i in firsts]
    return Observations(
        names,
        (figures if len(records) == len(figures) else figures[records]).flat(),
        (groups.astype(np.int32) * len(measures.texts) + measures.codes[:, None]).ravel(),
        np.repeat(table.dates.codes, len(records)),
        table.dates.texts,
        lambda k: table.place(records[k % len(records)], k // len(records)),
        may_count=any(table.names[j].lower() in PARTS for j in key),
    )


def _naming(table: Table, labels: list[int], chosen: list[int]) -> list[int]:
    """The labels that name a table's only series."""
    named = [j for j in labels if table.names[j].lower() in _SERIES]
    return chosen or named[:1] or (labels if len(labels) == 1 else [])


def _name(columns: _Columns, record: int, labels: list[int]) -> str:
    return ".".join(filter(None, (columns[j][record] for j in labels)))


def _fill_labels(table: Table, columns: _Columns) -> None:
    """Where rows cannot be told apart otherwise, an empty label is the one above it, as in a pivot table."""
    labels = range(len(table.names))
    if count(combinations(len(table.cells), [columns[j].codes for j in labels])) < len(table.cells):
        columns.update({j: columns[j].filled() for j in labels[:-1]})


def _one_spelling(table: Table, columns: _Columns) -> None:
    """Labels such as GDP and gdp are one series, unless both have a value for some date."""
    if table.dates is None or len(table.dates.texts) == len(table.cells):
        return
    dates = table.dates.codes
    respelled = {}
    changed = []
    for j in np.flatnonzero(~table.cells.is_number.any(axis=0)).tolist():
        usual: dict[str, str] = {}
        commonest = [columns[j].texts[k] for k in np.argsort(-np.bincount(columns[j].codes), kind="stable")]
        spelling = {
            text: usual.setdefault(unicodedata.normalize("NFKC", _MARKUP.sub("", text)).casefold().rstrip("."), text)
            for text in commonest
        }
        changed += [f"{old!r} as {new!r}" for old, new in spelling.items() if old != new and is_text(old)]
        respelled[j] = columns[j].map(spelling.__getitem__)

    def distinct(labels: Mapping[int, Labels]) -> int:
        return count(combinations(len(dates), [dates, *(labels[j].codes for j in respelled)]))

    if changed and distinct(respelled) == distinct(columns):
        warn(f"Some labels differ only in spelling, and were read {listing(changed)}.")
        columns.update(respelled)


def _is_remark(table: Table, j: int) -> bool:
    name = table.names[j].lower()
    if name in ("symbol", "terminated") and "DGUID" in table.names:  # Statistics Canada's flags
        return True
    return bool(_REMARK.search(name.replace("_", " ")))


def _roles(table: Table, records: np.ndarray, chosen: list[int]) -> tuple[list[int], list[int]]:
    """The columns that hold values, and those that say which series a record belongs to."""
    numbers = table.cells.is_number.sum(axis=0)
    texts = table.cells.is_text.sum(axis=0)
    free = [j for j in range(len(table.names)) if j not in chosen and (numbers[j] or not _is_remark(table, j))]
    named = [j for j in free if table.names[j].lower() in _VALUE and numbers[j]][-1:]
    repeated = table.dates is not None and count(table.dates.codes[records]) < len(records)
    numeric = [j for j in free if numbers[j] > texts[j] and j not in named]
    numeric = [j for j in numeric if not (repeated and table.names[j].lower() in _ATTRIBUTES)]
    if named and (not numeric or ((repeated or chosen) and all(_codes(table.cells[:, j]) for j in numeric))):
        values = named
        labels = [j for j in free if j != named[0]]
    elif repeated:
        labels = [j for j in free if texts[j] > numbers[j]]
        values = [j for j in free if texts[j] <= numbers[j] and numbers[j]]
    else:
        if worded := [table.names[j] for j in free if texts[j] and not numbers[j]]:
            warn(f"These columns hold no numbers and were left out: {listing(worded)}.")
        values = [j for j in free if numbers[j] or not texts[j]]
        labels = []
    return values, sorted({*(j for j in labels if not _is_remark(table, j)), *chosen})


def _codes(column: Cells) -> bool:
    """Whether a column of numbers can be labels: whole numbers, most of which recur."""
    numbers = column[column.is_number]
    if 2 * count(numbers.numbers()) > len(numbers):
        return False
    return all(text.isdigit() for text in numbers.labels().texts)


def _restates_date(table: Table, columns: _Columns, j: int) -> bool:
    if table.dates is None or table.names[j].lower() not in DATE_WORDS:
        return False
    return count(combinations(len(table.cells), [table.dates.codes, columns[j].codes])) == len(table.dates.texts)


def _groups(
    table: Table, columns: _Columns, records: np.ndarray, labels: list[int]
) -> tuple[list[int], np.ndarray, list[int]]:
    """The labels that tell the series apart, each record's group by them, and each group's first record.

    A label that repeats others, as a name repeats a code, is not among them.
    """
    key = []
    groups = np.zeros(len(records), np.int64)
    for j in sorted(labels, key=lambda j: table.names[j].lower() not in _SERIES):
        if len(columns[j].texts) == 1 or columns[j].where(is_missing)[records].all():
            continue
        finer = pd.factorize(groups * len(columns[j].texts) + columns[j].codes[records])[0]
        if finer.max() > groups.max():
            key.append(j)
            groups = finer
    is_first = np.diff(np.maximum.accumulate(groups), prepend=-1) > 0
    return key, groups, records[is_first].tolist()


def _check_one_frequency(table: Table, columns: _Columns, records: np.ndarray, labels: list[int]) -> None:
    """Where a label separates annual from quarterly records, ask for it by name."""
    if table.dates is None or not labels:
        return
    dates = table.dates.take(records)
    kinds = Labels.of(dates.codes, frequencies_of(dates.texts))
    if len(kinds.texts) < 2:
        return
    example = int(kinds.where("Q".__eq__).argmax())
    other = int((kinds.codes != kinds.codes[example]).argmax())
    for j in sorted(labels, key=lambda j: len(columns[j].texts)):
        column = columns[j].take(records)
        if count(combinations(len(records), [column.codes, kinds.codes])) == len(column.texts):
            raise DataError(
                f"The file mixes frequencies: {dates[other]!r} in {table.place(records[other], 0)}, "
                f"{dates[example]!r} in {table.place(records[example], 0)}. Choose one, for example "
                f"{option('select', column[example], table.names[j])}."
            )
