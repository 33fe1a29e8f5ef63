"""Tables with more than one frequency, and grids of years by quarters or months."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from ..core import FREQUENCIES, frequencies_of, listing, months_of
from ..errors import DataError, RequestError
from ._cells import Labels
from ._options import option, warn
from ._series import Observations
from ._vocabulary import SUMMARY, YEARS, part_of_year

_SPELLINGS = {
    **{word: letter for letter, name in FREQUENCIES.items() for word in (letter.lower(), name)},
    **{"a": "Y", "yearly": "Y", "s": "H"},
}
_PER_YEAR = {"Q": 4, "M": 12}


def frequency_named(frequency: object) -> str | None:
    if frequency is not None and str(frequency).lower() not in _SPELLINGS:
        raise RequestError(f"frequency must be one of {listing(FREQUENCIES)}, not {frequency!r}.")
    return _SPELLINGS.get(str(frequency).lower())


def one_frequency(found: Observations, wanted: str | None) -> Observations:
    """The observations of one frequency, where the others are of the same stretch of time, or one is `wanted`."""
    if found.dates is None:
        return found
    kinds = Labels.of(np.arange(len(found.dates)), frequencies_of(found.dates))
    if len(kinds.texts) > 1:
        months: dict[str, set[int]] = defaultdict(set)
        dates: dict[str, list[str]] = defaultdict(list)
        for k in np.flatnonzero(np.bincount(found.times[~found.cells.is_missing])).tolist():
            months[kinds[k]].update(months_of(found.dates[k], kinds[k]))
            dates[kinds[k]].append(found.dates[k])
        if not dates:
            return found
        chosen = wanted or ("Q" if len(dates.get("Q", ())) > 1 else max(dates, key=lambda kind: len(dates[kind])))
        others = [kind for kind in dates if kind != chosen]
        if chosen not in dates:
            raise DataError(
                f"There are no {FREQUENCIES[chosen]} figures, only {listing(map(FREQUENCIES.get, others))}."
            )
        if wanted is None and others:
            # Dates that continue one another are one series that is written in two ways, which is refused later.
            if len(dates[chosen]) < 2 or any(months[chosen].isdisjoint(months[kind]) for kind in others):
                return found
            examples = " and ".join(f"{FREQUENCIES[kind]} ({dates[kind][0]!r})" for kind in others)
            warn(
                f"The file has several frequencies. The {FREQUENCIES[chosen]} figures were read, and the {examples} "
                f"ones were left out. Say which you want, as in {option('frequency', chosen)}."
            )
        found = found.where(kinds.where(chosen.__eq__)[found.times])
    if wanted is None and len(found.times) and kinds[found.times[0]] == "H":
        warn(
            "Each half-year's figure is put in its last quarter, and the other quarters are missing. Confirm that "
            f"with {option('frequency', 'H')}."
        )
    return found


def require_frequency(index: pd.Index, wanted: str | None) -> None:
    if wanted is None:
        return
    if not isinstance(index, pd.PeriodIndex):
        raise DataError("The file has no dates, so frequency cannot be used. Add a date column.")
    if index.freqstr[0] != ("Q" if wanted == "H" else wanted):
        raise DataError(
            f"The data are {FREQUENCIES[index.freqstr[0]]}, not {FREQUENCIES[wanted]}. The option frequency chooses "
            "among a file's own, and converts nothing."
        )


def unfolded(found: Observations, wanted: str | None, title: str, asked: Collection[str]) -> Observations:
    """Annual "series" that are named for the quarters or the months of the year, as the series that they make up.

    They stay as they are if one of them is `asked` for by name.
    """
    if found.dates is None or wanted == "Y" or not 4 <= len(found.names) <= 100_000:
        return found
    if any(frequencies_of([date]) != ["Y"] for date in found.dates):
        return found
    years = [months_of(date, "Y")[0] // 12 for date in found.dates]
    for letter in [wanted] if wanted in _PER_YEAR else _PER_YEAR:
        parts = _parts(found, letter)
        if parts and not any(found.names[k].casefold() in asked for k in parts):
            break
    else:
        return found
    size = _PER_YEAR[letter]
    others = [name for k, name in enumerate(found.names) if k not in parts]
    grid = f"a grid of years by {'quarters' if letter == 'Q' else 'months'}"
    if wanted is None:
        examples = [found.names[k] for k in parts][:size]
        # Q1 to Q4 may be quartiles, and K1 to K4 kinds of capital, among a model's other series.
        foreign = [name for name in others if not SUMMARY.search(name) and name.lower() not in YEARS]
        if foreign and letter == "Q":
            warn(f"{listing(examples)} were read as annual. If they are {grid}, say {option('frequency', letter)}.")
            return found
        if others or examples[0].isdecimal():
            without = f", without {listing(others)}" if others else ""
            warn(f"The table was read as {grid}{without}. If its series are annual, say {option('frequency', 'Y')}.")
    rests = Labels.of(np.arange(len(parts)), (rest or title for rest, _ in parts.values()))
    within = np.array([part - 1 for _, part in parts.values()])
    found = found.of_series(dict.fromkeys(parts, ""))
    return replace(
        found,
        names=rests.texts,
        series=rests.codes[found.series],
        times=found.times * size + within[found.series],
        dates=[f"{year}{letter}{part + 1}" for year in years for part in range(size)],
    )


def _parts(found: Observations, letter: str) -> dict[int, tuple[str, int]]:
    """For each series that is one of a full set of parts, what else its name says, and which part it is."""
    sets: dict[str, dict[int, int]] = defaultdict(dict)
    for k, name in enumerate(found.names):
        points = [point.start() for point in re.finditer(r"\.", name)]
        splits = [
            (name, ""),
            *((name[at + 1 :], name[:at]) for at in points),
            *((name[:at], name[at + 1 :]) for at in points),
        ]
        for text, rest in splits:
            part = part_of_year(letter + text if found.may_count and text.isdecimal() and not rest else text)
            if part.startswith(letter):
                sets[rest][k] = int(part[1:])
                break
    size = _PER_YEAR[letter]
    beyond = re.compile(rf"[a-z]?0?{size + 1}" if letter == "Q" else f"{size + 1}", re.IGNORECASE)  # quintiles, say
    if any(beyond.fullmatch(name) and name != "Q05" for name in found.names):
        return {}
    full = {rest: parts for rest, parts in sets.items() if sorted(parts.values()) == list(range(1, size + 1))}
    return {k: (rest, part) for rest, parts in full.items() for k, part in parts.items()}
