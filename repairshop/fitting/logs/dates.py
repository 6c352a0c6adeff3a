"""Dates and times in their usual spellings."""

import re
from datetime import date, datetime, time, timedelta

from dateutil import parser

from repairshop.errors import LogError
from repairshop.fitting.logs.cells import Cell, Column
from repairshop.fitting.logs.numbers import plain, seconds
from repairshop.text import listing

_FIGURES = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?(?:(?:T|,? +)(.+))?")
_ORDERS = ("dmy", "mdy", "ymd")
_HOUR = re.compile(r"(\d\d?)(?:[:.h]?(\d\d)(:\d\d(?:[.,]\d+)?)?)? ?(?:([ap])\.? ?m\.?|h|hrs|uhr)?")
SERIALS = (20_000, 80_000)  # a spreadsheet's numbers for the days of 1954 to 2119


def moment(cell: Cell, order: str) -> datetime | None:
    """`order` is that of day, month and year, unless a year of four digits comes first."""
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day)
    if not isinstance(cell, str | int) or not 6 <= len(text := plain(str(cell))) <= 100:
        return None
    if order == "ymd" and (digits := re.fullmatch(r"(\d{8})(\d{4}|\d{6})?", text)):
        text = f"{digits[1]}T{digits[2] or '00'}"
    try:
        if figures := _FIGURES.fullmatch(text):
            first, _, second, third, clock = figures.groups()
            parts = dict(zip("ymd" if first[2:] else order, (first, second, third), strict=True))
            year = (
                parts["y"] if parts["y"][2:] else f"{19 if parts['y'] > '68' else 20}{parts['y']}"
            )
            day = f"{year}-{parts['m']:0>2}-{parts['d']:0>2}"
            date.fromisoformat(day)
            if clock in ("24:00", "24:00:00"):
                return datetime.fromisoformat(day) + timedelta(days=1)
            clock = re.sub(r"^(\d\d?)\.(\d\d)$", r"\1:\2", clock or "00:00")
            text = f"{day} {clock}"
            if not re.search("[:a-zA-Z]", clock):
                return None
        elif not re.search(r"[a-zA-Z]{3}|\dT\d", text):
            return None
        return _parsed(text)
    except (ValueError, OverflowError):
        return None


def _parsed(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        pass
    # The parser would read a zone's name, and the sign after it, by the rules of this machine.
    text = re.sub(r"\b(?:UTC|GMT)(?=[+-])", "", text)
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


def time_of_day(cell: Cell) -> float | None:
    """The seconds since midnight of 8:30, 8.30, 8h30, 0830, 8 pm or a spreadsheet's time."""
    if isinstance(cell, datetime) and cell.year <= 1900:  # a time that was given no date
        cell = cell.time()
    elif isinstance(cell, int | float) and cell % 1 == 0 and 0 <= cell <= 2400:
        cell = f"{cell:04.0f}"
    elif isinstance(cell, str) and cell.isdigit():
        cell = cell.zfill(4)
    if isinstance(cell, time | timedelta):
        value = seconds(cell)
    elif not isinstance(cell, str) or not (found := _HOUR.fullmatch(plain(cell).casefold())):
        return None
    else:
        hour, minute, second, half = found.groups()
        if not (minute or half) or (half and int(hour) > 12):
            return None
        hour = int(hour) % 12 + 12 * (half == "p") if half else hour
        value = seconds(f"{hour}:{minute or '00'}{second or ''}")
    return value if value is not None and 0 <= value <= 86_400 else None


def order_in(start: Column, end: Column) -> str:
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
            why = "no date in the log shows" if counts[best] == len(days) else "the dates differ in"
            raise LogError(
                f"{(start if cell in start.cells else end).place(cell)}, and {why} the order of "
                f"day, month and year. Pass {options}."
            )
    return best
