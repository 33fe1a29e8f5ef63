"""`external_function`: the user's MATLAB functions in equations. JAX differentiates them, to any order."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ..matlab import MatlabError, Traced, column_of, scalars_in
from ._expression import TRACED, Real
from ._matlab_code import Recorded, Surroundings, as_inputs, failure, gaps_in, require_nothing_lost
from ._source import Place

# If a function fails at the starting values, which may well be zeros, it is recorded at these.
_OTHER_ARGUMENTS = (1.0, 0.5, 2.0)


@dataclass
class Externals:
    functions: dict[tuple[str, int], Recorded] = field(default_factory=dict)
    """By name and number of arguments."""
    warnings: list[str] = field(default_factory=list)

    def __call__(self, name: str, arguments: Sequence[Real], parameter: Callable[[str], Real]) -> Real | None:
        """None if the function is one of the built-in ones."""
        if (function := self.functions.get((name, len(arguments)))) is None:
            return None
        return function(lambda key: arguments[int(key)] if key.isdigit() else parameter(key))[0]

    def record(
        self, name: str, arguments: Sequence[Real], parameters: Mapping[str, float], around: Surroundings, place: Place
    ) -> None:
        count = len(arguments)
        if (name, count) in self.functions or (name in TRACED and not around.has_file(name)):
            return
        errors = []
        for point in ([float(item) for item in arguments], *([value] * count for value in _OTHER_ARGUMENTS)):
            try:
                self.functions[name, count], doubts = _recorded(name, point, parameters, around)
            except MatlabError as error:
                errors.append(failure(error, place))
            else:
                self.warnings += doubts
                return
        raise (errors[0].place or place).error(
            f"the external_function {name} cannot be computed and differentiated, because {errors[0]}. "
            "Write out its formula in the model block."
        )


def _recorded(
    name: str, point: list[float], parameters: Mapping[str, float], around: Surroundings
) -> tuple[Recorded, list[str]]:
    arguments = {str(i): Traced(value if math.isfinite(value) else 1.0) for i, value in enumerate(point)}
    numbers = as_inputs(parameters) | arguments
    interpreter = around.interpreter(numbers, name)
    (result,) = interpreter.call(name, [column_of([argument]) for argument in arguments.values()], 1)
    require_nothing_lost(interpreter)
    if len(values := scalars_in(result)) != 1:
        raise MatlabError(f"it gives {len(values)} numbers")
    return Recorded.of(numbers, [interpreter.unless_failed(values[0])]), gaps_in(interpreter)
