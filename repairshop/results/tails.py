"""A question about the tail of a time: at which points, and what shape its answer has."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from repairshop.checks import check_length, is_number
from repairshop.errors import OptionError
from repairshop.model.calendar.durations import in_unit
from repairshop.model.measures.quantities import BEYOND, QUANTILE
from repairshop.model.measures.tails import OUTAGE_TOTAL, random_time
from repairshop.model.model import unit_of
from repairshop.results.question import Question, Times, Topic, checked_times, one_or_many
from repairshop.results.tables import Row
from repairshop.text import listing, show

Shares: TypeAlias = float | Iterable[float] | None

USEFUL = (0.75, 0.5, 0.25, 0.1, 0.05, 0.01)
"""Of the times above 0, about these shares exceed the values that are shown by default."""
_BRIEF = 3


class Point(NamedTuple):
    """One number of a tail: the chance `BEYOND` a time, or the `QUANTILE` of a share."""

    kind: str
    where: float


@dataclass(frozen=True)
class TailQuestion(Question):
    """Its answer has one entry, under the name `of`, with a number for each of the `points`."""

    topic: Topic = "tail"
    of: str = ""
    beyond: float | tuple[float, ...] | None = None
    quantiles: float | tuple[float, ...] | None = None
    within: float | None = None
    brief: bool = field(default=False, compare=False)
    """Whether `useful` keeps to the chances that runs from time 0 can check."""

    @classmethod
    def asked(
        cls, model: object, of: str, beyond: Times, quantiles: Shares, within: float | str | None
    ) -> Self:
        """A duration, such as "2 days", is put into the unit of the `model`."""
        is_total = random_time(model, of).kind == OUTAGE_TOTAL
        if is_total and within is None:
            raise OptionError(
                f"{of} needs within (--within), the length of the period. It starts at time 0."
            )
        if within is not None:
            if not is_total:
                raise OptionError(f"within is for {OUTAGE_TOTAL}. {of} is of the steady state.")
            check_length("within", length := in_unit("within", within, unit_of(model)))
            within = float(length)
        return cls(
            of=of,
            beyond=checked_times("beyond", beyond, model),
            quantiles=one_or_many("quantiles", quantiles, _share, "shares"),
            within=within,
        )

    @property
    def points(self) -> list[Point]:
        """In the order asked, with the quantiles last. With none, an engine calls `useful`."""
        asked = {BEYOND: self.beyond, QUANTILE: self.quantiles}
        return [
            Point(kind, float(x))
            for kind, some in asked.items()
            if some is not None
            for x in np.ravel(some)
        ]

    @property
    def stops(self) -> list[float]:
        return [self.within] if self.within else []

    def useful(self, times: Iterable[float]) -> Self:
        """The question about 0, and about round values near the times that `USEFUL` names."""
        kept = islice(times, _BRIEF if self.brief else None)
        end = self.within or math.inf
        exact = sorted({x for x in kept if 0 < x < end})
        gaps = np.diff([0, *exact, end])
        near = map(_round, exact, np.minimum(gaps[:-1], gaps[1:]) / 2.5)
        return replace(self, beyond=(0.0, *dict.fromkeys(near)))

    def arrange(self, values: Any) -> Any:
        """From a value for each of `points` to what the entry holds."""
        listed = isinstance(self.beyond, tuple) or isinstance(self.quantiles, tuple)
        values = np.asarray(values)
        return values if listed or len(values) > 1 else values[0].item()

    def gather(self, flat: Mapping[Any, Any]) -> dict[Any, Any]:
        """The entry, from a number or a named tuple for each `Point`."""
        if not flat:
            return {}
        found = [flat[point] for point in self.points]
        if isinstance(found[0], tuple):
            return {self.of: type(found[0])(*map(self.arrange, zip(*found, strict=True)))}
        return {self.of: self.arrange(found)}

    def rows(
        self, entries: Iterable[tuple[Any, Sequence[Any]]], columns: Sequence[str]
    ) -> Iterator[Row]:
        """A row for each point."""
        points = self.points
        blank = dict.fromkeys(point.kind for point in points)
        for name, fields in entries:
            for point, *row in zip(points, *(np.ravel(f).tolist() for f in fields), strict=True):
                head: Row = {"measure": name, **blank, point.kind: point.where}
                yield head | dict(zip(columns, row, strict=True))

    def with_unit(self, rows: list[Row], unit: str) -> list[Row]:
        """The rows for people. A quantile is a time, and the value of any other row a chance."""
        shown = [{f"{k} ({unit})" if k == BEYOND else k: x for k, x in row.items()} for row in rows]
        for row in shown if self.quantiles is not None else ():
            row["unit"] = "" if row[QUANTILE] is None else unit
            row |= {key: row.pop(key) for key in ["verdict"] if key in row}
        return shown

    def describe(self, keys: Iterable[Any]) -> str:
        """Each key is a `Point`, or the name of the whole entry."""
        return listing(self._name(key) if isinstance(key, Point) else key for key in keys)

    def _name(self, point: Point) -> str:
        return f"{point.kind}({self.of}, {point.where:g})"


def _share(given: Any) -> float:
    if not (is_number(given) and 0 < given < 1):
        raise OptionError(
            f"quantiles has {show(given)}. Each must be between 0 and 1, such as 0.95 for 95%."
        )
    return float(given)


def _round(value: float, slack: float) -> float:
    """The multiple of the largest step, of 1 or 5 times a power of ten, that is within `slack`."""
    top = math.floor(math.log10(value))
    steps = (unit * 10.0**power for power in range(top, top - 12, -1) for unit in (1, 0.5))
    near = (float(f"{round(value / step) * step:.12g}") for step in steps)
    return next((x for x in near if abs(x - value) <= slack), value)
