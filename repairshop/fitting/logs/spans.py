"""The durations between a column of starts and one of ends."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np

from repairshop.errors import LogError, OptionError
from repairshop.fitting.logs.cells import BadCell, Cell, Column
from repairshop.fitting.logs.dates import moment, order_in
from repairshop.fitting.logs.log import Log
from repairshop.fitting.logs.numbers import decimal_mark, number, seconds
from repairshop.model.calendar.units import SECONDS
from repairshop.model.expressions import Floats
from repairshop.text import shorten, show

_RUNNING = {"", "running", "still running", "ongoing", "open", "na", "null", "nat", "none"}
_AS_NUMBERS = ("serial", "unix", "numbers")
_SERIALS = (20_000, 80_000)  # a spreadsheet's numbers for the days of 1954 to 2119
_EPOCH = datetime(1970, 1, 1)


def read_spans(
    columns: Mapping[str, Column], log: Log, separator: str | None
) -> tuple[Floats, Floats, str | None]:
    """Each duration, whether it has ended, and the unit."""
    start, end = columns["start"], columns["end"]
    running = np.array([isinstance(x, str) and x.casefold() in _RUNNING for x in end.cells])
    clock = _Clock(start, end, log, separator)
    begins = clock.times(start, columns.get("start time"), np.zeros(len(running), bool))
    ends = clock.times(end, columns.get("end time"), running)
    if log.until is not None:
        ends[running] = closed = clock.until(log.until)
        if (late := np.fmax(begins, ends) > closed).any():
            i = int(late.argmax())
            column = start if running[i] else end
            raise LogError(f"{column.place(column.cells[i])}, which is after --until.")
    elif running.any() and not np.isnan(latest := np.fmax(begins, ends)).all():
        last = int(np.nanargmax(latest))
        ends[running] = latest[last]
        cell = (start if running[last] else end).cells[last]
        start.remarks.warnings.append(
            f"Rows with no end count as running until {shorten(str(cell))}, the latest time in "
            "the log. If the log was closed later, pass --until."
        )
    for i in np.flatnonzero(ends < begins).tolist():
        end.fault(i, f"which is before the start, {shorten(str(start.cells[i]))}.")
    if clock.order == "numbers":
        how = f"are taken to be in {log.unit}" if log.unit else "keep their own unit"
        start.remarks.notes.append(f"Starts and ends are plain numbers, and {how}.")
        return ends - begins, ~running, log.unit
    return (ends - begins) / SECONDS[log.unit or "hours"], ~running, log.unit or "hours"


class _Clock:
    """Reads each cell of the two columns in one way: as seconds, or as a plain number."""

    def __init__(self, start: Column, end: Column, log: Log, separator: str | None) -> None:
        self._zoned: bool | None = None
        head = start.cells[:200]
        numeric = sum(number(x) is not None or number(x, "comma") is not None for x in head)
        self._told = log.dates is not None or any(
            isinstance(x, str) and re.match(r"\d\d?[-/.]", x) for x in head
        )
        if log.dates in _AS_NUMBERS or (log.dates != "ymd" and 2 * numeric > len(head)):
            both = Column(start.name, start.cells + end.cells, [*start.rows] * 2, start.remarks)
            self._decimal = decimal_mark(both, log, separator)
            self.order = log.dates if log.dates and log.dates in _AS_NUMBERS else self._bare(start)
        else:
            self.order = log.dates or order_in(start, end)

    def _bare(self, start: Column) -> str:
        first = next((x for x in start.cells if number(x, self._decimal) is not None), 0)
        value = number(first, self._decimal) or 0
        if _SERIALS[0] < value < _SERIALS[1]:
            raise LogError(
                f"{start.place(first)}, which could be a spreadsheet's number for a day, or a "
                "meter's reading. Pass --dates serial or --dates numbers."
            )
        if value % 1 == 0 and re.fullmatch(
            r"(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?", f"{value:.0f}"
        ):
            raise LogError(
                f"{start.place(first)}, which could be a date with no separators. Pass --dates "
                "ymd, or --dates numbers if it is a meter's reading."
            )
        if 1e9 < value < 4e9:
            raise LogError(
                f"{start.place(first)}, which could be seconds since 1970, or a meter's reading. "
                "Pass --dates unix or --dates numbers."
            )
        return "numbers"

    def read(self, cell: Cell) -> float:
        if self.order in _AS_NUMBERS:
            if (value := number(cell, self._decimal)) is None or not abs(value) < 1e100:
                raise BadCell("which is not a number, as the other times are.")
            return round(value * SECONDS["days"], 3) if self.order == "serial" else value
        if (found := moment(cell, self.order)) is None:
            if seconds(cell) is not None:
                raise BadCell("which has no date.")
            raise BadCell("which is not a date, or is not written as the others are.")
        if not 1900 < found.year < 2500:
            raise BadCell("which looks like a stand-in for no date. Leave an open end empty.")
        zoned = found.tzinfo is not None
        if self._zoned is None:
            self._zoned = zoned
        if zoned != self._zoned:
            raise BadCell("but either every time needs an offset from UTC, or none.")
        return (found - (_EPOCH.replace(tzinfo=UTC) if zoned else _EPOCH)).total_seconds()

    def times(self, days: Column, clocks: Column | None, skipped: Any) -> Floats:
        """With the time of day from a column of its own, if there is one."""
        values = days.read(self.read, skipped)
        return values + clocks.read(_time_of_day, skipped) if clocks else values

    def until(self, cell: Cell) -> float:
        try:
            if not self._told and len({moment(cell, x) for x in ("dmy", "mdy")}) > 1:
                raise BadCell("but the log does not write its dates so. Write it as 2025-03-04.")
            return self.read(cell)
        except BadCell as error:
            raise OptionError(f"until is {show(cell)}, {error}") from None


def _time_of_day(cell: Cell) -> float:
    if (found := moment(f"2000-01-01 {cell}", "ymd")) is None or cell == "" or found.tzinfo:
        raise BadCell("which is not a time of day.")
    return (found - datetime(2000, 1, 1)).total_seconds()
