"""Columns of times of day, and the columns of dates that they belong to."""

import re
from datetime import datetime, time
from statistics import median

from repairshop.errors import LogError
from repairshop.fitting.logs import words
from repairshop.fitting.logs.cells import OPEN, Cell, Remarks
from repairshop.fitting.logs.dates import SERIALS, moment, time_of_day
from repairshop.fitting.logs.numbers import number, seconds
from repairshop.fitting.logs.tables.table import Table
from repairshop.text import listing, shorten

_SIDES = ("start", "end")
_LENGTH = (words.DURATION | words.SPENT) - words.TIME
_HOURS = {"hour", "hours", "hrs"}
_FILLER = {"of", "at", "de", "h", "hh", "mm", "ss", "hhmm"}
_USUALLY_LENGTH = re.compile(r"(repair|down|up) ?(time|h)|hours |(down|up)$")
_HALF_DAY = re.compile(r"\d ?[ap]\.? ?m\.?$", re.IGNORECASE)


class Clocks:
    """What the first rows of a table show about its dates and times of day."""

    def __init__(self, table: Table) -> None:
        places = range(len(table.names))
        self._headers, self._names = table.headers, [shorten(name) for name in table.names]
        self._topics = [_topic(header) for header in table.headers]
        self._cells = [
            [x for x in table.sample(place)[:100] if str(x).casefold() not in OPEN]
            for place in places
        ]
        self._dated = {x: whole for x in places if (whole := self._whole_days(x)) is not None}
        """The columns of dates, and whether each is without times."""
        self._shaped = [place for place in places if self._is_shaped(place)]
        """The columns whose cells could be times of day."""
        self._certain = [place for place in self._shaped if self._is_certain(place)]
        self.likely = [x for x in self._shaped if x in self._certain or self._is_likely(x)]

    def _whole_days(self, place: int) -> bool | None:
        cells = self._cells[place]
        serials = [x for cell in cells if (x := number(cell)) and SERIALS[0] < x < SERIALS[1]]
        if words.says(self._headers[place], words.DATE) and 2 * len(serials) > len(cells):
            return not any(x % 1 for x in serials)
        found = list(filter(None, map(_date, cells))) if any(map(_date, cells[:10])) else []
        return all(x.time() == time() for x in found) if 2 * len(found) > len(cells) else None

    def _is_shaped(self, place: int) -> bool:
        cells, header = self._cells[place], self._headers[place]
        read = [x for x in cells if time_of_day(x) is not None]
        if sum(number(x) is None for x in read) > len(cells) / 2:
            return True
        # 8.30 and 2314 are more often numbers.
        padded = any(re.fullmatch(r"0\d\.?\d\d", str(x)) for x in read)
        named = words.says(header, words.MOMENT) or bool(self._twins(place))
        named &= words.says(header, words.TIME - _HOURS) and not self._is_length(place)
        return (padded or named) and self._are_figures(place)

    def _are_figures(self, place: int) -> bool:
        """Whether plain numbers could all be the hours and minutes of some dates."""
        read = [x for cell in self._cells[place] if (x := time_of_day(cell)) is not None]
        every = bool(self._dated) and 0 < len(read) == len(self._cells[place])
        return every and median(read) > 3 * 3600

    def _is_length(self, place: int) -> bool:
        """Whether the header or a cell speaks for durations."""
        said = " ".join(words.words_in(self._headers[place]))
        return bool(
            self._topics[place] & _LENGTH
            or _USUALLY_LENGTH.match(said)
            or re.search(r"(time|hours) (to|from|until|since|between) (?!date|hh)\w", said)
            or any((seconds(cell) or 0) > 86_400 for cell in self._cells[place])
        )

    def _twins(self, place: int) -> list[int]:
        """The dates on the same topic, as `failure date` is for `failure time`."""
        topic = self._topics[place]
        return [day for day, whole in self._dated.items() if whole and self._topics[day] == topic]

    def _side(self, place: int) -> str | None:
        return words.side_of(" ".join(self._topics[place]))

    def _is_certain(self, place: int) -> bool:
        header, topic = self._headers[place], self._topics[place]
        if re.search("time.of.day|uhrzeit", header, re.IGNORECASE) or any(
            _HALF_DAY.search(str(cell)) for cell in self._cells[place]
        ):
            return True
        if self._is_length(place):
            return False
        sides = {self._side(x) for x in self._shaped if not self._is_length(x)}
        one_of_two = (
            self._side(place) and sides >= {*_SIDES} and (self._dated or topic <= {"from", "to"})
        )
        twinned = (
            topic and self._twins(place) and sum(map(bool, map(self._twins, self._shaped))) > 1
        )
        return bool(words.says(header, words.MOMENT) or one_of_two or twinned)

    def _is_likely(self, place: int) -> bool:
        """A bare `time` beside dates, or a `failure time` beside a `failure date`."""
        twinned = [x for x in self._shaped if self._twins(x)]
        if place in twinned and len(twinned) > 1:
            return True
        if self._is_length(place) or not words.says(self._headers[place], words.TIME - _HOURS):
            return False
        return place in twinned or (
            any(self._dated.values()) and (not self._topics[place] or bool(self._side(place)))
        )

    def check_durations(self, place: int, remarks: Remarks) -> None:
        name, cure = self._names[place], "For the time between two, pass --start and --end."
        if place in self._certain:
            raise LogError(f"{name} is a time of day, and no duration. {cure}")
        if place in self.likely:
            remarks.warnings.append(
                f"{name} may be a time of day, but is read as durations. {cure}"
            )

    def pair(self, named: dict[str, int], remarks: Remarks) -> dict[str, int]:
        """The dates of the start and the end, which may be one column, and the times of each."""
        clocks = [place for place in self._shaped if place not in named.values()]
        days = [place for place in self._dated if place not in named.values()]
        found: dict[str, int | None] = {}
        for side in _SIDES:
            place, is_second = named[side], named[side] == max(named["start"], named["end"])
            if place in self._shaped:
                found[side] = self._partner(place, side, is_second, days)
                found[f"{side} time"] = place
            else:
                found[side] = place
                if self._dated.get(place):
                    found[f"{side} time"] = self._partner(place, side, is_second, clocks)
        roles = {role: place for role, place in found.items() if place is not None}
        if not roles.keys() >= {*_SIDES} or roles["start"] == roles["end"]:
            self._share_date(roles, days, remarks)
        lacking = [side for side in _SIDES if found.get(f"{side} time", 0) is None]
        if lacking or roles.get("start time") == roles.get("end time"):
            # A time of day at one end alone would be worse than none.
            if lone := [named[side] for side in _SIDES if named[side] in self._shaped]:
                other = self._names[named[lacking[0]]]
                raise LogError(f"{self._names[lone[0]]} is a time of day, but {other} has none.")
            roles = {side: named[side] for side in _SIDES}
        self._warn_of_dropped(named | roles, remarks)
        return roles

    def _partner(self, place: int, side: str, is_second: bool, among: list[int]) -> int | None:
        """The one column on the same topic, or else on the same side, or else in its place."""
        bare = [x for x in among if all(word.isdigit() for word in self._topics[x])]
        for found in (
            [x for x in among if self._topics[place] and self._topics[x] == self._topics[place]],
            [x for x in among if self._side(x) == side and (x in self.likely or x in self._dated)],
            [bare[is_second]] if len(bare) == 2 else [],
            [x for x in bare if abs(x - place) == 1 or x in self._dated],
        ):
            if len(found) == 1:
                return found[0]
        return None

    def _share_date(self, roles: dict[str, int], days: list[int], remarks: Remarks) -> None:
        """Give a time of day that has no date of its own the only one there is."""
        known = {roles[side] for side in _SIDES if side in roles} or {*days}
        if len(known) != 1:
            choices = listing((self._names[place] for place in days), "or")
            cure = f"Name {choices} with --start." if days else "Add a column of dates."
            clock = self._names[roles["start time"]]
            raise LogError(f"{clock} is a time of day, which has no date. {cure}")
        roles |= dict.fromkeys(_SIDES, day := known.pop())
        if others := [self._names[place] for place in days if place != day]:
            remarks.warnings.append(
                f"The start and the end both take their day from {self._names[day]}, and not from "
                f"{listing(others, 'or')}. If each has a date, name those with --start and --end."
            )

    def _warn_of_dropped(self, roles: dict[str, int], remarks: Remarks) -> None:
        ends = [roles[side] for side in _SIDES if f"{side} time" not in roles]
        if len(ends) == 2 and all(self._are_figures(x) and len(self._cells[x]) > 4 for x in ends):
            remarks.warnings.append(
                f"{self._names[ends[0]]} is read as plain numbers. If 830 is a time of day, write "
                "it as 08:30."
            )
        if not any(map(self._dated.get, ends)):
            return
        for place, header in enumerate(self._headers):
            timely = words.says(header, words.TIME - _HOURS) and self._cells[place]
            named = timely and (self._twins(place) or words.says(header, words.MOMENT))
            suspect = (named or place in self._shaped) and not self._is_length(place)
            if (suspect or place in self.likely) and place not in (*roles.values(), *self._dated):
                remarks.warnings.append(
                    f"The column {self._names[place]} may be a time of day, and is not used. To "
                    "use it, give the start and the end each a column of times such as 08:30, "
                    "named as its date is."
                )


def _topic(header: str) -> frozenset[str]:
    """The words of a header, but for those that say date or time."""
    said = words.words_in(header)
    if len(said) == 1 and said[0] not in words.DURATION | words.TIME:  # startdate, or Startzeit
        said = [re.sub("(?<=..)(date|time|datum|uhrzeit|zeit)$", "", said[0])]
    topic = frozenset(said) - words.DATE - words.TIME - _FILLER
    return topic - {"on"} or topic  # as in `failed on`, but not in `date on`


def _date(cell: Cell) -> datetime | None:
    found = moment(cell, "dmy") or moment(cell, "mdy") or moment(cell, "ymd")
    return found if found and found.year > 1900 else None
