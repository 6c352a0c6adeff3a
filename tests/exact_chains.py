"""Chains for the tests of the solvers, and their textbook solutions in many digits."""

import mpmath
import numpy as np
from scipy.sparse import coo_array, diags_array

from repairshop.analytic.chains.generator import transition_rates
from repairshop.statespace.space import explore
from repairshop.statespace.states import total

DIGITS = 1000


def random_chain(rng, widths, lowest=-1, highest=1):
    """Rates of 10^lowest to 10^highest between shuffled states, with a path through them all."""
    levels = np.repeat(np.arange(len(widths)), widths)
    steps = abs(np.subtract.outer(np.arange(len(levels)), np.arange(len(levels))))
    near = abs(np.subtract.outer(levels, levels)) <= 1
    linked = near & (steps > 0) & ((steps == 1) | (rng.random(near.shape) < 0.3))
    rates = linked * 10 ** rng.uniform(lowest, highest, near.shape)
    shuffled = rng.permutation(len(levels))
    return rates[np.ix_(shuffled, shuffled)], levels[shuffled]


def birth_death(up, down):
    """The chain that moves from n to n + 1 at `up[n]`, and back at `down[n]`."""
    return coo_array(diags_array([np.array(up, float), np.array(down, float)], offsets=[1, -1]))


def slopes(*stretches):
    """A birth-death chain whose probabilities change by `ratio` for each of `length` steps."""
    up = np.concatenate([np.full(length, ratio) for length, ratio in stretches])
    return birth_death(up, np.ones(len(up)))


def shop_chain(shop, until_outage=False):
    """The rates of a shop, the number failed in each state, and whether the system is down."""
    space = explore(shop, max_states=10**6, until_outage=until_outage)
    return transition_rates(space), total(space.states.failed), ~space.up


def precise_stationary(rates):
    """The solution of p Q = 0, for an irreducible chain."""
    with mpmath.workdps(DIGITS):
        equations = [{} for _ in range(rates.shape[0])]
        for i, j, rate in _moves(rates):
            equations[j][i] = equations[j].get(i, 0) + rate
            equations[i][i] = equations[i].get(i, 0) - rate
        equations[0] = {0: mpmath.mpf(1)}
        weights = _gauss(equations, [1] + [0] * (len(equations) - 1))
        mass = mpmath.fsum(weights)
        return np.array([float(weight / mass) for weight in weights])


def precise_passage(rates, target):
    """m[0], where -Q m = 1 outside the targets and m = 0 in them."""
    with mpmath.workdps(DIGITS):
        equations = [{i: mpmath.mpf(int(arrived))} for i, arrived in enumerate(target)]
        for i, j, rate in _moves(rates):
            if not target[i]:
                equations[i][j] = equations[i].get(j, 0) - rate
                equations[i][i] += rate
        return float(_gauss(equations, (~target).astype(int).tolist())[0])


def _moves(rates):
    entries = zip(rates.row.tolist(), rates.col.tolist(), rates.data.tolist(), strict=True)
    return [(i, j, mpmath.mpf(rate)) for i, j, rate in entries if i != j]


def _gauss(equations, right):
    """Gaussian elimination, row by row. Each equation is a dict from unknown to coefficient."""
    for i, equation in enumerate(equations):
        while (k := min(equation)) < i:
            factor = equation.pop(k) / equations[k][k]
            right[i] -= factor * right[k]
            for j, coefficient in equations[k].items():
                if j > k:
                    equation[j] = equation.get(j, 0) - factor * coefficient
    for i, equation in reversed(list(enumerate(equations))):
        known = mpmath.fsum(c * right[j] for j, c in equation.items() if j > i)
        right[i] = (right[i] - known) / equation[i]
    return right
