"""How a model introduces itself, as text and in a notebook."""

import html
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..core import listing
from ..core.formulas import Statement
from ._definition import Definition

Groups = Mapping[str, Sequence[str]]
"""Names by their kind, such as "shocks"."""


class Written(NamedTuple):
    """The equations as a file has them, which read better than those that are traced from its functions."""

    definition: Definition
    statements: Callable[[], Iterable[Statement]]

    def holds_for(self, definition: Definition) -> bool:
        """A variant with another rule, policy or shocks has other equations."""
        return replace(definition, dropped_observables=self.definition.dropped_observables) == self.definition


def _facts(groups: Groups) -> dict[str, str]:
    return {f"{len(names)} {kind}": listing(names, 16) for kind, names in groups.items() if names}


def as_text(name: str, groups: Groups, notes: Sequence[str]) -> str:
    lines = [f"{heading}: {names}" for heading, names in _facts(groups).items()]
    return "\n  ".join([f"Model {name}", *lines, *notes])


def as_html(name: str, groups: Groups, notes: Sequence[str]) -> str:
    cell = '<td style="text-align:left">{}</td>'.format
    rows = "".join(f"<tr>{cell(key)}{cell(html.escape(names))}</tr>" for key, names in _facts(groups).items())
    remarks = "".join(f"<p>{html.escape(note)}</p>" for note in notes)
    return f"<b>Model {html.escape(name)}</b><table>{rows}</table>{remarks}"
