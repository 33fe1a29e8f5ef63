"""Holding a file's options against the vocabulary."""

import difflib
import re
from collections.abc import Iterable
from pathlib import Path

from ..core import listing
from ._grammar import parse_options
from ._source import Line, Place, excerpt
from ._state import State
from ._statements import Statement
from ._vocabulary import (
    DECLARATIONS,
    FILES,
    HEADER_OPTIONS,
    OPTIONS,
    SAMPLE_OPTIONS,
    STATEMENTS,
    UNHEEDED_FIELDS,
    Treatment,
    treatment,
)

# What stands in their brackets is an expression or a file's name, or is checked where it is read.
_WITHOUT_OPTIONS = DECLARATIONS | {"planner_objective", "load_params_and_steady_state", "resid"}
_STABLE_MARGIN = 1.001e-6  # Dynare's own qz_criterium is 1 + 1e-6 or 1 - 1e-6


def refuse_options(state: State, kind: Treatment) -> None:
    """Stop at an option in force that has this treatment."""
    for name in state.options:
        if treatment(OPTIONS, name) is kind and state.flag(name):
            raise state.place.error(f"the option {name} is not supported: {OPTIONS[name].advice}.")


def refuse_misspellings(state: State) -> None:
    for name in state.options.keys() - OPTIONS.keys():
        for meant in difflib.get_close_matches(name, SAMPLE_OPTIONS, n=1, cutoff=0.82):
            raise state.place.error(f"{state.word or 'Dynare'} has no option {name}. Did you mean {meant}?")


def unapplied_options(states: list[State]) -> list[str]:
    """A warning for each option in force at one of `states` that would change Dynare's results, and not ours."""
    found: dict[str, str] = {}
    for state in states:
        for name, value in state.options.items():
            if treatment(OPTIONS, name) is Treatment.WARNED and _matters(state, name):
                shown = f"{name}={value}" if value not in ("", "?") else name
                found.setdefault(name, f"{state.place}: {shown} is not applied: {OPTIONS[name].advice}.")
    return list(found.values())


def unapplied_blocks(state: State) -> list[str]:
    """Warnings of what a file states about its sample, and Dynare passes over."""
    found = []
    if state.blocks.unusual and not state.flag("heteroskedastic_filter"):
        found.append(f"{state.place}: as in Dynare, heteroskedastic_shocks counts only with heteroskedastic_filter.")
    if state.flag("noconstant"):
        found.append(
            f"{state.place}: as in Dynare 5.3, noconstant has no effect: the observables keep their steady state as "
            "a mean. To drop it, use prefilter=1, or `model.with_sample(constant=False)`."
        )
    return found


def _matters(state: State, name: str) -> bool:
    if name == "qz_criterium":
        return not abs(state.number(name) - 1) <= _STABLE_MARGIN
    if name.endswith("_filter") and state.flag("nomoments"):
        return False
    return name != "order" and state.flag(name)  # the order has a default, so _notes.py speaks of it


def unknown_options(statements: list[Statement]) -> list[str]:
    found: dict[str, str] = {}
    for statement in statements:
        word = statement.word
        if treatment(STATEMENTS, word) is not Treatment.HONOURED or word in _WITHOUT_OPTIONS:
            continue
        if names := [name for name in parse_options(statement.line, lenient=True) if name not in OPTIONS]:
            shown = listing(names, 20)
            found.setdefault(shown, unknown(f"the option {shown} of {word}", statement.line.place))
    return list(found.values())


def unknown(what: str, place: Place) -> str:
    return f"{place}: {what} is not known from Dynare 5.3, and is ignored. Check that it changes no result."


def ignored_field(path: str, place: Place) -> str:
    if path.removeprefix("options_.") in UNHEEDED_FIELDS:
        return f"{place}: the assignment to {path} is ignored, though Dynare heeds it. The results may differ."
    return unknown(f"the assignment to {excerpt(path)}", place)


def header_options(first: Line) -> list[str]:
    """Those in a first line of the form `// --+ options: ... +--`."""
    header = re.match(r"\s*//\s*--\+\s*options:(.*)\+--", first.text)
    return re.findall(r'(?:"[^"]*"|\[[^\]]*\]|[^\s,])+', header[1] if header else "")


def check_flags(flags: Iterable[str], place: Place) -> list[str]:
    """Check options of the `dynare` command itself, and give their warnings."""
    found = []
    for name in (flag.partition("=")[0] for flag in flags):
        if treatment(HEADER_OPTIONS, name) is Treatment.REFUSED_ANYWHERE:
            raise place.error(f"the option {name} is not supported: {HEADER_OPTIONS[name].advice}.")
        if name not in HEADER_OPTIONS and not name.startswith(("-D", "-I")):
            found.append(unknown(f"the option {name}", place))
    return found


def files_not_run(model: Path) -> list[str]:
    """Warnings of the MATLAB files beside the model that Dynare would run."""
    files = {pattern.format(model.stem): advice for pattern, advice in FILES.items()}
    return [f"{name} is not run: {advice}." for name, advice in files.items() if (model.parent / name).is_file()]
