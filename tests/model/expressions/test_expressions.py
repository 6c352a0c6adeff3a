"""Expressions: their arithmetic, their errors and their limits."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from repairshop.model.expressions import evaluate
from repairshop.model.expressions.grammar import MAX_LENGTH, MAX_NESTING, ExpressionError

VALUES = {"lambda": 2.0, "λ": 3.0, "M": 5.0, "m": 7.0, "zero": 0.0}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("1 + 2 * 3 ^ 2", 19),
        ("8 / 4 / 2", 1),
        ("8 - 4 - 2", 2),
        ("(1 + 2) * -3", -9),
        ("1.5e2 + .5", 150.5),
        ("lambda * λ", 6),
        ("M - m", -2),
        ("1 < 2 < 2", 0),
        ("(M == 5) + (M != 5) + (M >= 5)", 2),
        ("not 1 > 2 and 0 or 3", 1),
        ("min(4, M, 3) + max(1, m) + abs(-1)", 11),
        ("sqrt(16) + log(exp(2))", 6),
        ("where(zero > 0, 1 / zero, 9)", 9),
        ("where(zero == 0, 9, log(zero))", 9),
        ("zero != 0 and 1 / zero > 1", 0),
    ],
)
def test_value(text, value):
    assert evaluate(text, VALUES) == pytest.approx(value, abs=1e-15)


def test_where_minds_an_error_only_in_the_states_that_take_its_branch():
    failed = {"failed": np.array([0.0, 2.0])}
    assert evaluate("where(failed > 0, 1 / failed, 7)", failed).tolist() == [7, 0.5]
    with pytest.raises(ExpressionError, match="divides by zero"):
        evaluate("where(failed < 1, 1 / failed, 7)", failed)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 / zero", "divides by zero"),
        ("0 ^ -1", "divides by zero"),
        ("sqrt(-1)", "square root"),
        ("log(0)", "logarithm"),
        ("(-8) ^ 0.5", "fractional power"),
        ("exp(1000)", "too large"),
        ("1e999", "too large"),
        ("9 ^ 9 ^ 9 ^ 9", "exponent"),
        ("lamda", "Did you mean lambda"),
        ("where(1, 2, nobody)", "unknown name nobody"),
        ("sqr(4)", "Did you mean sqrt"),
        ("min(1)", "two or more"),
        ("1 +", "ends where"),
        ("0,5", "as 20000 or 0.5"),
        ("M = 5", "Compare with =="),
        (" ", "is empty"),
        ("__import__('os')", "no such function"),
        ("M.real", "where an operator"),
        ("1+" * MAX_LENGTH + "1", "limit"),
        ("(" * (MAX_NESTING + 1) + "1" + ")" * (MAX_NESTING + 1), "nested"),
        ("-" * 500 + "1", "nested"),
    ],
    ids=lambda text: text[:20],
)
def test_error(text, words):
    with pytest.raises(ExpressionError, match=words):
        evaluate(text, VALUES)


def test_the_largest_expressions_that_are_allowed_work():
    assert evaluate("abs(" * MAX_NESTING + "1" + ")" * MAX_NESTING, {}) == 1
    assert evaluate("+".join("1" * (MAX_LENGTH // 2)), {}) == MAX_LENGTH // 2


PIECES = [*"()+-*/^,<.λ1 ", "**", "==", "not ", " and ", "min(", "where(", "zero", "1e308", "\0"]


@settings(derandomize=True, max_examples=500, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_gives_a_finite_value_or_a_message(text):
    try:
        value = evaluate(text, VALUES)
    except ExpressionError:
        return
    assert math.isfinite(value)
