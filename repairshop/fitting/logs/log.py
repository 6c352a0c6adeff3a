"""A log, and what the user says about how to read it."""

import codecs
import os
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from datetime import date
from typing import TYPE_CHECKING, Any, TypeAlias

from repairshop.errors import OptionError
from repairshop.fitting.logs.words import unit_named
from repairshop.model.calendar.units import SECONDS
from repairshop.text import listing, shorten, show

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | ArrayLike"
Word: TypeAlias = str | float | bool

ROLES = (
    *("column", "event", "censored", "start", "end", "id", "by"),
    *("count", "lower", "upper", "entry"),
)
_NEEDS = {
    "start": "end",
    "end": "start",
    "lower": "upper",
    "upper": "lower",
    "group": "by",
    "event_is": "event",
    "between": "id",
}
_EXCLUDES = {
    "event": ("censored",),
    "column": ("start", "lower", "between"),
    "start": ("lower", "entry"),
    "id": ("lower", "entry", "count"),
}
_CHOICES = {
    "decimal": ("point", "comma"),
    "dates": ("dmy", "mdy", "ymd", "serial", "unix", "numbers"),
    "unit": tuple(SECONDS),
}
_SPELLINGS = {".": "point", ",": "comma"}
_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True, eq=False)
class Log:
    """A file, a data frame or a list of durations, with the options for reading it.

    A column is given by its name, in any letter case, or by its place from 1.
    """

    source: Source
    _: KW_ONLY
    column: str | int | None = None
    """The durations, or with `id` the ages. It is needed only if several columns could be."""
    event: str | int | None = None
    """A flag that is 1, yes or failed where the duration was seen to end."""
    censored: str | int | None = None
    """The opposite flag."""
    event_is: Word | Sequence[Word] | None = None
    """The values of `event` that are events. Every other row is censored."""
    count: str | int | None = None
    """How many units each row stands for."""
    lower: str | int | None = None
    upper: str | int | None = None
    """With `lower`, the ages between which a unit failed. An empty one is still running."""
    entry: str | int | None = None
    """The unit's age when the watch on it began."""
    start: str | int | None = None
    end: str | int | None = None
    """With `start`, the timestamps of each duration. An empty end is still running."""
    until: str | date | float | None = None
    """When the log was closed. The default is its latest timestamp."""
    id: str | int | None = None
    """The unit that a row is about. `column` is then its age, or `start` and `end` a job."""
    between: bool = False
    """Take each unit's times from the end of one job to the start of the next."""
    by: str | int | None = None
    """A column that puts the rows into groups."""
    group: str | None = None
    """The one group to keep."""
    unit: str | None = None
    """The unit of time of the result. Timestamps give hours by default."""
    decimal: str | None = None
    """`point` or `comma`."""
    dates: str | None = None
    """`dmy`, `mdy`, `ymd`, a spreadsheet's `serial` days, `unix` seconds, or plain `numbers`."""
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip_bad_rows: bool = False
    """Leave out the rows that cannot be read, with a warning, instead of refusing the log."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "between", bool(self.between))
        if self.event_is is not None:
            object.__setattr__(self, "event_is", _words(self.event_is))
        self._check_roles()
        for name, choices in _CHOICES.items():
            if (given := getattr(self, name)) is None:
                continue
            word = str(given).casefold()
            word = (unit_named(word) if name == "unit" else _SPELLINGS.get(word)) or word
            if word not in choices:
                raise OptionError(f"{name} is {show(given)}. Choose {listing(choices, 'or')}.")
            object.__setattr__(self, name, word)
        if self.separator is not None:
            mark = _SEPARATORS.get(self.separator, str(self.separator))
            if len(mark) != 1 or mark in '"\r\n':
                raise OptionError(f"separator is {show(mark)}. Give one character, tab or space.")
            object.__setattr__(self, "separator", mark)
        try:
            b"a".decode(codecs.lookup(self.encoding or "utf-8").name, "ignore")
        except (LookupError, TypeError, ValueError):
            advice = "Give a name such as utf-8, cp1252 or shift_jis."
            raise OptionError(f"encoding is {show(self.encoding)}. {advice}") from None

    def _check_roles(self) -> None:
        given = self.options.keys()
        for one, others in _EXCLUDES.items():
            for other in others:
                if {one, other} <= given:
                    raise OptionError(f"Give --{one} or --{other}, and not both.")
        for one, other in _NEEDS.items():
            if one in given and other not in given:
                raise OptionError(f"--{one.replace('_', '-')} needs --{other} too.")

    @property
    def options(self) -> dict[str, Any]:
        """Those that were given."""
        values = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        return {name: x for name, x in values.items() if x is not None and x is not False}

    @property
    def named(self) -> list[str]:
        """The columns that the options name."""
        return [str(name) for role in ROLES if (name := getattr(self, role)) is not None]

    @property
    def name(self) -> str:
        """What a message calls it."""
        is_file = isinstance(self.source, str | os.PathLike)
        return shorten(str(self.source), 200) if is_file else "the log"


def _words(given: Any) -> list[Word]:
    """One value or several, as a list that JSON can hold."""
    given = given.tolist() if hasattr(given, "tolist") else given
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    values = [x.item() if hasattr(x, "item") else x for x in (given if several else [given])]
    if not values or not all(isinstance(x, str | int | float) and x == x for x in values):
        raise OptionError(f"event_is is {show(given)}. Give a word or a number, or a list of them.")
    return values
