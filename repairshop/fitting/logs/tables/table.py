"""A log as named columns. Its first rows are held, and the rest are read once, when asked for."""

from array import array
from collections.abc import Collection, Iterator
from itertools import chain, compress, islice

from repairshop.errors import LogError
from repairshop.fitting.logs import words
from repairshop.fitting.logs.cells import Cell, Column, Line, Remarks, rows_text
from repairshop.fitting.logs.log import Log
from repairshop.fitting.logs.tables.header import kind_of, split_header
from repairshop.fitting.logs.tables.sources import check_size, rows_of
from repairshop.fitting.logs.tables.totals import label_of, sort_out
from repairshop.text import counted, listing, show, suggest

MAX_COLUMNS = 500
_SAMPLE = 500  # rows that tell what each column holds


class Table:
    def __init__(self, log: Log, remarks: Remarks) -> None:
        lines, self.separator, header = rows_of(log, remarks)
        self._remarks, self._empty = remarks, list[int]()
        self._rest = self._filled(lines)
        head = list(islice(self._rest, _SAMPLE))
        if (
            len(head) == 1
            and header is None
            and {*map(kind_of, head[0][1])} <= {"quantity", "empty"}
        ):
            head = [(head[0][0], [cell]) for cell in head[0][1] if cell != ""]  # a list on one line
        if (width := max((len(cells) for _, cells in head), default=0)) > MAX_COLUMNS:
            raise LogError(f"It has more than {MAX_COLUMNS} columns, the limit.")
        self._top = 0  # the number of the row above the data
        if head and header is None:
            header, below = split_header(head, log.named, remarks)
            self._top, head = head[max(len(head) - len(below) - 1, 0)][0], below
        if not head:
            raise LogError("It has no rows of data." if width else "It is empty.")
        self._head, self._header = head, header or []
        self._sample = [cells for _, cells in head if not label_of(cells)]
        if self.separator:  # a cell too many shifts the others
            width = len(self._header) or len(head[0][1])
        self.headers = [*self._header, *[""] * width][:width]
        """The name of each column as written, which may be empty."""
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
            words.folded(name.rpartition(" ")[0]) * bool(words.unit_in(name)) for name in self.names
        ]
        for spellings, wanted in (
            (self.names, text),
            (map(words.folded, self.names), words.folded(text)),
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
        repeats, labels = [], {}
        for row, cells in chain(self._head, self._rest):
            if cells == self._header:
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
        return {i: Column(self.names[i], cells, rows, self._remarks) for i, cells in kept.items()}

    def _mention(self, repeats: list[int], totals: list[int], empty: list[int]) -> None:
        if empty and len(self.names) == 1:  # each could be a duration that is missing
            self._remarks.warnings.append(f"There is no value in {rows_text(empty)}.")
            empty = []
        left_out = {"a repeated header": repeats, "totals": totals, "empty": empty}
        self._remarks.notes += (
            f"Left out as {what}: {rows_text(rows)}." for what, rows in left_out.items() if rows
        )
