"""Reading `days` and `hours`, such as "Mon-Fri" and "08:00-17:00"."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from repairshop.model.base import Problem
from repairshop.text import show, suggest

DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
DAY = 86_400  # in seconds, which keep the sums of this module exact
WEEK = 7 * DAY

_GROUPS = {"weekday": range(5), "weekend": range(5, 7), "daily": range(7), "every day": range(7)}
_BETWEEN = re.compile(r"[,;&]|\band\b")
_TO = re.compile(r"[-\u2010-\u2015\u2212]+|\b(?:to|through|until)\b")
_TIME = re.compile(r"([0-9]{1,2})(?:[:.h]?([0-5][0-9])(?::([0-5][0-9]))?)? ?(?:h|([ap])\.?m\.?)?")
_TWELVE = re.compile(r"([1-9]|1[0-2])([:.][0-5][0-9])?")  # it could be before noon, or after
_NAMED_TIMES = {"noon": "12:00", "midnight": "00:00"}


class Stint(NamedTuple):
    """One span of work, in seconds from Monday at 00:00, and the words that gave it."""

    start: int
    end: int
    words: str


def stints(days: str | Sequence[str] | None, hours: str | Sequence[str] | None) -> list[Stint]:
    """Without `days` it is every day, and without `hours` all day. Sunday night wraps around."""
    daily = [Stint(0, DAY, "all day")] if hours is None else list(_hours(hours))
    found = []
    for day in range(7) if days is None else sorted(set(_days(days))):
        for start, end, words in daily:
            first = (day * DAY + start) % WEEK
            stint = Stint(first, first + end - start, f"{words} on {DAYS[day]}")
            found.append(stint._replace(end=min(stint.end, WEEK)))
            if stint.end > WEEK:
                found.append(stint._replace(start=0, end=stint.end - WEEK))
    return found


def _items(given: str | Sequence[str], key: str, example: str) -> list[str]:
    text = given if isinstance(given, str) else ",".join(given)
    parts = _BETWEEN.split(unicodedata.normalize("NFKC", text).casefold())
    if not (items := [" ".join(part.split()) for part in parts if part.strip()]):
        message = f'is {show(given)}, so the crew would never work. Write it as "{example}".'
        raise Problem(message, key)
    return items


def _days(given: str | Sequence[str]) -> Iterator[int]:
    for item in _items(given, "days", "Mon-Fri"):
        if group := _GROUPS.get(item.removesuffix("s")):
            yield from group
            continue
        ends = [end.strip() for end in _TO.split(item)]
        if re.search("[0-9]", item):
            message = f'has {show(item)}. Name the days, as "Mon-Fri", and put any times in hours.'
            raise Problem(message, "days")
        if len(ends) > 2 or not all(ends):
            message = f'has {show(item)}. Write a range as "Mon-Fri", and a list as "Mon, Wed".'
            raise Problem(message, "days")
        first, last = _day(ends[0]), _day(ends[-1])
        yield from ((first + later) % 7 for later in range((last - first) % 7 + 1))


def _day(word: str) -> int:
    """Two letters or more of its name will do."""
    for stem in (word.rstrip("."), word.rstrip(".").removesuffix("s")):
        for number, name in enumerate(DAYS):
            if len(stem) >= 2 and name.casefold().startswith(stem):
                return number
    hint = suggest(word, [name[:3] for name in DAYS] if len(word) < 5 else DAYS)
    advice = 'Write days as "Mon-Fri" or "Mon, Wed, Sat".'
    raise Problem(f"has {show(word)}, which is no day of the week. {hint} {advice}", "days")


def _hours(given: str | Sequence[str]) -> Iterator[Stint]:
    """A span that is listed after midnight has come goes on with that night, if it fits there."""
    opening, reached = None, 0
    for item in _items(given, "hours", "08:00-17:00"):
        start, end = _span(item)
        opening = start if opening is None else opening
        if DAY <= reached <= start + DAY and end <= opening:
            start, end = start + DAY, end + DAY
        reached = end
        yield Stint(start, end, item)


def _span(item: str) -> tuple[int, int]:
    ends = [end.strip() for end in _TO.split(item)]
    times = [time for time in map(_time, ends) if time is not None]
    if not len(times) == len(ends) == 2:
        raise Problem(
            f"has {show(item)}. Write two times of day from 00:00 to 24:00, as "
            '"08:00-17:00", and put a comma between spans.',
            "hours",
        )
    start, length = times[0] % DAY, (times[1] - times[0]) % DAY
    if times[0] == times[1]:
        raise Problem(
            f"has {show(item)}, which could be no time or 24 hours. For 24 hours, write "
            '"00:00-24:00", or two spans such as "06:00-18:00, 18:00-06:00".',
            "hours",
        )
    vague = [_TWELVE.fullmatch(end) is not None for end in ends]
    if (
        length > DAY / 2
        and any(vague)
        and all(x or "m" in end for x, end in zip(vague, ends, strict=True))
    ):
        raise Problem(
            f"has {show(item)}, which would last {length / 3600:g} hours. Write both times on the "
            '24-hour clock, as "09:00-17:00", or both with am or pm.',
            "hours",
        )
    return start, start + (length or DAY)


def _time(text: str) -> int | None:
    """In seconds from midnight, or None if the text is no time of day."""
    if not (found := _TIME.fullmatch(_NAMED_TIMES.get(text, text))):
        return None
    hour, minute, second = (int(digits or 0) for digits in found.groups()[:3])
    if found[4]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (found[4] == "p")
    time = 3600 * hour + 60 * minute + second
    return time if time <= DAY else None
