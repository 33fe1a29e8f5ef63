"""Published tables, kept as aligned text so that they can be read against the print."""


def read_table(text: str) -> dict[str, dict[str, float]]:
    """For each column, its numbers by the name of the row. A dash is no entry."""
    (_, *columns), *rows = map(str.split, text.strip().splitlines())
    return {
        column: {name: float(cells[i]) for name, *cells in rows if cells[i] != "-"} for i, column in enumerate(columns)
    }
