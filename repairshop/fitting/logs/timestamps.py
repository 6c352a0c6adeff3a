"""Dates and times in their usual spellings, and the durations between two columns of them."""

import re
import warnings
from datetime import UTC, date, datetime

import numpy as np
from dateutil import parser

from repairshop.errors import LogError, OptionError
from repairshop.fitting.logs.cells import BadCell, Cell, Column
from repairshop.fitting.logs.log import Log
from repairshop.fitting.logs.numbers import decimal_mark, number, plain
from repairshop.fitting.logs.words import UNITS
from repairshop.model.expressions import Floats
from repairshop.text import listing, shorten, show

_FIGURES = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?(?:(?:T|,? +)(.+))?")
_ORDERS = ("dmy", "mdy", "ymd")
_RUNNING = {"", "running", "still running", "ongoing", "open"}
_SERIALS = (20_000, 80_000)  # a spreadsheet's numbers for the days of 1954 to 2119
_EPOCH = datetime(1970, 1, 1)


def moment(cell: Cell, order: str) -> datetime | None:
    """`order` is that of day, month and year, unless a year of four digits comes first."""
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day)
    if not isinstance(cell, str) or not 6 <= len(text := plain(cell)) <= 100:
        return None
    try:
        if figures := _FIGURES.fullmatch(text):
            first, _, second, third, clock = figures.groups()
            parts = dict(zip("ymd" if first[2:] else order, (first, second, third), strict=True))
            year = (
                parts["y"] if parts["y"][2:] else f"{19 if parts['y'] > '68' else 20}{parts['y']}"
            )
            day = f"{year}-{parts['m']:0>2}-{parts['d']:0>2}"
            date.fromisoformat(day)
            text = f"{day} {clock or '00:00'}"
            if clock and not re.search("[:a-zA-Z]", clock):
                return None
        elif not re.search(r"[a-zA-Z]{3}|\dT\d", text):
            return None
        return _parsed(text)
    except (ValueError, OverflowError, parser.UnknownTimezoneWarning):
        return None


def _parsed(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        pass
    # The parser would read a zone's name, and the sign after it, by the rules of this machine.
    text = re.sub(r"\b(?:UTC|GMT)(?=[+-])", "", text)
    with warnings.catch_warnings(action="error"):
        one, other = (
            parser.parse(text, default=datetime(year, month, month), tzinfos=_zone)
            for year, month in ((2000, 1), (2004, 3))
        )
    return one if one == other else None  # or else it lacks a year, a month or a day


def _zone(name: str | None, offset: int | None) -> int | None:
    if name and offset is None:
        raise ValueError(name)
    return offset


def is_moment(cell: Cell) -> bool:
    return any(moment(cell, order) for order in _ORDERS)


def read_spans(
    start: Column, end: Column, log: Log, separator: str | None
) -> tuple[Floats, Floats, str | None]:
    """Each duration, whether it has ended, and the unit."""
    running = np.array([isinstance(x, str) and x.casefold() in _RUNNING for x in end.cells])
    clock = _Clock(start, end, log, separator)
    begins = start.read(clock.read)
    stopped = np.flatnonzero(~running).tolist()
    ends = np.full(len(running), np.nan)
    ends[stopped] = Column(
        end.name, [end.cells[i] for i in stopped], [end.rows[i] for i in stopped], end.remarks
    ).read(clock.read)
    if log.until is not None:
        ends[running] = closed = clock.until(log.until)
        for i in np.flatnonzero(np.fmax(begins, ends) > closed).tolist():
            (start if running[i] else end).fault(i, "which is after --until.")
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
        return ends - begins, ~running, log.unit
    return (ends - begins) / UNITS[log.unit or "hours"], ~running, log.unit or "hours"


class _Clock:
    """Reads each cell of the two columns in one way: as seconds, or as a plain number."""

    def __init__(self, start: Column, end: Column, log: Log, separator: str | None) -> None:
        self._zoned: bool | None = None
        head = start.cells[:200]
        numeric = sum(number(x) is not None or number(x, "comma") is not None for x in head)
        if log.dates in ("serial", "numbers") or 2 * numeric > len(head):
            both = Column(start.name, start.cells + end.cells, [*start.rows] * 2, start.remarks)
            self._decimal = decimal_mark(both, log, separator)
            self.order = log.dates if log.dates in ("serial", "numbers") else self._bare(start)
        else:
            self.order = log.dates or _order(start, end)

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
                f"{start.place(first)}, which could be a date with no separators. Write it as "
                "2025-03-04, or pass --dates numbers if it is a meter's reading."
            )
        start.remarks.notes.append("Starts and ends are plain numbers, and keep their own unit.")
        return "numbers"

    def read(self, cell: Cell) -> float:
        if self.order in ("serial", "numbers"):
            if (value := number(cell, self._decimal)) is None or not abs(value) < 1e100:
                raise BadCell("which is not a number, as the other times are.")
            return round(value * UNITS["days"], 3) if self.order == "serial" else value
        if (found := moment(cell, self.order)) is None:
            raise BadCell("which is not a date, or is not written as the others are.")
        zoned = found.tzinfo is not None
        if self._zoned is None:
            self._zoned = zoned
        if zoned != self._zoned:
            raise BadCell("but either every time needs an offset from UTC, or none.")
        return (found - (_EPOCH.replace(tzinfo=UTC) if zoned else _EPOCH)).total_seconds()

    def until(self, cell: Cell) -> float:
        try:
            return self.read(cell)
        except BadCell as error:
            raise OptionError(f"until is {show(cell)}, {error}") from None


def _order(start: Column, end: Column) -> str:
    """The one order of day, month and year in which the most cells are dates."""
    days: dict[str, Cell] = {}
    for cell in (*start.cells, *end.cells):
        if isinstance(cell, str) and (x := _FIGURES.fullmatch(plain(cell))) and not x[1][2:]:
            days.setdefault(x.string[: x.end(4)], cell)
    readings = {order: [moment(day, order) for day in days] for order in _ORDERS}
    counts = {order: sum(map(bool, found)) for order, found in readings.items()}
    best, *rivals = (order for order in _ORDERS if counts[order] == max(counts.values()))
    for i, cell in enumerate(days.values()):
        if counts[best] and any(readings[order][i] != readings[best][i] for order in rivals):
            options = listing((f"--dates {order}" for order in (best, *rivals)), "or")
            raise LogError(
                f"{(start if cell in start.cells else end).place(cell)}, and no date in the log "
                f"shows the order of day, month and year. Pass {options}."
            )
    return best
