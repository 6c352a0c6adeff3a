"""The steady state of one shop with exponential times, for many values of its real parameters.

The states are listed once. The rate of a move is a product of rates, speeds and chances, and so is
linear in each number of the model file. Halving one number at a time shows how, for any policy.
The user's own speeds and chances need not be linear, and are evaluated at each point.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import reverse_cuthill_mckee

from repairshop.analytic.chains.generator import transition_rates
from repairshop.analytic.chains.linear_measures import from_sums
from repairshop.analytic.chains.rule_factors import RuleFactors
from repairshop.analytic.chains.shop_chain import ShopChain
from repairshop.analytic.chains.state_layout import Layout
from repairshop.analytic.steady.flow_balance import TOLERANCE
from repairshop.errors import UnsupportedError
from repairshop.model.expressions import Floats, evaluate
from repairshop.model.files.dependence import Dependence, Path
from repairshop.model.model import Model, state_measures
from repairshop.statespace.graphs import graph
from repairshop.statespace.readings import variables
from repairshop.statespace.states import Indices

_LINEAR = ("rate", "mean", "speed", "uptime_speed", "recovery_speed", "probability")
_MOST_WORK = 3e7  # states times the square of the band; beyond it the usual solvers are quicker
_MOST_NUMBERS = 2_000_000  # rates held at once
_SOUND = "is sound"


class Batch:
    """Raises `UnsupportedError` if the model must be solved one point at a time."""

    def __init__(self, model: Model, varied: Collection[str], max_states: int) -> None:
        self._model, self._dependence = model, Dependence(model, varied)
        fields = self._dependence.fields
        exponential = all(law.dist == "exponential" for _, law in model.shop.laws())
        if model.shop.shifts:
            raise UnsupportedError("Its rates change with the time.")
        if not exponential or any(x[-1] not in _LINEAR or x[0] == "variables" for x in fields):
            raise UnsupportedError("Its parameters change more than exponential rates.")
        self._base = self._fields(self._dependence.parameters({}))
        if not _inside(self._base):
            raise UnsupportedError("A rate, a speed or a chance is at the end of its range.")
        chain = ShopChain(layout := Layout(model, "steady state", max_states))
        states = _in_a_band(layout)
        number = np.full(len(chain), -1)
        number[states] = np.arange(len(states))
        moves = np.flatnonzero(number[chain.rates.row] >= 0)
        self._source, self._target = number[chain.rates.row[moves]], number[chain.rates.col[moves]]
        if len(states) * abs(self._source - self._target).max(initial=0) ** 2 > _MOST_WORK:
            raise UnsupportedError("Its levels are too wide.")

        self._rules = RuleFactors(layout.space, moves, self._dependence.moved)
        self._size, self._rates, self._lines = len(states), chain.rates.data[moves], {}
        for path, x in self._base.items():
            half = self._dependence.with_field(path, float(2 / x if path[-1] == "mean" else x / 2))
            ratio = transition_rates(layout.space.refilled(half.shop)).data[moves] / self._rates
            moved = np.flatnonzero(abs(ratio - 1) > 1e-13)
            # As a multiple of the first rate: the value at 0, and the rise up to the first value.
            at_0 = np.where(abs(ratio[moved] - 0.5) < 1e-13, 0, 2 * ratio[moved] - 1)
            self._lines[path] = moved, at_0, 1 - at_0
        self._counted = {name: flags[moves] for name, flags in chain.counted().items()}
        self._moving = any(map(self._dependence.moves, model.averages.values()))
        self._variables = variables(model.shop, layout.space.states.take(states))
        self._columns = {
            n: x[states] for n, x in chain.summands().items() if n not in self._counted
        }

    def measures(self, values: Mapping[str, Floats]) -> tuple[dict[str, ArrayLike], Floats]:
        """The parameters and the measures at each point, and the points at which they hold."""
        count = len(next(iter(values.values())))
        step = max(1, _MOST_NUMBERS // max(len(self._rates), 1))
        parts = [
            self._sums({name: x[first : first + step] for name, x in values.items()})
            for first in range(0, count, step)
        ]
        sums = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        parameters = self._dependence.parameters(values)
        return parameters | from_sums(self._model, sums, parameters), sums[_SOUND]

    def _sums(self, values: Mapping[str, Floats]) -> dict[str, Floats]:
        from repairshop.analytic.steady.banded_elimination import (
            solve_banded,  # Numba is slow to import
        )

        count, parameters = len(next(iter(values.values()))), self._dependence.parameters(values)
        fields, rates = self._fields(parameters), np.tile(self._rates, (count, 1))
        with np.errstate(all="ignore"):
            for path, (moved, at_0, rise) in self._lines.items():
                rates[:, moved] *= (
                    at_0 + np.reshape(fields[path] / self._base[path], (-1, 1)) * rise
                )
            same_moves = self._rules.scale(rates, parameters) & _inside(fields)
            p, residuals = solve_banded(self._source, self._target, rates, self._size)
            flows = p[:, self._source] * rates
        sums = dict(zip(self._columns, np.array([*self._columns.values()]) @ p.T, strict=True))
        sums |= dict(zip(self._counted, np.array([*self._counted.values()]) @ flows.T, strict=True))
        if self._moving:
            upright = {name: np.reshape(x, (-1, 1)) for name, x in parameters.items()}
            states = {name: np.broadcast_to(x, p.shape) for name, x in self._variables.items()}
            found = state_measures(self._model, states | upright, strict=False)
            sums |= {name: (found[name] * p).sum(axis=1) for name in self._model.averages}
        return sums | {_SOUND: (residuals <= TOLERANCE) & same_moves}

    def _fields(self, parameters: Mapping[str, ArrayLike]) -> dict[Path, Floats]:
        """A mean is turned into its rate."""
        found = {
            p: evaluate(x, parameters, strict=False) for p, x in self._dependence.fields.items()
        }
        with np.errstate(all="ignore"):
            return {path: 1 / x if path[-1] == "mean" else x for path, x in found.items()}


def _in_a_band(layout: Layout) -> Indices:
    """The states of the long run, in an order in which no move leads far."""
    support, moves = layout.support, layout.space.moves
    if layout.levels is not None:
        return support[layout.levels[support].argsort(kind="stable")]
    edges = graph(moves.source, moves.target, len(layout.space))[support][:, support]
    order: Indices = reverse_cuthill_mckee(edges + edges.T, symmetric_mode=True)
    return support[order]


def _inside(fields: Mapping[Path, Floats]) -> Any:
    """Where every number leaves the moves as they are."""
    inside: Any = np.True_
    for path, x in fields.items():
        inside = inside & (x > 1e-100) & (x < (1 if path[-1] == "probability" else 1e100))
    return inside
