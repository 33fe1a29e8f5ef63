"""Tables as CSV and LaTeX, in which users' names stay text."""

import math
import numbers
from collections.abc import Iterable

import pandas as pd

from ..core import Labelled, csv_text, latex_text, require_count
from ..errors import RequestError


def as_frame(table: object) -> pd.DataFrame:
    table = table.to_pandas() if isinstance(table, Labelled) else table
    if not isinstance(table, pd.Series | pd.DataFrame):
        advice = " For estimates, see `dj.posterior_table`." * hasattr(table, "summary")
        raise RequestError(f"A result or a pandas table is needed here, not {type(table).__name__}.{advice}")
    return table.to_frame() if isinstance(table, pd.Series) else table


def to_csv(table: Labelled | pd.DataFrame | pd.Series) -> str:
    """Write a table as CSV.

    Args:
        table: a result, or a pandas table such as a fit's `summary()`.

    Returns:
        The text, with every digit of each number. A name that a spreadsheet would run as a formula gets an apostrophe.
    """
    return csv_text(as_frame(table))


def to_latex(table: Labelled | pd.DataFrame | pd.Series, digits: int = 3) -> str:
    """Write a table as LaTeX.

    Args:
        table: a result, or a pandas table such as a fit's `summary()`.
        digits: the number of decimals.

    Returns:
        A `tabular` with its names escaped. It needs the package booktabs.
    """
    frame = as_frame(table)
    digits = require_count("digits", digits, 0)

    def text(value: object) -> str:
        parts = value if isinstance(value, tuple) else ["" if value is None else value]
        return latex_text(" ".join(map(str, parts)))

    def cell(value: object) -> str:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            return text(value)
        if not math.isfinite(value):
            return "" if math.isnan(value) else "$-\\infty$" if value < 0 else "$\\infty$"
        return f"${value}$" if isinstance(value, numbers.Integral) else f"${value:z.{digits}f}$"

    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + " \\\\"

    keys = frame.index.to_frame().itertuples(index=False)
    body = [line([*map(text, key), *map(cell, row)]) for key, row in zip(keys, frame.itertuples(False), strict=True)]
    opening = f"\\begin{{tabular}}{{{'l' * frame.index.nlevels}{'r' * frame.shape[1]}}}"
    header = line(map(text, [*frame.index.names, *frame.columns]))
    return "\n".join([opening, "\\toprule", header, "\\midrule", *body, "\\bottomrule", "\\end{tabular}", ""])
