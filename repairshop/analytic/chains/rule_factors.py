"""The user's speeds and chances in the rates of the moves, for many values of the parameters."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from repairshop.errors import UnsupportedError
from repairshop.model.expressions import Floats, evaluate
from repairshop.model.fields import ROUNDING
from repairshop.model.rules.rule import Rule
from repairshop.statespace.readings import Readings
from repairshop.statespace.space import StateSpace
from repairshop.statespace.states import Flags, Indices


class RuleFactors:
    """For some `moves` of a space. Raises `UnsupportedError` if any other rule reads the `moved`.

    Such a rule decides which moves there are, or how instant events play out within one.
    """

    def __init__(self, space: StateSpace, moves: Indices, moved: Collection[str]) -> None:
        self._groups: list[_Group] = []
        left = {rule for rule in space.shop.rules if any(x in moved for x in rule.parameters)}
        if not left:
            return
        causes, cause_of, moving = space.causes, space.cause[moves], frozenset(left)
        readings, source = Readings(space.shop, space.states), space.moves.source[moves]
        for clock in {clock.name: clock for clock, _ in causes}.values():
            own = {i: way.rule for i, (x, way) in enumerate(causes) if x.name == clock.name}
            for rule in filter(moving.__contains__, clock.factors):
                timed = np.flatnonzero(np.isin(cause_of, list(own)))
                self._groups.append(_Group([rule], [timed], source, readings, clock.count > 0))
            cases = {i: rule for i, rule in own.items() if rule}
            if not moving.isdisjoint(cases.values()):
                taken = [np.flatnonzero(cause_of == i) for i in cases]
                rules = list(cases.values())
                self._groups.append(_Cases(rules, taken, source, readings, clock.can_end))
            left -= {*clock.factors, *cases.values()}
        if left:
            raise UnsupportedError("Its parameters change more than speeds and chances.")

    def scale(self, rates: Floats, parameters: Mapping[str, ArrayLike]) -> Any:
        """Change the `rates`, which have a row for each point. Returns the points that hold."""
        upright = {name: np.reshape(x, (-1, 1)) for name, x in parameters.items()}
        sound: Any = np.True_
        for group in self._groups:
            sound = sound & group.scale(rates, upright)
        return sound


class _Group:
    """Rules, each with the moves that it is a factor of, and the states that may need them.

    A point holds if no rule leaves its range or crosses 0 in those states, even in one that the
    long run leaves out: a new move from there could lead to a trap.
    """

    def __init__(
        self,
        rules: Sequence[Rule],
        moves: Sequence[Indices],
        source: Indices,
        readings: Readings,
        needed: Flags,
    ) -> None:
        states = np.flatnonzero(needed)
        names = list(dict.fromkeys(name for rule in rules for name in rule.uses))
        table = np.array([np.zeros(len(states)), *(readings[name][states] for name in names)])
        distinct, column = np.unique(table, axis=1, return_inverse=True)
        self._rules, self._moves, self._width = rules, moves, distinct.shape[1]
        self._state = dict(zip(names, distinct[1:], strict=True))
        self._columns = [column.ravel()[states.searchsorted(source[some])] for some in moves]
        self._first = self._values({n: x for r in rules for n, x in r.parameters.items()}, 1)

    def scale(self, rates: Floats, parameters: Mapping[str, ArrayLike]) -> Any:
        values = self._values(parameters, len(rates))
        ratios = values / self._first
        for moves, columns, ratio in zip(self._moves, self._columns, ratios, strict=True):
            rates[:, moves] *= ratio[:, columns]
        return self._holds(values).all(axis=(0, 2))

    def _holds(self, values: Floats) -> Any:
        """Where a rule had no valid value at first, no state needs it."""
        running = (values > 1e-100) & (values < 1e100)
        return np.where(self._first > 0, running, (values == 0) | (self._first != 0))

    def _values(self, parameters: Mapping[str, ArrayLike], count: int) -> Floats:
        """By rule, by point and by distinct state."""
        scope, shape = {**parameters, **self._state}, (count, self._width)
        found = (evaluate(rule.text, scope, strict=False) for rule in self._rules)
        return np.array([np.broadcast_to(x, shape) for x in found])


class _Cases(_Group):
    """The chances of one event, which must also sum to 1."""

    def _holds(self, values: Floats) -> Any:
        summing = abs(values.sum(axis=0) - 1) <= ROUNDING
        return super()._holds(values) & summing & ((self._first > 0) | (abs(values) == 0))
