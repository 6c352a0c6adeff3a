"""Whether an expression is a time, a rate or a pure number, as far as its durations show.

A dimension is a power of time. It is None where it cannot be told, and then anything goes.
"""

from collections.abc import Iterable, Mapping

from repairshop.model.expressions.evaluation import names_in, tree_of
from repairshop.model.expressions.grammar import ExpressionError, Node

TIME, PURE, RATE = 1, 0, -1

_WORDS = {TIME: "a duration", RATE: "a rate"}
_WANTED = {
    TIME: 'It must be a duration, such as "9 months".',
    RATE: 'It must be a rate, such as "2 per year" or "1 / (9 months)".',
    PURE: 'It must be a number with no unit. A ratio will do, such as "1 year / 1 month".',
}


def dimension(text: str, known: Mapping[str, int]) -> int | None:
    """`known` has the dimensions of some names. A sum of unlike terms is an ExpressionError."""
    return _of(tree_of(text), known, has_names=bool(names_in(text)))


def check_dimension(text: str, wanted: int | None, known: Mapping[str, int]) -> None:
    """A pure number will do for anything, since it is in the model's unit."""
    if (found := dimension(text, known)) and wanted is not None and found != wanted:
        raise ExpressionError(f"is {_in_words(found)}. {_WANTED[wanted]}")


def _in_words(power: int) -> str:
    return _WORDS.get(power, f"a time to the power {power}")


def _of(node: Node, known: Mapping[str, int], has_names: bool) -> int | None:
    parts = [_of(operand, known, has_names) for operand in node.operands]
    match node.kind, node.symbols:
        case "number", (digits,):  # the 24 of "T / 24" may well be a time
            return None if has_names and float(digits) != 1 else PURE
        case "name", (name,):
            return known.get(name)
        case "duration", _:
            return (parts[0] or PURE) + TIME
        case "arithmetic", ("*" | "/", *_):
            signs = [1, *(1 if symbol == "*" else -1 for symbol in node.symbols)]
            powers = [sign * x for sign, x in zip(signs, parts, strict=True) if x is not None]
            return sum(powers) if len(powers) == len(parts) else None
        case ("arithmetic", ("^",)) | ("call", ("sqrt",)):
            return PURE if parts[0] == PURE else None
        case ("arithmetic", _) | ("call", ("min" | "max" | "abs",)):
            return _shared(parts)
        case "call", ("where",):
            return _shared(parts[1:])
    return PURE


def _shared(parts: Iterable[int | None]) -> int | None:
    """Of the terms of a sum, in which a plain number is in the unit of the others."""
    found = set(parts)
    if len(written := sorted(filter(None, found))) > 1:
        mixed = f"{_in_words(written[-1])} with {_in_words(written[0])}"
        raise ExpressionError(f"mixes {mixed}. A rate is 1 over a duration, so turn one over.")
    found = set(written) or found
    return found.pop() if len(found) == 1 else None
