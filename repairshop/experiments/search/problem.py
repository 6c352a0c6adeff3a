"""What to optimize and over what; and the score of a design, given its measures."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from repairshop.errors import ModelError, OptionError
from repairshop.model.base import reworded
from repairshop.model.calendar.durations import as_parameter
from repairshop.model.expressions import Floats, evaluate, is_condition, margin
from repairshop.model.expressions.grammar import ExpressionError
from repairshop.model.search import Range, Search
from repairshop.text import show

Rule: TypeAlias = str | Callable[[Mapping[str, float]], float]
"""An expression, or a function of the measures and parameters by name."""

Values = Mapping[str, Any]  # each a number, or an array with one for each point


class Scores(NamedTuple):
    """For each point. One with no answer has an infinite cost and violation."""

    cost: Floats
    """The objective, or its negative if that is to be maximized."""
    violation: Floats
    """0 where every constraint holds."""
    margins: Floats
    """A column for each constraint, which is above 0 where it holds with room to spare."""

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
        for rule in (goal, *self.constraints):
            if not (isinstance(rule, str) or callable(rule)):
                raise OptionError(f"{show(rule)} is neither an expression nor a function.")
        for rule in self.constraints:
            if isinstance(rule, str) and not _applied(is_condition, rule):
                raise OptionError(f'{show(rule)} must be a comparison, as "availability >= 0.99".')
        if vary is None:
            vary = search.vary if search else {}
        if not (isinstance(vary, Mapping) and vary):
            raise OptionError("Say which parameters to vary: vary (--vary), or [optimize.vary].")
        self.ranges = {name: _range(name, given, model) for name, given in vary.items()}
        self.names = list(self.ranges)
        self.low, self.high = np.array([(x.min, x.max) for x in self.ranges.values()]).T
        self.whole = np.array([x.integer for x in self.ranges.values()])

    def design(self, point: Floats) -> dict[str, float]:
        values = zip(self.names, point.tolist(), self.whole, strict=True)
        return {name: round(x) if whole else x for name, x, whole in values}

    def objective(self, values: Values, count: int) -> Floats:
        return _each(self.goal, evaluate, values, np.ones(count, bool))

    def score(self, values: Values, answered: Any) -> Scores:
        count = len(answered)
        cost = self.sign * _each(self.goal, evaluate, values, answered)
        violation, margins = np.zeros(count), np.zeros((count, 0))
        for rule in self.constraints:
            room = _each(rule, margin, values, answered)
            holds = (
                _each(rule, evaluate, values, answered) > 0 if isinstance(rule, str) else room >= 0
            )
            violation += np.where(holds, 0, np.fmax(-room, 1e-300))
            margins = np.column_stack([margins, room])
        lost = ~answered | ~np.isfinite(cost)
        return Scores(np.where(lost, np.inf, cost), np.where(lost, np.inf, violation), margins)


def _each(rule: Rule, read: Callable[..., Floats], values: Values, answered: Any) -> Floats:
    """The value of a rule at each point. A function may say True or False for a constraint."""
    count = len(answered)
    if isinstance(rule, str):
        return np.broadcast_to(_applied(read, rule, values, strict=False), count)
    columns, found = {n: np.broadcast_to(x, count).tolist() for n, x in values.items()}, []
    for point in range(count):
        known = {name: column[point] for name, column in columns.items()}
        value = rule(known) if answered[point] else math.nan
        if read is margin and isinstance(value, bool | np.bool_):
            value = 1 if value else -1
        found.append(value)
    return np.array(found, float)


def _applied(read: Callable[..., Any], text: str, *values: Values, **options: bool) -> Any:
    try:
        return read(text, *values, **options)
    except ExpressionError as error:
        raise OptionError(f"{show(text)} {error}") from None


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
