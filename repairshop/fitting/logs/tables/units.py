"""A row below the header that gives the units of the columns."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from repairshop.fitting.logs import words
from repairshop.fitting.logs.cells import Cell, Line, Remarks
from repairshop.fitting.logs.numbers import is_quantity, number
from repairshop.fitting.logs.tables.multiples import KINDS, WEAR, multiple_in

_DASH = re.compile(r"[-–—]{1,2}")
_FORM = re.compile(
    r"\(.*\)|\[.*\]|units?:?|[#%$€£]|eur|usd|gbp|°[cf]|[01]/[01]|y(es)?/no?|[01] ?= ?[a-z].*"
    r"|([dmyhs]{1,4}[-/.: ])+[dmyhs]{2,4}",
    re.IGNORECASE,
)
_MEASURE = re.compile(rf"(in )?(({KINDS}) )?(?P<unit>\w+)\.?", re.IGNORECASE)
_SHOWN_BY = 20  # rows that show whether a column's cells carry their own units


def is_units(cells: Sequence[Cell], below: Sequence[Line], headed: bool = True) -> bool:
    """Whether the row names units and holds no value.

    `below` are the rows that follow it. It is `headed` if the row above is surely the header.
    """
    filled = {i: str(cell) for i, cell in enumerate(cells) if cell != ""}
    measures = {i: text for i, text in filled.items() if _is_measure(text)}
    others = [x for i, x in filled.items() if i not in measures and not _is_filler(x)]
    over_numbers = False
    for i, text in measures.items():
        column = [row[i] for _, row in below[:_SHOWN_BY] if i < len(row) and is_quantity(row[i])]
        bare = bool(column) and all(number(x) or number(x, "comma") is not None for x in column)
        if not is_quantity(text):
            over_numbers |= bare
        elif not bare or (len(filled) == 1 and (multiple_in(text).factor or 0) < 100):
            return False  # here 1000 h is a duration like the others
    if others:  # words of any kind may stand beside a unit, but no value or name of a column
        names = words.FLAG | words.START | words.END | words.IDENTIFIER | words.NO_DURATION
        harmless = not any(x[0].isdigit() or words.says(x, names) for x in others)
        return headed and over_numbers and harmless
    lone_name = len(cells) == 1 and words.says(str(cells[0]), words.DURATION)  # such as "hours"
    return bool(filled) and (headed or not lone_name)


def split_units(lines: list[Line], remarks: Remarks) -> tuple[list[str], list[Line]]:
    """The units in the first of the rows below a header, which may be none, and the other rows."""
    if len(lines) < 2 or not is_units(lines[0][1], lines[1 : _SHOWN_BY + 1]):
        return [], lines
    units, text = (
        list(map(str, lines[0][1])),
        f"Row {lines[0][0]} is read as the units of the columns",
    )
    if all(is_quantity(x) for x in units if x):
        remarks.warnings.append(f"{text}, but could be a value. If it is one, remove its unit.")
    else:
        remarks.notes.append(f"{text}.")
    return units, lines[1:]


def with_units(header: list[str], units: list[str]) -> list[str]:
    def joined(name: str, unit: str) -> str:
        factor, rest = multiple_in(unit)
        if factor and factor == multiple_in(name).factor:  # said twice, and meant once
            factor, unit = 1, rest
        if factor != 1:
            return f"{name} ({unit.strip('()[]')})".strip()
        return f"{name} {unit}".strip() if words.unit_in(unit) else name

    return [joined(*pair) for pair in zip_longest(header, units[: len(header)], fillvalue="")]


def _is_filler(text: str) -> bool:
    return bool(_DASH.fullmatch(text) or _FORM.fullmatch(text))


def _is_measure(text: str) -> bool:
    factor, rest = multiple_in(text.strip("()[]"))
    if factor != 1 and not is_quantity(text) and not (factor and rest):
        return True
    unit = found["unit"] if (found := _MEASURE.fullmatch(rest)) else ""
    return bool(words.unit_named(unit) or re.fullmatch(WEAR, unit, re.IGNORECASE))
