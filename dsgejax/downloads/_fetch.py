"""`fetch`: each of a region's files from the hand, the cache or the publisher, and then its observables."""

import os
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd

from ..core import MAX_BYTES, listing, parse_period, unknown_name
from ..errors import DataError, DsgeWarning, RequestError
from ._cache import Cache, Held
from ._regions import REGIONS
from ._sources import Source
from ._transfer import Unreachable, download


def fetch(
    region: str,
    *,
    first: str | None = None,
    last: str | None = None,
    raw: bool = False,
    files: Mapping[str, str | Path] | None = None,
    cache: str | Path | None = None,
    refresh: bool = False,
    offline: bool = False,
    mirror: str | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Download a region's series and make the bundled models' observables. It needs `pip install 'dsgejax[fetch]'`.

    Args:
        region: "us" for `smets_wouters` and `small_nk`; "euro" for `allv`; "sweden" for `ramses`,
            `curdia_finocchiaro` and `linde_nessen_soderstrom`.
        first, last: quarters, such as "1980Q1"; by default the ends of the papers' sample.
        raw: whether to give the raw series by quarter, and by default all of them, in place of the observables.
        files: those that you got by hand, by the names that an error gives. They go into the cache.
        cache: its folder; by default DSGEJAX_DATA_DIR, or else your user's folder for data.
        refresh: whether to download what the cache has already.
        offline: whether to download nothing.
        mirror: a server that stands in for the publishers', with their hosts as its top folders; by default
            DSGEJAX_MIRROR, if that is set.
        progress: whether to say on standard error what is being downloaded.

    Returns:
        A row a quarter. `attrs["sources"]` gives each file's publisher, address and date of retrieval.

    Raises:
        DataError: a file cannot be had. The message says where to get it by hand.
    """
    if not isinstance(region, str) or region not in REGIONS:
        raise unknown_name("region", region, REGIONS)
    if refresh and offline:
        raise RequestError("`refresh=True` downloads everything and `offline=True` nothing. Choose one.")
    place = REGIONS[region]
    start, end = _quarter(first or place.first, "start"), _quarter(last or place.last, "end")
    if start > end and (not raw or (first and last)):
        raise RequestError(f"The sample would begin in {start}, after its end in {end}. Give both `first` and `last`.")
    sources = {source.name: source for source in place.sources()}
    store = Cache(cache)
    held = _by_hand(files or {}, sources, store)
    getter = _Getter(store, mirror or os.environ.get("DSGEJAX_MIRROR"), refresh, offline, progress)
    held |= {name: found for name, source in sources.items() if name not in held and (found := getter.get(source))}

    if lacking := [source for name, source in sources.items() if name not in held]:
        advice = "\n".join(
            f"- {source.name}, {source.contents}, from {source.publisher}: {getter.reasons[source.name]}.\n"
            f"  {source.address}"
            for source in lacking
        )
        name = lacking[0].name
        how = f'Save each by hand, and pass it as files={{"{name}": "FILE"}} (on the command line, --file {name}=FILE).'
        if not all(source.optional for source in lacking):
            raise DataError(f"These files could not be had; the others are in the cache.\n{advice}\n{how}")
        warnings.warn(f"These series will be missing.\n{advice}\n{how}", DsgeWarning, stacklevel=2)

    series = place.raw({name: one.table for name, one in held.items()})
    if raw:
        table = series.loc[start if first else None : end if last else None]
    else:
        table = place.observables(series, start, end)
        _warn_of_short(table, start, end)
    table = table.rename_axis("date")
    table.attrs["sources"] = {name: held[name].record for name in sources if name in held}
    return table


def _quarter(label: str, side: str) -> pd.Period:
    return parse_period(label).asfreq("Q", side)


def _by_hand(files: Mapping[str, str | Path], sources: Mapping[str, Source], store: Cache) -> dict[str, Held]:
    if not isinstance(files, Mapping):
        raise RequestError(f"`files` must give a path by name, as in {{'{next(iter(sources))}': 'download.csv'}}.")
    held = {}
    for name, given in files.items():
        if (source := sources.get(str(name).lower())) is None:
            raise unknown_name("file", name, sources)
        path = Path(given).expanduser()
        try:
            with path.open("rb") as file:
                held[source.name] = store.put(
                    source, [file.read(MAX_BYTES + 1)], f"by hand, from {path.name}", path.suffix
                )
        except (OSError, DataError) as error:
            reason = error.strerror if isinstance(error, OSError) else str(error).rstrip(".")
            raise DataError(f"{given} cannot serve as {name} ({source.contents}): {reason}.") from None
    return held


class _Getter:
    """Tries the cache and the publisher. `reasons` says why a file could not be had."""

    def __init__(self, store: Cache, mirror: str | None, refresh: bool, offline: bool, progress: bool) -> None:
        if mirror and urlsplit(mirror).scheme not in ("http", "https"):
            raise RequestError(f"`mirror` must begin with http:// or https://, not be {mirror!r}.")
        self.reasons: dict[str, str] = {}
        self._store = store
        self._mirror = mirror
        self._refresh = refresh
        self._offline = offline
        self._progress = progress
        self._unreachable: dict[str, str] = {}

    def get(self, source: Source) -> Held | None:
        kept = self._store.get(source)
        if kept and not self._refresh:
            return kept
        address = source.located(self._mirror)
        host = urlsplit(address).netloc
        reason = "it is not in the cache" if self._offline else self._unreachable.get(host)
        if reason is None:
            if self._progress:
                print(f"Downloading {source.contents} from {source.publisher}", file=sys.stderr, flush=True)
            try:
                return self._store.put(source, download(address, source.is_sdmx), address)
            except DataError as error:
                reason = str(error).rstrip(".")
                if isinstance(error, Unreachable):
                    self._unreachable[host] = reason
        self.reasons[source.name] = reason
        if kept:
            message = f"{source.name} was not refreshed: {reason}. The copy of {kept.record['retrieved'][:10]} is used."
            warnings.warn(message, DsgeWarning, stacklevel=2)
        return kept


def _warn_of_short(table: pd.DataFrame, start: pd.Period, end: pd.Period) -> None:
    """A late start moves the presample, which is counted from the first row."""
    if (table.index[0], table.index[-1]) != (start, end):
        message = f"The series cover only {table.index[0]} to {table.index[-1]} of {start} to {end}."
        warnings.warn(message, DsgeWarning, stacklevel=3)
    if late := [
        f"{name} ({first})" for name in table if (first := table[name].first_valid_index()) and first > table.index[0]
    ]:
        warnings.warn(
            f"These series begin late, and are missing until then: {listing(late)}.", DsgeWarning, stacklevel=3
        )
