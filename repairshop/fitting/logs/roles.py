"""Which column holds what: as the options say, or else as only one reading allows."""

from collections import defaultdict
from datetime import time
from itertools import pairwise

from repairshop.errors import LogError
from repairshop.fitting.logs import words
from repairshop.fitting.logs.cells import Remarks
from repairshop.fitting.logs.dates import moment
from repairshop.fitting.logs.flags import is_flag
from repairshop.fitting.logs.log import ROLES, Log
from repairshop.fitting.logs.numbers import number
from repairshop.fitting.logs.tables.header import kind_of
from repairshop.fitting.logs.tables.table import Table
from repairshop.text import listing, shorten, show


def find_roles(table: Table, log: Log, remarks: Remarks) -> dict[str, int]:
    """The place of the column that has each role."""
    roles: dict[str, int] = {}
    for role in ROLES:
        if (name := getattr(log, role)) is not None:
            place = table.find(role, name)
            for other in (x for x in roles if roles[x] == place and {x, role} != {"id", "by"}):
                raise LogError(f"--{other} and --{role} name the same column, {show(name)}.")
            roles[role] = place
    free = [place for place in range(len(table.names)) if place not in roles.values()]
    if not roles.keys() & {"column", "start", "lower"}:
        roles |= _durations(table, free, ages="id" in roles and not log.between)
    if log.between and "start" not in roles:
        raise LogError("--between needs --start and --end too.")
    if "start" in roles and "entry" in roles:
        raise LogError("--entry needs the durations in --column, or in --lower and --upper.")
    for role in {"start", "end"} & roles.keys():
        if roles[role] + 1 in free and _is_time_of_day(table, roles[role] + 1):
            roles[f"{role} time"] = roles[role] + 1
    free = [place for place in free if place not in roles.values()]
    if not roles.keys() & {"event", "censored"}:
        remarks.warnings += (
            f"The column {shorten(table.names[place])} looks like a censoring flag, and is not "
            "used. If it is one, name it with --event, or with --censored if 1 means still running."
            for place in free
            if _is_flags(table, place)
        )
    if "column" in roles and "id" not in roles:
        remarks.warnings += (
            f"{shorten(table.names[roles['column']])} only grows within each "
            f"{shorten(table.names[place])}. If it is the unit's age at each event, pass --id."
            for place in free
            if _has_ages(table, place, roles["column"])
        )
    return roles


def _durations(table: Table, free: list[int], ages: bool) -> dict[str, int]:
    free = [place for place in free if not _is_time_of_day(table, place)]
    kinds = {place: _kind(table, place) for place in free}
    numeric = [place for place in free if kinds[place] == "quantity"]
    plausible = [place for place in numeric if _could_be_durations(table, place)]
    moments = [] if ages else [place for place in free if kinds[place] == "moment"]
    starts, ends = (
        [place for place in free if words.says(table.headers[place], vocabulary)]
        for vocabulary in (words.START, words.END)
    )
    named = {place for place in plausible if words.says(table.headers[place], words.DURATION)}
    paired = len(starts) == len(ends) == 1 and starts != ends and kinds[starts[0]] != "text"
    if paired and not ages and named <= {*starts, *ends}:
        return {"start": starts[0], "end": ends[0]}
    if len(plausible) == 1 and len(moments) < 2:
        return {"column": plausible[0]}
    if not plausible and len(moments) == 2:
        start, end = moments
        if words.says(table.headers[start], words.END):
            start, end = end, start
        return {"start": start, "end": end}
    if plausible or len(moments) > 2:
        choices = listing((table.names[place] for place in plausible + moments), "or")
        raise LogError(
            f"The durations could come from {choices}. Name them with --column"
            + (", or with --start and --end." if not ages else ".")
        )
    passed = listing(table.names[place] for place in numeric)
    raise LogError(
        f"No column looks like durations. The columns are {listing(table.names)}. "
        + (f"{passed} may only count, name or flag the rows. " if passed else "")
        + "Name one with --column, or two with --start and --end."
    )


def _is_time_of_day(table: Table, place: int) -> bool:
    """Whether a column named as a time has the clock's reading for the dates just before it."""
    said = {*words.words_in(table.headers[place])} - words.START - words.END
    if not (place and said and said <= {"time", "zeit", "uhrzeit", "heure", "hora"}):
        return False
    days, clocks = ([x for x in table.sample(i)[:100] if x != ""] for i in (place - 1, place))
    dated = [found for day in days if (found := moment(day, "dmy") or moment(day, "mdy"))]
    whole_days = bool(dated) and all(found.time() == time() for found in dated)
    return whole_days and 2 * sum(":" in str(cell) for cell in clocks) >= len(dated)


def _kind(table: Table, place: int) -> str:
    """A few bad cells must not make a column of values pass for one of text."""
    kinds = [kind_of(cell) for cell in table.sample(place)[:100] if cell != ""]
    best = max(("quantity", "moment"), key=kinds.count)
    named = words.says(table.headers[place], words.DURATION)
    if named and "moment" not in kinds and any(str(x)[:1].isdigit() for x in table.sample(place)):
        return "quantity"
    return best if kinds.count(best) > (0 if named else len(kinds) / 3) else "text"


def _could_be_durations(table: Table, place: int) -> bool:
    header = table.headers[place]
    if words.says(header, words.DURATION) and words.words_in(header)[-1] not in words.IDENTIFIER:
        return True
    if header == "#" or words.says(header, words.IDENTIFIER | words.NO_DURATION):
        return False
    if len(table.names) == 1:
        return True
    values = [x for cell in table.sample(place) if (x := number(cell)) is not None]
    steps = [b - a for a, b in pairwise(values)]
    counts = bool(steps) and min(steps) == 1 and steps.count(1) >= 0.7 * len(steps)
    index = place == 0 and not header and any(table.headers)
    serials = bool(values) and min(values) >= 1e6 and max(values) < 1.1 * min(values)
    return not (counts or serials or index or _is_flags(table, place))


def _is_flags(table: Table, place: int) -> bool:
    cells = [cell for cell in table.sample(place) if cell != ""]
    share = sum(map(is_flag, cells)) / max(len(cells), 1)
    named = words.says(table.headers[place], words.FLAG) and 0 < len(set(cells)) <= 3
    return share > 0.9 or (named and len(set(cells)) < len(cells))


def _has_ages(table: Table, place: int, column: int) -> bool:
    if not words.says(table.headers[place], words.IDENTIFIER):
        return False
    ages = defaultdict(list)
    for unit, cell in zip(table.sample(place), table.sample(column), strict=True):
        ages[unit].append(number(cell) or 0)
    steps = [b - a for some in ages.values() for a, b in pairwise(some)]
    return len(steps) >= 5 and min(steps) >= 0
