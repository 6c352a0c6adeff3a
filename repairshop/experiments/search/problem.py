"""What to optimize and over what; and the score of a design, given its measures."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from repairshop.errors import ModelError, OptionError
from repairshop.experiments.search.rules import Box, Limit, Reading, Rule, Values, applied
from repairshop.model.base import reworded
from repairshop.model.calendar.durations import as_parameter
from repairshop.model.expressions import Floats, is_condition
from repairshop.model.expressions.conditions import all_of, alternatives
from repairshop.model.expressions.grammar import UNIT
from repairshop.model.search import Range, Search
from repairshop.results.tables import number_text
from repairshop.text import listing, show

_UNKNOWN = 1e100  # the miss of a limit that has no value


class Scores(NamedTuple):
    """For each point. One with no answer has an infinite cost and violation."""

    cost: Floats
    """The objective, or its negative if that is to be maximized."""
    violation: Floats
    """0 where every constraint holds."""
    margins: Floats
    """A column for each of the `limits`, which is above 0 where it holds with room to spare."""

    def ranking(self) -> Any:
        """The feasible points by cost, and then the others by how far they miss."""
        return np.lexsort([self.cost, self.violation])


class Problem:
    """The arguments of `optimize` take the place of those in the model's `[optimize]`."""

    def __init__(
        self,
        search: Search | None,
        vary: Mapping[str, Any] | None,
        minimize: Rule | None,
        maximize: Rule | None,
        subject_to: Rule | Iterable[Rule] | None,
        model: object = None,
    ) -> None:
        if search and minimize is None and maximize is None:
            minimize, maximize = search.minimize, search.maximize
        goal = minimize if maximize is None else maximize
        if goal is None or (minimize is not None and maximize is not None):
            raise OptionError("Give one of minimize and maximize, or [optimize] in the model file.")
        self.goal, self.sign = goal, 1.0 if maximize is None else -1.0
        if subject_to is None:
            subject_to = search.subject_to if search else ()
        one = isinstance(subject_to, str) or not isinstance(subject_to, Iterable)
        self.constraints: list[Any] = [subject_to] if one else list(subject_to)  # type: ignore[arg-type]
        self.objective = Reading(goal)
        if vary is None:
            vary = search.vary if search else {}
        if not (isinstance(vary, Mapping) and vary):
            raise OptionError("Say which parameters to vary: vary (--vary), or [optimize.vary].")
        self.ranges = {name: _range(name, given, model) for name, given in vary.items()}
        self.names = list(self.ranges)
        self.low, self.high = np.array([(x.min, x.max) for x in self.ranges.values()]).T
        self.whole = np.array([x.integer for x in self.ranges.values()])
        self.free = ~self.whole & (self.low < self.high)
        self.reals = [name for name, free in zip(self.names, self.free, strict=True) if free]
        self.limits: list[Limit] = []
        parts = [self._split(rule) for rule in self.constraints]
        self.ways: list[list[int]] = applied(lambda _: all_of(parts), self.wording)
        """A design is feasible if it meets all the `limits` that any one of these lists."""

    def _split(self, rule: Rule) -> list[list[int]]:
        if isinstance(rule, str) and not applied(is_condition, rule):
            raise OptionError(f'{show(rule)} must be a comparison, as "availability >= 0.99".')
        ways = applied(alternatives, rule) if isinstance(rule, str) else [[None]]
        parts, first = list(dict.fromkeys(x for way in ways for x in way)), len(self.limits)
        self.limits += [Limit(rule, part, self.reals) for part in parts]
        return [[first + parts.index(part) for part in way] for way in ways]

    @property
    def wording(self) -> str:
        """The constraints, for a message."""
        return listing(x if isinstance(x, str) else "a function" for x in self.constraints)

    @property
    def limited(self) -> set[str]:
        """The names that the constraints read."""
        return {name for limit in self.limits for name in limit.names}

    def design(self, point: Floats) -> dict[str, float]:
        values = zip(self.names, point.tolist(), self.whole, strict=True)
        return {name: round(x) if whole else x for name, x, whole in values}

    def describe(self, point: Floats) -> str:
        return listing(f"{name} = {x:.6g}" for name, x in self.design(point).items())

    def score(self, values: Values, answered: Any, boxes: Mapping[int, Box] = {}) -> Scores:
        """At a point that has one of the `boxes`, a limit must hold throughout it."""
        cost = self.sign * self.objective.values(values, answered)
        margins = np.zeros((len(answered), len(self.limits)))
        holds = np.zeros(margins.shape, bool)
        for k, limit in enumerate(self.limits):
            margins[:, k], holds[:, k] = limit.margins(values, answered)
        for i, box in boxes.items():
            known = {n: float(np.broadcast_to(x, len(answered))[i]) for n, x in values.items()}
            for k, limit in enumerate(self.limits):
                margins[i, k], holds[i, k], _ = limit.over(known, box)
        misses = np.where(holds, 0, np.fmin(abs(margins), _UNKNOWN).clip(1e-300))
        violation = np.min([misses[:, way].sum(axis=1) for way in self.ways], axis=0)
        lost = ~answered | ~np.isfinite(cost)
        return Scores(np.where(lost, np.inf, cost), np.where(lost, np.inf, violation), margins)

    def verdict(self, known: Mapping[str, float], box: Box) -> bool | None:
        """Whether a design is feasible, or None if its intervals leave that open."""
        found = [limit.over(known, box) for limit in self.limits]
        if any(all(found[k][1] for k in way) for way in self.ways):
            return True
        return None if any(all(found[k][2] for k in way) for way in self.ways) else False

    def nearest_miss(self, point: Floats, known: Mapping[str, float], box: Box) -> str:
        """A sentence with a design, and the measures there that the constraints read."""
        self.verdict(known, box)  # which shows what a function reads
        measures = [
            f"{name} is {number_text(known[name])}"
            + (" ({} to {})".format(*map(number_text, box[name])) if name in box else "")
            for name in sorted(self.limited & known.keys() - {*self.names, UNIT})
        ]
        where = f", where {listing(measures)}" if measures else ""
        return f"The nearest has {self.describe(point)}{where}."


def _range(name: str, given: Any, model: object) -> Range:
    if isinstance(given, range) and given.step == 1 and given:
        given = {"min": given[0], "max": given[-1], "integer": True}
    elif isinstance(given, tuple | list) and len(given) == 2:
        given = {"min": given[0], "max": given[1]}
    elif not isinstance(given, Mapping | Range):
        raise OptionError(
            f"vary has {name} as {show(given)}. Give (low, high) for a real parameter, or "
            "range(low, high + 1) for a whole one."
        )
    if isinstance(given, Mapping):
        ends = given.keys() & {"min", "max"}
        given = {**given, **{end: as_parameter(model, name, given[end]) for end in sorted(ends)}}
    try:
        with reworded(root=("vary", name)):
            found = Range.model_validate(given)
            return (
                found.replace(min=math.ceil(found.min), max=math.floor(found.max))
                if found.integer
                else found
            )
    except ModelError as error:
        raise OptionError(str(error)) from None
