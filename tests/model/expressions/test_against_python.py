"""All three ways of working out an expression, against Python's own parser and arithmetic."""

import ast
import math
import random
from itertools import product

import numpy as np
import pytest

from repairshop.model.expressions import evaluate, is_condition
from repairshop.model.expressions.compilation import constants_in, for_arrays, for_one_state
from repairshop.model.expressions.dimensions import dimension

COMPARISONS = ["<", "<=", ">", ">=", "==", "!="]
STATES = [{"x": x, "y": y} for x, y in product([-2, 0, 2, 3], [0, 1, 3])]
CONSTANTS = {"p": 1.5}
FUNCTIONS = {"sqrt": math.sqrt, "exp": math.exp, "log": math.log, "pow": math.pow}


class AsInTheManual(ast.NodeTransformer):
    """Python's grammar is ours, but `and` and `or` give 1 or 0, and `where` takes one branch."""

    def visit(self, node):
        match self.generic_visit(node):
            case ast.BoolOp():
                return ast.Call(ast.Name("bool"), [node], [])
            case ast.BinOp(left, ast.Pow(), right):
                return ast.Call(ast.Name("pow"), [left, right], [])
            case ast.Call(ast.Name("where"), arguments):
                return ast.IfExp(*arguments)
        return node


def by_python(text):
    """The value in each state, or NaN where Python has none."""
    code = ast.unparse(AsInTheManual().visit(ast.parse(text.replace("^", "**"))))
    code = compile(code, text, "eval")
    for state in STATES:
        try:
            yield float(eval(code, FUNCTIONS | CONSTANTS | state))
        except (ArithmeticError, ValueError):
            yield math.nan


def random_text(rng, depth):
    """With few brackets, so that the precedence is tested too."""
    if not depth:
        return rng.choice(["x", "y", "x", "y", "p", "0", "2", "0.5"])
    a, b, c = (random_text(rng, rng.randrange(depth)) for _ in range(3))
    one, other = (rng.choice([*"+-*/" * 2, *COMPARISONS, "and", "or"]) for _ in range(2))
    forms = [f"{a} {one} {b}", f"{a} {one} {b} {other} {c}", f"({a} {one} {b}) {other} {c}"]
    forms += [f"-{a}", f"+{a}", f"(not {a})", f"({a}) ^ {rng.choice(['2', '-1', '0.5', 'y'])}"]
    forms += [f"{rng.choice(['abs', 'sqrt', 'exp', 'log'])}({a})", f"where({a}, {b}, {c})"]
    return rng.choice([*forms, f"min({a}, {b})", f"max({a}, {b}, {c})"])


def columns(states):
    return {name: np.int32([state[name] for state in states]) for name in "xy"}


def check(text):
    expected = np.array([*by_python(text)])
    found = evaluate(text, CONSTANTS | columns(STATES), strict=False)
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-15, err_msg=text)
    defined = [state for state, x in zip(STATES, expected, strict=True) if not math.isnan(x)]
    if not defined:
        return 0
    ways = [evaluate(text, CONSTANTS | columns(defined))]
    ways.append([*map(float, map(for_one_state(text, CONSTANTS), defined))])
    nodes = ast.walk(ast.parse(text.replace("^", "**")))
    has_chain = any(isinstance(node, ast.Compare) and len(node.ops) > 1 for node in nodes)
    if not (has_chain or any(x in text for x in ("where", "and", "or"))):  # arrays take each branch
        ways.append(for_arrays(text, CONSTANTS)(columns(defined)))
    for found in ways:
        np.testing.assert_allclose(1.0 * np.array(found), expected[~np.isnan(expected)], 1e-12)
    return len(defined)


@pytest.mark.parametrize("symbol", [*"+-*/^", "**", *COMPARISONS, "and", "or"])
def test_each_operator_on_names_and_on_constants(symbol):
    for form in ("x {0} y", "x {0} 2", "p {0} y", "x {0} y {0} 2", "-x {0} y", "not x {0} y"):
        assert check(form.format(symbol))


def test_random_expressions():
    rng = random.Random(1)
    assert sum(check(random_text(rng, 3)) for _ in range(200)) > 1500


@pytest.mark.parametrize("text", ["x and y", "x or y", "x and y or not x", "where(x, y, p)"])
def test_branches_on_arrays(text):
    assert for_arrays(text, CONSTANTS)(columns(STATES)).tolist() == [*by_python(text)]


@pytest.mark.parametrize("text", ["where(x, 1, 2)", "x and 1", "x or 0", "not x", "x < 1", "x ^ 0"])
def test_what_depends_on_an_unknown_value_is_unknown(text):
    assert math.isnan(evaluate(text, {"x": math.nan}))


def test_a_condition_is_a_comparison_or_a_logical_word_at_the_top():
    assert all(map(is_condition, ["x < 5", "1 < x <= 5", "x and 1", "x - 3 or 0", "not x"]))
    assert not any(map(is_condition, ["x", "(x < 5) * 2", "where(x < 5, 1, 0)"]))


def test_a_chain_of_comparisons_ends_at_its_first_false_link():
    assert evaluate("0 < y < 1 / y", {"y": [0, 0.5, 2]}).tolist() == [0, 1, 0]


def test_the_parts_that_no_state_changes():
    assert set(constants_in("x > 2 * p + 1 / 0", CONSTANTS)) == {3, 2, 1.5, 1, 0}


@pytest.mark.parametrize(
    ("text", "power"),
    [
        ("2 * 3 days", 1),
        ("T days", 2),
        ("r * T", 0),
        ("1 / T / T * r", -3),
        ("T / 24", None),
        ("T + 24", 1),
        ("T + unknown", 1),
        ("2 * unknown", None),
        ("abs(r)", -1),
        ("where(T, r, 1)", -1),
        ("where(r, 1, T)", 1),
        ("2 ^ 3", 0),
        ("T ^ 1", None),
        ("sqrt(T)", None),
        ("exp(T)", 0),
        ("T > 1", 0),
    ],
)
def test_the_power_of_time(text, power):
    assert dimension(text, {"T": 1, "r": -1}) == power
