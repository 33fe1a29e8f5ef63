"""Occasionally binding constraints and complementarity conditions, as a file states them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ..matlab import Chain, Name, Node, Number
from ._grammar import Options, parse
from ._source import Line, Place, excerpt

_COMPARISONS = ("<", ">", "<=", ">=")
_BOUND = re.compile(r"\s*(\w+)\s*([<>])=?(.+)", re.S)


class Conditions(NamedTuple):
    """Of one of `occbin_constraints`."""

    bind: Node
    relax: Node | None
    place: Place


class Bound(NamedTuple):
    variable: str
    side: str
    """ "lower" or "upper"."""
    value: Node
    place: Place


def switch_of(constraint: str) -> str:
    """The parameter that is one while it binds, under Dynare's name."""
    return f"occbin_{constraint}_bind"


def read_constraints(body: Iterable[Line]) -> dict[str, Conditions]:
    stated: dict[str, tuple[Place, dict[str, Node]]] = {}
    for text, place in body:
        word, rest = re.split(r"(?<=\w)\b", text + " ", maxsplit=1) if text[:1].isalpha() else ("", "")
        if (
            word.lower() == "name"
            and re.fullmatch(r"[A-Za-z_]\w*", name := rest.strip(" '\"\n"))
            and name not in stated
        ):
            stated[name] = place, {}
        elif word.lower() in ("bind", "relax") and stated:
            node = parse(Line(rest, place), Node)
            if not (isinstance(node, Chain) and node.symbols[-1] in _COMPARISONS):
                raise place.error(f"{word} takes an inequality, such as 'i < 0'.")
            stated[next(reversed(stated))][1][word.lower()] = node
        elif word.lower() not in ("error_bind", "error_relax"):  # those steer Dynare's search for the regimes
            raise place.error(f"cannot read {excerpt(text)}. Write, say, \"name 'low'; bind i < 0; relax i > 0;\".")
    for name, (place, nodes) in stated.items():
        if "bind" not in nodes:
            raise place.error(f"the constraint {name} has no bind condition.")
    return {name: Conditions(nodes["bind"], nodes.get("relax"), place) for name, (place, nodes) in stated.items()}


def in_regime(residual: Node, tags: Options, constraints: Iterable[str], place: Place) -> Node:
    """The residual times the switches of its `bind` and `relax` tags, so that an equation's versions add up to it."""
    factors: list[Node] = []
    for tag in ("bind", "relax"):
        for name in re.findall(r"\w+", tags.get(tag, "")):
            if name not in constraints:
                raise place.error(f"the constraint {name} is not in an occbin_constraints block. Add it there.")
            switch = Name(switch_of(name))
            factors.append(switch if tag == "bind" else Chain(("-",), (Number(1.0), switch)))
    return Chain(("*",) * len(factors), (*factors, residual))


def read_bound(line: Line) -> Bound:
    """Of an `mcp` tag, or of a line of `ramsey_constraints`."""
    found = _BOUND.fullmatch(line.text)
    if found is None or re.search("[<>]", found[3]):
        raise line.place.error(f"cannot read the bound {excerpt(line.text)}. Write, say, 'i > 0'.")
    side = "lower" if found[2] == ">" else "upper"
    return Bound(found[1], side, parse(Line(found[3], line.place), Node), line.place)
