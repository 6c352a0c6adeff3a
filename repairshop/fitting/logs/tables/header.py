"""Finding the header among the first rows of a sheet, below any titles."""

import re
from collections import Counter
from collections.abc import Sequence
from statistics import median_low

from repairshop.fitting.logs import words
from repairshop.fitting.logs.cells import Cell, Line, Remarks, rows_text
from repairshop.fitting.logs.dates import is_moment
from repairshop.fitting.logs.numbers import is_quantity
from repairshop.fitting.logs.tables.multiples import multiple_in
from repairshop.fitting.logs.tables.units import is_units

_TOP = 50  # rows in which the header may stand
_KNOWN = words.DURATION | words.FLAG | words.START | words.END | words.IDENTIFIER
_FAILED_VALUE = re.compile(
    r"[<>~≈]? ?[-+.,]?\d.*|#[A-Z/0]+[!?]?|n/?a|n\.a\.|nan|null|none|-?inf(inity)?"
    r"|unknown|missing|tbd|[-–—?.]+",
    re.IGNORECASE,
)


def kind_of(cell: Cell) -> str:
    if cell == "":
        return "empty"
    return "quantity" if is_quantity(cell) else "moment" if is_moment(cell) else "text"


def split_header(
    lines: list[Line], asked: Sequence[str], remarks: Remarks
) -> tuple[list[str], list[Line]]:
    """The names of the columns, which may be none, and the rows below them."""
    if header := _exported([cells for _, cells in lines[:_TOP]]):
        return header, lines[1:]
    kinds = [[kind_of(cell) for cell in cells] for _, cells in lines[: 2 * _TOP]]
    usual = _usual(kinds[len(kinds) // 2 :])
    first = next(
        (i for i, row in enumerate(kinds) if usual.items() <= dict(enumerate(row)).items()), _TOP
    )
    wanted, seen = set(map(words.folded, asked)), []
    best: tuple[int, ...] | None = None
    for i, (_, cells) in enumerate(lines[:_TOP]):
        names = list(map(str, cells))
        if names in seen or not _could_be_header(names, kinds[i], usual):
            continue
        found = len(wanted.intersection(map(words.folded, names)))
        known = any(words.says(name, _KNOWN) for name in names)
        # Below a row of values, a header must stand apart, or be one that was asked for.
        apart = i > 0 and lines[i][0] > lines[i - 1][0] + 1
        if i > first and not (found or (known and apart)):
            continue
        under = best if best and best[-1] == i - 1 and not apart else None
        if not under or found > under[0] or not is_units(cells, lines[i + 1 :], any(under[:2])):
            best = max(best or (), (found, known, i))
        seen.append(names)
    if best is None:
        header, top = [], _titles(kinds, usual, first)
        below = top
    else:
        header, top = list(map(str, lines[best[-1]][1])), best[-1]
        below = top + 1
    if not header and len(usual) > 1 and [*map(str, lines[0][1])] == [*map(str, range(len(usual)))]:
        remarks.warnings.append(f"Row {lines[0][0]} is read as data, but may number the columns.")
    if titles := [row for row, _ in lines[:top]]:
        remarks.notes.append(f"Left out as a title above the table: {rows_text(titles)}.")
    remarks.warnings += (
        f"The title in row {row} names a multiplier, which is not used. If it holds for a column, "
        'put it in the header, as in "time (1000 h)".'
        for row, cells in lines[:top]
        if any(multiple_in(str(cell)).factor not in (1, None) for cell in cells)
    )
    return header, lines[below:]


def _exported(rows: list[Sequence[Cell]]) -> list[str]:
    """The header, if pandas numbered it or if R left out the name of the row numbers."""
    first, rest = list(map(str, rows[0])), rows[1:]
    if rest and first == ["", *map(str, range(len(first) - 1))]:
        return first
    numbered = all(row[0] == str(i) and len(row) == len(first) + 1 for i, row in enumerate(rest, 1))
    named = len(first) > 1 and {*map(kind_of, first)} == {"text"}
    return ["", *first] if rest and numbered and named else []


def _usual(kinds: list[list[str]]) -> dict[int, str]:
    """The kind of each column that mostly holds values."""
    width = median_low(map(len, kinds))
    counts = Counter(item for row in kinds for item in enumerate(row[:width]))
    return {
        i: x for (i, x), n in counts.items() if x in ("quantity", "moment") and 2 * n >= len(kinds)
    }


def _could_be_header(names: list[str], kinds: list[str], usual: dict[int, str]) -> bool:
    above = [(kinds[i], names[i]) if i < len(kinds) else ("empty", "") for i in usual]
    labels = [name for kind, name in above if kind == "text" and not _FAILED_VALUE.fullmatch(name)]
    empty = sum(kind == "empty" for kind, _ in above)
    # A column of row numbers often has no name. A title fills only the first cell.
    unnamed = 0 in usual and names[0] == ""
    return not usual or (bool(labels) and len(labels) + empty == len(above) and empty <= unnamed)


def _titles(kinds: list[list[str]], usual: dict[int, str], first: int) -> int:
    """How many rows of a table without a header are lone cells of text above it."""
    lone = [[kind for kind in row if kind != "empty"] == ["text"] for row in kinds[:first]]
    return first if len(usual) > 1 and all(lone) else 0
