"""Which column holds what: as the options say, or else as only one reading allows."""

from itertools import pairwise

from repairshop.errors import LogError
from repairshop.fitting.logs import words
from repairshop.fitting.logs.cells import Remarks
from repairshop.fitting.logs.clocks import Clocks
from repairshop.fitting.logs.flags import are_flags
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
    clocks = Clocks(table)
    if not roles.keys() & {"column", "start", "lower"}:
        roles |= _durations(table, free, clocks.likely, log)
    if log.between and "start" not in roles:
        raise LogError("--between needs --start and --end too.")
    if "start" in roles and "entry" in roles:
        raise LogError("--entry needs the durations in --column, or in --lower and --upper.")
    for role in ("column", "lower", "upper", "entry"):
        if role in roles:
            clocks.check_durations(roles[role], remarks)
    return roles | clocks.pair(roles, remarks) if "start" in roles else roles


def _durations(table: Table, free: list[int], clocks: list[int], log: Log) -> dict[str, int]:
    kinds = {place: _kind(table, place) for place in free if place not in clocks}
    clocks = [place for place in clocks if place in free]
    if len(clocks) > 1 and [*kinds.values()].count("moment") < 2:  # one date, and two times
        kinds = {place: x for place, x in kinds.items() if x != "moment"}
        kinds |= dict.fromkeys(clocks, "moment")
    elif len(clocks) == 1 == [*kinds.values()].count("moment"):  # a timestamp, and a time
        stamp = next(place for place, kind in kinds.items() if kind == "moment")
        if {words.side_of(table.headers[x]) for x in (stamp, *clocks)} == {"start", "end"}:
            kinds[clocks[0]] = "moment"
    free = sorted(kinds)
    numeric = [place for place in free if kinds[place] == "quantity"]
    plausible = [place for place in numeric if _could_be_durations(table, place)]
    moments = [place for place in free if kinds[place] == "moment"]
    if log.between and len(moments) > 1:
        plausible = []
    jobs = {words.side_of(table.headers[place]) for place in moments} >= {"start", "end"}
    if ages := log.id is not None and not log.between and not jobs:
        moments = []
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
        if words.side_of(table.headers[start]) == "end" != words.side_of(table.headers[end]):
            start, end = end, start
        return {"start": start, "end": end}
    if plausible or len(moments) > 2:
        choices = listing((table.names[place] for place in plausible + moments), "or")
        raise LogError(
            f"The durations could come from {choices}. Name them with --column"
            + ("." if ages else ", or with --start and --end.")
            + " For the ends of intervals, pass --lower and --upper." * (len(plausible) > 1)
        )
    passed = listing(table.names[place] for place in numeric)
    raise LogError(
        f"No column looks like durations. The columns are {listing(table.names)}. "
        + (f"{passed} may only count, name or flag the rows. " if passed else "")
        + "".join(f"{shorten(table.names[place])} may be a time of day. " for place in clocks)
        + "Name one with --column, or two with --start and --end."
    )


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
    return not (counts or serials or index or are_flags(header, table.sample(place)))
