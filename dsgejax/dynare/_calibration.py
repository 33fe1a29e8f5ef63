"""The numbers of the model: parameters, shock scales, starting values, and what is estimated."""

import math
from collections.abc import Callable, Container, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..core import listing
from ..matlab import Call, Files, Interpreter
from ._equations import Evaluator, find_expectations
from ._estimated import Entry, Key
from ._expression import TRACED, ByName, NotComputable, Real, needed
from ._external import Externals
from ._matlab_code import Surroundings
from ._shocks import Covariances, Scales, Stated, parameter_name
from ._source import Place
from ._state import DISCOUNT, State, Value
from ._steady import as_value, run_steps
from ._steady_code import BLOCK, SteadyCode, record_steady_state
from ._structure import Step, Structure
from ._vocabulary import SOLVING

# The usual size of a shock that has one only in some periods, where it is a multiple of this.
_NEGLIGIBLE = 1e-12


@dataclass
class Calibration:
    parameters: dict[str, float] = field(default_factory=dict)
    names: dict[Key, str] = field(default_factory=dict)  # of the estimated parameters
    start: dict[str, float] = field(default_factory=dict)
    scales: Scales = field(default_factory=lambda: Scales({}, {}, {}))
    means: dict[str, float] = field(default_factory=dict)  # of the exogenous variables
    guess: dict[str, float] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)
    derived: dict[str, Value] = field(default_factory=dict)  # what steady_state_model sets, before it does
    following: dict[str, Stated] = field(default_factory=dict)  # scales that follow an estimated parameter
    closed_form: list[str] = field(default_factory=list)  # the variables that it gives
    warnings: list[str] = field(default_factory=list)
    level_parameters: dict[str, str] = field(default_factory=dict)  # those that hold some of `means` and `guess`
    code: SteadyCode | None = None  # which gives the steady state in place of `steps`
    externals: Externals = field(default_factory=Externals)

    @property
    def baked(self) -> Hashable:
        """All that the user's MATLAB functions have put into the model, and that no parameter changes."""
        functions = tuple((key, function.signature) for key, function in self.externals.functions.items())
        if self.code is None:
            return functions
        before = tuple(self.derived[name] for name in self.code.function.reads if name in self.derived)
        return functions, self.code.signature, repr(before)

    def level(self, name: str, p: ByName) -> Real:
        """A shock's mean, or a variable's starting value."""
        if name in self.level_parameters:
            return p[self.level_parameters[name]]
        return self.means[name] if name in self.means else self.guess[name]

    def hold_in_parameters(self, names: Iterable[str], taken: Container[str]) -> None:
        """Make these levels parameters, so that other values need no new compilation."""
        for name in names:
            self.level_parameters[name] = parameter_name("initval", (name,), taken)
            self.parameters[self.level_parameters[name]] = (self.means | self.guess)[name]

    def steady_values(
        self, p: ByName, stand_in: Callable[[str], float] | None = None
    ) -> dict[str, Real | NotComputable]:
        """Everything that steady_state_model or the steady-state file assigns."""

        def outside(name: str) -> Real | NotComputable | None:
            if name in self.derived:
                return self.derived[name]
            if name in self.parameters:
                return p[name]
            return self.level(name, p) if name in self.means or name in self.guess else None

        def number(name: str) -> Real:
            return math.nan if isinstance(value := outside(name), NotComputable | None) else value

        if self.code is None or (stand_in and self.steps):
            return run_steps(self.steps, outside, stand_in)
        return self.code.values(number)

    def computed(self, p: ByName, names: Iterable[str]) -> dict[str, Real]:
        """Those of `names` that steady_state_model assigns. `calibrate` has found that they can be computed."""
        values = self.steady_values(p)
        found = {}
        for name in filter(values.__contains__, names):
            if isinstance(value := values[name], NotComputable):
                raise value
            found[name] = value
        return found

    def at_defaults(self, stand_in: Callable[[str], float] | None = None) -> dict[str, Value]:
        """Everything that steady_state_model assigns at the file's own values."""
        return {name: as_value(value) for name, value in self.steady_values(self.parameters, stand_in).items()}


class Setting(NamedTuple):
    """What a model is made from, besides the file's structure."""

    solving: State
    sampled: State
    """The values at the command that names the data, which may come later. Measurement errors are read here."""
    fixed: Mapping[str, float]
    """Parameters that keep these values wherever the file assigns them."""
    path: Path
    matlab: Interpreter | None = None
    """The file's own, whose path, saved files and variables the user's functions see."""

    def files(self) -> Files:
        """As they are now, and wherever the working directory goes later."""
        files = self.matlab.files.copy() if self.matlab else Files(self.path.parent)
        files.folder = files.folder.resolve()
        return files


def calibrate(structure: Structure, setting: Setting, estimated: Mapping[Key, Entry]) -> Calibration:
    state, sampled, fixed, path, _ = setting
    result = Calibration()
    declared = structure.named("parameters")
    values = dict(state.parameters)
    if structure.policy and DISCOUNT not in declared:
        values.setdefault(DISCOUNT, sampled.parameters.get(DISCOUNT, 1.0))
        declared.append(DISCOUNT)
    for key, entry in estimated.items():
        if not key.word:
            (name,) = key.names
            start = _register(result, key, name, entry, values.get(name), sampled)
            if isinstance(own := values.get(name, math.nan), float) and math.isnan(own):
                values[name] = start
    _read_levels(result, structure, state.levels)
    uses = {name: formula.place for formula in structure.formulas() for name in formula.value.names()}

    around = Surroundings(structure, path, setting.matlab or Interpreter(path.parent))
    numbers = {name: value if isinstance(value := values.get(name), float) else math.nan for name in declared}
    result.code = record_steady_state(around, numbers | result.means | result.guess, fixed, list(result.start))
    if result.code is None or result.code.source == BLOCK:
        result.steps = structure.steady_steps
    assigned = {name: step.place for step in result.steps for name in step.targets}
    if code := result.code:
        assigned = dict.fromkeys([*code.names, *code.lost], code.place) | assigned
        result.guess |= code.guess
        result.warnings += code.warnings
    for name, place in assigned.items():
        if structure.kinds.get(name, "var") not in ("var", "parameters"):
            raise place.error(f"steady_state_model cannot set the exogenous {name}. Set it in initval.")
    uses |= {name: step.place for step in result.steps for name in step.value.names() if name not in uses}
    for name in declared:
        value = values.get(name, NotComputable(f"{name} has no value at that point"))
        if name in assigned and name not in fixed:
            result.derived[name] = value
        elif name in uses:
            if name not in values and name in state.shadowed:
                raise state.shadowed[name].error(
                    f"the parameter {name} gets no value, because an undeclared name before it makes this line MATLAB "
                    "code. Check that name's spelling, or start a line with the assignment."
                )
            result.parameters[name] = _parameter(name, values.get(name), uses[name])
        elif isinstance(value, float) and math.isfinite(value):
            result.parameters[name] = value
    if fixed.keys() & assigned.keys():
        result.steps = [step for step in result.steps if not fixed.keys() & step.targets]
    _check_steps(result, structure, uses, assigned)
    _record_externals(result, around)
    _add_scales(result, structure, setting, estimated)
    return result


def _parameter(name: str, value: Value | None, used_at: Place) -> float:
    advice = (
        f"Assign it a number in the file, or load with parameters={{'{name}': ...}} (--option parameters.{name}=...)."
    )
    if value is None:
        raise used_at.error(f"the parameter {name} has no value. {advice}")
    number = needed(value, f"the parameter {name}", used_at, advice)
    if math.isnan(number):
        raise used_at.error(f"the parameter {name} is not a real number. Check the formula that sets it.")
    return number


def _register(result: Calibration, key: Key, name: str, entry: Entry, value: Value | None, sampled: State) -> float:
    """Record an estimated parameter, whose calibration is `value`, and give its start."""
    calibrated = value if isinstance(value, float) else math.nan
    choices = [
        entry.start,
        calibrated if sampled.estimated.use_calibration or sampled.flag("use_calibration") else math.nan,
        entry.centre(),
        calibrated,
    ]
    start = next((choice for choice in choices if not math.isnan(choice)), None)
    if start is None:
        raise entry.place.error(f"{key} has no starting value. Give one after its name.")
    if key.word == "stderr":
        start = abs(start)
    result.names[key] = name
    result.start[name] = start
    return start


def _read_levels(result: Calibration, structure: Structure, levels: Mapping[str, Value]) -> None:
    for name in structure.named("varexo", "varexo_det"):
        result.means[name] = needed(levels.get(name, 0.0), f"the level of {name}", structure.places[name])
    for name in structure.named("var"):
        level = levels.get(name, 0.0)
        if isinstance(level, NotComputable):
            result.warnings.append(
                f"{level.place}: the initial value of {name} cannot be computed, because {level}. "
                "Newton's method starts it from 1."
            )
        result.guess[name] = _finite_or_one(level)


def _finite_or_one(value: Value) -> float:
    return value if isinstance(value, float) and math.isfinite(value) else 1.0


def _agree(one: Value, other: Value) -> bool:
    if isinstance(one, NotComputable) or isinstance(other, NotComputable):
        return False
    return math.isclose(one, other, rel_tol=1e-10, abs_tol=1e-14)


def _check_steps(
    result: Calibration, structure: Structure, uses: Mapping[str, Place], assigned: Mapping[str, Place]
) -> None:
    """Run steady_state_model once, to see what it can give."""
    source = result.code.source if result.code else BLOCK
    values = result.at_defaults()
    for name in list(result.derived):
        if name in uses:
            _parameter(name, values[name], assigned[name])
        elif isinstance(values[name], NotComputable):
            del result.derived[name]
    result.derived = {name: values[name] for name in result.derived}
    again = result.at_defaults()
    for name in result.derived:
        if name in uses and not _agree(again[name], values[name]):
            raise assigned[name].error(
                f"{name} changes each time that {source} is run. Compute it from other names only."
            )
    given = [name for name in structure.named("var") if name in values]
    result.closed_form = [name for name in given if not isinstance(values[name], NotComputable)]
    lost = {name: value for name in given if isinstance(value := values[name], NotComputable)}
    if lost:
        cause = next(iter(lost.values()))
        # With a rough value in place of each failed formula, the later ones give starts in the right proportions.
        # One half is a fair value for hours and shares.
        rough = result.at_defaults(lambda name: result.guess.get(name) or 0.5)
        result.guess |= {name: result.guess[name] or _finite_or_one(rough[name]) for name in lost}
        result.warnings.append(
            f"{cause.place}: part of {source} cannot be computed, because {cause}. "
            f"Newton's method finds the steady state of {listing(lost)} instead. "
            "Check that it is the steady state that you meant."
        )
    elif given:  # as in Dynare, the variables that the block leaves out keep their initial values
        result.closed_form = structure.named("var")


def _record_externals(result: Calibration, around: Surroundings) -> None:
    """Evaluate the model's formulas once at the starting values, recording each external function where it is met."""
    structure = around.structure
    if not structure.external:
        return
    parameters = result.parameters | {name: value for name, value in result.derived.items() if isinstance(value, float)}
    levels = {name: float(level) for name, level in result.computed(result.parameters, result.closed_form).items()}
    numbers = result.means | result.guess | levels | parameters

    def call(name: str, arguments: Sequence[Real], parameter: Callable[[str], Real]) -> Real | None:
        declared = {key: parameters[key] for key in structure.named("parameters") if key in parameters}
        result.externals.record(name, arguments, declared, around, formula.place)
        return result.externals(name, arguments, parameter)

    evaluator = Evaluator(structure, find_expectations(structure), lambda name, _: numbers.get(name, 1.0), call)
    for formula in structure.formulas():
        evaluator(formula.value, None)
    result.warnings += result.externals.warnings


def _add_scales(result: Calibration, structure: Structure, setting: Setting, estimated: Mapping[Key, Entry]) -> None:
    """Make each standard deviation and correlation a parameter, for shocks and measurement errors."""
    scales = result.scales
    taken = {*structure.kinds, *structure.locals}

    moving = {key.names[0] for key in estimated if not key.word}

    unusual = setting.sampled.blocks.unusual if setting.sampled.flag("heteroskedastic_filter") else {}
    given_values = {name for (_, name), size in unusual.items() if size.word == "values"}

    def add(prefix: str, names: tuple[str, ...], value: float | None, formula: Stated | None) -> str:
        name = parameter_name(prefix, names, taken)
        key = Key(prefix, names)
        taken.add(name)
        if key in estimated:
            start = _register(result, key, name, estimated[key], value, setting.sampled)
            value = start if value is None else value
        elif formula and moving & formula.inputs.keys():
            if rough := {part.name for part in formula.formula.walk() if isinstance(part, Call)} - TRACED.keys():
                raise structure.places[names[0]].error(
                    f"in the shocks block, the {prefix} of {listing(names)} is computed from an estimated parameter by "
                    f"{min(rough)}(), which has no derivative. Estimate the {prefix} itself."
                )
            result.following[name] = formula
        result.parameters[name] = value or 0.0
        return name

    def add_all(names: list[str], stated: Covariances) -> None:
        for name in names:
            # An estimated size that no shocks block states defaults to its start. But if the file solves the
            # model before estimating it, Dynare does so with a size of zero.
            silent = setting.solving.word in SOLVING - {"estimation"} and name not in structure.observed
            scales.sds[name] = add(
                "stderr", (name,), stated.sds.get(name, 0.0 if silent else None), stated.formulas.get(name)
            )
            if name in given_values and not result.parameters[scales.sds[name]]:
                result.parameters[scales.sds[name]] = _NEGLIGIBLE
        pairs = [*stated.covariances, *((key.names[0], key.names[1]) for key in estimated if key.word == "corr")]
        for pair in dict.fromkeys(pair for pair in pairs if set(pair) <= set(names)):
            covariance = stated.covariances.get(pair)
            formula = stated.formulas.get(pair)
            spread = math.prod(result.parameters[scales.sds[name]] for name in pair)
            if covariance and not spread:
                raise stated.places[pair].error(f"{pair[0]} and {pair[1]} have a covariance, but not both a variance.")
            if pair in stated.correlations or Key("corr", pair) in estimated:
                correlation = stated.correlations.get(pair, 0.0)
                if covariance and not (correlation and any(Key("stderr", (name,)) in estimated for name in pair)):
                    correlation = covariance / spread
                if correlation and spread and not covariance and all(map(stated.sds.get, pair)):
                    result.warnings.append(
                        f"{stated.places[pair]}: corr {', '.join(pair)} comes a block before their variances. "
                        "It is applied, though Dynare 5.3 would solve the model without it. Put all in one block."
                    )
                scales.correlations[pair] = add("corr", pair, correlation, formula)
            elif covariance or (formula and moving & formula.inputs.keys()):
                scales.covariances[pair] = add("cov", pair, covariance, formula)
        for name, row in scales.loadings(names, result.parameters).items():
            if any(map(math.isnan, row.values())):
                place = stated.places.get(name, structure.places[name])
                raise place.error(f"no covariance matrix has the correlations given for {name}. Check them.")

    add_all(structure.named("varexo"), setting.solving.shocks)
    errors = setting.sampled.shocks
    noisy = [name for name in structure.named("var") if errors.sds.get(name) or Key("stderr", (name,)) in estimated]
    for name in noisy:
        if name not in structure.observed:
            place = errors.places.get(name, structure.places[name])
            raise place.error(f"{name} has a measurement error, but is not observed. Add it to varobs.")
    add_all(noisy, errors)
    for name in result.following:
        del result.parameters[name]
