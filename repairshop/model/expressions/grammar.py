"""The syntax of expressions: text in, tree out. Nothing here is ever executed as Python."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from repairshop.text import counted, listing, shorten, suggest

MAX_LENGTH = 2000
MAX_NESTING = 40

KEYWORDS = ("and", "or", "not")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_HINTS = {
    "=": " Compare with ==.",
    ",": " Write numbers as 20000 or 0.5.",
    **dict.fromkeys("&|!", " Join conditions with the words and, or and not."),
}
# How many arguments each function takes; None is two or more.
FUNCTIONS = {"min": None, "max": None, "abs": 1, "sqrt": 1, "exp": 1, "log": 1, "where": 3}

_TOKEN = re.compile(
    r"""(?: [0-9][0-9_]*\.?[0-9_]* | \.[0-9][0-9_]* ) (?: [eE][+-]?[0-9]+ )?
      | \*\* | [<>=!]=
      | (?: [A-Za-z0-9_] | [^\x00-\x7f\s] )+
      | \S""",
    re.VERBOSE,
)


class ExpressionError(ValueError):
    """What is wrong with an expression, worded to follow "which"."""


class Node(NamedTuple):
    """A number, a name, a call, or operands with an operator between each two."""

    kind: str
    symbols: tuple[str, ...] = ()
    operands: tuple["Node", ...] = ()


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
        self.unread = ["", *reversed(_TOKEN.findall(text))]
        self.depth = 0

    def disjunction(self) -> Node:
        return self.chain("or", ("or",), self.conjunction)

    def conjunction(self) -> Node:
        return self.chain("and", ("and",), self.negation)

    def negation(self) -> Node:
        if self.take("not"):
            with self.nested():
                return Node("not", operands=(self.negation(),))
        return self.chain("comparison", COMPARISONS, self.sum)

    def sum(self) -> Node:
        return self.chain("arithmetic", ("+", "-"), self.product)

    def product(self) -> Node:
        return self.chain("arithmetic", ("*", "/"), self.signed)

    def signed(self) -> Node:
        if sign := self.take("+", "-"):
            with self.nested():
                return Node("arithmetic", (sign,), (Node("number", ("0",)), self.signed()))
        base = self.atom()
        if self.take("**", "^"):
            with self.nested():
                return Node("arithmetic", ("^",), (base, self.signed()))
        return base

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
        if name not in FUNCTIONS:
            hint = suggest(name, FUNCTIONS)
            hint += f" There are only {listing(FUNCTIONS)}." * hint.endswith("?")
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
        if self.unread[-1] != token:
            raise self.unexpected(description)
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
