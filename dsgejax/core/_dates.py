"""Dates as people write them, and the gap-free `PeriodIndex` that the engine works on."""

import datetime
import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import DataError, RequestError

MAX_PERIODS = 200_000

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan january januari januar janv janvier ene enero gen gennaio janeiro",
            "feb february februari februar févr février fevrier febrero febbraio fev fevereiro",
            "mar march mars mär märz mrz maart mrt marzo marts março",
            "apr april avr avril abr abril aprile",
            "may maj mai mei mayo mag maggio maio",
            "jun june juni juin junio giu giugno junho",
            "jul july juli juil juillet julio lug luglio julho",
            "aug august augusti augustus août aout ago agosto",
            "sep sept september septembre septiembre settembre setembro",
            "oct october okt oktober octobre octubre ott ottobre outubro",
            "nov november novembre noviembre novembro",
            "dec december dez dezember déc décembre decembre des desember dic diciembre dicembre dezembro",
        ),
        start=1,
    )
    for name in names.split()
}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_SPANS = {"jan-mar": 1, "apr-jun": 2, "jul-sep": 3, "oct-dec": 4}
FREQUENCIES = {"Y": "annual", "H": "half-yearly", "Q": "quarterly", "M": "monthly", "W": "weekly", "D": "daily"}
_GAP = r"[-_.:/, ]{0,3}"
_YEAR = r"(?P<year>\d{4})"
_ANY_YEAR = r"'?(?P<year>\d{4}|\d\d)"
_QUARTER = r"(?:q|k|t|kv|qtr|quarter|kvartal|quartal|trim)\.? ?0?(?P<part>[1-4])"
_QUARTER_WORD = r"(?:q|qtr|quarter|quartal|vierteljahr|kv|kvartal|kvartalet|kwartaal|trim|trimestre)"
_ORDINAL = r"(?:st|nd|rd|th|er|e|ème|º|°|:a|:e|\.)? ?"
_HALF = r"(?:h|s|b|hj|half|sem|semester) ?0?(?P<part>[12])"
_WEEK = r"(?:w|v|u|wk|week) ?(?P<part>\d\d?)"
# Marks of a provisional or revised figure, and of a footnote.
_REMARK = re.compile(r" ?(?:\*+|[(\[](?:[pref]|\d)[)\]]|(?<=\d)[pr]| [pr])$")
_NAME = rf"(?P<part>{'|'.join(_MONTHS)})"
_TIME = r"(?:,?[ t]\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt|[-+]\d\d:?(?:\d\d)?)?)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_FORMS = [
    (kind, re.compile(pattern, re.ASCII))
    for kind, pattern in (
        ("Q", _YEAR + _GAP + _QUARTER),
        ("D", rf"{_YEAR}[-/.](?P<part>\d\d?)[-/.](?P<day>\d\d?){_TIME}"),
        ("Q", r"(?P<year>\d\d)[-: ]?q(?P<part>[1-4])"),
        ("Q", _QUARTER + _GAP + _ANY_YEAR),
        ("Q", rf"(?P<part>[1-4]){_ORDINAL}{_QUARTER_WORD}{_GAP}{_ANY_YEAR}"),
        ("Q", rf"{_YEAR}{_GAP}(?P<part>[1-4]){_ORDINAL}{_QUARTER_WORD}\.?"),
        ("Q", rf"(?P<part>i{{1,3}}|iv){_GAP}(?:{_QUARTER_WORD}{_GAP})?{_YEAR}"),
        ("Q", rf"(?P<part>{'|'.join(_SPANS)}){_GAP}{_YEAR}"),
        ("Q", rf"{_YEAR}{_GAP}(?P<part>{'|'.join(_SPANS)})"),
        ("Y", rf"{_YEAR}{_GAP}(?:m13|q05|s03|a01|jj00)"),  # the year's average, at the BLS and the CBS
        ("Q", rf"{_YEAR}{_GAP}(?P<part>[1-4])/?q"),
        ("Q", rf"{_YEAR}{_GAP}(?P<part>i{{1,3}}|iv)"),
        ("M", rf"{_YEAR}{_GAP}mm?(?P<part>\d\d?)"),
        ("D", rf"{_YEAR}m(?P<part>\d\d)d(?P<day>\d\d)"),
        ("H", _YEAR + _GAP + _HALF),
        ("H", _HALF + "[-/ ]" + _YEAR),
        ("H", rf"{_YEAR}{_GAP}(?P<part>[12]){_ORDINAL}(?:h|half|halbjahr|halfjaar|semestre)"),
        ("H", rf"(?P<part>[12]){_ORDINAL}(?:h|half|halbjahr|semestre){_GAP}{_YEAR}"),
        ("W", _YEAR + _GAP + _WEEK),
        ("W", _WEEK + "[-/ ]" + _YEAR),
        ("kw", rf"{_YEAR}{_GAP}kw ?(?P<part>\d\d?)"),
        ("kw", rf"kw ?(?P<part>\d\d?)[-/ ]{_YEAR}"),
        ("colon", rf"{_YEAR} ?: ?(?P<part>\d\d?)"),
        ("month", rf"{_YEAR}[-/](?P<part>\d\d?)"),
        ("month", rf"(?P<part>\d\d?)[-/]{_YEAR}"),
        ("month", _NAME + _GAP + _ANY_YEAR),
        ("month", _YEAR + _GAP + _NAME),
        ("D", rf"{_WEEKDAY}{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}{_TIME}"),
        ("D", rf"{_WEEKDAY}{_NAME}{_GAP}{_DAY}[-/, ]{{1,2}}{_ANY_YEAR}{_TIME}"),
        ("D", rf"(?P<day>\d\d?)\. ?(?P<part>\d\d?)\. ?{_ANY_YEAR}{_TIME}"),
        ("either", rf"(?P<day>\d\d?)[-/](?P<part>\d\d?)[-/]{_ANY_YEAR}{_TIME}"),
        ("D", r"(?P<year>(?:1[6-9]|2[01])\d\d)(?P<part>\d\d)(?P<day>\d\d)"),
        ("Y", rf"{_YEAR}(?:y|a|-?a1)?"),
    )
]
_ISO_DAY = re.compile(r"[1-9]\d{3}-(0[1-9]|1[0-2])-\d\d", re.ASCII)
_PANDAS_WEEK = re.compile(r"(\d{4}-\d\d-\d\d)/(\d{4}-\d\d-\d\d)", re.ASCII)


class Written(NamedTuple):
    """A date as written. Some kinds get their meaning only from the dates around them."""

    kind: str  # one of FREQUENCIES; or "colon" (1993:1), "month" (1993-01), "kw" (1993KW01) or "either" (01/04/1993)
    year: int
    part: int = 1  # the half, quarter, month or week
    day: int = 1


@lru_cache(maxsize=MAX_PERIODS)
def recognise(text: str) -> Written | None:
    """The fields of `text`, if it has the form of a date."""
    if _ISO_DAY.fullmatch(text):  # a large file has one on every row
        return Written._make(("D", int(text[:4]), int(text[5:7]), int(text[8:])))
    if not 4 <= len(text) <= 48:
        return None
    text = " ".join(text.lower().replace("\N{EN DASH}", "-").split())
    text = text.partition(" [yr")[0]  # the World Bank writes 1993 [YR1993]
    if not re.search(r"\d\d", text):
        return None
    if week := _PANDAS_WEEK.fullmatch(text):
        return _week_between(*week.groups())
    text = _REMARK.sub("", text)
    for kind, form in _FORMS:
        if match := form.fullmatch(text):
            fields = match.groupdict()
            year, part = int(fields["year"]), fields.get("part", "1")
            if len(fields["year"]) == 2:
                year += 2000 if year < 40 else 1900
            number = _MONTHS.get(part) or _ROMAN.get(part) or _SPANS.get(part) or int(part)
            if year < 1000 or not 1 <= number <= {"either": 31, "W": 53, "kw": 53}.get(kind, 12):
                return None
            return Written(kind, year, number, int(fields.get("day", 1)))
    return None


def _week_between(start: str, end: str) -> Written | None:
    try:
        monday, sunday = map(datetime.date.fromisoformat, (start, end))
    except ValueError:
        return None
    year, week, day = monday.isocalendar()
    return Written("W", year, week) if day == 1 and (sunday - monday).days == 6 else None


def parse_period(text: object) -> pd.Period:
    """The period that `text` names: 1993Q1, 1993-Q1, 1993:1, 1993K1, Q1 1993, 1993M01, 1993-01-31 or 1993."""
    if isinstance(text, pd.Period):
        return text
    date = recognise(str(text).strip())
    if date is not None and date.kind not in ("either", "H"):
        (date,) = _settle_parts([date])
        kind = "M" if date.kind == "month" else date.kind
        if kind not in ("D", "W"):
            return _from_parts([date], kind)[0]
        if day := _day(date):
            return pd.Period(day, freq=kind)
    raise RequestError(f"{text!r} is not a date. Write it like 1993Q1, 1993M01, 1993-01-31 or 1993.")


def frequencies_of(texts: Sequence[str]) -> list[str]:
    """For each date, the one of `FREQUENCIES` in which it is written."""
    kinds = [date.kind for date in _settle_parts(list(filter(None, map(recognise, texts))))]
    meanings = {"month": "D" if "D" in kinds or "either" in kinds else "M", "either": "D"}
    return [meanings.get(kind, kind) for kind in kinds]


def months_of(text: str, frequency: str) -> range:
    """The months that a date covers, counted from the year 0."""
    date = recognise(text)
    assert date is not None
    length = {"Y": 12, "H": 6, "Q": 3}.get(frequency, 1)
    first = 12 * date.year + ((date.part - 1) * 12 // 53 if frequency == "W" else (date.part - 1) * length)
    return range(first, first + length)


def to_periods(texts: Sequence[str], place: Callable[[int], str], day_first: bool | None = None) -> pd.PeriodIndex:
    """One period for each text, at the frequency that they show together. `place(i)` locates text i.

    pandas has no half-years, so each becomes its last quarter.
    """
    dates = []
    for i, text in enumerate(texts):
        if (date := recognise(text)) is None:
            raise DataError(f"In {place(i)}, {text!r} is not a date. Write it like 1993Q1 or 1993-01-31.")
        dates.append(date)
    dates = _settle_parts(dates)
    families = ["D" if date.kind in ("month", "either") else date.kind for date in dates]
    for i, family in enumerate(families):
        if family != families[0]:
            raise DataError(
                f"The dates are of different kinds: {texts[0]!r} in {place(0)}, but {texts[i]!r} in "
                f"{place(i)}. Keep one frequency, written in one way."
            )
    if families[0] == "H":
        return _from_parts([date._replace(part=2 * date.part) for date in dates], "Q")
    if families[0] == "W":
        sundays = [_day(date) for date in dates]
        if None in sundays:
            i = sundays.index(None)
            raise DataError(
                f"In {place(i)}, {texts[i]!r} is not a week of the ISO calendar. Write the week's last day."
            )
        return _day_index(sundays).to_period("W")
    if families[0] != "D":
        return _from_parts(dates, families[0])

    either = [i for i, date in enumerate(dates) if date.kind == "either"]
    orders = [True] if not either else [True, False] if day_first is None else [day_first]
    readings = [[_day(date, order) for date in dates] for order in orders]
    valid = [_from_days(_day_index(days)) for days in readings if all(days)]
    if not valid:
        i = min(readings, key=lambda days: days.count(None)).index(None)
        raise DataError(f"In {place(i)}, {texts[i]!r} is not a day of the calendar. Correct it.")
    if len(valid) == 2 and not valid[0].equals(valid[1]):
        # Nobody observes only the first few days of January, year after year.
        if len({date.year for date in dates}) > 1:
            valid = [index for index in valid if index.freqstr != "D"]
        if len(valid) != 1:
            i = next(i for i in either if dates[i].day != dates[i].part)
            raise DataError(
                f"In {place(i)}, {texts[i]!r} may have the day or the month first. Say which, as in "
                "day_first=True (on the command line, --read day_first=true)."
            )
    return valid[0]


def _settle_parts(dates: list[Written]) -> list[Written]:
    """Decide whether the number after the year, in 1993:1 or 1993-1, counts quarters or months."""
    if {date.kind for date in dates}.isdisjoint(("kw", "colon", "month")):
        return dates
    # KW is a quarter (kwartaal) in Dutch, and a week (Kalenderwoche) in German.
    if weeks := [date.part for date in dates if date.kind == "kw"]:
        meaning = "Q" if max(weeks) <= 4 else "W"
        dates = [date._replace(kind=meaning) if date.kind == "kw" else date for date in dates]
    for kind in ("colon", "month"):
        open_dates = [date for date in dates if date.kind == kind]
        parts = {date.part for date in open_dates}
        wraps = parts == {1, 2, 3, 4} and len({date.year for date in open_dates}) > 1
        if parts and (kind == "colon" or wraps):
            meaning = "Q" if max(parts) <= 4 else "month"
            dates = [date._replace(kind=meaning) if date.kind == kind else date for date in dates]
    return dates


def _day(date: Written, day_first: bool = True) -> datetime.date | None:
    month, day = (date.day, date.part) if date.kind == "either" and not day_first else (date.part, date.day)
    try:
        if date.kind == "W":
            return datetime.date.fromisocalendar(date.year, date.part, 7)
        return datetime.date(date.year, month, day)
    except ValueError:
        return None


def _day_index(days: Sequence[datetime.date | None]) -> pd.DatetimeIndex:
    counts = np.array([day.toordinal() for day in days if day]) - datetime.date(1970, 1, 1).toordinal()
    return pd.DatetimeIndex(counts.astype("M8[D]").astype("M8[s]"))


def _from_parts(dates: Sequence[Written], frequency: str) -> pd.PeriodIndex:
    per_year = {"Y": 1, "Q": 4, "M": 12}[frequency]
    ordinals = [(date.year - 1970) * per_year + date.part - 1 for date in dates]
    return pd.PeriodIndex.from_ordinals(ordinals, freq=frequency)


def _from_days(days: pd.DatetimeIndex) -> pd.PeriodIndex:
    """Days as the years, quarters or months that they stand for, judged by their spacing."""
    days = days.tz_localize(None)
    gaps = np.sort(np.diff(np.sort(days.to_numpy().astype("M8[D]")).astype(int)))
    gaps = gaps[gaps > 0]
    # The lower quartile is moved neither by skipped periods nor by one mistyped date.
    gap = gaps[len(gaps) // 4] if len(gaps) else 91
    return days.to_period("Y" if gap > 350 else "Q" if gap > 80 else "M" if gap > 24 else "D")


def gap_free(frame: pd.DataFrame, place: Callable[[int], str]) -> pd.DataFrame:
    """A frame on a `PeriodIndex`, oldest first, with a row of NaN for each period that it skips."""
    index = frame.index
    if index.hasnans:
        raise DataError(f"There is no date in {place(int(index.isna().argmax()))}. Add it, or drop the row.")
    if index.has_duplicates:
        second = int(index.duplicated().argmax())
        first = int((index == index[second]).argmax())
        raise DataError(
            f"The date {index[second]} appears twice, in {place(first)} and {place(second)}. Keep one of "
            "them, or, if they belong to different series, give each series a column of its own."
        )
    if index.asi8.max() - index.asi8.min() >= MAX_PERIODS:
        raise DataError(
            f"The dates run from {index.min()} in {place(int(index.argmin()))} to {index.max()} in "
            f"{place(int(index.argmax()))}, more than {MAX_PERIODS:,} periods. Is one of them mistyped?"
        )
    return frame.reindex(pd.period_range(index.min(), index.max(), name="date"))


def dated(frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` on a sorted, gap-free `PeriodIndex` named "date" if it has dates, and otherwise as it is.

    The dates may be the index or a column named "date". A skipped period becomes a row of NaN.
    """
    index = frame.index
    if not len(index):
        return frame
    if isinstance(index, pd.PeriodIndex) and not index.hasnans and (np.diff(index.asi8) == 1).all():
        return frame if index.name == "date" else frame.rename_axis("date")
    if not _holds_dates(index):
        named = [i for i, name in enumerate(frame.columns) if str(name).strip().lower() in _DATE_NAMES]
        found = [i for i in named if _holds_dates(pd.Index(frame.iloc[:, i]))]
        if not found:
            return frame
        index = pd.Index(frame.iloc[:, found[0]])
        frame = frame.iloc[:, [i for i in range(frame.shape[1]) if i != found[0]]]

    def place(i: int) -> str:
        return f"row {i + 1} of the data"

    if isinstance(index, pd.DatetimeIndex) and not index.hasnans:
        index = _from_days(index)
    elif pd.api.types.is_numeric_dtype(index):
        years = index.to_numpy(float) - 1970
        per_year, frequency = (4, "Q") if (years % 1).any() else (1, "Y")
        index = pd.PeriodIndex.from_ordinals((years * per_year).astype(int), freq=frequency)
    elif not isinstance(index, pd.PeriodIndex):
        index = to_periods([str(label).strip() for label in index], place)
    return gap_free(frame.set_axis(index), place)


_DATE_NAMES = ("date", "dates", "time", "period", "quarter", "year", "observation_date", "unnamed: 0")


def _holds_dates(index: pd.Index) -> bool:
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        return True
    if isinstance(index, pd.MultiIndex):
        return False
    if pd.api.types.is_numeric_dtype(index):
        # Numbers are years, or quarters like 1993.25, only if labelled so; otherwise they are row numbers.
        labelled = str(index.name).lower() in _DATE_NAMES[:-1] and not (index.to_numpy(float) % 0.25).any()
        return labelled and index.is_unique and index.min() >= 1500 and index.max() <= 2200
    return str(index.name).lower() == "date" or any(recognise(str(label).strip()) for label in index)
