"""What a column looks like, by its header and its first cells: counts, entries, bounds or modes."""

import re
from collections.abc import Mapping
from itertools import compress

import numpy as np

from repairshop.fitting.logs import words
from repairshop.fitting.logs.cells import Cell
from repairshop.fitting.logs.flags import is_flag
from repairshop.fitting.logs.log import Log
from repairshop.fitting.logs.numbers import number, seconds
from repairshop.fitting.logs.tables.table import Table
from repairshop.fitting.logs.words import vocabulary
from repairshop.model.calendar.units import SECONDS
from repairshop.model.expressions import Floats

_COUNT = vocabulary("count counts cnt n freq frequency frequencies multiplicity anzahl effectif")
_NUMBER = vocabulary("number num no nr nb nombre")
_AMOUNT = vocabulary("qty quantity weight weights wt wts w cantidad menge")
_FAILURES = vocabulary("failures failed fail fails failing events event deaths died dead cracked")
_SURVIVORS = vocabulary(
    "survivors survived surviving suspensions suspended censored censor cens withdrawn withdrawals "
    "removed removals running unfailed lost alive risk"
)
_THINGS = vocabulary("units items devices specimens cases observations machines drives")
_FILLER = vocabulary("of in at the state group still total case unit")
_TIMELY = words.DURATION | _FILLER
_TIMELY |= vocabulary("t h hr d day week month year km miles mileage observation study")
_ENTRY = vocabulary("entry entered enter truncation truncated trunc ltrunc tl enrollment")
_EARLIER = vocabulary(
    "install installed installation initial start begin tstart t0 time0 purchase bought first"
)
_BOUND = vocabulary(
    "lower upper left right l r u lo hi lb ub tl tr tu xl xr from to start end stop tstart tstop "
    "time1 time2 t1 t2 last previous prev"
)
_OF_BOUNDS = vocabulary("inspection inspected bound limit endpoint censoring seen good ok 1 2")
_MODE = vocabulary("mode modes cause causes mechanism fault defect reason ursache causa")
_NO_FAILURE = re.compile(
    r"censored|suspen(ded|sion)|(still )?(running|working)|in.service|surviv(ed|or)|alive"
    r"|no failure|not failed"
)
_CENSORING = re.compile(r"(left|right|interval)[-_ ]?(cens.*)?")
_PLANNED = re.compile(r"pm|(prevent(at)?ive|planned|scheduled|inspection)\b.*")
_REPAIR = vocabulary("repair repairs downtime down outage ttr opened closed restored")


class Looks:
    """`main` is the column of the durations, or of their ends."""

    def __init__(self, table: Table, roles: Mapping[str, int], log: Log) -> None:
        self._table, self._roles = table, roles
        self.said = [{*words.words_in(x.replace("#", " number "))} for x in table.headers]
        self.numbers = [np.array([*map(_value, table.sample(i))]) for i in range(len(self.said))]
        self.main = next(roles[role] for role in ("column", "upper", "end") if role in roles)
        self.dated = "start" in roles and (
            "start time" in roles
            or log.dates not in (None, "numbers")
            or not len(self._values(roles["start"]))
        )
        """Whether the rows have timestamps."""
        jobs = {"id", "start"} <= roles.keys() or self.said[self.main] & _REPAIR
        self.repairs = bool(jobs) and not log.between
        """Whether the durations seem to be repair times, which modes do not censor."""

    def _values(self, place: int) -> Floats:
        return np.extract(np.isfinite(self.numbers[place]), self.numbers[place])

    def _numbers_rows(self, place: int) -> bool:
        steps = np.diff(self._values(place))
        return len(steps) > 1 and bool(steps.min() == 1 and (steps == 1).mean() >= 0.7)

    def counts(self, place: int) -> bool:
        values = self._values(place)
        # ncens and numfailed are two words each.
        said = {x for word in self.said[place] for x in _unglued(word)}
        if not len(values) or (values % 1).any() or values.min() < 0:
            return False
        counted, things = said & (_COUNT | _NUMBER | _AMOUNT), _FAILURES | _SURVIVORS | _THINGS
        if values.max() <= 1 and not (counted and 0 in values):
            return False
        if said <= _NUMBER and not (said and len({*values}) < len(values)):  # or else ids
            ages = self._values(self.main)
            is_table = len(ages) > 2 and (np.diff(ages) >= 0).all() and "id" not in self._roles
            return bool(is_table and (np.diff(values) < 0).any() and {*values} - {0, 1, 2})
        if not counted and {*values} <= {0, 1, 2} and not said & {"failures", "survivors"}:
            return False  # codes
        if self._numbers_rows(place) and not said & (things | _COUNT - {"n"}):
            return False
        if (self.dated and not said & (_COUNT | things)) or (said & _NUMBER and "unit" in said):
            return False  # such as the quantity of a part
        known = counted | things
        return bool(said & known) and (said <= known | _FILLER or self._counts_units(said))

    @staticmethod
    def _counts_units(said: set[str]) -> bool:
        """As `number of fans that failed` does."""
        return bool(said & (_COUNT | _NUMBER) and said & (_FAILURES | _SURVIVORS | _THINGS)) and (
            not said & {"previous", "prior", "past", "code", "id", "event"}
        )

    def tally(self, place: int) -> bool:
        """Whether a column of counts is one of several, for failures and for survivors."""
        others = [x for x in range(len(self.said)) if x != place and self.counts(x)]
        named = (word for x in (place, *others) for word in self.said[x])
        return any(_SURVIVORS.intersection(_unglued(word)) for word in named)

    def _shares(self, place: int) -> tuple[float, float]:
        """The shares of rows in which a column is not above the durations, and not below."""
        values, ages = self.numbers[place], self.numbers[self.main]
        if "lower" in self._roles:
            ages = np.fmax(ages, self.numbers[self._roles["lower"]])
        own, other = (words.unit_in(self._table.headers[x]) for x in (place, self.main))
        excess = (values * (SECONDS[own] / SECONDS[other] if own and other else 1)) - ages
        excess = excess[np.isfinite(excess)]
        if not excess.any() or not self._values(place).any():
            return 0, 0
        return float((excess <= 0).mean()), float((excess >= 0).mean())

    def entries(self, place: int) -> bool:
        said, below = self.said[place], self._shares(place)[0] >= 0.9
        if said & (words.IDENTIFIER - words.UNIT) or self._numbers_rows(place):
            return False
        if said & _ENTRY and not said & words.NO_DURATION:
            return below or bool(said & words.DURATION and self._values(place).any())
        earlier = said & _EARLIER and said <= _EARLIER | _TIMELY | self.said[self.main]
        return below and bool(
            earlier or self._is_least(place) or "age" in said & self.said[self.main]
        )

    def _is_least(self, place: int) -> bool:
        """As `min hours` is beside `max hours`."""
        return self.said[place] ^ self.said[self.main] in ({"min", "max"}, {"minimum", "maximum"})

    def bounds(self, place: int) -> bool:
        """Whether the column and the durations could be the two ends of an interval."""
        said = self.said[place]
        numbered = said & {"1", "2"} and said ^ self.said[self.main] <= {"1", "2"}
        named = (numbered or said & _BOUND) and said <= _BOUND | _OF_BOUNDS | _TIMELY
        flags = {*self._values(place)} <= {0, 1}
        return (
            bool(named or self._is_least(place)) and not flags and max(self._shares(place)) >= 0.9
        )

    def censoring(self, place: int, *, of_exact: bool = False) -> set[str]:
        """Left, right or interval, as a column says of any row, or of those that have one age."""
        cells, ages = self._table.sample(place), self.numbers[self.main]
        if of_exact:
            cells = list(compress(cells, ages == self.numbers[self._roles.get("lower", self.main)]))
        found = (_CENSORING.fullmatch(str(cell).casefold()) for cell in cells)
        return {x[1] for x in found if x and (x[2] or self.said[place] & words.FLAG)}

    def life_table(self) -> bool:
        """Whether starts and ends in plain numbers look like ages, more than a meter's readings."""
        start, end = self._roles["start"], self._roles["end"]
        named = (self.said[start] | self.said[end]) & (_BOUND | _ENTRY | {"age"})
        counted = any(map(self.counts, {*range(len(self.said))} - {start, end}))
        lows = self._values(start)
        return bool(named - {"start", "end", "stop"} or counted or len({*lows}) < 0.75 * len(lows))

    def modes(self, place: int) -> bool:
        said, cells = self.said[place], self._table.sample(place)
        values = {" ".join(str(cell).casefold().split()) for cell in cells}
        if len(values) < 2 or all(is_flag(x) or x == "" for x in values) or self.counts(place):
            return False
        if any(map(_NO_FAILURE.fullmatch, values)) and np.isnan(self.numbers[place]).all():
            return len(values) <= 30 and not said & (words.END | words.DATE)
        if self.repairs or len(values) > 30 or said & (words.DURATION | words.NO_DURATION):
            return False
        if "id" in self._roles and any(map(_PLANNED.fullmatch, values)):
            return True
        if said & _MODE or (said & {"failure", "event"} and said & {"type", "kind", "code"}):
            return not said & {"operating", "operation"}
        coded = all(number(x) in (None, *range(10)) for x in values)
        return bool(said & words.FLAG) and coded and 2 < len(values) < len(cells)


def _unglued(word: str) -> list[str]:
    for prefix in ("num", "n"):
        if word.startswith(prefix) and word[len(prefix) :] in _FAILURES | _SURVIVORS | _THINGS:
            return [prefix, word[len(prefix) :]]
    return [word]


def _value(cell: Cell) -> float:
    """A number in either spelling, or a duration in hours."""
    if (value := number(cell)) is None and (value := number(cell, "comma")) is None:
        value = (seconds(cell) or np.nan) / 3600
    return value if abs(value) < 1e100 else np.nan
