"""Slopes of expressions, against mpmath's derivatives."""

from decimal import Decimal

import mpmath
import pytest

from repairshop.model.expressions.limits import Limit, limit

SMOOTH = {
    "x * x - 3 * x + 1": lambda x: x * x - 3 * x + 1,
    "(x + 1) / (x * x)": lambda x: (x + 1) / (x * x),
    "x ^ 2.5 - x ^ x": lambda x: x**2.5 - x**x,
    "log(x) * exp(-x)": lambda x: mpmath.log(x) * mpmath.exp(-x),
    "sqrt(x) + abs(1 - x)": lambda x: mpmath.sqrt(x) + abs(1 - x),
    "where(1 < x < 2, min(x, 9), 0)": lambda x: x,
}


@pytest.mark.parametrize("text", SMOOTH)
def test_value_and_slope(text):
    found = limit(text, {"x": Limit(Decimal("1.75"), Decimal(1))})
    expected = SMOOTH[text](mpmath.mpf(1.75)), mpmath.diff(SMOOTH[text], 1.75)
    assert [*map(float, found)] == pytest.approx([*map(float, expected)], rel=1e-12)
