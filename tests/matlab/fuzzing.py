"""Random MATLAB: well-formed expressions to compare with Octave, and damaged code that must fail cleanly."""

import random
import tempfile
from pathlib import Path

from matlab.octave import cases

from dsgejax.matlab import Interpreter, MatlabError, parse_file, to_python
from dsgejax.matlab._builtins import BUILTINS

SETUP = "m = [1 2 3; 4 -5 6.5]; v = [3 0 1]; c = [2; 1]; q = [2 1; -1 3]; x = 1.5; "
_ATOMS = ["m", "v", "c", "q", "x", "1", "2", "3", "0.25", "true"]
_INDICES = [":", "1", "2", "end", "1:2", "[2 1]", "[1; 1]", "end:-1:1", "logical([0 1])", "3"]
_OPERATORS = ["+", "-", "*", ".*", "./", "<", ">=", "==", "~=", "&", "|"]
_FUNCTIONS = "abs sum cumsum prod max min mean any all numel size sort floor sign fliplr isempty length diag atan std"
_VALUES = [*_ATOMS, "[]", "''", "'ab'", "{}", "{'a', 1}", "{'b'; 'a'}", "struct('a', 1)", "struct('a', {1, 2})", "@sin"]
_VALUES += ["@(z) z - 1", "NaN", "Inf", "-1", "0", "1e9", "2i", "zeros(0, 3)", "ones(2, 1, 2)", "'%d'", "['a'; 'b']"]
_PIECES = [
    *"()[]{}',;:.@=~-^\n\"%\\ ",
    "end",
    "...",
    "if ",
    "for ",
    "while ",
    "function ",
    "try ",
    "1e9",
    "eval",
    "(:)",
]
# These would list the folders of the machine.
_CALLED = sorted(BUILTINS.keys() - {"genpath", "cd", "chdir"})


def expression(chance: random.Random, depth: int = 3) -> str:
    def inner() -> str:
        return expression(chance, depth - 1)

    def space() -> str:
        return chance.choice(["", " "])

    forms = [
        lambda: chance.choice(_ATOMS),
        lambda: f"{chance.choice('mvcq')}({', '.join(chance.choices(_INDICES, k=chance.randint(1, 2)))})",
        lambda: f"{inner()} {chance.choice(_OPERATORS)} {inner()}",
        lambda: f"({inner()}{space()}{chance.choice(_OPERATORS)}({inner()}))",
        lambda: f"{chance.choice('-~')}({inner()})",
        lambda: f"({inner()}){chance.choice(['.^2', chr(39), '.^-1' + chr(39)])}",
        lambda: f"{chance.choice(_FUNCTIONS.split())}({inner()})",
        lambda: f"[{inner()}{chance.choice([' ', ', ', '; ', ' -'])}{chance.choice(_ATOMS)}]",
    ]
    return chance.choice(forms if depth else forms[:2])()


def well_formed(chance: random.Random) -> str:
    """Code that sets `r`."""
    if chance.random() < 0.7:
        return f"{SETUP}r = {expression(chance)};"
    indices = ", ".join(chance.choices(_INDICES, k=chance.randint(1, 2)))
    return f"{SETUP}r = {chance.choice(['m', 'v', 'c', 'x'])}; r({indices}) = {expression(chance, 1)};"


def damaged(chance: random.Random, originals: list[str]) -> str:
    kind = chance.random()
    if kind < 0.4:
        arguments = ", ".join(chance.choices(_VALUES, k=chance.randint(0, 4)))
        return f"{SETUP}{chance.choice(['r = ', '[a, b] = ', ''])}{chance.choice(_CALLED)}({arguments})"
    if kind < 0.6:
        left, right, index = chance.choices(_VALUES, k=3)
        part = chance.choice(
            [f"({index})", f"{{{index}}}", f".({index})", f"(1, {index}).a", f"({index}){{end}}", "()"]
        )
        use = chance.choice([f"r{part} = {right}", f"r{part}", f"r {chance.choice('*/^:&')} {right}", f"[r; {right}]"])
        return f"{SETUP}r = {left}; {use}\nfor i = r, switch i, case {right}, end, end"
    code = chance.choice(originals)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(code) + 1)
        code = code[:at] + chance.choice(["", *_PIECES]) + code[at + chance.randint(0, 3) :]
    return code


def crashes(seed: int, count: int) -> list[tuple[str, Exception]]:
    """The programs that end in anything but a result or a `MatlabError`, or that write a file."""
    chance = random.Random(seed)
    originals = cases()
    found = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(count):
            code = damaged(chance, originals)
            interpreter = Interpreter(Path(folder), write=len)
            try:
                interpreter.run(parse_file(code, "fuzz.m"))
                for value in interpreter.variables.values():
                    to_python(value)
                assert not any(Path(folder).iterdir())
            except MatlabError:
                pass
            except Exception as error:
                found.append((code, error))
    return found
