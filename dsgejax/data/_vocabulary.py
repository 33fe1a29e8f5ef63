"""The words by which agencies and spreadsheets say what a row or a column is."""

import re
from functools import lru_cache

from ..core import recognise

YEARS = {"year", "yr", "år", "jahr", "année", "jaar", "año", "anno"}
PARTS = {
    **dict.fromkeys(("quarter", "qtr", "q", "kvartal", "quartal", "kwartaal", "trimestre"), "Q"),
    **dict.fromkeys(("month", "månad", "måned", "monat", "maand", "mois"), "M"),
    **dict.fromkeys(("week", "vecka", "woche"), "W"),
    **dict.fromkeys(("half", "semester", "halbjahr"), "H"),
}
DATE_WORDS = (YEARS | set(PARTS)) - {"q", "week", "half", "semester"} | {
    *("date", "dates", "datum", "day", "time", "tid", "period", "time_period", "time period", "timestamp"),
    *("observation_date", "observation date", "yearq", "yq", "ref_date", "periods", "perioden", "période"),
}


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?:{pattern}) ?:?", re.IGNORECASE)


# The first cell of a row that describes the series under it.
_DATED = (
    r"(release|publication|start|end|last updated?) date|next release|last updated?|updated|series (start|end)"
    r"|(first|last) (obs\w*|period)|dernière mise à jour|stand vom|senaste uppdatering"
)
DATED_ATTRIBUTE = _words(_DATED)
ATTRIBUTE = _words(
    rf"{_DATED}|(pre)?units?( .*)?|einheit|dimension|multiplier|scale|currency|decimals|dezimalstellen|frequency"
    r"|time format code|(series |data )?type|collection month|no\. obs|source( .*)?|quelle|category|kategorie"
    r"|(important )?notes?|comments?( .*)?|base (year|period)|seasonal adjustment|idbank"
)
IDENTIFIER = _words(r"(series[ _]?)?(id|code|key)|cdid|mnemonic|ticker|unique identifier")
TITLE = _words(r"(series )?(title|name)|libellé")

SUMMARY = re.compile(
    r"\b(mean|average|avg|median|max|maximum|min|minimum|sum|(sub)?totals?|std|stdev|sd|standard deviation|variance"
    r"|count|skewness|kurtosis|annual|full year|ytd|half[12]|summa|totalt|medel(värde)?|genomsnitt|summe|mittelwert"
    r"|(jahres)?durchschnitt|insgesamt|moyenne|totaal|gemiddelde|promedio)\b",
    re.IGNORECASE,
)


@lru_cache(maxsize=1 << 12)
def part_of_year(text: str) -> str:
    """Q1 to Q4 or M1 to M12, for the name of a quarter or a month without its year. Otherwise empty."""
    date = recognise(f"2000 {text.rstrip('.')}")
    if date is None or not re.search(r"[^\W\d]", text):
        return ""
    letter = {"Q": "Q", "M": "M", "month": "M"}.get(date.kind)
    return f"{letter}{date.part}" if letter else ""
