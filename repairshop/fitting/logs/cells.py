"""A column of cells, and the record of what was wrong or worth saying about a log."""

from array import array
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np

from repairshop.errors import LogError
from repairshop.model.expressions import Floats
from repairshop.text import listing, shorten, show

Cell = Any
"""Text, or else a number, a truth value, a moment or a span. An empty cell is ""."""
Line = tuple[int, Sequence[Cell]]
"""A row, with its number as an editor or a spreadsheet shows it."""

BLANK = frozenset(["", "-", "--", "---", "–", "—", "−"])
OPEN = BLANK | {"running", "still running", "ongoing", "open", "na", "n/a", "null", "nat", "none"}
"""What stands for an end that has not come."""

_FAULTS_SHOWN = 3


class BadCell(ValueError):
    """The message finishes a sentence that begins with the cell."""


def rows_text(numbers: Collection[int]) -> str:
    return f"row{'s' * (len(numbers) > 1)} {listing(map(str, numbers), most=8)}"


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)
    """What is wrong, by the number of the row."""
    cures: list[str] = field(default_factory=list)
    """What to say once about faults that many rows may share."""

    def sound(self, rows: Sequence[int]) -> Any:
        """True for each row that has no fault so far."""
        return ~np.isin(rows, [*self.faults])

    def settle(self, skip: bool) -> None:
        """Refuse the log for its faults, or else say which rows are left out."""
        if not (rows := sorted(self.faults)):
            return
        text = " ".join(f"Row {row}: {self.faults[row]}" for row in rows[:_FAULTS_SHOWN])
        if rest := rows[_FAULTS_SHOWN:]:
            text += f" There is more wrong in {rows_text(rest)}."
        text = " ".join([text, *self.cures])
        if not skip:
            advice = "Mend the log. --skip-bad-rows leaves such rows out, which can bias a fit."
            raise LogError(f"{text} {advice}")
        self.warnings.append(f"Bad rows left out: {len(rows):,}. {text}")


@dataclass
class Column:
    name: str
    cells: list[Cell]
    rows: Sequence[int]
    remarks: Remarks

    def read(self, reader: Callable[[Cell], float], skipped: Any = None) -> Floats:
        """A number for each cell. It is NaN if `skipped`, or if bad, which is recorded."""
        values = np.full(len(self.cells), np.nan)
        places = range(len(values))
        for i in places if skipped is None else compress(places, ~skipped):
            try:
                values[i] = reader(self.cells[i])
            except BadCell as error:
                self.fault(i, str(error))
        return values

    def fault(self, i: int, reason: str) -> None:
        what = "empty" if self.cells[i] == "" else show(self.cells[i])
        self.remarks.faults.setdefault(self.rows[i], f"{shorten(self.name)} is {what}, {reason}")

    def faults(self, where: Any, reason: str) -> None:
        for i in np.flatnonzero(where).tolist():
            self.fault(i, reason)

    def among(self, words: Collection[str]) -> Any:
        """True for each cell that is one of the words, in any case."""
        found = (isinstance(x, str) and x.casefold() in words for x in self.cells)
        return np.fromiter(found, bool, len(self.cells))

    def distinct(self) -> tuple[Any, list[Cell]]:
        """A code for each cell, and the cell of each code."""
        known: dict[Cell, int] = {}
        codes = (known.setdefault(cell, len(known)) for cell in self.cells)
        return np.fromiter(codes, int, len(self.cells)), list(known)

    def only(self, kept: Any) -> "Column":
        rows = array("q", compress(self.rows, kept))
        return Column(self.name, list(compress(self.cells, kept)), rows, self.remarks)

    def place(self, cell: Cell) -> str:
        """Where a cell first stands, to begin a sentence."""
        return f"Row {self.rows[self.cells.index(cell)]}: {shorten(self.name)} is {show(cell)}"


def check_order(
    lows: Floats, highs: Floats, low: Column, high: Column, first: str, second: str
) -> None:
    """Find the rows that end before they begin. The last two arguments name the options."""
    if (backward := highs < lows).sum() > 1 and not (highs > lows).any():
        one, other = shorten(high.name), shorten(low.name)
        raise LogError(
            f"{one} is before {other} in every row. If they are swapped, pass "
            f"--{first} {show(one)} --{second} {show(other)}."
        )
    for i in np.flatnonzero(backward).tolist():
        what = "start" if first == "start" else "lower end"
        high.fault(i, f"which is before the {what}, {shorten(str(low.cells[i]))}.")
