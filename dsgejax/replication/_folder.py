"""A run's folder: the finished exhibits that it goes on from, and the files that are made of them."""

import base64
import dataclasses
import hashlib
import json
import string
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..core import VERSION, latex_text, listing, write_atomically
from ..errors import StorageError
from ..report import to_csv, to_latex
from ._exhibit import SIMULATED, Exhibit, Picture
from ._parts import Claim, Table

FORMAT = 1
_FRAMES = ("ours", "paper", "agrees")
_SUMMARIES = ("report.html", "exhibits.json")


class Run(NamedTuple):
    """All that the results depend on."""

    paper: str
    data: str
    """A digest, or "simulated"."""
    quick: bool
    seed: int
    version: str = VERSION


def digest_of(table: pd.DataFrame | None) -> str:
    return "simulated" if table is None else hashlib.sha256(table.to_csv().encode()).hexdigest()[:12]


class Folder:
    """Exhibits are kept in `state/`. Estimations are kept by run in `estimates/`, and are never removed."""

    def __init__(self, path: str | Path, run: Run, overwrite: bool) -> None:
        self.path = Path(path).expanduser()
        self.estimates = self.path / "estimates" / f"{run.paper}_{run.data}{'_quick' * run.quick}_{run.seed}"
        self._state = self.path / "state"
        self._run = {"format": FORMAT, **run._asdict()}
        earlier = self._read(self._state / "run.json")
        if earlier == self._run:
            return
        theirs = [name for name in (*_SUMMARIES, "tables", "figures") if (self.path / name).exists()]
        if theirs and not overwrite:
            differences = [name for name, value in self._run.items() if earlier and earlier.get(name) != value]
            reason = f"from a run that differs in {listing(differences)}" if differences else "already"
            raise StorageError(
                f"{path} holds {listing(theirs)} {reason}. Choose another `out`, or use `overwrite=True` to replace it."
            )
        for record in self._state.glob("*.exhibit.json"):
            self._forget(record)
        for name in _SUMMARIES:
            (self.path / name).unlink(missing_ok=True)
        write_atomically(self._state / "run.json", json.dumps(self._run))

    def finished(self) -> dict[str, Exhibit]:
        """By name. One whose record is damaged is simply made again."""
        exhibits = filter(None, map(self._exhibit, sorted(self._state.glob("*.exhibit.json"))))
        return {exhibit.name: exhibit for exhibit in exhibits}

    def keep(self, exhibit: Exhibit) -> None:
        record = self._state / f"{exhibit.stem}.exhibit.json"
        self._forget(record)
        write_atomically(record, json.dumps(_as_record(exhibit)))

    def write(self, exhibits: Sequence[Exhibit], page: str) -> None:
        for exhibit in exhibits:
            for name, content in files_of(exhibit):
                write_atomically(self.path / name, content)
        listed = [{"exhibit": exhibit.name, "status": exhibit.status, "note": exhibit.note} for exhibit in exhibits]
        write_atomically(self.path / "exhibits.json", json.dumps(listed, indent=2) + "\n")
        write_atomically(self.path / "report.html", page)

    def _forget(self, record: Path) -> None:
        """Remove an exhibit with its files, so that none is left to be taken for a later run's."""
        exhibit = self._exhibit(record)
        for name, _ in files_of(exhibit) if exhibit else ():
            (self.path / name).unlink(missing_ok=True)
        record.unlink(missing_ok=True)

    def _exhibit(self, record: Path) -> Exhibit | None:
        try:
            return _from_record(self._read(record))
        except (KeyError, TypeError, ValueError):
            return None

    @staticmethod
    def _read(path: Path) -> dict[str, Any]:
        try:
            content = json.loads(path.read_bytes())
        except (OSError, ValueError):
            return {}
        return content if isinstance(content, dict) else {}


def files_of(exhibit: Exhibit) -> Iterator[tuple[str, str | bytes]]:
    """Each file's place in the folder, and its content. The first of a kind has the exhibit's bare name."""
    stems = [exhibit.stem, *(f"{exhibit.stem}-{letter}" for letter in string.ascii_lowercase[1:])]
    is_simulated = exhibit.data == "simulated"
    for stem, table in zip(stems, exhibit.tables, strict=False):
        entries = table.entries()
        yield f"tables/{stem}.csv", to_csv(entries.assign(data="simulated") if is_simulated else entries)
        yield f"tables/{stem}.tex", f"% {exhibit.name}: {table.title}\n{_latex(table, is_simulated)}"
    for stem, picture in zip(stems, exhibit.pictures, strict=False):
        yield f"figures/{stem}.png", picture.png
        yield f"figures/{stem}.pdf", picture.pdf
        yield f"figures/{stem}{'_simulated' * is_simulated}.csv", picture.csv


def _latex(table: Table, is_simulated: bool) -> str:
    """With each column's name over its ours, paper and difference, and a last row that marks simulated data."""
    shown, _ = table.shown()
    left = shown.index.nlevels
    over = ""
    if shown.columns.nlevels > 1:
        spans = Counter(shown.columns.get_level_values(0))
        over = " & ".join([""] * left + [_across(count, "c", name) for name, count in spans.items()]) + " \\\\\n"
        shown = shown.droplevel(0, axis=1)
    under = (_across(left + shown.shape[1], "l", SIMULATED) + " \\\\\n") * is_simulated
    text = to_latex(shown, table.digits)
    return text.replace("\\toprule\n", f"\\toprule\n{over}").replace("\\bottomrule\n", f"\\bottomrule\n{under}")


def _across(columns: int, alignment: str, text: str) -> str:
    return f"\\multicolumn{{{columns}}}{{{alignment}}}{{{latex_text(text)}}}"


def _as_record(exhibit: Exhibit) -> dict[str, Any]:
    tables = [vars(table) | {name: vars(table)[name].to_dict("split") for name in _FRAMES} for table in exhibit.tables]
    pictures = [
        (title, base64.b64encode(png).decode(), base64.b64encode(pdf).decode(), csv)
        for title, png, pdf, csv in exhibit.pictures
    ]
    return vars(exhibit) | {"tables": tables, "pictures": pictures}


def _from_record(record: dict[str, Any]) -> Exhibit:
    plain = Exhibit(**record)
    return dataclasses.replace(
        plain,
        tables=tuple(
            Table(**table | {name: pd.DataFrame(**table[name], dtype=float) for name in _FRAMES})
            for table in record["tables"]
        ),
        claims=tuple(Claim(*claim) for claim in record["claims"]),
        pictures=tuple(
            Picture(title, base64.b64decode(png), base64.b64decode(pdf), csv)
            for title, png, pdf, csv in record["pictures"]
        ),
        remarks=tuple(plain.remarks),
        cautions=tuple(plain.cautions),
    )
