"""A steady state that MATLAB code gives, as a function of the parameters."""

import math
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, field
from functools import partial

from ..core import listing
from ..matlab import Call, LimitError, MatlabError, Unsupported, value_of
from ._expression import TRACED, NotComputable, Real, function_name
from ._matlab_code import Numbers, Recorded, Surroundings, as_inputs, failure
from ._source import Place
from ._steady_runs import Run, find_steady_state_file, run_block, run_file

BLOCK = "steady_state_model"


@dataclass
class SteadyCode:
    place: Place
    source: str
    """The file's name, or steady_state_model."""
    names: list[str]
    """What `function` gives."""
    function: Recorded
    lost: dict[str, NotComputable]
    guess: dict[str, float] = field(default_factory=dict)
    """Levels that are no functions of the parameters, and so only start Newton's method."""
    warnings: list[str] = field(default_factory=list)

    @property
    def signature(self) -> Hashable:
        return tuple(self.names), self.function.signature, tuple(self.guess.items())

    def values(self, outside: Callable[[str], Real]) -> dict[str, Real | NotComputable]:
        return {**dict(zip(self.names, self.function(outside), strict=True)), **self.lost}


def record_steady_state(
    around: Surroundings, numbers: Mapping[str, float], fixed: Collection[str], estimated: Collection[str]
) -> SteadyCode | None:
    """None unless MATLAB code gives the steady state. `numbers` has every parameter, shock and variable."""
    structure = around.structure
    steps = [step for step in structure.steady_steps if not all(name in fixed for name in step.targets)]
    calls = {node.name for step in steps for node in step.value.walk() if isinstance(node, Call)}
    run: Callable[[Numbers], Run]
    if file := find_steady_state_file(around.path):
        run, source, place = partial(run_file, file, around), file.name, Place(file.name, 1)
    elif any(function_name(name) not in TRACED or around.has_file(name) for name in calls - structure.kinds.keys()):
        run, source, place = partial(run_block, steps, around), BLOCK, steps[0].place
    else:
        return None

    inputs = as_inputs(numbers)
    obstacle: NotComputable | None
    try:
        traced = run(inputs)
        obstacle = _obstacle(traced)
    except MatlabError as error:
        traced, obstacle = None, failure(error, place)
    if traced and not obstacle:
        return _code(traced, inputs, fixed, around, source, place)
    try:
        plain = run(numbers)
    except MatlabError as error:
        raise _refusal(error, source, place) from None
    if traced and _sound(traced) >= _sound(plain):
        return _code(traced, inputs, fixed, around, source, place)

    code = _code(plain, numbers, fixed, around, source, place)
    assert obstacle is not None
    why = f"{obstacle.place or place}: {source} cannot be differentiated, because {obstacle}."
    kept = [name for name in code.names if structure.kinds.get(name) != "var"]
    if moved := _moved(run, numbers, plain, kept, estimated):
        raise (obstacle.place or place).error(
            f"{source} sets {listing(moved)} from estimated parameters, but cannot be differentiated, because "
            f"{obstacle}. Write that part with formulas, fzero or fsolve."
        )
    _demote(code, plain, numbers, around)
    code.warnings.append(
        f"{why} It is run once, at the file's values, and at others Newton's method goes on from its result."
        + (f" What it gives {listing(kept)} does not follow other parameters." if kept else "")
    )
    return code


def _sound(run: Run) -> set[str]:
    values = run.values.items()
    return {name for name, value in values if not isinstance(value, NotComputable) and not math.isnan(value_of(value))}


def _obstacle(run: Run) -> NotComputable | None:
    for name in sorted(run.values.keys() - _sound(run)):
        value = run.values[name]
        return value if isinstance(value, NotComputable) else NotComputable(f"{name} passes through complex numbers")
    return None


def _refusal(error: MatlabError, source: str, place: Place) -> Exception:
    cause = failure(error, place)
    advice = "Check the parameters' values."
    if isinstance(error, Unsupported | LimitError):
        advice = "Write that part with formulas, fzero or fsolve, or give starting values in initval instead."
    return (cause.place or place).error(f"{source} gives no steady state, because {cause}. {advice}")


def _code(
    run: Run, inputs: Numbers, fixed: Collection[str], around: Surroundings, source: str, place: Place
) -> SteadyCode:
    values = {name: value for name, value in run.values.items() if name not in fixed}
    known = {name: value for name, value in values.items() if not isinstance(value, NotComputable)}
    lost = {name: value for name, value in values.items() if isinstance(value, NotComputable)}
    code = SteadyCode(place, source, list(known), Recorded.of(inputs, list(known.values())), lost)
    code.guess = {name: level for name, level in run.guess.items() if math.isfinite(level)}
    if len(values) < len(run.values):  # the levels are for other values of some parameters than those that count
        _demote(code, run, inputs, around)
    code.warnings += run.doubts
    return code


def _demote(code: SteadyCode, run: Run, inputs: Numbers, around: Surroundings) -> None:
    """Make the levels starting values."""
    known = {name: value for name in code.names if not isinstance(value := run.values[name], NotComputable)}
    levels = {name: value_of(known.pop(name)) for name in around.structure.named("var") if name in known}
    code.guess |= {name: level for name, level in levels.items() if math.isfinite(level)}
    code.names = list(known)
    code.function = Recorded.of(inputs, list(known.values()))


def _moved(
    run: Callable[[Numbers], Run],
    numbers: Mapping[str, float],
    before: Run,
    kept: list[str],
    estimated: Collection[str],
) -> list[str]:
    """Those of the parameters that the code sets which change with the estimated ones."""
    if not estimated:
        return []
    for size in (1e-3, -1e-3, 1e-6):
        nudged = {
            name: numbers[name] + size * (abs(numbers[name]) + 0.01) / (1 + i**0.5) for i, name in enumerate(estimated)
        }
        try:
            after = run({**numbers, **nudged}).values
        except MatlabError:
            continue
        # One that happened to be at the value that the code gives it shows only now.
        names = [name for name in {**dict.fromkeys(kept), **after} if name in kept or name not in before.values]
        return [name for name in names if after.get(name) != before.values.get(name)]
    return kept
