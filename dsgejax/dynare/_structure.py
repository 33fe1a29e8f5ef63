"""What holds wherever a file says it: names, equations, steady-state formulas and the policy problem."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..core import unknown_name
from ..matlab import FUNCTIONS, Chain, Name, Node, Text
from ..model import VAR_WEIGHT
from ._bounds import Bound, Conditions, in_regime, read_bound, read_constraints, switch_of
from ._expression import BUILT_IN, CONSTANTS, TRACED, Expectation, Reference, is_double_power, whole_number
from ._grammar import Assignment, Command, Declaration, Options, parse, parse_equation, parse_options
from ._source import MAX_SHIFT, MAX_VARIABLES, Line, Place, excerpt
from ._statements import Scanner, Statement
from ._vocabulary import DECLARATIONS, STATEMENTS, Treatment, treatment

_DATED = ("var", "varexo", "varexo_det", "parameters", "trend_var", "log_trend_var")
# Declarations inside equations: `alpha|p`, or the tag [endogenous='c'].
_MARKED = re.compile(r"\b([A-Za-z_]\w*)\|([exp])\b(?![^\[]*\])")
_MARKS = {"e": "var", "x": "varexo", "p": "parameters"}
_TAGS = {"endogenous": "var", "exogenous": "varexo", "parameter": "parameters"}


class Formula(NamedTuple):
    value: Node
    place: Place


class Deflator(NamedTuple):
    symbol: str
    """A product, or for logs a sum."""
    formula: Formula


class Step(NamedTuple):
    """An assignment in steady_state_model."""

    targets: list[str]
    value: Node
    place: Place


@dataclass
class Structure:
    kinds: dict[str, str] = field(default_factory=dict)  # the keyword that declared each name
    places: dict[str, Place] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    unused: dict[str, Place] = field(default_factory=dict)  # variables in no equation, which are left out
    tex: dict[str, str] = field(default_factory=dict)
    predetermined: set[str] = field(default_factory=set)
    observed: dict[str, Place] = field(default_factory=dict)
    growth: dict[str, Formula] = field(default_factory=dict)  # of trend variables
    deflators: dict[str, Deflator] = field(default_factory=dict)
    locals: dict[str, Formula] = field(default_factory=dict)
    equations: dict[str, Formula] = field(default_factory=dict)
    static: dict[str, Formula] = field(default_factory=dict)  # by the [dynamic] equation that each replaces
    steady_steps: list[Step] = field(default_factory=list)
    constraints: dict[str, Conditions] = field(default_factory=dict)  # of OccBin, by their switches
    bounds: dict[str, list[Bound]] = field(default_factory=dict)  # by the equation that gives way
    objective: Formula | None = None
    policy: Statement | None = None
    script: list[Statement] = field(default_factory=list)  # everything else, which runs in order
    statements: list[Statement] = field(default_factory=list)  # all of them
    external: list[str] = field(default_factory=list)  # the functions that external_function declares

    def named(self, *kinds: str) -> list[str]:
        return [name for name, kind in self.kinds.items() if kind in kinds]

    def with_all_shocks(self) -> "Structure":
        """In which `varexo_det` are shocks like the others."""
        return replace(self, kinds={name: kind.removesuffix("_det") for name, kind in self.kinds.items()})

    def require(self, name: str, place: Place, description: str, *kinds: str) -> None:
        if self.kinds.get(name) not in kinds:
            raise place.error(str(unknown_name(description, name, self.named(*kinds))))

    def formulas(self) -> list[Formula]:
        """The expressions of the model, with the locals that they need."""
        found = [*self.equations.values(), *self.static.values(), *self.growth.values()]
        found += [deflator.formula for deflator in self.deflators.values()] + [*filter(None, [self.objective])]
        found += [Formula(bound.value, bound.place) for bounds in self.bounds.values() for bound in bounds]
        found += [
            Formula(node, own.place) for own in self.constraints.values() for node in (own.bind, own.relax) if node
        ]
        waiting = dict(self.locals)
        for formula in found:
            found.extend(waiting.pop(name) for name in formula.value.names() if name in waiting)
        return found


def read_structure(lines: list[Line], is_strict: bool = True) -> Structure:
    structure = Structure()
    equations: list[tuple[Options, Formula]] = []
    constraints: dict[str, Conditions] = {}
    for statement in Scanner(lines).statements(structure.kinds):
        place = statement.line.place
        structure.statements.append(statement)
        if treatment(STATEMENTS, statement.word) is Treatment.REFUSED_ANYWHERE:
            raise statement.refusal()
        if statement.word in DECLARATIONS:
            _declare(structure, statement)
        elif statement.word == "external_function":
            structure.external.append(parse_options(statement.line).get("name", ""))
        elif statement.word == "model":
            parse(statement.line, Command)
            equations += _read_model(structure, statement.body)
        elif statement.word == "steady_state_model":
            for line in statement.body:
                assignment = parse(line, Assignment)
                structure.steady_steps.append(Step(assignment.targets, assignment.value, line.place))
        elif statement.word == "occbin_constraints":
            constraints |= read_constraints(statement.body)
        elif statement.word == "ramsey_constraints":
            for bound in map(read_bound, statement.body):
                structure.bounds.setdefault(f"optimal {bound.variable}", []).append(bound)
        elif statement.word == "planner_objective":
            text = statement.line.text[len(statement.word) :]
            structure.objective = Formula(parse(Line(text, place), Node), place)
        else:
            if statement.word in ("ramsey_model", "ramsey_policy", "discretionary_policy"):
                structure.policy = structure.policy or statement
            structure.script.append(statement)
    if not equations:
        raise lines[0].place.error("the file has no model block. Load the file that holds 'model; ... end;'.")
    if structure.policy is None:
        structure.objective = None
    for statement in structure.script:  # Dynare declares this one itself
        if any(line.text.startswith(VAR_WEIGHT) for line in statement.body):
            _declare(structure, Statement("parameters", Line(f"parameters {VAR_WEIGHT}", statement.line.place)))
    equations = _join_regimes(structure, equations, constraints)
    if not is_strict:
        _drop_unused(structure, equations)
    _name_equations(structure, equations)
    for formula in structure.formulas():
        _check(structure, formula)
    for bound in (bound for bounds in structure.bounds.values() for bound in bounds):
        structure.require(bound.variable, bound.place, "variable", "var")
    return structure


def _declare(structure: Structure, statement: Statement) -> None:
    word = statement.word
    place = statement.line.place
    options, symbols = parse(statement.line, Declaration)
    if word == "model_local_variable":
        return
    trends = {
        key: Formula(parse(Line(text, place), Node), place)
        for key, text in options.items()
        if key in ("deflator", "log_deflator", "growth_factor", "log_growth_factor")
    }
    # var(log) only changes how Dynare approximates the variable, which makes no difference at first order.
    if unknown := options.keys() - trends.keys() - {"log"}:
        raise place.error(f"{word}({min(unknown)}) is not supported. Remove the option.")
    if word.endswith("trend_var") and not trends:
        raise place.error(f"{word} needs a growth factor, as in trend_var(growth_factor=g) A.")
    for name, attributes in symbols:
        if word in ("predetermined_variables", "varobs"):
            structure.require(name, place, "variable", "var")
            if word == "varobs":
                structure.observed[name] = place
            else:
                structure.predetermined.add(name)
            continue
        if name.lower() in DECLARATIONS | {"model"} or "." in name:
            raise place.error(f"{name!r} cannot be declared as a name. Is a semicolon missing before it?")
        if structure.kinds.setdefault(name, word) != word:
            raise place.error(f"{name} is already declared at {structure.places[name]}. Rename one of them.")
        structure.places[name] = place
        if "long_name" in attributes:
            structure.labels[name] = attributes["long_name"]
        if "$" in attributes:
            structure.tex[name] = attributes["$"]
        for key, formula in trends.items():
            if word == "var":
                structure.deflators[name] = Deflator("+" if key == "log_deflator" else "*", formula)
            else:
                structure.growth[name] = formula
    if word in ("var", "varexo") and len(structure.kinds) > MAX_VARIABLES < len(structure.named(word)):
        raise place.error(f"the model is over the limit of {MAX_VARIABLES:,} variables or shocks.")


def _read_model(structure: Structure, body: Iterable[Line]) -> list[tuple[Options, Formula]]:
    equations = []
    for line in body:
        declared = [(name, _MARKS[mark]) for name, mark in _MARKED.findall(line.text)]
        entry = parse_equation(Line(_MARKED.sub(r"\1", line.text), line.place))
        if not isinstance(entry, Assignment):
            declared += [(entry.tags[tag], word) for tag, word in _TAGS.items() if tag in entry.tags]
        for name, word in declared:
            _declare(structure, Statement(word, Line(f"{word} {name}", line.place)))
        if not isinstance(entry, Assignment):
            equations.append((entry.tags, Formula(entry.residual, line.place)))
            continue
        (name,) = entry.targets
        formula = Formula(entry.value, line.place)
        if name in structure.kinds or name in structure.locals:
            raise line.place.error(f"the local #{name} takes a name that is in use. Rename it.")
        _check(structure, formula)  # now, so that a local can only use those before it
        structure.locals[name] = formula
    return equations


def _join_regimes(
    structure: Structure, equations: list[tuple[Options, Formula]], constraints: dict[str, Conditions]
) -> list[tuple[Options, Formula]]:
    """Make one equation of the versions that `bind` and `relax` tags give under one name."""
    for name, conditions in constraints.items():
        _declare(structure, Statement("parameters", Line(f"parameters {switch_of(name)}", conditions.place)))
        structure.constraints[switch_of(name)] = conditions
    joined: list[tuple[Options, Formula]] = []
    place_of: dict[str, int] = {}
    for tags, (residual, place) in equations:
        if "bind" in tags or "relax" in tags:
            if "name" not in tags:
                raise place.error("an equation with a bind or relax tag needs a name tag, which its versions share.")
            residual = in_regime(residual, tags, constraints, place)
            if (at := place_of.setdefault(tags["name"], len(joined))) < len(joined):
                earlier, place = joined[at][1]
                joined[at] = tags, Formula(Chain(("+",), (earlier, residual)), place)
                continue
        joined.append((tags, Formula(residual, place)))
    return joined


def _drop_unused(structure: Structure, equations: list[tuple[Options, Formula]]) -> None:
    """As Dynare's option nostrict does, if that leaves an equation for each variable."""
    variables = structure.named("var")
    spare = len(variables) - sum("static" not in tags for tags, _ in equations)
    if spare <= 0 or structure.policy is not None:
        return
    formulas = [*(formula for _, formula in equations), *structure.locals.values()]
    used = {name for formula in formulas for name in formula.value.names()}
    if len(unused := [name for name in variables if name not in used]) == spare:
        for name in unused:
            structure.unused[name] = structure.places[name]
            del structure.kinds[name]


def _name_equations(structure: Structure, equations: list[tuple[Options, Formula]]) -> None:
    static = [formula for tags, formula in equations if "static" in tags]
    dynamic = []
    repeats = Counter(tags.get("name") for tags, _ in equations if "static" not in tags)
    for number, (tags, formula) in enumerate((pair for pair in equations if "static" not in pair[0]), 1):
        name = tags.get("name", "")
        if not name or repeats[name] > 1 or name in structure.equations:
            name = f"{name} {number} ({formula.place})".lstrip()
        structure.equations[name] = formula
        if "mcp" in tags:
            structure.bounds[name] = [read_bound(Line(tags["mcp"], formula.place))]
        if "dynamic" in tags:
            dynamic.append(name)
    place = equations[0][1].place
    if len(static) != len(dynamic):
        raise place.error("the model needs as many [static] equations as [dynamic] ones.")
    structure.static = dict(zip(dynamic, static, strict=True))
    count = len(structure.equations)
    variables = len(structure.named("var"))
    if structure.policy is None and count != variables:
        raise place.error(f"the model has {count} equations for {variables} variables. It needs one for each.")
    if structure.policy is not None and count >= variables:
        raise place.error("optimal policy needs fewer equations than variables. Remove the policy rule.")


def _check(structure: Structure, formula: Formula) -> None:
    for node in formula.value.walk():
        if problem := _problem(structure, node):
            raise formula.place.error(problem)


def _problem(structure: Structure, node: Node) -> str | None:
    """Why `node` cannot stand in an equation."""
    if isinstance(node, Text):
        return f"an equation cannot hold the text {excerpt(node.text)}."
    if is_double_power(node):
        return "a^b^c is ambiguous. Add brackets."
    if not isinstance(node, Reference):
        return None
    name = node.name
    count = len(node.children)
    dated = structure.kinds.get(name) in _DATED
    if isinstance(node, Name):
        if dated or name in structure.locals or name in CONSTANTS:
            return None
        return f"{unknown_name('name', name, [*structure.kinds, *structure.locals])} Declare it before use."
    if isinstance(node, Expectation) and name.lower() != "expectation":
        return f"an operator is missing between the brackets after {name}."
    if dated or isinstance(node, Expectation):
        shift = whole_number(node.children[0]) if count == 1 or not dated else None
        if shift is None:
            return f"the lead or lag of {name} must be a whole number. Is a * missing before the bracket?"
        return f"{name}({shift}) is over the limit of {MAX_SHIFT} periods." if abs(shift) > MAX_SHIFT else None
    if name in structure.locals:
        return f"the local {name} cannot take a lead or lag. Make it a variable."
    if name in structure.external and name.lower() not in BUILT_IN and name not in TRACED:
        return None
    if name.lower() not in ("steady_state", "diff", *BUILT_IN) and name not in structure.external:
        advice = f"Add external_function(name={name}, nargs={count})" if name in TRACED else "Declare it"
        return f"{name} is neither declared nor a supported function. {advice}, or write out its formula."
    arities = FUNCTIONS[name.lower()].arities if name.lower() in TRACED else (1,)
    return None if count in arities else f"{name}() takes {' or '.join(map(str, arities))} arguments."
