"""What an exhibit is made of: tables beside the printed ones, claims of the text, charts and remarks."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..core import Labelled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROUNDING = 1e-9  # of floats, so that an entry exactly at the limit agrees
_MOST_COLUMNS_ABREAST = 4

Limits: TypeAlias = "float | pd.Series | pd.DataFrame"
"""One number, one for each row, or one for each entry."""


@dataclass(frozen=True, eq=False)
class Table:
    """Our numbers, with the paper's under the same labels.

    Attributes:
        paper: NaN where nothing is printed.
        agrees: 1 or 0 for each entry that is judged by `rule`, and NaN for the others.
        aside: whether it is further information, which does not decide the status.
    """

    title: str
    ours: pd.DataFrame
    paper: pd.DataFrame
    agrees: pd.DataFrame
    rule: str
    digits: int
    aside: bool

    @property
    def judged(self) -> int:
        return int(self.agrees.count().sum())

    @property
    def agreeing(self) -> int:
        return int(self.agrees.sum().sum())

    def score(self) -> str:
        """In a sentence; empty if nothing is judged."""
        if not self.judged:
            return ""
        largest = (self.ours - self.paper).abs().where(self.agrees.notna()).max().max()
        return f"{self.title}: {self.agreeing} of {self.judged} {self.rule}; largest difference {largest:.2g}."

    def layers(self) -> dict[str, pd.DataFrame]:
        return {"ours": self.ours, "paper": self.paper, "difference": self.ours - self.paper}

    def entries(self) -> pd.DataFrame:
        """A row for each entry: ours, the paper's, the difference, and whether they agree."""
        index = pd.MultiIndex.from_product(self.ours.axes, names=["row", "column"])
        frame = pd.DataFrame({name: layer.to_numpy().ravel() for name, layer in self.layers().items()}, index)
        verdicts = pd.Series(self.agrees.to_numpy().ravel(), index).map({1.0: "yes", 0.0: "no"})
        return frame.assign(agrees=verdicts.fillna(""))[frame.notna().any(axis=1)]

    def shown(self) -> tuple[pd.DataFrame, np.ndarray]:
        """As it is read, with the paper's numbers beside ours or, if it is wide, under them; and where ours miss."""
        layers = self.layers()
        abreast = self.ours.shape[1] <= _MOST_COLUMNS_ABREAST
        if not abreast:
            layers = {name: layer.T for name, layer in layers.items()}
        missed = (self.agrees if abreast else self.agrees.T) == 0
        keys = [
            (label, name)
            for label in layers["ours"]
            for name in layers
            if name == "ours" or layers["paper"][label].notna().any()
        ]
        if len(keys) == layers["ours"].shape[1]:
            return self.ours, np.zeros(self.ours.shape, bool)
        frame = pd.DataFrame({(label, name): layers[name][label] for label, name in keys})
        marks = np.column_stack([missed[label] & (name == "ours") for label, name in keys])
        return (frame, marks) if abreast else (frame.T, marks.T)


def beside(
    title: str,
    ours: Any,
    paper: Any = None,
    *,
    within: "Limits | None" = None,
    between: "tuple[Limits, Limits] | None" = None,
    rule: str = "",
    digits: int = 3,
    aside: bool = False,
) -> Table:
    """Set two tables, or dicts of columns, side by side. Ours agree `within` a distance, or `between` two limits.

    A printed entry that we lack counts as a miss.
    """
    ours = _frame(ours)
    paper = ours * np.nan if paper is None else _frame(paper)
    rows, columns = (own.union(printed, sort=False) for own, printed in zip(ours.axes, paper.axes, strict=True))
    ours, paper = ours.reindex(index=rows, columns=columns), paper.reindex(index=rows, columns=columns)

    def spread(limit: Limits) -> pd.DataFrame:
        each = limit if isinstance(limit, pd.DataFrame) else dict.fromkeys(columns, limit)
        return _frame(pd.DataFrame(each, None if isinstance(limit, pd.Series | pd.DataFrame) else rows)).reindex_like(
            ours
        )

    if within is not None:
        between = paper - spread(within), paper + spread(within)
        rule = rule or f"within {within:g}"
    low, high = map(spread, between or (np.nan, np.nan))
    inside = (ours >= low - _ROUNDING) & (ours <= high + _ROUNDING)
    return Table(title, ours, paper, inside.astype(float).where(paper.notna() & low.notna()), rule, digits, aside)


def _frame(table: Any) -> pd.DataFrame:
    return pd.DataFrame(table).astype(float).rename(index=str, columns=str).rename_axis(index=None, columns=None)


class Claim(NamedTuple):
    """What the paper's text says, in our words; whether it holds here; and the numbers that show it."""

    statement: str
    holds: bool | np.bool_
    evidence: str = ""


class Chart(NamedTuple):
    title: str
    figure: "Figure"
    numbers: Labelled | pd.DataFrame


def chart(title: str, result: Labelled, **options: Any) -> Chart:
    """`result` as its own `plot` draws it."""
    return Chart(title, result.plot(title=title, **options), result)


Parts: TypeAlias = Iterator[Table | Claim | Chart | str]
"""A string is a remark on how the exhibit was made."""
