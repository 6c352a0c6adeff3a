"""An expression as a quick function of a state, for rules that are evaluated millions of times.

The function is a tree of closures, so no text is ever executed. It does not explain its failures:
after an `ArithmeticError` or a `ValueError`, `evaluate` has the last word.
"""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial, reduce
from typing import Any, ClassVar

import numpy as np

from repairshop.model.expressions.evaluation import MAX_EXPONENT, OPERATIONS, tree_of
from repairshop.model.expressions.grammar import COMPARISONS, Node

Function = Callable[[Mapping[str, Any]], Any]


def _limited(power: Callable[[Any, Any], Any], largest: Callable[[Any], Any]) -> Any:
    def limited(base: Any, exponent: Any) -> Any:
        if largest(exponent) > MAX_EXPONENT:
            raise OverflowError
        return power(base, exponent)

    return limited


class _ForOneState:
    """Works on plain numbers, and skips a branch that is not taken."""

    operations: ClassVar[Mapping[str, Any]] = {
        "+": operator.add,
        "-": operator.sub,
        "*": operator.mul,
        "/": operator.truediv,
        "^": _limited(math.pow, abs),
        "<": operator.lt,
        "<=": operator.le,
        ">": operator.gt,
        ">=": operator.ge,
        "==": operator.eq,
        "!=": operator.ne,
        "not": operator.not_,
        "min": min,
        "max": max,
        "abs": abs,
        "sqrt": math.sqrt,
        "exp": math.exp,
        "log": math.log,
    }

    def __init__(self, constants: Mapping[str, float]) -> None:
        self.constants = constants

    def function(self, node: Node) -> Function:
        if (value := self.constant(node)) is not None:
            return lambda _: value
        symbols, operands = node.symbols, node.operands
        if node.kind == "name":
            return operator.itemgetter(symbols[0])
        if node.kind in ("and", "or"):
            return reduce(self.both if node.kind == "and" else self.either, self.each(node))
        if symbols == ("where",):
            return self.choice(*self.each(node))
        if len(operands) == 1:
            apply, [only] = self.operations[symbols[0] if symbols else "not"], self.each(node)
            return lambda state: apply(only(state))
        if node.kind == "comparison":
            pairs = zip(symbols, operands, operands[1:], strict=False)
            return reduce(self.both, (self.row(a, [(symbol, b)]) for symbol, a, b in pairs))
        symbols *= len(operands) - 1 if node.kind == "call" else 1
        return self.row(operands[0], list(zip(symbols, operands[1:], strict=True)))

    def constant(self, node: Node) -> float | None:
        if node.kind == "number":
            return float(node.symbols[0])
        return self.constants.get(node.symbols[0]) if node.kind == "name" else None

    def each(self, node: Node) -> list[Function]:
        return [self.function(operand) for operand in node.operands]

    def row(self, head: Node, rest: list[tuple[str, Node]]) -> Function:
        """`a op b op c`, from left to right. A long sum is a loop, and not a deep call."""
        first = self.function(head)
        steps = [(self.operations[symbol], self.function(node)) for symbol, node in rest]
        if len(steps) == 1:
            [(apply, second)], value = steps, self.constant(rest[0][1])
            if value is not None:
                return lambda state: apply(first(state), value)
            return lambda state: apply(first(state), second(state))

        def along(state: Mapping[str, Any]) -> Any:
            result = first(state)
            for apply, operand in steps:
                result = apply(result, operand(state))
            return result

        return along

    def both(self, a: Function, b: Function) -> Function:
        return lambda state: bool(a(state) and b(state))

    def either(self, a: Function, b: Function) -> Function:
        return lambda state: bool(a(state) or b(state))

    def choice(self, test: Function, yes: Function, no: Function) -> Function:
        return lambda state: yes(state) if test(state) else no(state)


class _ForArrays(_ForOneState):
    """Computes every branch in every state, so it can fail where `evaluate` does not."""

    operations: ClassVar[Mapping[str, Any]] = {
        **{s: f if s in COMPARISONS else partial(f, dtype=float) for s, f in OPERATIONS.items()},
        "^": _limited(partial(np.power, dtype=float), lambda x: np.abs(x).max(initial=0)),
        "not": np.logical_not,
    }

    def both(self, a: Function, b: Function) -> Function:
        return lambda states: np.logical_and(a(states), b(states))

    def either(self, a: Function, b: Function) -> Function:
        return lambda states: np.logical_or(a(states), b(states))

    def choice(self, test: Function, yes: Function, no: Function) -> Function:
        return lambda states: np.where(test(states), yes(states), no(states))


def constants_in(text: str, constants: Mapping[str, float]) -> Iterator[float]:
    """The value of each part of an expression that no state changes."""
    parts, compiler = [tree_of(text)], _ForOneState(constants)
    for part in parts:
        parts += part.operands if part.kind != "duration" else ()
        with suppress(KeyError, ArithmeticError, ValueError):
            if math.isfinite(value := float(compiler.function(part)({}))):
                yield value


def for_one_state(text: str, constants: Mapping[str, float]) -> Function:
    """A function of a mapping from the other names to numbers."""
    return _ForOneState(constants).function(tree_of(text))


def for_arrays(text: str, constants: Mapping[str, float]) -> Function:
    """A function of a mapping from the other names to arrays, with an entry for each state."""
    function = _ForArrays(constants).function(tree_of(text))
    return np.errstate(all="raise", under="ignore")(function)
