"""The kinds of value that a key can hold. Wherever a number goes, a file may put an expression."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, PlainValidator, ValidationInfo

from repairshop.model.base import Key, Problem
from repairshop.model.expressions import evaluate
from repairshop.model.expressions.grammar import ExpressionError
from repairshop.text import show

MAX_COUNT = 10**9
ROUNDING = 1e-9  # how far a count may be from a whole number, or a sum of probabilities from 1

T = TypeVar("T")


def number(raw: object, parameters: Mapping[str, float], *path: Key) -> float:
    """The finite value of a number or an expression."""
    if isinstance(raw, np.ndarray) and not raw.ndim:
        raw = raw.item()
    if isinstance(raw, bool) or not isinstance(raw, str | Real):
        raise Problem(f"is {show(raw)}. It must be a number, or an expression in quotes.", *path)
    try:
        value = float(evaluate(raw, parameters) if isinstance(raw, str) else raw)
    except ExpressionError as error:
        raise Problem(f"is {show(raw)}, which {error}", *path) from None
    except OverflowError:
        value = math.inf
    if not math.isfinite(value):
        raise Problem(f"is {show(raw)}. It must be a finite number.", *path)
    return value


def _such_that(
    holds: Callable[[float], bool], wanted: str, convert: Callable[[float], float] = float
) -> PlainValidator:
    def check(raw: object, info: ValidationInfo) -> float:
        value = number(raw, info.context or {})
        if not holds(value):
            comes_to = f", which comes to {show(value)}" if isinstance(raw, str) else ""
            raise Problem(f"is {show(raw)}{comes_to}. It must be {wanted}.")
        return convert(value)

    return PlainValidator(check)


def _whole_from(least: int) -> PlainValidator:
    return _such_that(
        lambda x: abs(x - round(x)) <= ROUNDING and least <= round(x) <= MAX_COUNT,
        f"a whole number from {least:,} to {MAX_COUNT:,}",
        round,
    )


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
Positive = Annotated[float, _such_that(lambda x: x > 0, "above 0")]
NonNegative = Annotated[float, _such_that(lambda x: x >= 0, "0 or more")]
Probability = Annotated[float, _such_that(lambda x: 0 <= x <= 1, "a probability, from 0 to 1")]
Count = Annotated[int, _whole_from(0)]
WholeOrFlag = Annotated[int, _whole_from(-MAX_COUNT), BeforeValidator(_as_zero_or_one)]
PositiveCount = Annotated[int, _whole_from(1)]
Expression = Annotated[str, PlainValidator(_as_expression)]
ListOf = Annotated[Sequence[T], BeforeValidator(_as_list), AfterValidator(tuple)]
TableOf = Annotated[Mapping[str, T], AfterValidator(FrozenDict)]
