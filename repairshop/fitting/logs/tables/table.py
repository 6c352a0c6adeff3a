"""A log as named columns. Its first rows are held, and the rest are read once, when asked for."""

import re
from array import array
from collections.abc import Collection, Iterator
from itertools import chain, compress, islice

from repairshop.errors import LogError
from repairshop.fitting.logs import words
from repairshop.fitting.logs.cells import Cell, Column, Line, Remarks, rows_text
from repairshop.fitting.logs.log import Log
from repairshop.fitting.logs.tables.header import kind_of, split_header
from repairshop.fitting.logs.tables.multiples import multiplied
from repairshop.fitting.logs.tables.sources import check_size, rows_of
from repairshop.fitting.logs.tables.totals import label_of, sort_out
from repairshop.fitting.logs.tables.units import split_units, with_units
from repairshop.text import counted, listing, show, suggest

MAX_COLUMNS = 500
_SAMPLE = 500  # rows that tell what each column holds
_LAST_PART = re.compile(r"(\([^()]*\)|\[[^][]*\]|(?<!\S)\S+)$")
_LABELS = ("event", "censored", "id", "by")  # roles whose numbers are no amounts


class Table:
    def __init__(self, log: Log, remarks: Remarks) -> None:
        lines, self.separator, header = rows_of(log, remarks)
        self._log, self._remarks, self._empty = log, remarks, list[int]()
        self._rest = self._filled(lines)
        head = list(islice(self._rest, _SAMPLE))
        if (
            len(head) == 1
            and header is None
            and {*map(kind_of, head[0][1])} <= {"quantity", "empty"}
        ):
            head = [(head[0][0], [cell]) for cell in head[0][1] if cell != ""]  # a list on one line
        if (width := max((len(cells) for _, cells in head), default=0)) > MAX_COLUMNS:
            if any(cell != "" for _, cells in head for cell in cells[MAX_COLUMNS:]):
                raise LogError(f"It has more than {MAX_COLUMNS} columns, the limit.")
            width = 1 + max(i for _, cells in head for i, cell in enumerate(cells) if cell != "")
            head = [(row, cells[:width]) for row, cells in head]
        self._top = 0  # the number of the row above the data
        if head and header is None:
            header, below = split_header(head, log.named, remarks)
            self._top, head = head[max(len(head) - len(below) - 1, 0)][0], below
        if not head:
            raise LogError("It has no rows of data." if width else "It is empty.")
        self._header = header or []
        self._units, head = split_units(head, remarks) if any(self._header) else ([], head)
        self._head = head
        self._sample = [
            x for _, x in head if not label_of(x) and x not in (self._header, self._units)
        ]
        if self.separator:  # a cell too many shifts the others
            width = len(self._header) or len(head[0][1])
        self.headers = [*with_units(self._header, self._units), *[""] * width][:width]
        """The name of each column as written, with any unit from the row below. It may be empty."""
        self.names = [name or f"column {i}" for i, name in enumerate(self.headers, 1)]

    def _filled(self, lines: Iterator[Line]) -> Iterator[Line]:
        for row, cells in lines:
            if cells.count("") < len(cells):
                yield row, cells
            else:
                self._empty.append(row)

    def sample(self, place: int) -> list[Cell]:
        """The first cells of a column."""
        return [x[place] if place < len(x) else "" for x in self._sample]

    def find(self, role: str, name: str | int) -> int:
        """The place of the column that an option names."""
        text = str(name)
        bare = [
            words.folded(_LAST_PART.sub("", name)) * bool(words.unit_in(name))
            for name in self.names
        ]
        for spellings, wanted in (
            (self.names, text),
            (map(words.folded, self.names), words.folded(text)),
            (map(words.folded, self._header), words.folded(text) or None),
            (bare, words.folded(text) or None),
            (map(str, range(1, len(self.names) + 1)), text),
        ):
            places = [i for i, spelling in enumerate(spellings) if spelling == wanted]
            if len(places) == 1:
                return places[0]
            if places:
                choices = listing((f"--{role} {i + 1}" for i in places), "or")
                raise LogError(f"Several columns are named {show(text)}. Pass {choices}.")
        hint = suggest(text, self.names)
        raise LogError(f"--{role} is {show(text)}, but there is no such column. {hint}")

    def take(self, places: Collection[int]) -> dict[int, Column]:
        """Whole columns. This uses the table up."""
        rows, width = array("q"), len(self.names)
        kept: dict[int, list[Cell]] = {place: [] for place in places}
        repeats, labels = list[int](), {}
        for row, cells in chain(self._head, self._rest):
            if cells == self._header or (
                repeats and repeats[-1] == row - 1 and cells == self._units
            ):
                repeats.append(row)
                continue
            if label := label_of(cells):
                labels[row] = label
            if self.separator and len(cells) > width and any(cells[width:]):
                self._remarks.faults[row] = (
                    f"it has {counted(len(cells), 'cell')}, but the table has {width}. A cell with "
                    "the separator in it needs quotes."
                )
            rows.append(row)
            for place, column in kept.items():
                column.append(cells[place] if place < len(cells) else "")
        check_size(len(rows))
        totals, doubtful = sort_out(labels, rows)
        for row in doubtful:
            self._remarks.faults[row] = f"it begins with {show(labels[row])}, as a total would."
        if left_out := set(totals):
            data = [row not in left_out for row in rows]
            rows = array("q", compress(rows, data))
            kept = {place: list(compress(cells, data)) for place, cells in kept.items()}
        if not rows:
            raise LogError("It has no rows of data.")
        self._mention(repeats, totals, [row for row in self._empty if self._top < row < rows[-1]])
        columns = {i: Column(self.names[i], x, rows, self._remarks) for i, x in kept.items()}
        labels_at, counts_at = self._places(*_LABELS), self._places("count")
        for kind in (counts_at, columns.keys() - labels_at - counts_at):
            alike = {i: column for i, column in columns.items() if i in kind}
            columns |= multiplied(alike, self._log, self.separator, counts=kind is counts_at)
        return columns

    def _places(self, *roles: str) -> set[int]:
        return {self.find(x, name) for x in roles if (name := getattr(self._log, x)) is not None}

    def _mention(self, repeats: list[int], totals: list[int], empty: list[int]) -> None:
        if empty and len(self.names) == 1:  # each could be a duration that is missing
            self._remarks.warnings.append(f"There is no value in {rows_text(empty)}.")
            empty = []
        left_out = {"a repeated header": repeats, "totals": totals, "empty": empty}
        self._remarks.notes += (
            f"Left out as {what}: {rows_text(rows)}." for what, rows in left_out.items() if rows
        )
