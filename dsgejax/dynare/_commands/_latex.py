"""The `write_latex_` commands."""

from collections.abc import Iterable

from ...core import latex_text
from .._globals import parameter_names
from .._statements import Statement
from .._structure import Structure
from .._typeset import Typesetter
from ._context import Run
from ._estimates import observed_model

_PACKAGES = ("amsmath", "amssymb", "breqn", "longtable", "booktabs")
_KINDS = {"var": "Endogenous", "varexo": "Exogenous", "varexo_det": "Deterministic", "parameters": "Parameters"}


def write_latex(run: Run, statement: Statement) -> None:
    structure = run.structure
    name = statement.word.removeprefix("write_latex_")
    if name == "collect_latex_files":
        parts = [text for path, text in run.files.items() if path.endswith("_content.tex")]
        run.files["latex/binder.tex"] = _document("\n".join(map(str, parts)))
        return
    if name.endswith("_model"):
        content = _equations(structure, name, "write_equation_tags" in statement.line.text)
    else:
        content = {"definitions": _definitions, "parameter_table": _values, "prior_table": _priors}[name](run)
    stem = "latex/" + name.removesuffix("_model")
    run.files |= {f"{stem}_content.tex": content, f"{stem}.tex": _document(content)}


def _document(content: str) -> str:
    packages = "".join(f"\\usepackage{{{package}}}\n" for package in _PACKAGES)
    return f"\\documentclass[10pt,a4paper]{{article}}\n{packages}\\begin{{document}}\n{content}\\end{{document}}\n"


def _equations(structure: Structure, name: str, tagged: bool) -> str:
    setter = Typesetter(structure, is_static=name in ("static_model", "steady_state_model"))
    if name == "steady_state_model":
        lines = [(step.targets, step.value) for step in structure.steady_steps]
        return "".join(_display(f"{', '.join(map(setter.symbol, names))} = {setter(value)}") for names, value in lines)
    blocks = [
        _display(f"{setter.symbol(local)} = {setter(formula.value)}") for local, formula in structure.locals.items()
    ]
    for label, formula in structure.equations.items():
        formula = structure.static.get(label, formula) if setter.is_static else formula
        blocks.append(f"\\noindent {latex_text(label)}\n" * tagged + _display(setter.equation(formula.value)))
    return "".join(blocks)


def _display(formula: str) -> str:
    return f"\\begin{{dmath}}\n{formula}\n\\end{{dmath}}\n"


def _longtable(caption: str, header: list[str], rows: Iterable[list[str]]) -> str:
    head, *body = (" & ".join(cells) + " \\\\" for cells in [header, *rows])
    opening = [f"\\begin{{longtable}}{{{'l' * len(header)}}}", f"\\caption{{{caption}}} \\\\", "\\toprule", head]
    return "\n".join([*opening, "\\midrule \\endhead", *body, "\\bottomrule", "\\end{longtable}", ""])


def _described(structure: Structure, name: str) -> list[str]:
    return [f"${Typesetter(structure).symbol(name)}$", latex_text(structure.labels.get(name, name))]


def _definitions(run: Run) -> str:
    structure = run.structure
    tables = [
        _longtable(
            title, ["Name", "Symbol", "Description"], ([latex_text(n), *_described(structure, n)] for n in names)
        )
        for kind, title in _KINDS.items()
        if (names := structure.named(kind))
    ]
    return "".join(tables)


def _values(run: Run) -> str:
    values = {name: run.state.parameters.get(name) for name in parameter_names(run.structure)}
    rows = [[*_described(run.structure, n), f"${v:.4g}$" if isinstance(v, float) else ""] for n, v in values.items()]
    return _longtable("Parameter values", ["Parameter", "Description", "Value"], rows)


def _priors(run: Run) -> str:
    observed = observed_model(run, estimating=True, observing=False)
    setter = Typesetter(run.structure)
    rows = []
    for key, name in zip(observed.keys, observed.names, strict=True):
        prior = observed.built.model.priors[name]
        numbers = [prior.mean, prior.sd, *prior.quantile([0.05, 0.95])] if prior.proper else [None] * 4
        cells = ["" if x is None else f"${x:.4f}$".replace("inf", "\\infty") for x in numbers]
        rows.append([f"${setter.estimated(key)}$", latex_text(prior.kind), *cells])
    return _longtable("Priors", ["Parameter", "Distribution", "Mean", "Std. dev.", "5\\%", "95\\%"], rows)
