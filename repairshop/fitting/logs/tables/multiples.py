"""Headers that give a multiple of a unit, as "Life (thousands of hours)" and "time (1000 h)" do."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from repairshop.fitting.logs import words
from repairshop.fitting.logs.cells import Column
from repairshop.fitting.logs.log import Log
from repairshop.fitting.logs.numbers import decimal_mark, number
from repairshop.model.calendar.units import WORDS
from repairshop.text import shorten, show

WEAR = (
    r"km|kilomet(?:er|re)s?|mi|miles?|cycles?|zyklen|ciclos|revs?|revolutions?|starts|operations"
    r"|ops|demands|landings|flights|strokes|shots|copies"
)
KINDS = r"operating|running|run|engine|flight|service|machine|working|load"
_POWERS = {
    -3: "thousandths?",
    -2: "hundredths?",
    -1: "tenths?",
    1: "tens|dizaines",
    2: "hundreds?|hundert|centaines|cientos",
    3: "thousands?|thous|tausend|tsd|milliers|miles(?= de )|kilo|k",
    6: "millions?|millionen|millones|mio|mega",
    9: "billions?",
}
_UNIT = rf"(?:{'|'.join(WORDS)}|{WEAR})(?![a-z])"
_LONG_WORDS = "|".join(_POWERS.values()).replace("|kilo|k", "").replace("|mega", "")
_FIGURE = r"10(?:\^|\*\*)-?\d\d?|10⁻?[²³⁴-⁹]|1e[-+]?\d\d?|10*(?:[,. '’]000)+|10+|0[.,]0*1|['’]?000"
_MULTIPLE = re.compile(
    rf"(?:(?<![a-z])(?P<sign>[x×*]) ?|(?P<over>/) ?|(?<![^\W_])(?<![-.,:]))"
    rf"(?:(?P<figure>{_FIGURE})(?![.,]?\d)(?P<plural>['’]?s(?![a-z]))?"
    rf"|(?P<word>(?:{_LONG_WORDS})(?![a-z])\.?|(?:kilo|mega|k)(?=[- ]?(?!s\b){_UNIT}|[)\]])))"
    r"(?P<of> (?:of an?|of|de) | d['’])?[- ]?",
    re.IGNORECASE,
)
_JOINS = re.compile(r"_|(?<=[a-z])(?=[A-Z])")
_OPENS = re.compile(r"(^|[(\[,:]|\b(in|en|of)) ?$", re.IGNORECASE)
_UNIT_CLOSES = re.compile(rf"(({KINDS}) )?{_UNIT}\.? ?($|[)\]])", re.IGNORECASE)
_WEARS = re.compile(rf"\b({WEAR})\b", re.IGNORECASE)
_UNIT_NEXT = re.compile(_UNIT, re.IGNORECASE)
_UNIT_BEFORE = re.compile(rf"(?<![a-z]){_UNIT}[\W_]*$", re.IGNORECASE)
_OTHER_FIGURE = re.compile(
    rf"[(\[] ?(?!(1|12|24) ?[a-z])\d[\d.,/ ]*{_UNIT} ?[)\]]"
    rf"|(?<![a-z])[x×] ?\d[\d.,]* ?({_UNIT}|[)\]]|$)"
    rf"|(\de\d+|half|quarter)[- ]?{_UNIT}",
    re.IGNORECASE,
)


class Multiple(NamedTuple):
    factor: float | None
    """None if the text may hold a multiplier, but that is not sure."""
    rest: str
    """The text without it."""


def multiple_in(text: str) -> Multiple:
    spaced = " ".join(_JOINS.sub(" ", text[:200]).split())
    found = [(x, sure) for x in _MULTIPLE.finditer(spaced) if (sure := _sure(x)) is not None]
    if len(found) == 1 and found[0][1]:
        match = found[0][0]
        rest = f"{spaced[: match.start()]}{spaced[match.end() :]}"
        return Multiple(
            10.0 ** _power(match), re.sub(r" ?[(\[] ?[)\]]| (?=[)\]])", "", rest).strip()
        )
    return Multiple(None if found or _OTHER_FIGURE.search(spaced) else 1.0, text)


def _sure(match: re.Match[str]) -> bool | None:
    """Whether it is surely a multiplier. None if it is just a number, as in "Line 10"."""
    before, after = match.string[: match.start()], match.string[match.end() :]
    ends, unit_follows = after[:1] in ("", ")", "]"), bool(_UNIT_CLOSES.match(after))
    opens = bool(_OPENS.search(before)) and not match["over"]
    if match["word"]:
        fits = ends or unit_follows or match["of"] or _UNIT_NEXT.match(after)
        letter = match[0] in ("K", "K ") and not opens  # as in "Pump K hours"
        return bool(fits) and not letter and not re.search(r"(\d|\bper) ?$", before)
    if match["sign"] or (match["over"] and _UNIT_BEFORE.search(before)):
        # "Life × 10⁻³" is written both for thousands and for thousandths.
        return (ends or unit_follows or opens) and _power(match) > 0
    spelled = match["plural"] or not match["figure"].isdigit() or match["figure"] == "000"
    if opens and (unit_follows or (ends and (spelled or before.endswith(" in ")))):
        return _power(match) > 1 or not match["plural"]  # 10s may be ten seconds
    beside = _UNIT_NEXT.match(after) or (ends and _UNIT_BEFORE.search(before))
    return False if (beside or match["of"]) and _power(match) != 1 else None


def _power(match: re.Match[str]) -> int:
    if match["word"]:
        rest = match.string[match.start("word") :]
        return next(n for n, word in _POWERS.items() if re.match(word, rest, re.IGNORECASE))
    figure = match["figure"].translate(str.maketrans("⁻²³⁴⁵⁶⁷⁸⁹", "-23456789"))
    if figure != match["figure"]:
        return int(figure[2:])
    if exponent := re.search(r"[*^eE]([-+]?\d+)", figure):
        return int(exponent[1])
    if re.match("0[.,]", figure):
        return round(math.log10(float(figure.replace(",", "."))))
    return figure.count("0")


def multiplied(
    columns: Mapping[int, Column], log: Log, separator: str | None, *, counts: bool
) -> dict[int, Column]:
    """Columns of one kind of amount, by their place, without their multipliers.

    One that names no unit shares the multiplier of the others. If a multiplier is in doubt, the
    column loses its name, and with that its unit. Millions of cycles are a unit of their own, so
    ages that are no times keep a multiplier that they all have.
    """
    multiples = {i: multiple_in(column.name) for i, column in columns.items()}
    shared = next((x for x, _ in multiples.values() if x not in (1, None)), 1.0)
    timed = {i for i, (_, name) in multiples.items() if words.unit_in(name.replace("0", "0 "))}
    for i, (factor, name) in multiples.items():
        if factor == 1 and i not in timed and not _WEARS.search(_JOINS.sub(" ", name)):
            multiples[i] = Multiple(shared, name)
    made = dict(columns)
    if not (counts or timed or log.unit) and len({x for x, _ in multiples.values()}) == 1:
        return made
    decimal = decimal_mark(columns.values(), log, separator) if shared != 1 else ""
    for i, column in columns.items():
        (factor, name), cells, remarks = multiples[i], column.cells, column.remarks
        if factor is None and i in timed:
            remarks.warnings.append(
                f"The header {show(name)} may hold a multiplier, so its numbers are taken as they "
                'stand, and its unit is not used. Write it as "time (1000 h)" or as "time (h)".'
            )
            made[i] = Column(f"column {i + 1}", cells, column.rows, remarks)
        elif factor and factor != 1:
            remarks.notes.append(
                f"The numbers in {shorten(column.name)} are multiplied by {factor:,.10g}."
            )
            # Without rounding, 1.1 thousand would be no whole number.
            values = (number(cell, decimal) for cell in cells)
            cells = [
                cell if x is None else float(f"{x * factor:.15g}")
                for cell, x in zip(cells, values, strict=True)
            ]
            made[i] = Column(name or f"column {i + 1}", cells, column.rows, remarks)
    return made
