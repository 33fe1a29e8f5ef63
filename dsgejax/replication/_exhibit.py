"""One finished table or figure, and the status that its numbers give it."""

import io
import re
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import DsgeError, StorageError
from ..report import to_csv
from ._page import exhibit_html
from ._paper import Recipe
from ._parts import Chart, Claim, Table
from ._study import Study

STATUSES = ("matches", "differs", "other data", "not produced")
SIMULATED = "Simulated data"
_DOTS_AN_INCH = 110


class Picture(NamedTuple):
    title: str
    png: bytes
    pdf: bytes
    csv: str
    """The numbers that are drawn."""


@dataclass(frozen=True, repr=False, eq=False)
class Exhibit:
    """One of a paper's tables or figures, as we make it. A notebook shows it whole.

    Attributes:
        name, title: such as "Table 4", and what it shows.
        data: what its status rests on: "none" for the published parameters alone, "yours" or "simulated".
        tables: each has `ours`, `paper` and `agrees` as DataFrames, and `entries()` with all three and the difference.
        claims: what the paper's text says of it, each with its `statement`, whether it `holds`, and the `evidence`.
        pictures: each as `png` and `pdf` bytes, with its numbers as `csv`.
        remarks, cautions: how it was made, and reasons to doubt it.
        cause: what is known of why it differs; empty if it does not.
        failure: why it was not produced, if so.
    """

    name: str
    title: str
    data: str
    tables: tuple[Table, ...] = ()
    claims: tuple[Claim, ...] = ()
    pictures: tuple[Picture, ...] = ()
    remarks: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    cause: str = ""
    failure: str = ""

    @property
    def status(self) -> str:
        """One of "matches", "differs", "other data" and "not produced"."""
        if self.failure:
            return "not produced"
        if self.data != "none":
            return "other data"
        return "matches" if _agrees(self.tables, self.claims) else "differs"

    @property
    def note(self) -> str:
        """The grounds of the status, in a few sentences."""
        if self.failure:
            return self.failure
        sentences = [f"{SIMULATED}: this shows the method, and says nothing of the paper."] * (self.data == "simulated")
        sentences += [table.score() for table in self.tables if not table.aside]
        if self.claims:
            held = sum(bool(claim.holds) for claim in self.claims)
            sentences.append(f"Statements of the text that hold: {held} of {len(self.claims)}.")
        sentences.append(self.cause)
        sentences += [caution for caution in self.cautions if caution.startswith("Quick run")]
        if others := sum(not caution.startswith("Quick run") for caution in self.cautions):
            sentences.append(f"Cautions in the report: {others}.")
        return " ".join(filter(None, sentences))

    @property
    def stem(self) -> str:
        """Of its files' names."""
        return re.sub(r"\W+", "_", self.name.lower())

    def __repr__(self) -> str:
        lines = [f"{self.name}. {self.title}: {self.status}", self.note]
        for table in self.tables:
            digits = f"{{:z.{table.digits}f}}".format
            lines += ["", table.title, table.shown()[0].to_string(float_format=digits, na_rep="")]
        lines += [""] * bool(self.claims)
        lines += [
            f"{'Holds' if holds else 'FAILS'}: {said} {evidence}".rstrip() for said, holds, evidence in self.claims
        ]
        return "\n".join([*lines, *self.remarks, *(f"Caution: {caution}" for caution in self.cautions)])

    def _repr_html_(self) -> str:
        return exhibit_html(self)


def _agrees(tables: tuple[Table, ...], claims: tuple[Claim, ...]) -> bool:
    """An exhibit in which nothing was judged has shown no agreement."""
    verdicts = [table.agreeing == table.judged for table in tables if table.judged and not table.aside]
    verdicts += [bool(claim.holds) for claim in claims]
    return bool(verdicts) and all(verdicts)


def make_exhibit(recipe: Recipe, study: Study) -> Exhibit:
    """A failure of the model or of an estimation costs this exhibit alone."""
    data = "none" if not recipe.needs_data else "simulated" if study.simulated else "yours"
    try:
        with study.noting() as cautions:
            parts = [_picture(part, data) if isinstance(part, Chart) else part for part in recipe.make(study)]
    except StorageError:
        raise
    except DsgeError as error:
        return Exhibit(recipe.name, recipe.title, data, failure=str(error))
    tables = tuple(part for part in parts if isinstance(part, Table))
    claims = tuple(part._replace(holds=bool(part.holds)) for part in parts if isinstance(part, Claim))
    return Exhibit(
        recipe.name,
        recipe.title,
        data,
        tables,
        claims,
        pictures=tuple(part for part in parts if isinstance(part, Picture)),
        remarks=tuple(part for part in parts if isinstance(part, str)),
        cautions=tuple(dict.fromkeys(cautions)),
        cause="" if data == "simulated" or _agrees(tables, claims) else recipe.cause,
    )


def _picture(chart: Chart, data: str) -> Picture:
    import matplotlib.pyplot as plt

    if data == "simulated":  # so that the mark goes wherever the file does
        chart.figure.text(0.995, 0.995, SIMULATED, ha="right", va="top", color="#BB5566", weight="bold", size=9)
    png, pdf = io.BytesIO(), io.BytesIO()
    chart.figure.savefig(png, format="png", dpi=_DOTS_AN_INCH)
    chart.figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    plt.close(chart.figure)
    return Picture(chart.title, png.getvalue(), pdf.getvalue(), to_csv(chart.numbers))
