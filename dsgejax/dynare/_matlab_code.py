"""Running the user's MATLAB functions as Dynare would, on numbers that record how the results depend on them."""

import math
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .. import matlab
from ..matlab import Interpreter, MatlabError, Recording, Scalar, Traced, Unknown, get_field, to_python, to_value
from ._expression import NotComputable, Real
from ._globals import model_fields, option_fields, parameter_names
from ._grammar import Command, parse
from ._source import Place
from ._structure import Structure

Numbers = Mapping[str, Scalar]
"""Of parameters, shocks and variables, by name."""


@dataclass(frozen=True)
class Recorded:
    """A function of named numbers."""

    inputs: list[str]
    recording: Recording

    @classmethod
    def of(cls, numbers: Numbers, outputs: Sequence[Scalar]) -> "Recorded":
        traced = {name: number for name, number in numbers.items() if isinstance(number, Traced)}
        return cls(list(traced), Recording(list(traced.values()), outputs))

    @property
    def reads(self) -> list[str]:
        return [name for name, is_read in zip(self.inputs, self.recording.reads, strict=True) if is_read]

    @property
    def signature(self) -> Hashable:
        return tuple(self.inputs), self.recording.signature

    def __call__(self, value_of: Callable[[str], Real]) -> list[Real]:
        pairs = zip(self.inputs, self.recording.reads, strict=True)
        return self.recording([value_of(name) if is_read else math.nan for name, is_read in pairs])


def as_inputs(values: Mapping[str, float]) -> dict[str, Scalar]:
    return {name: Traced(value) if math.isfinite(value) else value for name, value in values.items()}


def column(numbers: Numbers, names: Sequence[str]) -> matlab.Value:
    return matlab.column_of([numbers.get(name, math.nan) for name in names])


def failure(cause: MatlabError | Unknown | matlab.Skipped, otherwise: Place) -> NotComputable:
    reason = str(cause) if isinstance(cause, MatlabError) else cause.reason
    return NotComputable(reason, Place(*cause.place) if cause.place and cause.place.file else otherwise)


@dataclass(frozen=True)
class Surroundings:
    """What the user's functions find around them."""

    structure: Structure
    path: Path
    base: Interpreter

    def has_file(self, name: str) -> bool:
        return self.base.files.program(name) is not None

    def interpreter(self, numbers: Numbers, function: str = "") -> Interpreter:
        """One of its own, in which `M_`, `oo_` and `options_` hold these numbers."""
        structure = self.structure
        names = parameter_names(structure)

        def position(name: matlab.Value) -> int:
            if (text := str(to_python(name)).strip()) not in names:
                raise MatlabError(f"there is no parameter {text[:63]}")
            return names.index(text)

        def get_parameter(arguments: Sequence[matlab.Value], _: int) -> list[matlab.Value]:
            return [matlab.column_of([self.parameters(interpreter)[position(name)] for name in arguments])]

        def set_parameter(arguments: Sequence[matlab.Value], _: int) -> list[matlab.Value]:
            try:
                values = self.parameters(interpreter)
                if len(arguments) != 2 or len(new := matlab.scalars_in(arguments[1])) != 1:
                    raise MatlabError("set_param_value takes a name and a number")
                values[position(arguments[0])] = new[0]
                params = matlab.column_of(values)
            except MatlabError as error:
                params = Unknown(str(error), error.place or interpreter.place)
            interpreter.globals["M_"] = matlab.with_field(interpreter.globals["M_"], "params", params)
            return []

        interpreter = self.base.derived({"set_param_value": set_parameter}, {"get_param_by_name": get_parameter})
        levels = {"steady_state": "var", "exo_steady_state": "varexo", "exo_det_steady_state": "varexo_det"}
        given: dict[str, Mapping[str, object]] = {
            "M_": self._model_fields(function) | {"params": column(numbers, names)},
            "oo_": {field: column(numbers, structure.named(kind)) for field, kind in levels.items()},
            "options_": self._policy_fields(),
        }
        for name, fields in given.items():
            earlier = interpreter.globals.get(name)
            kept = earlier.fields if isinstance(earlier, matlab.Struct) else {}
            defaults = option_fields(structure) if name == "options_" else {}
            interpreter.globals[name] = to_value({**defaults, **kept, **fields})
            interpreter.declare_global(name)
        return interpreter

    @staticmethod
    def parameters(interpreter: Interpreter) -> list[Scalar]:
        params = get_field(interpreter.globals.get("M_"), "params")
        return matlab.scalars_in(to_value(None) if params is None else params)

    def _model_fields(self, function: str) -> dict[str, object]:
        """Before Dynare 4.6, names were the rows of a matrix of characters. A file shows which it expects."""
        fields = model_fields(self.structure, self.path.stem)
        files = self.base.files
        code = re.sub(r"%.*", "", files.read_text(f"{function}.m")) if files.find(f"{function}.m") else ""
        if re.search(r"_names\s*\([^()]*,\s*:\s*\)", code) and not re.search(r"_names\s*\{", code):
            fields |= {name: np.array(value, str) for name, value in fields.items() if isinstance(value, list)}
        return fields

    def _policy_fields(self) -> dict[str, object]:
        if (policy := self.structure.policy) is None:
            return {}
        instruments = re.findall(r"\w+", parse(policy.line, Command).options.get("instruments", ""))
        flag = "discretionary_policy" if policy.word == "discretionary_policy" else "ramsey_policy"
        return {"instruments": instruments, flag: True}


def require_nothing_lost(interpreter: Interpreter) -> None:
    for entry in interpreter.skipped:
        if not entry.harmless:
            raise matlab.Unsupported(entry.reason, entry.place)


def gaps_in(interpreter: Interpreter) -> list[str]:
    """Warnings of branches that other values would take, and that cannot be computed."""
    return [
        f"{gap.place}: at other values the code takes a branch that cannot be computed, because {gap.reason}. "
        "What depends on it then has no value, and the model no solution."
        for gap in interpreter.gaps[:1]
    ]
