"""Priors that are stated one at a time, as in `alpha.prior(shape=beta, mean=0.3, stdev=0.1)`."""

import math
import re
from collections.abc import Callable
from dataclasses import replace

from ..core import listing, unknown_name
from ..matlab import Node
from ._estimated import SHAPES, Entry, Estimated, Key, read_subject
from ._grammar import parse, parse_options
from ._sample_blocks import numbers_in
from ._source import Line, Place, excerpt
from ._structure import Structure

_SUBJECT = r"(\w+|(?:std|corr)\s*\([\w\s,]*\))\.(prior|options)"
_KNOWN = {
    "prior": {"shape", "mean", "stdev", "variance", "domain", "shift", "truncate"},
    "options": {"init", "bounds", "jscale"},
}


def read_prior(estimated: Estimated, line: Line, structure: Structure, number: Callable[[Node, Place], float]) -> None:
    place = line.place
    if (stated := re.fullmatch(rf"{_SUBJECT}\s*(?:(\(.*\))|=\s*{_SUBJECT})", line.text, re.S)) is None:
        raise place.error(
            f"{excerpt(line.text, 30)} is not supported: a prior is of one parameter, for the whole sample. "
            "For a parameter that changes, use `dj.add_break`."
        )
    key = _key(stated[1], place, structure)
    entry = estimated.entries.get(key, Entry(place))
    if not estimated.entries:
        estimated.warnings.append(
            f"{place}: these priors are used, though Dynare 5.3 reads them and estimates nothing."
        )
    if stated[3] is None:
        if (source := estimated.entries.get(_key(stated[4], place, structure))) is None:
            raise place.error(f"{stated[4]} has no {stated[5]} to copy. State that first.")
        estimated.entries[key] = (
            replace(source, start=entry.start)
            if stated[2] == "prior"
            else replace(entry, start=source.start, lower=source.lower, upper=source.upper)
        )
        return
    options = parse_options(Line(f"{stated[2]}{stated[3]}", place))
    if others := sorted(options.keys() - _KNOWN[stated[2]]):
        raise place.error(f"{listing(others)} is not supported here. Give {listing(sorted(_KNOWN[stated[2]]), 10)}.")

    def one(name: str) -> float:
        return number(parse(Line(options[name], place), Node), place) if name in options else math.nan

    def pair(name: str, default: tuple[float, float]) -> tuple[float, float]:
        ends = numbers_in(options[name], place, number) if name in options else default
        if len(ends) != 2:
            raise place.error(f"{name} takes two numbers, as in [0, 1].")
        return ends[0], ends[1]

    entry.lower, entry.upper = pair("truncate" if stated[2] == "prior" else "bounds", (entry.lower, entry.upper))
    if "init" in options:
        entry.start = one("init")
    if stated[2] == "prior":
        if (shape := options.get("shape", "").lower()) not in SHAPES:
            raise place.error(str(unknown_name("shape", shape, SHAPES)))
        if one("variance") < 0 or {"stdev", "variance"} <= options.keys():
            raise place.error("give either stdev or a positive variance.")
        entry.shape, entry.mean = shape, one("mean")
        entry.sd = math.sqrt(one("variance")) if "variance" in options else one("stdev")
        entry.third, entry.fourth = pair("domain", (one("shift"), math.nan))
        if "domain" in options and shape not in ("beta", "uniform"):
            raise place.error(f"a {shape} prior takes no domain. Use shift, or truncate.")
    estimated.entries[key] = entry


def _key(subject: str, place: Place, structure: Structure) -> Key:
    words = re.sub(r"^std(?=\s*\()", "stderr", subject).replace("(", " ").replace(")", "")
    return read_subject(Line(words, place), structure)[0]
