"""The syntax of expressions: text in, tree out. Nothing here is ever executed as Python."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import NamedTuple

from repairshop.model.calendar.units import SECONDS, unit_named
from repairshop.text import counted, listing, shorten, suggest

MAX_LENGTH = 2000
MAX_NESTING = 40

UNIT = "seconds in the unit"
"""The name by which a duration is divided. No user can write it, and a scope gives its value."""

KEYWORDS = ("and", "or", "not")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_HINTS = {
    "=": " Compare with ==.",
    "%": " Write 5% as 0.05.",
    ":": " Write a time as a number or a duration, such as 17.5 or 17h30min.",
    ",": " Write numbers as 20000 or 0.5.",
    **dict.fromkeys("&|!", " Join conditions with the words and, or and not."),
}
# How many arguments each function takes; None is two or more.
FUNCTIONS = {"min": None, "max": None, "abs": 1, "sqrt": 1, "exp": 1, "log": 1, "where": 3}
# These name a quantity, and compute nothing. Each has its most arguments, and an example.
QUANTITIES = {
    "average": (1, "average(availability)"),
    "beyond": (3, "beyond(down_time, 48) or beyond(outage_total, 8, 1 year)"),
    "quantile": (3, "quantile(down_time, 0.95) or quantile(outage_total, 0.95, 1 year)"),
}

_TOKEN = re.compile(
    r"""(?: [0-9][0-9_]*\.?[0-9_]* | \.[0-9][0-9_]* ) (?: [eE][+-]?[0-9]+ )?
      | \*\* | [<>=!]=
      | (?: [A-Za-z0-9_] | [^\x00-\x7f\s] )+
      | \S""",
    re.VERBOSE,
)
_STARTS_NUMBER = re.compile(r"\.?[0-9]")
_PARTS = 'Give each part its unit, the largest first, as in "1 hour 30 minutes".'
_RUN_TOGETHER = re.compile(r"([^\W\d]+)([0-9].*)")  # the h30min of 1h30min


class ExpressionError(ValueError):
    """What is wrong with an expression, worded to follow "which"."""


class Node(NamedTuple):
    """A number, a name, a call, or operands with an operator between each two.

    A duration is of the last sort: its seconds over `UNIT`. It keeps the `words` for its units.
    A quantity such as `beyond(down_time, 48)` is one name, which a scope may give a value. Its
    `parts` are its first word and the text of each argument.
    """

    kind: str
    symbols: tuple[str, ...] = ()
    operands: tuple["Node", ...] = ()
    words: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()


def parse(text: str) -> Node:
    """Read an expression into a tree."""
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"has {len(text):,} characters. The limit is {MAX_LENGTH:,}.")
    if not text.strip():
        raise ExpressionError("is empty. Write a number or an expression.")
    parser = _Parser(text)
    tree = parser.disjunction()
    parser.expect("", "an operator")
    return tree


class _Parser:
    """Recursive descent, with one method for each level of precedence, loosest first."""

    def __init__(self, text: str) -> None:
        self.text, self.unread = text, ["", *reversed(_TOKEN.findall(text))]
        self.depth = 0
        self.after_unit = False
        """Whether the last operand ended in a unit, and not in a bracket."""

    def disjunction(self) -> Node:
        return self.chain("or", ("or",), self.conjunction)

    def conjunction(self) -> Node:
        node = self.chain("and", ("and",), self.negation)
        if node.kind == "and" and any(x.kind == "duration" for x in node.operands):
            raise ExpressionError('has "and" beside a duration. Write it as "1 hour 30 minutes".')
        return node

    def negation(self) -> Node:
        if self.take("not"):
            with self.nested():
                return Node("not", operands=(self.negation(),))
        return self.chain("comparison", COMPARISONS, self.sum)

    def sum(self) -> Node:
        return self.chain("arithmetic", ("+", "-"), self.product)

    def product(self) -> Node:
        symbols, operands = [], [self.signed()]
        while symbol := self.take("*", "/") or self.take_per():
            first, operand = self.unread[-1], self.signed()
            if symbol == "/" and self.after_unit and operands[-1].kind != "duration":
                _check_divisor(operand, first)
            symbols.append("*" if symbol == "*" else "/")
            operands.append(operand)
        return Node("arithmetic", tuple(symbols), tuple(operands)) if symbols else operands[0]

    def take_per(self) -> str:
        """`2 per year` is `2 / (1 year)`."""
        if self.unread[-1].casefold() != "per":
            return ""
        self.unread.pop()
        if (word := self.unread[-1]).isidentifier() and not self.is_unit(-2):
            if not self.is_unit(-1):
                raise ExpressionError(f'has "per {shorten(word)}". {_no_unit(word)}')
            self.unread.append("1")
        return "per"

    def signed(self) -> Node:
        if sign := self.take("+", "-"):
            with self.nested():
                return Node("arithmetic", (sign,), (Node("number", ("0",)), self.signed()))
        base = self.atom()
        if bare := self.is_unit(-1):
            base = self.duration(base)
        self.after_unit = bare
        if self.take("**", "^"):
            with self.nested():
                exponent = self.signed()
            if bare or self.after_unit:
                raise ExpressionError(
                    'has a power beside a unit. Use brackets, as in "(10^3) hours".'
                )
            return Node("arithmetic", ("^",), (base, exponent))
        return base

    def is_unit(self, place: int) -> bool:
        """Whether a token to come names a unit. The `min` of `min(a, b)` does not."""
        if len(self.unread) <= -place or self.unread[place - 1] == "(":
            return False
        token = self.unread[place]
        return bool(unit_named(x[1] if (x := _RUN_TOGETHER.fullmatch(token)) else token))

    def take_unit(self) -> tuple[str, float]:
        """The word, and the seconds in it."""
        word = self.unread.pop()
        if parts := _RUN_TOGETHER.fullmatch(word):
            word = parts[1]
            self.unread += reversed(_TOKEN.findall(parts[2]))
        return word, SECONDS[unit_named(word) or ""]

    def duration(self, amount: Node) -> Node:
        """Plain numbers are summed as fractions, so that `0.1 hours` is 0.1 and no near miss."""
        word, size = self.take_unit()
        unit, words = Node("name", (UNIT,)), [word]
        if amount.kind != "number":
            return Node("duration", ("*", "/"), (amount, _number(size), unit), (word,))
        seconds = _exactly(amount.symbols[0]) * _exactly(size)
        while _STARTS_NUMBER.match(self.unread[-1]):
            digits = self.atom().symbols[0]
            if not self.is_unit(-1):
                hint = _no_unit(x) if (x := self.unread[-1]).isidentifier() else _PARTS
                raise ExpressionError(f"has {shorten(digits)} with no known unit. {hint}")
            word, smaller = self.take_unit()
            if smaller >= size:
                raise ExpressionError(f"has {word} after {words[-1]}. {_PARTS}")
            size, seconds = smaller, seconds + _exactly(digits) * _exactly(smaller)
            words.append(word)
        if seconds > 1e300:
            raise ExpressionError("has a duration too long to work with.")
        return Node("duration", ("/",), (_number(float(seconds)), unit), tuple(words))

    def atom(self) -> Node:
        if self.take("("):
            with self.nested():
                inner = self.disjunction()
            self.expect(")", '")"')
            return inner
        token = self.unread[-1]
        if token.isidentifier() and token not in KEYWORDS:
            self.unread.pop()
            return self.call(token) if self.take("(") else Node("name", (token,))
        try:
            number = float(token)
        except ValueError:
            raise self.unexpected("a number or a name") from None
        if not math.isfinite(number):
            raise ExpressionError(f"has the number {shorten(token)}, too large to work with.")
        return Node("number", (self.unread.pop(),))

    def call(self, name: str) -> Node:
        if name in QUANTITIES:
            return self.quantity(name)
        if name not in FUNCTIONS:
            hint = suggest(name, FUNCTIONS)
            hint += f" There are only {listing(FUNCTIONS)}." * hint.endswith("?")
            if (other := suggest(name, QUANTITIES)).endswith("?"):
                hint = other
            raise ExpressionError(f"calls {shorten(name)}, and there is no such function. {hint}")
        with self.nested():
            arguments = self.chain("arguments", (",",), self.disjunction)
        self.expect(")", '")"')
        operands = arguments.operands if arguments.kind == "arguments" else (arguments,)
        wanted = FUNCTIONS[name]
        if len(operands) != (wanted or max(2, len(operands))):
            raise ExpressionError(
                f"gives {name} {counted(len(operands), 'argument')}. "
                f"It takes {wanted or 'two or more'}."
            )
        return Node("call", (name,), operands)

    def quantity(self, name: str) -> Node:
        """Its name is its text, with the usual spaces."""
        starts = [len(self.text), *(x.start() for x in reversed([*_TOKEN.finditer(self.text)]))]
        texts, (most, example) = list[str](), QUANTITIES[name]
        while not texts or self.take(","):
            start = starts[len(self.unread) - 1]
            with self.nested():
                self.disjunction()
            texts.append(" ".join(self.text[start : starts[len(self.unread) - 1]].split()))
        self.expect(")", '")"')
        if not min(most, 2) <= len(texts) <= most:
            raise ExpressionError(
                f"gives {name} {counted(len(texts), 'argument')}. Write it as {example}."
            )
        if not texts[0].isidentifier():
            raise ExpressionError(
                f"gives {name} {shorten(texts[0])}, where one name must be. Write it as {example}."
            )
        return Node("name", (f"{name}({', '.join(texts)})",), parts=(name, *texts))

    def chain(self, kind: str, operators: tuple[str, ...], operand: Callable[[], Node]) -> Node:
        """Read `a op b op c` into one flat node, so that a long sum is not a deep tree."""
        symbols, operands = [], [operand()]
        while symbol := self.take(*operators):
            symbols.append(symbol)
            operands.append(operand())
        return Node(kind, tuple(symbols), tuple(operands)) if symbols else operands[0]

    def take(self, *tokens: str) -> str:
        return self.unread.pop() if self.unread[-1] in tokens else ""

    def expect(self, token: str, description: str) -> None:
        if (found := self.unread[-1]) != token:
            error = self.unexpected(description)
            if found.isidentifier() and found not in KEYWORDS:
                hint = f'To multiply, write "* {shorten(found)}". {_no_unit(found)}'
                raise ExpressionError(f"{error} {hint}")
            raise error
        self.unread.pop()

    def unexpected(self, description: str) -> ExpressionError:
        token = self.unread[-1]
        found = f'has "{shorten(token)}"' if token else "ends"
        return ExpressionError(f"{found} where {description} should come.{_HINTS.get(token, '')}")

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ExpressionError(f"is nested more than {MAX_NESTING} deep, the limit.")
        yield
        self.depth -= 1


def _number(value: float) -> Node:
    return Node("number", (repr(value),))


def _exactly(number: str | float) -> Fraction:
    return Fraction(repr(float(number)))


def _check_divisor(divisor: Node, first: str) -> None:
    """`1 / 2 hours` is half an hour to some, and a rate to others."""
    if divisor.kind == "duration" and (first != "1" or divisor.words[1:]):
        amount = "(...)" if first == "(" else shorten(first, 20)
        word = divisor.words[0]
        raise ExpressionError(
            f'has "/ {amount} {word}", which can be read in two ways. Use brackets: '
            f'"1 / ({amount} {word})" is a rate, and "(1 / {amount}) {word}" a duration.'
        )


def _no_unit(word: str) -> str:
    if word.casefold() == "m":
        return "As a unit, m could be minutes or months: write min or months."
    if unit_named(word):
        return "A unit comes once, after a number, a name or a bracket."
    hint = suggest(word, SECONDS)
    if not hint.endswith("?"):
        hint = f"The units are {listing(SECONDS)}."
    return f"There is no unit {shorten(word)}. {hint}"
