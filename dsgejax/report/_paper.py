"""Priors against posteriors, as journals print them."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from markupsafe import Markup

from ..core import Names, choose, csv_text, latex_text, listing, quantile_level, require_count, unknown_name
from ..errors import RequestError
from ..inference import Fit, MarginalLikelihood, Mode, bayes_factors
from ..model import Prior
from ._equations import as_document, label_of, symbol_of
from ._mathml import as_mathml

Estimate = Fit | Mode
_HEADINGS = {"mean": "Mean", "median": "Median", "mode": "Mode", "sd": "S.d."}
_PRIOR = ("Distribution", "Mean", "S.d.")
_LONG = 45  # rows, beyond which a table does not fit on a page
_WIDEST_LABEL = 32


class _Row(NamedTuple):
    group: str
    name: str
    symbol: str
    label: str
    prior: Prior | None
    numbers: list[float]
    fixed: list[bool]
    """Whether each number is a calibrated value."""


@dataclass(frozen=True, repr=False)
class PosteriorTable:
    """The table of `posterior_table`. It displays in a notebook, and prints as text.

    Attributes:
        columns: the statistics of each estimate, by its name.
        evidence: each one's log marginal likelihood with its error, if those were asked for.
        notes: what a reader must know, such as that a fit has not converged.
        rows, digits: they are internal.
    """

    columns: dict[str, tuple[str, ...]]
    evidence: dict[str, tuple[float, float]]
    notes: tuple[str, ...]
    rows: tuple[_Row, ...]
    digits: int

    def to_pandas(self) -> pd.DataFrame:
        """A row a parameter, with every digit. The columns are by prior or estimate, and by statistic."""
        columns = [("", "description"), *(("Prior", key) for key in ("distribution", "mean", "sd"))]
        columns += [(name, key) for name, keys in self.columns.items() for key in keys]
        cells = [[row.label, *_prior_cells(row.prior), *row.numbers] for row in self.rows]
        index = pd.Index([row.name for row in self.rows], name="parameter")
        return pd.DataFrame(cells, index, pd.MultiIndex.from_tuples(columns))

    def to_csv(self) -> str:
        """The same as CSV text."""
        return csv_text(self.to_pandas())

    def to_latex(self, caption: str | None = None, label: str | None = None, document: bool = False) -> str:
        """The table with booktabs' rules. Beyond 45 rows it is a `longtable`, which needs that package too.

        Args:
            caption: plain text. With it, the `tabular` is put in a `table`.
            label: for `\\ref`, with a caption.
            document: whether to give a whole document, which `pdflatex` compiles as it is.

        Returns:
            The text. Symbols may need amsmath and amssymb.
        """
        if label is not None and (caption is None or not all(c.isalnum() or c in ":-_." for c in label)):
            raise RequestError("A `label` needs a `caption`, and holds only letters, digits and `:-_.`.")
        spans = self._spans()
        lead = 1 + self._has_labels
        width = lead + sum(spans.values())
        is_wide = max(len(row.label) for row in self.rows) > _WIDEST_LABEL
        form = "l" + ("p{4.5cm}" if is_wide else "l") * self._has_labels + "l" * ("Prior" in spans)
        form += "r" * (width - lead - ("Prior" in spans))
        ends = list(itertools.accumulate(spans.values(), initial=lead))
        head = [
            "\\toprule",
            _line([""] * lead + [_across(span, "c", latex_text(name)) for name, span in spans.items()]),
            " ".join(f"\\cmidrule(lr){{{before + 1}-{last}}}" for before, last in itertools.pairwise(ends)),
            _line([latex_text(text) for text in self._headings()]),
            "\\midrule",
        ]
        body = []
        for place, (group, rows) in enumerate(itertools.groupby(self.rows, lambda row: row.group)):
            if group:
                body += ["\\addlinespace"] * bool(place) + [
                    _line([_across(width, "l", f"\\emph{{{latex_text(group)}}}")])
                ]
            for row in rows:
                texts = [row.label] * self._has_labels + [_prior_cells(row.prior)[0]] * ("Prior" in spans)
                numbers = (
                    text and f"${text}$".replace("∞", "\\infty").replace("†", "^\\dagger") for text in self._cells(row)
                )
                body.append(_line([f"${row.symbol}$", *map(latex_text, texts), *numbers]))
        if self.evidence:
            values = [_across(spans[name], "c", f"${text}$") for name, text in self._evidence_cells().items()]
            body += [
                "\\midrule",
                _line([_across(lead + spans.get("Prior", 0), "l", "Log marginal likelihood"), *values]),
            ]
        notes = latex_text(" ".join(self.notes)).replace("†", "$\\dagger$")
        foot = ["\\bottomrule", *[_line([_across(width, "p{11cm}", f"\\footnotesize {notes}")])] * bool(notes)]
        title = [f"\\caption{{{latex_text(caption)}}}" + f"\\label{{{label}}}" * bool(label)] if caption else []
        if len(self.rows) > _LONG:
            first = [*(f"{line} \\\\" for line in title), *head, "\\endfirsthead", *head, "\\endhead"]
            lines = [f"\\begin{{longtable}}{{{form}}}", *first, *body, *foot, "\\end{longtable}"]
        else:
            lines = [f"\\begin{{tabular}}{{{form}}}", *head, *body, *foot, "\\end{tabular}"]
            lines = (
                ["\\begin{table}[htbp]", "\\centering", *title, "\\smallskip", *lines, "\\end{table}"]
                if title
                else lines
            )
        text = "\n".join([*lines, ""])
        return as_document("\\small\\setlength{\\tabcolsep}{4pt}\\noindent\n" + text) if document else text

    @property
    def _has_labels(self) -> bool:
        return any(row.label for row in self.rows)

    def _spans(self) -> dict[str, int]:
        has_priors = any(row.prior for row in self.rows)
        return ({"Prior": len(_PRIOR)} if has_priors else {}) | {name: len(keys) for name, keys in self.columns.items()}

    def _headings(self) -> list[str]:
        statistics = [_HEADINGS.get(key, key) for keys in self.columns.values() for key in keys]
        return ["Parameter", *[""] * self._has_labels, *_PRIOR * ("Prior" in self._spans()), *statistics]

    def _cells(self, row: _Row) -> list[str]:
        """The prior's mean and sd, then the estimates. A row of small numbers gets the decimals that it needs."""
        prior = list(_prior_cells(row.prior)[1:]) if "Prior" in self._spans() else []
        estimates = [number for number, is_fixed in zip(row.numbers, row.fixed, strict=True) if not is_fixed]
        largest = max(map(abs, filter(math.isfinite, estimates)), default=0.0)
        cells = [_number(number, self.digits, abs(number)) for number in prior]
        for number, is_fixed in zip(row.numbers, row.fixed, strict=True):
            cells.append(_number(number, self.digits, abs(number) if is_fixed else largest) + "†" * is_fixed)
        return cells

    def _evidence_cells(self) -> dict[str, str]:
        return {
            name: f"{value:.2f}" + f"\\ ({error:.2f})" * bool(error) for name, (value, error) in self.evidence.items()
        }

    def __repr__(self) -> str:
        has_priors = "Prior" in self._spans()
        over = [""] * (1 + self._has_labels) + [name for name, span in self._spans().items() for _ in range(span)]
        cells = [
            [row.name, *[row.label] * self._has_labels, *[_prior_cells(row.prior)[0]] * has_priors, *self._cells(row)]
            for row in self.rows
        ]
        frame = pd.DataFrame(cells, columns=pd.MultiIndex.from_arrays([over, self._headings()]))
        evidence = [f"Log marginal likelihood, {name}: {text}" for name, text in self._evidence_cells().items()]
        return "\n".join([frame.to_string(index=False), *(text.replace("\\ ", " ") for text in evidence), *self.notes])

    def _repr_html_(self) -> str:
        def line(*cells: Markup) -> Markup:
            return Markup("<tr>{}</tr>").format(Markup().join(cells))

        def cell(content: object, span: int = 1, align: str = "right", tag: str = "td") -> Markup:
            return Markup('<{0} colspan="{1}" style="text-align:{2}">{3}</{0}>').format(tag, span, align, content)

        spans = self._spans()
        lead = 1 + self._has_labels
        texts = lead + ("Prior" in spans)
        head = line(cell("", lead, tag="th"), *(cell(name, span, "center", "th") for name, span in spans.items()))
        head += line(
            *(cell(text, 1, "left" if i < texts else "right", "th") for i, text in enumerate(self._headings()))
        )
        body = Markup()
        for group, rows in itertools.groupby(self.rows, lambda row: row.group):
            body += line(cell(Markup("<i>{}</i>").format(group), lead + sum(spans.values()), "left")) * bool(group)
            for row in rows:
                left = [as_mathml(row.symbol), *[row.label] * self._has_labels, _prior_cells(row.prior)[0]][:texts]
                body += line(*(cell(text, align="left") for text in left), *map(cell, self._cells(row)))
        if self.evidence:
            values = (
                cell(text.replace("\\ ", " "), spans[name], "center") for name, text in self._evidence_cells().items()
            )
            body += line(cell("Log marginal likelihood", lead + spans.get("Prior", 0), "left"), *values)
        notes = Markup("<p><small>{}</small></p>").format(" ".join(self.notes)) * bool(self.notes)
        return str(Markup("<table><thead>{}</thead><tbody>{}</tbody></table>{}").format(head, body, notes))


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + " \\\\"


def _across(span: int, form: str, text: str) -> str:
    return f"\\multicolumn{{{span}}}{{{form}}}{{{text}}}"


def _number(value: float, digits: int, size: float) -> str:
    """With at least two significant digits of `size`, so that 0.004 is not printed as zero."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else "-∞" if value < 0 else "∞"
    if abs(value) == size and math.isclose(round(value, digits), value, rel_tol=1e-9):
        size = 0  # a prior's 0.05 needs no third decimal
    needed = 1 - math.floor(math.log10(size * (1 + 1e-9))) if 0 < size < math.inf else 0
    return f"{value:z.{max(digits, min(needed, 12))}f}"


def prior_name(prior: Prior) -> str:
    """The law, however it was stated."""
    if prior.kind.startswith("inv_gamma"):
        return "Inv. gamma"
    kind = prior.kind.replace("truncated_", "trunc. ").replace("_", " ")
    return kind[0].upper() + kind[1:]


def _prior_cells(prior: Prior | None) -> tuple[str, float, float]:
    if prior is None:
        return "", math.nan, math.nan
    return prior_name(prior), *((prior.mean, prior.sd) if prior.proper else (math.nan, math.nan))


def posterior_table(
    estimates: Estimate | Mapping[str, Estimate],
    parameters: Names | Mapping[str, Names] | None = None,
    *,
    statistics: Names | None = None,
    marginal_likelihood: bool | Mapping[str, MarginalLikelihood] = False,
    digits: int = 2,
) -> PosteriorTable:
    """Priors against posteriors for a paper, with the model's `symbols` and `labels`.

    Args:
        estimates: a fit or a mode, or several in a dict by name, which stand side by side. A parameter that one of
            them calibrates shows that value, and one whose prior differs gets a row for each prior.
        parameters: which ones, in order; by default all that are estimated. A dict of them gives headed groups.
        statistics: from "mean", "median", "sd" and quantiles such as "5%"; by default the mean, 5% and 95%. A mode
            always has its value and its standard deviation.
        marginal_likelihood: whether to compute it for a last row, or each estimate's by name if you have them.
        digits: the least number of decimals.

    Returns:
        A table, with `to_latex`, `to_csv` and `to_pandas`.

    Example:
        >>> mode = dj.find_mode(dj.load("small_nk"), starts=1, progress=False)
        >>> "\\\\kappa" in dj.posterior_table(mode, "tau kappa").to_latex(caption="Estimates")
        True
    """
    if isinstance(estimates, Fit | Mode):
        estimates = {"Posterior" if getattr(estimates, "uses_prior", True) else "Maximum likelihood": estimates}
    if (
        not isinstance(estimates, Mapping)
        or not estimates
        or not all(isinstance(x, Estimate) for x in estimates.values())
    ):
        raise RequestError("The table needs a Fit or a Mode, or several in a dict by name.")
    named = {str(name): item for name, item in estimates.items()}
    if "Prior" in named:
        raise RequestError('The name "Prior" heads the priors\' columns. Give that estimate another.')
    keys = _statistics(statistics)
    columns = {name: keys if isinstance(item, Fit) else ("mode", "sd") for name, item in named.items()}
    known = list(dict.fromkeys(name for item in named.values() for name in item.params))
    groups = parameters if isinstance(parameters, Mapping) else {"": parameters}
    rows = tuple(
        row
        for group, names in groups.items()
        for name in choose("estimated parameter", names, known)
        for row in _rows(str(group), name, named, columns)
    )
    if not rows:
        raise RequestError("The table has no parameter.")
    evidence = _evidence(named, marginal_likelihood)
    notes = ["† Calibrated."] * any(any(row.fixed) for row in rows)
    notes += ["Monte Carlo standard errors are in parentheses."] * any(error for _, error in evidence.values())
    if doubtful := [name for name, item in named.items() if item.warnings or not getattr(item, "converged", True)]:
        notes.append(f"Not to be relied on, as its checks gave warnings: {listing(doubtful)}.")
    return PosteriorTable(columns, evidence, tuple(notes), rows, require_count("digits", digits, 0))


def _statistics(given: Names | None) -> tuple[str, ...]:
    keys = ("mean", "5%", "95%") if given is None else tuple(given.split() if isinstance(given, str) else given)
    for key in keys or ("",):
        level = quantile_level(key)
        if key not in ("mean", "median", "sd") and not (level is not None and 0 <= level <= 100):
            raise unknown_name("statistic", key, ("mean", "median", "sd", "5%", "95%"))
    return keys


def _rows(
    group: str, name: str, estimates: Mapping[str, Estimate], columns: Mapping[str, Sequence[str]]
) -> Iterator[_Row]:
    priors = {
        key: item.model.priors[name] if getattr(item, "uses_prior", True) else None
        for key, item in estimates.items()
        if name in item.params
    }
    distinct: dict[object, Prior | None] = {_identity(prior): prior for prior in priors.values() if prior}
    models = [estimates[key].model for key in priors]
    label = next(filter(None, (label_of(model, name) for model in models)), "")
    for place, (identity, prior) in enumerate(distinct.items() or [(None, None)]):
        numbers: list[float] = []
        fixed: list[bool] = []
        for key, item in estimates.items():
            own = priors.get(key)
            is_shown = _identity(own) == identity if own else place == 0
            is_fixed = is_shown and key not in priors and name in item.model.used_parameters()
            values = [math.nan] * len(columns[key])
            if is_fixed:
                values[0] = item.model.parameters[name]
            elif is_shown and key in priors:
                values = [_statistic(item, name, statistic) for statistic in columns[key]]
            numbers += values
            fixed += [is_fixed] + [False] * (len(values) - 1)
        yield _Row(group, name, symbol_of(models[0], name), label, prior, numbers, fixed)


def _identity(prior: Prior) -> tuple[object, ...]:
    return *_prior_cells(prior)[:1], str(_prior_cells(prior)[1:]), prior.shapes, prior.lower, prior.upper


def _statistic(estimate: Estimate, name: str, statistic: str) -> float:
    if isinstance(estimate, Mode):
        return float(estimate.summary().loc[name, statistic])
    draws = estimate.params[name]
    if statistic in ("mean", "sd"):
        return float(draws.mean() if statistic == "mean" else draws.std(ddof=min(len(draws) - 1, 1)))
    level = quantile_level(statistic)
    return float(np.quantile(draws, 0.5 if level is None else level / 100))


def _evidence(
    estimates: Mapping[str, Estimate], given: bool | Mapping[str, MarginalLikelihood]
) -> dict[str, tuple[float, float]]:
    if isinstance(given, bool):
        sources: Mapping[str, Estimate | MarginalLikelihood] = estimates if given else {}
    elif isinstance(given, Mapping) and set(map(str, given)) == set(estimates):
        sources = {name: {str(key): item for key, item in given.items()}[name] for name in estimates}
    else:
        raise RequestError(f"`marginal_likelihood` is True, or a dict with one for each of {listing(estimates)}.")
    if not sources:
        return {}
    table = bayes_factors(sources)  # which also refuses estimates on different data
    return {name: (row["log_marginal_likelihood"], row["error"]) for name, row in table.iterrows()}
