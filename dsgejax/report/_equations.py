"""A model's equations as mathematics: for a notebook, a report or a paper."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from jax import Array
from markupsafe import Markup

from ..core import formulas, latex_symbol, latex_text, split_names
from ..core.formulas import Formula, Statement
from ..model import SHOCK, STEADY, VARIABLE, Dated, InLevels, Model, Parameters, Term, Values
from ._mathml import as_mathml, as_wrapping_mathml
from ._tracing import Reader, placeholder

_LINE = 72  # visible characters, which fill a line of an article
MOST_EQUATIONS = 400
_MOST_UNFOLDED = 25
_PREAMBLE = (
    "\\documentclass{article}\n\\usepackage[margin=2cm]{geometry}\n\\usepackage{amsmath,amssymb,booktabs,longtable}"
)


def symbol_of(model: Model, name: str, is_shock: bool = False) -> str:
    """The model's own symbol, or one made of the name. A shock may share its name with a variable."""
    stated = model.symbols
    if name not in stated and name.endswith("_before") and (twin := name.removesuffix("_before")) in model.parameters:
        return rf"{{{symbol_of(model, twin)}}}^{{\mathrm{{before}}}}"
    if not is_shock:
        usual = re.sub(r"^sd(?=_|$)", "sigma", name)
        return latex_symbol(name if usual in model.parameters else usual, stated.get(name))
    is_apart = name not in model.variables and name not in model.parameters
    if own := stated.get(f"e.{name}") or (is_apart and stated.get(name)):
        return latex_symbol(name, own)
    if is_apart and re.match(r"[eu][_\d]|(e|eps|epsilon|varepsilon|eta)(_|\d|$)", name):
        return latex_symbol(re.sub(r"^eps(?![a-z])", "varepsilon", name))
    return rf"\varepsilon^{{{latex_symbol(name)}}}"


def label_of(model: Model, name: str, is_shock: bool = False) -> str:
    """The long name, or nothing."""
    if is_shock and (f"e.{name}" in model.labels or name in model.variables):
        return model.labels.get(f"e.{name}", "")
    return model.labels.get(name, "")


def statements(model: Model, regime: str | None = None) -> list[Statement]:
    index = model.structure.regime_index(regime)
    return list(_Writer(model, index).statements())


class _Writer:
    def __init__(self, model: Model, index: int) -> None:
        self.model = model
        self.regime = model.structure.regimes[index]
        self.definition = self.regime.definition
        self.read = Reader()
        equations = self.definition.equations
        self.trends = equations.trends if isinstance(equations, InLevels) else {}

    def _term(self, term: Term) -> Array:
        if term.kind == SHOCK and term.name in self.definition.silenced_shocks:
            return placeholder(formulas.ZERO)
        tex = symbol_of(self.model, term.name, term.kind == SHOCK)
        if term.kind == STEADY:
            return placeholder(formulas.call("steady_state", formulas.symbol(tex)))
        return placeholder(formulas.symbol(tex, term.shift))

    @property
    def x(self) -> Dated:
        return Dated(self._term, VARIABLE, (*self.definition.variables, *self.trends))

    @property
    def e(self) -> Dated:
        return Dated(self._term, SHOCK, self.definition.shocks + self.definition.silenced_shocks)

    @property
    def p(self) -> Parameters:
        sources = {**self.definition.parameters, **{name: name for name in self.regime.traced.derived}}
        known = {name: self._symbol(source) for name, source in sources.items()}
        known |= {name: _indicator(name) for name in self.definition.constraints}
        known |= dict.fromkeys(self.definition.lifted_constraints, formulas.ZERO)
        return Parameters({name: placeholder(formula) for name, formula in known.items()})

    def _symbol(self, name: str, shift: int | None = None) -> Formula:
        return formulas.symbol(symbol_of(self.model, name), shift)

    def _values(self, source: Values | None) -> dict[str, Formula]:
        def compute() -> dict[str, Array | float]:
            p = self.p
            given = source(p) if callable(source) else source or {}
            return {name: p[value] if isinstance(value, str) else value for name, value in given.items()}  # type: ignore[misc]

        return self.read(compute)

    def statements(self) -> Iterator[Statement]:
        written = self.model.written
        if written and written.holds_for(self.definition):
            yield from written.statements()
            yield from self._observables()
            return
        yield from self._equations()
        yield from self._trends()
        yield from self._policy()
        for name, constraint in self.definition.constraints.items():
            (condition,) = self.read(lambda: [constraint.bind(self.x, self.p)]).values()  # noqa: B023
            text = rf"{formulas.tex(_indicator(name))} = 1 \text{{ once }} {formulas.tex(condition)}"
            yield Statement("Constraints", name, text)
        yield from self._observables()
        for name, value in self._values(self.definition.derived).items():
            yield Statement("Derived parameters", name, formulas.equation(self._symbol(name), value))
        for part in self.read.parts:
            yield Statement("Abbreviations", "", formulas.equation(*part))

    def _equations(self) -> Iterator[Statement]:
        policy = self.definition.policy
        dropped = () if policy is None else (policy.drop,) if isinstance(policy.drop, str) else tuple(policy.drop)
        unseen = {item.equation: split_names(item.before, "shock") for item in self.definition.decisions}
        equations = self._as_written(self.definition.equations)
        for name, residual in self.read(lambda: equations(self.x, self.e, self.p)).items():
            if name in self.regime.equation_names or not dropped:
                text = formulas.equation(*map(formulas.expected, formulas.sides(residual)))
                remark = f" (expected before the shock {', '.join(unseen[name])})" if name in unseen else ""
                yield Statement("Equations", name + remark, text)

    def _as_written(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """In levels, unless a new rule has joined the equations: that one is in detrended variables."""
        return function.function if self.trends and isinstance(function, InLevels) else function

    def _trends(self) -> Iterator[Statement]:
        for name, trend in self.trends.items():
            (growth,) = self.read(lambda: [trend.factor(self.x, self.p)]).values()  # noqa: B023
            text = formulas.equation(self._symbol(name, 0), formulas.join(growth, "*", self._symbol(name, -1)))
            yield Statement("Trends", f"shared by {', '.join(trend.names())}", text)

    def _policy(self) -> Iterator[Statement]:
        if (policy := self.definition.policy) is None:
            return
        (loss,) = self.read(lambda: [policy.loss(self.x, self.p)]).values()
        rate = policy.discount
        (discount,) = self._values(lambda p: {"": rate(p) if callable(rate) else rate}).values()
        weight = formulas.join(formulas.join(discount, "^", formulas.symbol("s")), "*", formulas.symbol("L_{t+s}"))
        section = f"Policy under {policy.kind}"
        yield Statement(
            section, "objective", rf"\min \mathrm{{E}}_{{t}} \sum_{{s=0}}^{{\infty}} {formulas.tex(weight)}"
        )
        yield Statement(section, "loss", formulas.equation(formulas.symbol("L", 0), loss))

    def _observables(self) -> Iterator[Statement]:
        if (observe := self.definition.observables) is None:
            return
        errors = self._values(self.definition.measurement_errors)
        for name, value in self.read(lambda: self._as_written(observe)(self.x, self.p)).items():
            if name in self.definition.dropped_observables:
                continue
            tex = symbol_of(self.model, name)
            if name in errors:
                error = formulas.symbol(rf"\eta^{{{tex}}}", 0)
                value = formulas.join(value, "+", formulas.join(errors[name], "*", error))
            observed = rf"{{{tex}}}^{{\mathrm{{obs}}}}" if name in self.model.variables else tex
            text = formulas.equation(formulas.symbol(observed, 0), formulas.expected(value))
            yield Statement("Observation equations", label_of(self.model, name) or name, text)


def _indicator(name: str) -> Formula:
    return formulas.symbol(rf"\mathbf{{1}}^{{{latex_symbol(name)}}}", 0)


def glossary(model: Model) -> list[tuple[str, str, str]]:
    """The symbol, name and long name of whatever has one of the last, or a symbol of its own."""
    names = [(name, False) for name in dict.fromkeys((*model.variables, *model.observables))]
    names += [(name, True) for name in model.shocks] + [(name, False) for name in model.parameters]
    return [
        (symbol_of(model, name, is_shock), name, label_of(model, name, is_shock))
        for name, is_shock in names
        if label_of(model, name, is_shock) or symbol_of(model, name, is_shock) != latex_symbol(name)
    ]


def model_as_latex(model: Model, regime: str | None, document: bool) -> str:
    parts = []
    for section, group in itertools.groupby(statements(model, regime), lambda statement: statement.section):
        parts.append(f"\\subsection*{{{latex_text(section)}}}")
        for statement in group:
            lines = " \\notag \\\\\n  & \\quad ".join(_lines(statement.tex))
            name = f"{latex_text(statement.name)}\n" * _is_telling(statement)
            parts.append(f"{name}\\begin{{align}}\n  & {lines}\n\\end{{align}}")
    if not document:
        return "\n".join([*parts, ""])
    if rows := [f"${tex}$ & {latex_text(name)} & {latex_text(label)} \\\\" for tex, name, label in glossary(model)]:
        heading = "\\toprule\nSymbol & Name & Description \\\\\n\\midrule\n\\endhead"
        parts += ["\\begin{longtable}{llp{8cm}}", heading, *rows, "\\bottomrule", "\\end{longtable}"]
    return as_document("\n".join([f"\\section*{{{latex_text(model.name)}}}", *parts, ""]))


def as_document(body: str) -> str:
    return f"{_PREAMBLE}\n\\allowdisplaybreaks\n\\begin{{document}}\n{body}\\end{{document}}\n"


def _is_telling(statement: Statement) -> bool:
    return statement.section != "Derived parameters" and not re.fullmatch(r"(equation \d+)?", statement.name)


def _lines(tex: str) -> list[str]:
    lines = [""]
    for piece in formulas.pieces(tex):
        if _width(lines[-1]) > _LINE / 6 and _width(f"{lines[-1]} {piece}") > _LINE:
            lines.append("")
        lines[-1] = f"{lines[-1]} {piece}".strip()
    return lines


def _width(tex: str) -> int:
    return len(re.sub(r"\\(?:mathrm|textrm|left|right|,)|[{}_^]|(?<=\\)[A-Za-z]+", "", tex))


def equations_as_html(lines: Sequence[Statement]) -> Markup:
    """Styled in place, since a notebook has no style sheet of ours."""
    row = Markup(
        '<div style="display:flex;flex-wrap:wrap;gap:0 1em;align-items:baseline;margin:0.35em 0;break-inside:avoid">'
        '<span style="flex:0 0 11em;font-size:0.85em;opacity:0.75;overflow-wrap:anywhere">{}</span>'
        '<div style="flex:1 1 20em;min-width:0;overflow:auto hidden;padding:0.2em 0;font-size:1.1em">{}</div></div>'
    )
    parts = []
    for section, group in itertools.groupby(lines, lambda statement: statement.section):
        parts.append(Markup("<p><b>{}</b></p>").format(section))
        parts += [row.format(statement.name, as_wrapping_mathml(statement.tex)) for statement in group]
    return Markup("\n").join(parts)


def glossary_as_html(entries: Sequence[tuple[str, str, str]]) -> Markup:
    cells = Markup('<td style="text-align:left">{}</td>')
    rows = (Markup().join(map(cells.format, (as_mathml(tex), name, label))) for tex, name, label in entries)
    return Markup("<table>{}</table>").format(Markup().join(map(Markup("<tr>{}</tr>").format, rows)))


def model_as_html(model: Model) -> str:
    if len(model.equations) > MOST_EQUATIONS:
        return "<p>The equations are too many to show. <code>to_latex()</code> gives them.</p>"
    lines = statements(model)
    folded = Markup("<details{}><summary>{}</summary>{}</details>")
    page = folded.format(" open" * (len(lines) <= _MOST_UNFOLDED), "As mathematics", equations_as_html(lines))
    if entries := glossary(model):
        page += folded.format("", "Symbols", glossary_as_html(entries))
    return str(page)
