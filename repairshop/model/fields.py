"""The kinds of value that a key can hold. Wherever a number goes, a file may put an expression."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Annotated, Any, TypeVar, get_args

import numpy as np
from pydantic import AfterValidator, BeforeValidator, PlainValidator, ValidationInfo

from repairshop.model.base import Key, Problem
from repairshop.model.calendar.units import Unit, unit_named
from repairshop.model.expressions import evaluate, unit_scope
from repairshop.model.expressions.dimensions import PURE, RATE, TIME, check_dimension
from repairshop.model.expressions.evaluation import NoUnitError
from repairshop.model.expressions.grammar import ExpressionError
from repairshop.text import listing, show, suggest

MAX_COUNT = 10**9
ROUNDING = 1e-9  # how far a count may be from a whole number, or a sum of probabilities from 1

T = TypeVar("T")


class Context(dict[str, float]):
    """What the expressions of a file can read: its unit, and its parameters."""

    def __init__(self, unit: str | None) -> None:
        super().__init__(unit_scope(unit))
        self.unit = unit
        self.dimensions: dict[str, int] = {}
        """Of the parameters that are written with durations."""


def unit_from(raw: object, *path: Key, units: Sequence[str] = get_args(Unit)) -> str:
    """The unit that a key names, in any spelling."""
    if isinstance(raw, str) and (unit := unit_named(raw) or "") in units:
        return unit
    hint = suggest(raw, units) if isinstance(raw, str) and not unit else ""
    if not hint.endswith("?"):
        hint = f"Choose from {listing(units, 'or')}."
    raise Problem(f"is {show(raw)}, which is not a unit that a model can have. {hint}", *path)


def number(
    raw: object, context: Mapping[str, float] | None, *path: Key, dimension: int | None = None
) -> float:
    """The finite value of a number or an expression. A part made in Python has no `context`."""
    if isinstance(raw, np.ndarray) and not raw.ndim:
        raw = raw.item()
    if isinstance(raw, bool) or not isinstance(raw, str | Real):
        raise Problem(f"is {show(raw)}. It must be a number, or an expression in quotes.", *path)
    try:
        value = float(evaluate(raw, context or {}) if isinstance(raw, str) else raw)
        if isinstance(raw, str) and isinstance(context, Context):
            check_dimension(raw, dimension, context.dimensions)
    except ExpressionError as error:
        in_python = isinstance(error, NoUnitError) and context is None
        reason = _without_a_shop(str(raw)) if in_python else error
        raise Problem(f"is {show(raw)}, which {reason}", *path) from None
    except OverflowError:
        value = math.inf
    if not math.isfinite(value):
        raise Problem(f"is {show(raw)}. It must be a finite number.", *path)
    return value


def _without_a_shop(text: str) -> str:
    hours, days = (float(evaluate(text, unit_scope(x), strict=False)) for x in ("hours", "days"))
    return (
        "has a duration, but a part that is made in Python does not know the shop's unit. Give a "
        f"number: {show(hours)} for a shop in hours, or {show(days)} for one in days."
    )


def _such_that(
    holds: Callable[[float], bool],
    wanted: str,
    dimension: int | None = None,
    convert: Callable[[float], float] = float,
) -> PlainValidator:
    def check(raw: object, info: ValidationInfo) -> float:
        value = number(raw, info.context, dimension=dimension)
        if not holds(value):
            comes_to = f", which comes to {show(value)}" if isinstance(raw, str) else ""
            raise Problem(f"is {show(raw)}{comes_to}. It must be {wanted}.")
        return convert(value)

    return PlainValidator(check)


def _whole_from(least: int) -> PlainValidator:
    return _such_that(
        lambda x: abs(x - round(x)) <= ROUNDING and least <= round(x) <= MAX_COUNT,
        f"a whole number from {least:,} to {MAX_COUNT:,}",
        PURE,
        round,
    )


def _above_zero(dimension: int | None) -> PlainValidator:
    return _such_that(lambda x: x > 0, "above 0", dimension)


def _from_zero(dimension: int | None) -> PlainValidator:
    return _such_that(lambda x: x >= 0, "0 or more", dimension)


def _as_list(raw: object) -> object:
    if hasattr(raw, "__array__"):
        raw = np.asarray(raw).tolist()
    if not isinstance(raw, list | tuple):
        raise Problem(f"is {show(raw)}. It must be a list.")
    return list(raw)


class FrozenDict(Mapping[str, T]):
    """A mapping that cannot change. Unlike a mapping proxy, it can be pickled and hashed."""

    def __init__(self, items: Mapping[str, T]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> T:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


def _as_zero_or_one(raw: object) -> object:
    return int(raw) if isinstance(raw, bool) else raw


def _as_expression(raw: Any) -> str:
    return raw if isinstance(raw, str) else repr(number(raw, {}))


Number = Annotated[float, _such_that(math.isfinite, "finite")]
Duration = Annotated[float, _above_zero(TIME)]
DurationOrZero = Annotated[float, _from_zero(TIME)]
Rate = Annotated[float, _from_zero(RATE)]
SignedRate = Annotated[float, _such_that(math.isfinite, "finite", RATE)]
Ratio = Annotated[float, _above_zero(PURE)]
RatioOrZero = Annotated[float, _from_zero(PURE)]
Logarithm = Annotated[float, _such_that(math.isfinite, "finite", PURE)]
Probability = Annotated[
    float, _such_that(lambda x: 0 <= x <= 1, "a probability, from 0 to 1", PURE)
]
UnitName = Annotated[Unit, PlainValidator(lambda raw: unit_from(raw))]
Count = Annotated[int, _whole_from(0)]
WholeOrFlag = Annotated[int, _whole_from(-MAX_COUNT), BeforeValidator(_as_zero_or_one)]
PositiveCount = Annotated[int, _whole_from(1)]
Expression = Annotated[str, PlainValidator(_as_expression)]
ListOf = Annotated[Sequence[T], BeforeValidator(_as_list), AfterValidator(tuple)]
TableOf = Annotated[Mapping[str, T], AfterValidator(FrozenDict)]
