"""From a table's records to one column for each series, for wide and long tables alike."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..core import listing, recognise
from ..errors import DataError
from ._layout import Table
from ._numbers import Cell, as_text, is_missing, is_number, is_text
from ._options import option, position, warn

_VALUE = {"value", "values", "obs_value", "obs value", "observation value", "val", "värde", "wert"}
_SERIES = {"variable", "series", "name", "indicator", "series_id", "symbol"}
_REMARK = re.compile(r"\b(flags?|status|conf|(foot)?notes?|comments?|remarks?|last update)\b")


@dataclass(frozen=True)
class Series:
    """Which of a table's cells make up one series."""

    name: str
    column: int
    records: list[int]


def find_series(table: Table, select: Mapping[str, object]) -> list[Series]:
    table = _one_spelling(table)
    records = list(range(len(table.columns[0]))) if table.columns else []
    chosen: dict[int, list[str]] = {}
    for name, wanted in select.items():
        j = position(name, table.names, "column to select by")
        texts = [as_text(cell) for cell in table.columns[j]]
        present = list(dict.fromkeys(texts[i] for i in records))
        several = wanted if isinstance(wanted, list | tuple | set) else [wanted]
        chosen[j] = [present[position(item, present, f"value of {table.names[j]}")] for item in several]
        records = [i for i in records if texts[i] in chosen[j]]

    values, labels = _roles(table, records, set(chosen))
    if not values:
        raise DataError("No column holds numbers. Is this the right file or sheet?")
    _check_one_frequency(table, records, labels)
    key = _key(table, records, labels)
    groups = defaultdict(list)
    for i in records:
        groups[tuple(as_text(table.columns[j][i]) for j in key)].append(i)

    found = []
    for parts, members in groups.items():
        for j in values:
            name = table.names[j]
            if len(values) > 1 or not (key or name.lower() in _VALUE):
                name = ".".join((*parts, name))
            elif key:
                name = ".".join(filter(None, parts)) or name
            else:
                naming = list(chosen) or [k for k in labels if table.names[k].lower() in _SERIES][:1]
                naming = naming or (labels if len(labels) == 1 else [])
                name = ".".join(as_text(table.columns[k][members[0]]) for k in naming) or name
            found.append(Series(name, j, members))
    return found


def _one_spelling(table: Table) -> Table:
    """Labels such as GDP and gdp are one series, unless both have a value for some date."""
    labels = [j for j, column in enumerate(table.columns) if not any(map(is_number, column))]
    if table.dates is None or len(set(table.dates)) == len(table.dates):
        return table
    columns = list(table.columns)
    changed = []
    for j in labels:
        usual: dict[str, Cell] = {}
        spelling = {
            cell: usual.setdefault(unicodedata.normalize("NFKC", as_text(cell)).casefold().rstrip("."), cell)
            for cell, _ in Counter(columns[j]).most_common()
        }
        changed += [f"{old!r} as {new!r}" for old, new in spelling.items() if old != new and is_text(old)]
        columns[j] = [spelling[cell] for cell in columns[j]]

    def distinct(columns: list[list[Cell]]) -> int:
        return len(set(zip(table.dates or (), *(columns[j] for j in labels), strict=True)))

    if not changed or distinct(columns) < distinct(table.columns):
        return table
    warn(f"Some labels differ only in spelling, and were read {listing(changed)}.")
    return replace(table, columns=columns)


def _roles(table: Table, records: list[int], chosen: set[int]) -> tuple[list[int], list[int]]:
    """The columns that hold values, and those that say which series a record belongs to."""
    free = [j for j in range(len(table.names)) if j not in chosen]
    numbers = {j: sum(is_number(cell) for cell in table.columns[j]) for j in free}
    texts = {j: sum(is_text(cell) for cell in table.columns[j]) for j in free}
    named = [j for j in free if table.names[j].lower() in _VALUE and numbers[j]][-1:]
    repeated = table.dates is not None and len({table.dates[i] for i in records}) < len(records)
    worded = [j for j in free if texts[j] and not numbers[j]]
    numeric = [j for j in free if numbers[j] > texts[j] and j not in named]
    if named and (not numeric or ((repeated or chosen) and all(_codes(table.columns[j]) for j in numeric))):
        values = named
        labels = [j for j in free if j != named[0]]
    elif repeated:
        labels = [j for j in free if texts[j] > numbers[j]]
        values = [j for j in free if j not in labels and numbers[j]]
    else:
        if worded:
            warn(f"These columns hold no numbers and were left out: {listing(table.names[j] for j in worded)}.")
        values = [j for j in free if j not in worded]
        labels = []
    labels = [j for j in labels if not _REMARK.search(table.names[j].lower().replace("_", " "))]
    return values, sorted({*labels, *chosen})


def _codes(cells: Sequence[Cell]) -> bool:
    """Whether a column of numbers can be labels: whole numbers, most of which recur."""
    texts = [as_text(cell) for cell in cells if is_number(cell)]
    return all(text.isdigit() for text in texts) and 2 * len(set(texts)) <= len(texts)


def _key(table: Table, records: list[int], labels: list[int]) -> list[int]:
    """The labels that tell the series apart, without those that repeat others, as a name repeats a code."""
    key: list[int] = []
    count = 1
    for j in sorted(labels, key=lambda j: table.names[j].lower() not in _SERIES):
        if all(is_missing(table.columns[j][i]) for i in records):
            continue
        distinct = len({tuple(table.columns[k][i] for k in (*key, j)) for i in records})
        if distinct > count:
            key.append(j)
            count = distinct
    return key


def _check_one_frequency(table: Table, records: Sequence[int], labels: list[int]) -> None:
    """Where a label separates annual from quarterly records, ask for it by name."""
    if table.dates is None or not labels:
        return
    kinds = {i: date.kind for i in records if (date := recognise(table.dates[i]))}
    if len(set(kinds.values())) < 2:
        return
    example = next((i for i in kinds if kinds[i] == "Q"), records[0])
    other = next(i for i in kinds if kinds[i] != kinds[example])
    for j in sorted(labels, key=lambda j: len(set(table.columns[j]))):
        column = table.columns[j]
        if len({(column[i], kind) for i, kind in kinds.items()}) == len({column[i] for i in kinds}):
            raise DataError(
                f"The file mixes frequencies: {table.dates[other]!r} in {table.place(other)}, "
                f"{table.dates[example]!r} in {table.place(example)}. Choose one, for example "
                f"{option('select', as_text(column[example]), table.names[j])}."
            )
