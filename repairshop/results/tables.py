"""Rows of cells, and how people read them."""

import math

from repairshop.text import printable

Cell = str | float | None
"""None is a cell that does not apply, such as the time of `mttf`."""
Row = dict[str, Cell]


def cells(rows: list[Row]) -> list[list[str]]:
    """The header and the rows as text for people, one cell for each value."""

    def text(column: str, cell: Cell) -> str:
        if cell is None or isinstance(cell, str):
            return printable(cell or "")
        if column in ("error", "average_error") and math.isfinite(cell):
            return f"{cell:.2g}"
        if column == "change" and "exponential" in rows[0] and math.isfinite(cell):
            return f"{cell:+.1%}" if round(cell, 3) else "0.0%"
        return str(cell) if isinstance(cell, int) else number_text(cell)

    return [list(rows[0]), *([text(*item) for item in row.items()] for row in rows)]


def number_text(value: float, digits: int = 6) -> str:
    """A number for people. One just off a whole number, like an availability, shows by how much."""
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else str(value)
    if round(value) and 1e-13 * abs(value) < (gap := abs(value - round(value))) < 1e-3:
        digits = max(digits, 2 + math.ceil(math.log10(abs(value) / gap)))
    return f"{value:.{digits}g}"


def plain_table(rows: list[Row]) -> str:
    """The rows in columns, with text to the left and numbers to the right."""
    table = cells(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    aligns = ["<" if isinstance(cell, str) else ">" for cell in rows[0].values()]
    return "\n".join(
        "  ".join(f"{c:{a}{w}}" for c, a, w in zip(row, aligns, widths, strict=True)).rstrip()
        for row in table
    )
