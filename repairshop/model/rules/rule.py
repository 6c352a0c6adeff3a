"""One state expression: compiled once, and checked in every state in which it is evaluated."""

import sys
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from repairshop.errors import ModelError
from repairshop.model.base import Key, Problem, place_of
from repairshop.model.expressions import check_names, evaluate, has_duration, names_in
from repairshop.model.expressions.compilation import for_arrays, for_one_state
from repairshop.model.expressions.dimensions import PURE, RATE, check_dimension, dimension
from repairshop.model.expressions.grammar import UNIT, ExpressionError
from repairshop.model.fields import ROUNDING
from repairshop.text import listing, show

State = Mapping[str, Any]
"""By name, the state variables of one state as numbers, or of many as arrays."""

_LARGEST = sys.float_info.max


class Values(NamedTuple):
    """What a rule may come to."""

    words: str
    type: type[Any]
    low: float = -_LARGEST
    high: float = _LARGEST
    slack: float = 0.0
    """How far rounding may carry it outside."""


CONDITION = Values("true or false", bool)
SPEED = Values("0 or more", float, 0.0)
CHANCE = Values("a probability, from 0 to 1", float, 0.0, 1.0, ROUNDING)


def whole(low: int, high: int, why: str = "") -> Values:
    return Values(f"a whole number from {low:,} to {high:,}{why}", int, low, high, ROUNDING)


class Scope(NamedTuple):
    """The names that a rule can use."""

    parameters: Mapping[str, float]
    state: Collection[str]
    shown: Sequence[str]
    """The state variables by which a message names a state, beside those that the rule reads."""


class Rule:
    """An expression of the state, with the parameters filled in.

    Attributes:
        key: Where a model file gives it.
        uses: The state variables that it reads.
        parameters: The parameters that it reads, with their values; and `UNIT`, for a duration.
        constant: Its value, if that is in range and the same in every state. Otherwise None.
    """

    def __init__(self, given: str | float, values: Values, scope: Scope, *path: Key) -> None:
        self.key, self.given = place_of(path), given
        self.text = given if isinstance(given, str) else repr(given)
        try:
            check_names(self.text, [*scope.parameters, *scope.state])
            # A clock whose mean is 1 may well have its rate as its speed.
            if values is not SPEED or dimension(self.text, {}) != RATE:
                check_dimension(self.text, PURE, {})
        except ExpressionError as error:
            raise Problem(f"is {show(given)}, which {error}", *path) from None
        names = names_in(self.text)
        self.uses = tuple(name for name in names if name in scope.state)
        self.parameters = {name: scope.parameters[name] for name in names if name not in self.uses}
        if has_duration(self.text):
            self.parameters[UNIT] = scope.parameters[UNIT]
        self._values, self._shown = values, [*dict.fromkeys([*self.uses, *scope.shown])]
        self._type, self._low, self._high = values.type, values.low, values.high
        self._for_one = for_one_state(self.text, self.parameters)
        self._for_many = for_arrays(self.text, self.parameters)
        self.constant: Any = None
        if not names and (fault := self._fault({})):  # no parameter or state could mend it
            raise Problem(f"is {show(given)}{fault}", *path)
        if not self.uses and not self._fault({}):
            self.constant = self.at({})

    @property
    def type(self) -> Any:
        """`bool` for a condition, `int` for a whole number, and `float` for a speed or a chance."""
        return self._type

    def at(self, state: State) -> Any:
        """The value in one state: a bool, an int or a float, as the key requires."""
        try:
            value = self._for_one(state)
            if self._low <= value <= self._high:
                plain = self._type(value)
                if plain == value or self._type is bool:
                    return plain
        except (ArithmeticError, ValueError):
            pass
        return self._carefully(state)

    def over(self, states: State, size: int) -> NDArray[Any]:
        """The value in each of `size` states."""
        if self.constant is not None or not size:
            return np.full(size, self.constant or 0, self._type)
        try:
            values = self._for_many(states)
        except (ArithmeticError, ValueError):
            values = evaluate(self.text, self._scope(states), strict=False)
        values = np.broadcast_to(values, size)
        if values.dtype == bool and self._low <= 0 and self._high >= 1:
            return values.astype(self._type)
        nearest = self._nearest(values)
        if not (right := abs(nearest - values) <= self._values.slack).all():
            self._carefully({name: states[name][right.argmin()] for name in self._shown})
        return nearest.astype(self._type)

    def where(self, state: State) -> str:
        """The words that name a state in a message."""
        return listing(f"{name} = {show(float(state[name]))}" for name in self._shown)

    def _carefully(self, state: State) -> Any:
        if fault := self._fault(state):
            place = f"In the state with {self.where(state)}, " if self._shown else ""
            raise ModelError(f"{place}{self.key} is {show(self.given)}{fault}")
        return self._type(self._nearest(evaluate(self.text, self._scope(state))))

    def _fault(self, state: State) -> str:
        """What is wrong in one state, worded to follow the rule's text."""
        try:
            value = float(evaluate(self.text, self._scope(state)))
        except ExpressionError as error:
            return f", which {error}" + " Guard it with where(test, a, b)." * bool(self.uses)
        if abs(self._nearest(value) - value) <= self._values.slack:
            return ""
        comes_to = f", which comes to {show(value)}" if isinstance(self.given, str) else ""
        return f"{comes_to}. It must be {self._values.words}."

    def _nearest(self, values: Any) -> NDArray[np.float64]:
        """The nearest values that are allowed."""
        inside = np.minimum(np.maximum(values, self._low, dtype=float), self._high)
        nearest: NDArray[np.float64] = np.rint(inside) if self._type is int else inside
        return nearest

    def _scope(self, state: State) -> dict[str, Any]:
        return self.parameters | {name: state[name] for name in self.uses}
