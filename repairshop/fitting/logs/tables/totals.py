"""Rows that sum up other rows, and so are no data."""

import re
from collections import Counter
from collections.abc import Sequence

from repairshop.fitting.logs import words
from repairshop.fitting.logs.cells import Cell

_TOTAL = r"totals?|sum|summe|gesamt(ergebnis|summe)?|totale|totaal|suma|итого|合計|合计"
_STATISTIC = r"average|avg|mean|median|max|min|count|mtbf|mttr|mttf|mittelwert|moyenne|media"
_SURE = re.compile(r"(.+ |sub-?)totals?:?", re.IGNORECASE)
_LABEL = re.compile(rf"(?:(?P<total>{_TOTAL})|{_STATISTIC})\b(?P<rest>.*)", re.IGNORECASE)


def label_of(cells: Sequence[Cell]) -> str | None:
    """The text that begins a row, if a summary would begin so."""
    for cell in cells:
        if cell != "":
            if not isinstance(cell, str) or len(cell) > 100:
                return None
            if _SURE.fullmatch(cell):
                return cell
            found = _LABEL.match(cell)
            fits = found and {*words.words_in(found["rest"])} <= words.DURATION
            return cell if fits else None
    return None


def sort_out(labels: dict[int, str], rows: Sequence[int]) -> tuple[list[int], list[int]]:
    """The rows that are summaries, and those that may be. A word such as Max can be data too."""
    counts, closing = Counter(labels.values()), set()
    for row in reversed(rows):
        if row not in labels or (counts[labels[row]] > 1 and not _SURE.fullmatch(labels[row])):
            break
        closing.add(row)
    sure = [row for row, label in labels.items() if row in closing or _SURE.fullmatch(label)]
    totals = (row for row, x in labels.items() if (found := _LABEL.match(x)) and found["total"])
    return sure, sorted({*totals} - {*sure})
