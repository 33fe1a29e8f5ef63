"""A cursor in MATLAB text. There are no tokens, since what a space or a quote means depends on where it stands."""

import bisect
import itertools
import re
from collections.abc import Sequence

from ._errors import Place, Unsupported

NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
TEXT = re.compile(r"""'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\"""")
_SPACE = re.compile(r"(?:[^\S\n]++|\.\.\.[^\n]*+\n?|[%#][^\n]*+)*+")
_PIECE = re.compile(rf"""[\w)\]}}.]'+|{TEXT.pattern}|[^\w\s]|\w|\n""")


class Scanner:
    def __init__(self, lines: Sequence[tuple[str, Place]]) -> None:
        texts = _without_block_comments([line for line, _ in lines])
        self.text = "\n".join(texts) + "\n"
        self.at = 0
        self._starts = list(itertools.accumulate((len(line) + 1 for line in texts[:-1]), initial=0))
        self._places = [place for _, place in lines] or [Place("", 1)]

    @property
    def place(self) -> Place:
        return self._places[bisect.bisect_right(self._starts, self.at) - 1]

    def skip(self) -> bool:
        """Pass spaces, comments and continuations, and tell whether there were any."""
        start = self.at
        self.take(_SPACE)
        return self.at > start

    def peek(self) -> str:
        self.skip()
        return self.text[self.at : self.at + 1]

    def sees(self, pattern: re.Pattern[str]) -> str:
        match = pattern.match(self.text, self.at)
        return match[0] if match else ""

    def take(self, pattern: re.Pattern[str]) -> str:
        found = self.sees(pattern)
        self.at += len(found)
        return found

    def accept(self, character: str) -> bool:
        is_there = self.peek() == character
        self.at += is_there
        return is_there

    def expect(self, character: str) -> None:
        if not self.accept(character):
            raise self.unexpected(repr(character))

    def name(self) -> str:
        self.skip()
        if not self.sees(NAME):
            raise self.unexpected("a name")
        return self.take(NAME)

    def unexpected(self, wanted: str) -> Unsupported:
        rest = self.text[self.at : self.at + 30].partition("\n")[0]
        return Unsupported(f"{repr(rest) if rest else 'the end of the line'} stands where {wanted} should", self.place)

    def pass_statement(self) -> None:
        """Go to the end of a statement that cannot be read, or at most to the end of its line."""
        depth = 0
        while (character := self.peek()) not in ("", "\n") and not (character in ",;" and depth <= 0):
            piece = self.take(_PIECE)
            depth += (piece[0] in "([{") - (piece[0] in ")]}")


def _without_block_comments(lines: list[str]) -> list[str]:
    kept = []
    depth = 0
    for line in lines:
        mark = line.strip()
        depth += mark in ("%{", "#{")
        kept.append("%" if depth else line)
        depth -= depth > 0 and mark in ("%}", "#}")
    return kept
