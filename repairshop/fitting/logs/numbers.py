"""Numbers and durations as people write them: 1.5, 1,5, 1 234, 1:30 and 2 h 15 min."""

import math
import re
import unicodedata
from collections.abc import Collection, Sequence
from datetime import time, timedelta
from itertools import chain
from numbers import Number
from typing import Any

from repairshop.errors import LogError
from repairshop.fitting.logs.cells import BadCell, Cell, Column
from repairshop.fitting.logs.log import Log
from repairshop.fitting.logs.words import unit_in, unit_named
from repairshop.model.calendar.units import SECONDS
from repairshop.model.expressions import Floats
from repairshop.text import shorten

_FORMS = {
    name: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for name, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_USUAL = re.compile(r"[0-9]{1,40}(\.[0-9]{1,40})?")
_PLAIN = {"point": str.maketrans("", "", ", '’"), "comma": str.maketrans(",", ".", ". '’")}
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_PART = re.compile(r"(\d[\d.,]*) ?([a-zA-Z]+)\.?,? ?")
_LONGEST = 100  # characters


def plain(text: str) -> str:
    """Full-width digits, hard spaces and the minus sign in their ASCII forms."""
    if text.isascii() or re.search("[²³¹⁰-⁹]", text):  # 10³ is not 103
        return text
    return unicodedata.normalize("NFKC", text).replace("−", "-")


def number(cell: Cell, decimal: str = "point") -> float | None:
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, Number) and not isinstance(cell, bool) else None  # type: ignore[arg-type]
    if decimal == "point" and _USUAL.fullmatch(cell):
        return float(cell)
    if len(cell) <= _LONGEST and _FORMS[decimal].fullmatch(text := plain(cell)):
        return float(text.translate(_PLAIN[decimal]))
    return None


def seconds(cell: Cell, decimal: str = "point", clock_unit: float = 3600) -> float | None:
    """The length of a cell that carries its unit. In 1:30, the 1 is of `clock_unit` seconds."""
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    if isinstance(cell, time):
        return cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6
    if not isinstance(cell, str) or not 0 < len(text := plain(cell)) <= _LONGEST:
        return None
    if clock := _CLOCK.fullmatch(text):
        days, first, second, third = (float(x.replace(",", ".")) for x in clock.groups("0"))
        scale = 3600 if clock[1] or clock[4] else clock_unit
        return days * SECONDS["days"] + (first + second / 60) * scale + third
    # 1h30, and ISO 8601's PT1H30M
    text = re.sub(r"^(\d+ ?h ?[0-5]\d)$", r"\1m", re.sub(r"^P(\d+D)?T(?=\d)", r"\1", text))
    parts = [(number(x, decimal), unit_named(word)) for x, word in _PART.findall(text)]
    if _PART.sub("", text) or any(x is None or unit is None for x, unit in parts):
        return None
    return sum(x * SECONDS[unit] for x, unit in parts if x and unit)


def is_quantity(cell: Cell) -> bool:
    """Whether the cell is a number or a duration, in any spelling."""
    return any(read(cell, mark) is not None for read in (number, seconds) for mark in _FORMS)


def decimal_mark(columns: Collection[Column], log: Log, separator: str | None) -> str:
    """The mark that the columns' own cells settle on."""
    if log.decimal:
        return log.decimal
    only: dict[str, list[str]] = {"point": [], "comma": []}
    either: dict[str, list[str]] = {".": [], ",": []}
    for cell in chain.from_iterable(column.cells for column in columns):
        if isinstance(cell, str) and (usual := _USUAL.fullmatch(cell)) and len(usual[1] or "") != 4:
            only["point"] += [cell] * bool(usual[1])  # this spares most cells the tests below
        elif isinstance(cell, str) and ("." in (text := plain(cell)) or "," in text):
            marks = [m for m in _FORMS if number(text, m) is not None or seconds(text, m)]
            if len(marks) == 1:
                only[marks[0]].append(cell)
            elif marks and ":" not in text and re.search(r"[.,]\d{3}", text):
                either["," if "," in text else "."].append(cell)
    if any(only.values()):  # cells of the other kind are then reported as bad
        return max(only, key=lambda mark: len(only[mark]))
    advice = "Pass --decimal point or --decimal comma, for the mark that begins the decimals."
    if doubtful := either[","] or either["."]:
        column = next(column for column in columns if doubtful[0] in column.cells)
        doubt = f"{column.place(doubtful[0])}, where the mark could part thousands or decimals."
        # What writes 3.000 as 3 does not write 1.15 as 1.150.
        padded = len(doubtful) < len(column.cells) and any(x.endswith("0") for x in doubtful)
        if either[","] or separator == ";" or padded:
            raise LogError(f"{doubt} {advice}")
        column.remarks.warnings.append(f"{doubt} It is read as a decimal point. {advice}")
    return "point"


def read_counts(column: Column, decimal: str) -> Floats:
    def read(cell: Cell) -> float:
        if (value := number(cell, decimal)) is None or not 0 <= value < 1e12 or value % 1:
            raise BadCell("but a count is a whole number of units.")
        return value

    return column.read(read)


class Lengths:
    """Reads columns of durations into one unit. The first column that names a unit sets it."""

    def __init__(self, columns: Sequence[Column], log: Log, decimal: str) -> None:
        self._decimal = decimal
        self._named = log.unit or next(filter(None, (unit_in(x.name) for x in columns)), None)
        self._first: dict[str, tuple[Column, Cell]] = {}

    def read(self, column: Column, written: str | None, skipped: Any = None) -> Floats:
        """`written` is the unit of the column's bare numbers, if that is known."""
        clock_unit = 60 if written in ("minutes", "seconds") else 3600
        decimal, size = self._decimal, SECONDS[self._named or "hours"]
        scale = SECONDS[written] / size if written else 1.0
        first: dict[str, Cell] = {}

        def read(cell: Cell) -> float:
            if (value := number(cell, decimal)) is not None:
                kind, value = "bare", value * scale
            elif (value := seconds(cell, decimal, clock_unit)) is not None:
                kind, value = "clock" if str(cell).count(":") == 1 else "timed", value / size
            elif is_quantity(cell):
                raise BadCell(f"but the column has a decimal {decimal}.")
            else:
                raise BadCell("which is not a duration.")
            if value < 0:
                raise BadCell("but a duration cannot be negative.")
            if not (math.isfinite(value) and (value == 0 or 1e-100 < value < 1e100)):
                raise BadCell("which is too large or too small to work with.")
            first.setdefault(kind, cell)
            return value

        values, notes = column.read(read, skipped), column.remarks.notes
        if "clock" in first and "clock" not in self._first:
            reading = "minutes and seconds" if clock_unit == 60 else "hours and minutes"
            notes.append(f"A duration such as {shorten(first['clock'])} is read as {reading}.")
        if "bare" in first and self._named and {written, unit_in(column.name)} != {self._named}:
            converted = written not in (None, self._named)
            how = f"converted from {written} to" if converted else "taken to be in"
            notes.append(f"The numbers in {shorten(column.name)} are {how} {self._named}.")
        self._first = {kind: (column, cell) for kind, cell in first.items()} | self._first
        return values

    def unit(self) -> str | None:
        """That of all that was read, if it is known."""
        if self._named or not (timed := self._first.get("clock") or self._first.get("timed")):
            return self._named
        if "bare" in self._first:
            column, cell = self._first["bare"]
            raise LogError(
                f"{column.place(cell)}, with no unit, beside others such as "
                f"{shorten(str(timed[1]))}. Pass --unit to say what a bare number is in."
            )
        return "hours"
