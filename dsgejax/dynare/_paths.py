"""The `periods` and `values` entries of blocks such as `shocks`, which give a name a value at some dates."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ..matlab import Node
from ._expression import NotComputable, needed
from ._grammar import parse
from ._shocks import split_entries
from ._source import Line, Place, excerpt
from ._statements import Statement
from ._workspace import Workspace

MAX_PERIODS = 1_000_000


class Stretch(NamedTuple):
    name: str
    word: str
    """That of the values' entry: "values" or "scales"."""
    periods: Int[np.ndarray, " period"]
    """Counted from one."""
    values: Float[np.ndarray, " period"]
    place: Place


def read_stretches(block: Statement, workspace: Workspace) -> Iterator[Stretch]:
    """Other entries are passed over."""
    name = ""
    spans: list[np.ndarray] = []
    for text, place in block.body:
        word = re.split(r"[^a-z]", text.lower(), maxsplit=1)[0]
        rest = text[len(word) :].strip()
        if word == "var":
            name = rest
            spans = []
        elif word == "periods":
            spans = [_span(item, place) for item in re.split(r"[\s,]+", re.sub(r"\s*:\s*", ":", rest))]
        elif word in ("values", "scales"):
            entries = split_entries(re.sub(r"(^|[\s,])([-+])\s+", r"\1\2", rest))
            if len(entries) != len(spans) or not name:
                raise place.error(
                    f"there are {len(entries)} {word} for {len(spans)} periods or ranges. Write, say, "
                    f"'var e; periods 1 2:4; {word} 0.1 (2*a);', with each formula in brackets."
                )
            for periods, entry in zip(spans, entries, strict=True):
                values = workspace.evaluate(parse(Line(entry, place), Node), place)
                if isinstance(values, NotComputable):
                    needed(values, f"a value of {name}", place)
                elif values.size not in (1, len(periods)) or np.isnan(values).any():
                    raise place.error(
                        f"{excerpt(entry)} must be one number, or one for each of {len(periods)} periods."
                    )
                else:
                    yield Stretch(name, word, periods, np.broadcast_to(values.ravel(), periods.shape), place)


def _span(text: str, place: Place) -> np.ndarray:
    ends = re.fullmatch(r"([0-9]{1,9})(?::([0-9]{1,9}))?", text)
    if ends is None or not int(ends[1]) <= int(ends[2] or ends[1]) <= MAX_PERIODS:
        raise place.error(f"cannot read the periods {excerpt(text)}. Write, say, 1 or 2:5, up to {MAX_PERIODS:,}.")
    return np.arange(int(ends[1]), int(ends[2] or ends[1]) + 1)
