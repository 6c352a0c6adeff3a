"""The rows of a text file, whatever its encoding and its separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from repairshop.errors import LogError
from repairshop.fitting.logs.cells import Line, Remarks, rows_text
from repairshop.fitting.logs.log import Log
from repairshop.fitting.logs.numbers import is_quantity
from repairshop.fitting.logs.tables.quotes import with_doubled_quotes
from repairshop.fitting.logs.tables.units import is_units
from repairshop.model.files.decoding import wide_encoding
from repairshop.text import show

_HEAD = 300  # lines that decide the separator
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_DECORATION = re.compile(r"```\w*\s*|[-=|+: ]*[-=]{3}[-=|+: ]*\s*|\x1a")
_NO_SEPARATOR = "\x1f"
_ESCAPED_QUOTE = re.compile(rb'\\\0{0,3}"')  # in any encoding


class Delimited:
    def __init__(self, data: bytes, log: Log, remarks: Remarks) -> None:
        self._data, self._remarks = data, remarks
        self._encoding = log.encoding or _encoding(data, log, remarks)
        head = [x.strip("\r\n") for x in islice(filter(str.strip, self._text(raw=True)), _HEAD)]
        if any("\0" in line for line in head):
            raise LogError("This is not a text file, or it is damaged. Save it as CSV or xlsx.")
        declared = head and _DECLARED.fullmatch(head[0])
        self.separator = log.separator or (declared[1] if declared else _separator(head, log))

    def _text(self, raw: bool = False) -> Iterator[str]:
        """The lines. Those that only decorate are emptied, so that the others keep their number."""
        try:
            for line in io.TextIOWrapper(io.BytesIO(self._data), self._encoding):
                line = line.lstrip("\ufeff")
                skip = _DECORATION.fullmatch(line) or (not raw and _DECLARED.fullmatch(line))
                yield "\n" if skip else line
        except UnicodeError:
            raise LogError(f"This is not {self._encoding} text. Pass another --encoding.") from None

    def __iter__(self) -> Iterator[Line]:
        lines = self._text()
        if _ESCAPED_QUOTE.search(self._data):
            lines = with_doubled_quotes("".join(lines), self.separator)
        reader = _reader(lines, self.separator, strict=True)
        row, long = 1, []
        try:
            for cells in reader:
                yield row, [cell.strip() for cell in cells]
                if reader.line_num > row:
                    long.append(row)
                row = reader.line_num + 1
        except csv.Error as error:
            raise LogError(f"Row {row} cannot be read: {error}. Check its quotes.") from None
        if long:
            self._remarks.warnings.append(
                f"A quoted cell runs over several lines in {rows_text(long)}. If its quote is a "
                "slip, the rows within it are lost."
            )


def _reader(lines: Iterable[str], separator: str, strict: bool = False) -> Any:
    if separator == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _encoding(data: bytes, log: Log, remarks: Remarks) -> str:
    if wide := wide_encoding(data):
        return wide
    try:
        for _ in codecs.iterdecode(
            (data[i : i + 2**20] for i in range(0, len(data), 2**20)), "utf-8"
        ):
            pass
    except UnicodeDecodeError:
        pass
    else:
        return "utf-8"
    from charset_normalizer import from_bytes

    foreign = b"".join(islice((x for x in io.BytesIO(data) if not x.isascii()), _HEAD))[:100_000]
    guesses = [match.encoding for match in from_bytes(foreign) if "utf" not in match.encoding]
    # A few accents are too little to go by, and most often come from a Western spreadsheet.
    western = not re.search(b"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{3}", foreign)
    guesses = ["cp1252"] * western + guesses + ["cp1250", "cp1251", "cp932", "gbk", "latin-1"]
    wanted = [name.casefold() for name in (*log.named, log.group or "") if not name.isascii()]
    best = max(
        guesses, key=lambda x: sum(w in foreign.decode(x, "replace").casefold() for w in wanted)
    )
    remarks.notes.append(f"The text is read as {best}. If a name looks wrong, pass --encoding.")
    return best


def _separator(lines: list[str], log: Log) -> str:
    def widths(separator: str, some: list[str]) -> list[int]:
        some = [line[:50_000] for line in some]
        rows = ([x] if '\\"' not in x else with_doubled_quotes(x, separator) for x in some)
        return [len(next(_reader(row, separator))) for row in rows]

    alone = [is_quantity(line.strip().strip('"')) and line[0] != "\t" for line in lines]
    if any(alone) and sum(alone) >= 0.6 * (len(lines) - (first := alone.index(True))):
        # Each line could be one number. A header with a comma says that it is two.
        body = widths(",", lines[first:])
        above = first - 1 - (first > 1 and is_units([lines[first - 1]], []))
        if first and max(body) > 1 and max(body) in widths(",", lines[above:first]):
            return ","
        if not first and min(body) > 1 and not log.decimal:
            raise LogError(
                f"The first row is {show(lines[0])}, which could be one number or two columns. "
                "Pass --decimal comma, --decimal point or --separator comma."
            )
        spaced = {*widths(" ", lines[max(first - 1, 0) :])}
        if (
            len(spaced) == 1
            and min(spaced) > 1
            and not (log.decimal or re.search("[a-z]", lines[-1]))
        ):
            raise LogError(
                f"A row is {show(lines[first])}, which could be one number or several columns. "
                "Pass --separator space; or for one number, --decimal point or --decimal comma."
            )
        return _NO_SEPARATOR
    body_lines = [line for line in lines if re.search(r"\d", line)][-50:] or lines
    for separator in "\t;|, ":
        if 2 * sum(width > 1 for width in widths(separator, body_lines)) > len(body_lines):
            return separator
    return _NO_SEPARATOR
