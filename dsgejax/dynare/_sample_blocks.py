"""Reading the blocks that say how a model meets data: trends, unusual shocks, initial levels and calibration."""

import math
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ..matlab import Node
from ._grammar import parse, parse_options
from ._source import Line, Place, excerpt
from ._statements import Statement
from ._structure import Formula, Structure

MAX_PERIOD = 1000
_DATED = r"(\w+)\s*(?:\(\s*([-+]?\d{1,9})\s*(?::\s*([-+]?\d{1,9})\s*)?\))?"
_SIGNS = {"+": (0.0, math.inf), "-": (-math.inf, 0.0)}
_Number = Callable[[Node, Place], float]


class Unusual(NamedTuple):
    """A shock's size in one period: a standard deviation ("values"), or a multiple of its usual one ("scales")."""

    word: str
    size: float
    place: Place


class Restriction(NamedTuple):
    """Bounds on the response of `variable` to the shock `other`, or on its correlation with the variable `other`."""

    variable: str
    other: str
    periods: range
    """Of the response, from one; or by which `other` leads."""
    lower: float
    upper: float
    place: Place


class SampleBlocks(NamedTuple):
    trends: Mapping[str, Formula] = {}
    unusual: Mapping[tuple[int, str], Unusual] = {}
    """By the period, which counts from the first row of the data file, and the shock."""
    initial_levels: Mapping[tuple[str, int], Formula] = {}
    responses: tuple[Restriction, ...] = ()
    is_relative: bool = False
    """Whether the responses are to shocks of 100, and not of one standard deviation."""
    moments: tuple[Restriction, ...] = ()


def read_block(blocks: SampleBlocks, block: Statement, structure: Structure, number: _Number) -> SampleBlocks:
    if block.word == "observation_trends":
        return blocks._replace(trends=dict(_trend(line, structure) for line in block.body))
    if block.word == "filter_initial_state":
        return blocks._replace(initial_levels=dict(_initial_level(line, structure) for line in block.body))
    is_response = block.word == "irf_calibration"
    restrictions = tuple(_restriction(line, structure, number, is_response) for line in block.body)
    if is_response:
        is_relative = "relative_irf" in parse_options(block.line)
        return blocks._replace(responses=restrictions, is_relative=is_relative or blocks.is_relative)
    return blocks._replace(moments=restrictions)


def _in_parameters(text: str, place: Place, structure: Structure) -> Formula:
    formula = Formula(parse(Line(text, place), Node), place)
    for name in formula.value.names():
        if structure.kinds.get(name, "parameters") != "parameters":
            raise place.error(f"this formula can hold parameters alone, and {name} is none.")
    return formula


def _trend(line: Line, structure: Structure) -> tuple[str, Formula]:
    if (entry := re.fullmatch(r"(\w+)\s*(\(.*\))", line.text, re.S)) is None:
        raise line.place.error(f"cannot read {excerpt(line.text)}. Write a variable and its slope, as in y (g).")
    structure.require(entry[1], line.place, "variable", "var")
    return entry[1], _in_parameters(entry[2], line.place, structure)


def _initial_level(line: Line, structure: Structure) -> tuple[tuple[str, int], Formula]:
    if (entry := re.fullmatch(r"(\w+)\s*\(\s*(0|-\s*\d{1,4})\s*\)\s*=(.*)", line.text, re.S)) is None:
        raise line.place.error(f"cannot read {excerpt(line.text)}. Write, say, k(0) = 10 or k(-1) = 9.")
    structure.require(entry[1], line.place, "variable or shock", "var", "varexo")
    return (entry[1], int("".join(entry[2].split()))), _in_parameters(entry[3], line.place, structure)


def _restriction(line: Line, structure: Structure, number: _Number, is_response: bool) -> Restriction:
    place = line.place
    text = re.sub(r"-\s*\(\s*(\d+)\s*:\s*(\d+)\s*\)", r"-\2:-\1", line.text)  # -(1:4) is -4:-1
    entry = re.fullmatch(rf"{_DATED}\s*,\s*{_DATED}\s*,\s*([-+]|\[.*\])", text, re.S)
    if entry is None or entry[5 if is_response else 2] is not None:
        example = "y(1:4), e, [0, 2]" if is_response else "y, c(-1), [0.5, 1]"
        raise place.error(f"cannot read {excerpt(line.text)}. Write, say, '{example};', or + or - for the bounds.")
    structure.require(entry[1], place, "variable", "var")
    structure.require(entry[4], place, *(("shock", "varexo") if is_response else ("variable", "var")))
    first, last = entry.group(2, 3) if is_response else entry.group(5, 6)
    start = int(is_response) if first is None else int(first)
    periods = range(start, (start if last is None else int(last)) + 1)
    if not periods or periods[0] < (1 if is_response else -MAX_PERIOD) or periods[-1] > MAX_PERIOD:
        raise place.error(f"the periods must be in order, from {1 if is_response else -MAX_PERIOD} to {MAX_PERIOD}.")
    ends = _SIGNS.get(entry[7]) or numbers_in(entry[7], place, number)
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise place.error(f"{excerpt(entry[7])} must be a lower and a higher bound.")
    return Restriction(entry[1], entry[4], periods, ends[0], ends[1], place)


def numbers_in(text: str, place: Place, number: _Number) -> list[float]:
    """Those of a list in square brackets, with commas or with blanks between them."""
    inner = text.strip().removeprefix("[").removesuffix("]")
    listed = parse(Line(f"list({inner if ',' in inner else ','.join(inner.split())})", place), Node)
    return [number(node, place) for node in listed.children]
