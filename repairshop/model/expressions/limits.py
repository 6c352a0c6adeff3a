"""The value and the slope of an expression just to one side of a point.

At a tie, as of the two arguments of `min`, the slopes decide. The arithmetic has so many digits
that 1 - availability keeps those of the least unavailability that floating point can hold.
"""

from collections.abc import Mapping
from decimal import Context, Decimal, localcontext
from typing import NamedTuple

from repairshop.model.expressions.evaluation import OPERATIONS, tree_of
from repairshop.model.expressions.grammar import Node

DIGITS = Context(prec=330, traps=[])
_TIE = Decimal("1e-13")  # a tie within so short a step is at the point, but for rounding
_ZERO, _ONE, _NAN = Decimal(0), Decimal(1), Decimal("nan")


class Limit(NamedTuple):
    """The slope is for a step away from the point, of about the size of the parameter."""

    value: Decimal
    slope: Decimal = _ZERO


_UNKNOWN = Limit(_NAN, _NAN)


def limit(text: str, values: Mapping[str, Limit]) -> Limit:
    """What is undefined is NaN."""
    with localcontext(DIGITS):
        return _limit(tree_of(text), values)


def _limit(node: Node, values: Mapping[str, Limit]) -> Limit:
    if node.kind == "number":
        return Limit(Decimal(repr(float(node.symbols[0]))))
    if node.kind == "name":
        return values[node.symbols[0]]
    parts = [_limit(operand, values) for operand in node.operands]
    if node.kind == "not":
        return _apply("==", parts[0], Limit(_ZERO))
    if node.kind in ("and", "or"):
        undecided = Limit(Decimal(node.kind == "and"))
        truths = (_apply("!=", part, Limit(_ZERO)) for part in parts)
        return next((truth for truth in truths if truth != undecided), undecided)
    if node.kind == "comparison":
        pairs = zip(node.symbols, parts, parts[1:], strict=False)
        links = (_apply(*pair) for pair in pairs)
        return next((link for link in links if link != Limit(_ONE)), Limit(_ONE))
    if node.symbols == ("where",):
        sign = _sign(parts[0])
        return _UNKNOWN if sign is None else parts[1 if sign else 2]
    if len(parts) == 1:
        return _function(node.symbols[0], parts[0])
    symbols = node.symbols * (len(parts) - 1) if node.kind == "call" else node.symbols
    result = parts[0]
    for symbol, part in zip(symbols, parts[1:], strict=True):
        result = _apply(symbol, result, part)
    return result


def _sign(x: Limit) -> int | None:
    if not (x.value.is_finite() and x.slope.is_finite()):
        return None
    return int((x.slope if abs(x.value) <= _TIE * abs(x.slope) else x.value).compare(0))


def _function(name: str, x: Limit) -> Limit:
    if name == "abs":
        return _apply("max", x, Limit(-x.value, -x.slope))
    if name == "sqrt":
        return _apply("^", x, Limit(Decimal("0.5")))
    if name == "exp":
        return Limit(value := x.value.exp(), value * x.slope)
    return Limit(x.value.ln(), x.slope / x.value)


def _apply(symbol: str, first: Limit, second: Limit) -> Limit:
    (a, da), (b, db) = first, second
    match symbol:
        case "+":
            return Limit(a + b, da + db)
        case "-":
            return Limit(a - b, da - db)
        case "*":
            return Limit(a * b, da * b + a * db)
        case "/":
            return Limit(a / b, (da - a / b * db) / b)
        case "^":
            value = a**b if b else _ONE
            by_base = da if b == 1 or not da else b * a ** (b - 1) * da if b else _ZERO
            return Limit(value, by_base + (value * a.ln() * db if db and value else 0))
    if (sign := _sign(Limit(a - b, da - db))) is None:
        return _UNKNOWN
    if symbol in ("min", "max"):
        return first if (sign < 0) == (symbol == "min") else second
    return Limit(Decimal(int(OPERATIONS[symbol](sign, 0))))
