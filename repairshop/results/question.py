"""What was asked, and at which times. That decides the shape of the entries and of the rows."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from repairshop.checks import is_number
from repairshop.errors import OptionError
from repairshop.model.calendar.durations import in_unit
from repairshop.model.model import unit_of
from repairshop.results.tables import Cell, Row
from repairshop.text import giving_way, listing, show

MAX_TIMES = 10_000

Times: TypeAlias = float | str | Iterable[float | str] | None
Topic = Literal["measures", "reliability", "distribution", "tail"]


class At(NamedTuple):
    """A measure, or an outcome, at one time."""

    name: Any
    time: float


@dataclass(frozen=True)
class Question:
    """As in NumPy, one time gives plain numbers, and a list of times gives arrays."""

    topic: Topic = "measures"
    at: float | tuple[float, ...] | None = None
    heads: tuple[str, ...] = ("measure",)
    """The columns that tell the entries apart. With several, an entry's key is a tuple."""

    def __post_init__(self) -> None:
        for name in {"time", "probability", "error", "low", "high"}.intersection(self.heads):
            raise OptionError(f"A distribution has a column {name}, so rename that variable.")

    @classmethod
    def checked(cls, topic: Topic, at: Times, model: object = None) -> "Question":
        """A duration, such as "1 year", is put into the unit of the `model`."""
        return cls(topic, checked_times("at", at, model))

    @property
    def given(self) -> tuple[float, ...]:
        """The times, in the order asked."""
        return () if self.at is None else self.at if isinstance(self.at, tuple) else (self.at,)

    @cached_property
    def times(self) -> list[float]:
        """The times as an engine meets them: in order, and each once."""
        return sorted(set(self.given))

    @property
    def stops(self) -> list[float]:
        """The times to which a run from time 0 has to go."""
        return self.times

    @property
    def is_steady(self) -> bool:
        """Whether it is about the long run."""
        return not self.stops and self.topic != "reliability"

    @property
    def span(self) -> float | None:
        """The latest time that it is about, unless it is about the long run."""
        return self.stops[-1] if self.stops else None

    @property
    def is_of_means(self) -> bool:
        """Whether it asks only for means over a time with no limit."""
        return not self.times and self.topic != "tail"

    def arrange(self, values: Any) -> Any:
        """From a value for each of `times` to what an entry holds."""
        if isinstance(self.at, tuple):
            return np.asarray(values)[self._places]
        return np.asarray(values)[0].item()

    def gather(self, flat: Mapping[Any, Any]) -> dict[Any, Any]:
        """Entries, from numbers or named tuples, with `At` as the key where time matters."""
        series: dict[Hashable, list[Any]] = defaultdict(list)
        for key in flat:
            if isinstance(key, At):
                series[key.name].append(flat[key.name, self.times[len(series[key.name])]])
        return {key: entry for key, entry in flat.items() if not isinstance(key, At)} | {
            name: type(entries[0])(*map(self.arrange, zip(*entries, strict=True)))
            if isinstance(entries[0], tuple)
            else self.arrange(entries)
            for name, entries in series.items()
        }

    def rows(
        self, entries: Iterable[tuple[Any, Sequence[Any]]], columns: Sequence[str]
    ) -> Iterator[Row]:
        """A row for each entry and each time."""
        if self.topic == "distribution":
            columns = ["probability" if column == "value" else column for column in columns]
        reserved = [*columns, "record", *["time"] * (self.at is not None)]
        heads = list(giving_way(self.heads, reserved).values())  # a variable may have any name
        for key, fields in entries:
            labels = map(_cell, key if len(self.heads) > 1 else [key])
            head: Row = dict(zip(heads, labels, strict=True))
            if self.topic == "reliability" and key == "mttf":
                row = head | {"time": None} | dict(zip(columns, fields, strict=True))
                yield row | ({"error": None} if row.get("error") == 0 else {})  # it is exact
            elif self.at is None:
                yield head | dict(zip(columns, fields, strict=True))
            else:
                by_time = zip(self.given, *(np.ravel(f).tolist() for f in fields), strict=True)
                yield from (head | dict(zip(["time", *columns], t, strict=True)) for t in by_time)

    def describe(self, keys: Iterable[Any]) -> str:
        """Some entries, for a sentence."""
        if self.topic == "distribution":
            return f"{len(list(keys)):,} of the probabilities"
        times: dict[str, list[float]] = defaultdict(list)
        for key in keys:
            times[key.name if isinstance(key, At) else key] += key[1:] if type(key) is At else ()
        return listing(name + self._when(some) for name, some in times.items())

    def _when(self, times: list[float]) -> str:
        if len(times) in (0, len(self.times)):
            return ""
        return f" (at time {times[0]:g})" if len(times) == 1 else f" (at {len(times):,} times)"

    @cached_property
    def _places(self) -> Any:
        return np.searchsorted(self.times, self.given)


def checked_times(name: str, given: Times, model: object) -> float | tuple[float, ...] | None:
    """The argument of that name, as one time or as several."""
    return one_or_many(name, given, partial(_time, name, unit_of(model)), "times")


def one_or_many(
    name: str, given: Any, read: Callable[[Any], float], plural: str
) -> float | tuple[float, ...] | None:
    """An argument that is left out, one value, or a list of values. Each value is `read`."""
    if given is None:
        return None
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        return read(given)
    values = tuple(map(read, islice(given, MAX_TIMES + 1)))
    if not 0 < len(values) <= MAX_TIMES:
        raise OptionError(f"{name} must have from 1 to {MAX_TIMES:,} {plural}.")
    return values


def _time(name: str, unit: str | None, given: Any) -> float:
    value = in_unit(name, given, unit)
    if not (is_number(value) and value >= 0):
        advice = " For the long run, leave it out." * (name == "at" and value == float("inf"))
        raise OptionError(f"{name} is {show(given)}. It must be a time of 0 or more.{advice}")
    return abs(float(value))


def _cell(label: object) -> Cell:
    return label if isinstance(label, str | int | float) else repr(label)
