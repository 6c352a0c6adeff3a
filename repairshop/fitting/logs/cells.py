"""A column of cells, and the record of what was wrong or worth saying about a log."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from repairshop.errors import LogError
from repairshop.model.expressions import Floats
from repairshop.text import listing, shorten, show

Cell = Any
"""Text, or else a number, a truth value, a moment or a span. An empty cell is ""."""
Line = tuple[int, Sequence[Cell]]
"""A row, with its number as an editor or a spreadsheet shows it."""

_FAULTS_SHOWN = 3


class BadCell(ValueError):
    """The message finishes a sentence that begins with the cell."""


def rows_text(numbers: Sequence[int]) -> str:
    return f"row{'s' * (len(numbers) > 1)} {listing(map(str, numbers), most=8)}"


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)
    """What is wrong, by the number of the row."""

    def settle(self, skip: bool) -> None:
        """Refuse the log for its faults, or else say which rows are left out."""
        if not (rows := sorted(self.faults)):
            return
        text = " ".join(f"Row {row}: {self.faults[row]}" for row in rows[:_FAULTS_SHOWN])
        if rest := rows[_FAULTS_SHOWN:]:
            text += f" There is more wrong in {rows_text(rest)}."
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
        for i in range(len(values)) if skipped is None else np.flatnonzero(~skipped).tolist():
            try:
                values[i] = reader(self.cells[i])
            except BadCell as error:
                self.fault(i, str(error))
        return values

    def fault(self, i: int, reason: str) -> None:
        what = "empty" if self.cells[i] == "" else show(self.cells[i])
        self.remarks.faults.setdefault(self.rows[i], f"{shorten(self.name)} is {what}, {reason}")

    def place(self, cell: Cell) -> str:
        """Where a cell first stands, to begin a sentence."""
        return f"Row {self.rows[self.cells.index(cell)]}: {shorten(self.name)} is {show(cell)}"
