"""The long-run averages of a periodic chain, and its mean time to a target.

Both need the probabilities p at the start of a period, for which p = p M. A small chain has M as a
dense matrix, and p is found without a subtraction. A large one is only ever run through a period.

That alone would take as many periods as the chain needs to settle. So each run also notes the mean
time x[i] in each state, and how often f[i] the calendar jumps from it. If p is right, x is the
steady state of an ordinary chain that makes those jumps at the rates f[i] / x[i]. If p is not, that
chain's steady state y says by how much, and p M y / x is the next guess. Anderson's method, on the
logarithms, combines the guesses. The gap between the flows of x is also the check of both ways.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from repairshop.analytic.periodic.cycle import OUT, Cycle, Stage
from repairshop.analytic.steady.first_passage import Passage
from repairshop.analytic.steady.flow_balance import TOLERANCE
from repairshop.analytic.steady.stationary import ELIMINATION, stationary
from repairshop.analytic.transient import choice, uniformization
from repairshop.analytic.transient.chain import LIMIT, Chain
from repairshop.errors import SolverError, TooLargeError
from repairshop.model.expressions import Floats
from repairshop.statespace.graphs import moves_only, reachable
from repairshop.statespace.states import Indices

_QUICK = 1.0  # seconds, below which the dense matrix is always used
_USUAL_ROUNDS, _MOST_ROUNDS, _MEMORY = 15, 150, 30
_GOAL = 1e-12  # the relative change in a round at which the rounds end
_TINY = 1e-280
_FAINT, _FAINT_IF_STIFF = 1e-240, 1e-16  # probabilities below which digits may be lost


class Averages(NamedTuple):
    """By state, the share of time, and the jumps of the calendar from it per unit time."""

    times: Floats
    jumps: Floats
    residual: float
    method: str


class _Lap(NamedTuple):
    """One period, per unit time."""

    end: Floats
    times: Floats
    jumps: Floats
    restarts: float
    """How often the end of a period finds the chain in `OUT`."""


def long_run(cycle: Cycle, levels: Indices | None, method: str) -> Averages:
    """The averages. `cycle.start` must lie in the one closed class that a period has."""
    lap, residual, method = _Settling(cycle, levels, method, restart=False).solve()
    return Averages(lap.times, lap.jumps, residual, method)


def mean_passage_time(cycle: Cycle, method: str) -> Passage:
    """The mean time until `OUT`, which must be finite and above 0.

    A chain that has arrived starts afresh when the period ends, and its wait is not counted.
    """
    settling = _Settling(cycle, None, method, restart=True)
    lap, residual, method = settling.solve()
    if not lap.restarts * cycle.period > settling.faint * 1e6:
        raise SolverError(
            f"The mean time is finite, but above {cycle.period / settling.faint / 1e6:.0e}, which "
            "is too large to work out for this calendar."
        )
    return Passage(float(lap.times[OUT + 1 :].sum()) / lap.restarts, residual, method)


def lap_seconds(cycle: Cycle) -> float:
    """The rough cost of running a large chain through one period."""
    return sum(choice.seconds(stage.mode.rates, [stage.length]) for stage in cycle.stages)


def round_seconds(cycle: Cycle) -> float:
    """That of all the rounds that it usually needs."""
    return _USUAL_ROUNDS * (2 * lap_seconds(cycle) + 1e-6 * cycle.rates.nnz)


class _Settling:
    def __init__(self, cycle: Cycle, levels: Indices | None, method: str, *, restart: bool) -> None:
        self._cycle, self._levels, self._method, self._restart = cycle, levels, method, restart
        dense = cycle.dense_seconds() if method in ("auto", ELIMINATION) else math.inf
        rounds = round_seconds(cycle) if dense > _QUICK else math.inf
        if min(dense, rounds) > 3 * LIMIT:
            raise TooLargeError(
                f"The chain of {cycle.size:,} states is too large to solve exactly with shifts, "
                "since it would take too long to run through their period. Use simulate, which has "
                "no limit on states."
            )
        self._dense, self.faint = dense <= rounds, _FAINT
        self._fresh = cycle.start[cycle.first] / cycle.start.sum()

    def solve(self) -> tuple[_Lap, float, str]:
        lap, residual, method = self._by_matrix() if self._dense else self._by_rounds()
        residual = max(residual, self._imbalance(lap))
        if not residual <= TOLERANCE:
            raise SolverError(
                f"The solution over a period of the shifts does not balance: its residual is "
                f"{residual:.1g}, and at most {TOLERANCE:g} is accepted. Use simulate."
            )
        return lap, residual, method

    def _by_matrix(self) -> tuple[_Lap, float, str]:
        whole = self._cycle.matrix()
        if self._restart:
            whole += np.outer(whole[:, OUT], self._fresh - np.eye(1, len(whole), OUT))
            whole[:, OUT] = abs(whole[:, OUT]) * (self._fresh[OUT] > 0)
        row, column = whole.nonzero()
        kept = np.flatnonzero(reachable(row, column, len(whole), np.flatnonzero(self._fresh)))
        solved = stationary(coo_array(whole[np.ix_(kept, kept)]), 0 * kept, ELIMINATION)
        p = np.bincount(kept, solved.probabilities, len(whole)).astype(float)
        return self._lap(p), solved.residual, solved.method

    def _by_rounds(self) -> tuple[_Lap, float, str]:
        cycle, first = self._cycle, self._cycle.first
        nothing = np.zeros(cycle.size)
        y = stationary(self._stand_in(_Lap(nothing, nothing, nothing, 0)), *self._how).probabilities
        p = y[first] * (self._restart | (self._fresh > 0))
        guesses, changes = list[Floats](), list[Floats]()
        best: tuple[_Lap, float, str] | None = None
        for _ in range(_MOST_ROUNDS):
            p = p / p.sum()
            lap = self._lap(p)
            y, residual, method = stationary(self._stand_in(lap), *self._how)
            x, y = lap.times[first], y[first]
            new = np.where(x > _TINY, lap.end * (y / np.maximum(x, _TINY)), y)
            logs = np.log(new / new.sum() + self.faint)
            change = logs - np.log(p + self.faint)
            gap = float(abs(change).max())
            stalled = best is not None and best[1] < TOLERANCE / 10 and gap > best[1] / 2
            if best is None or gap < best[1]:
                best = lap, max(gap, residual), method
            if gap < _GOAL or stalled:
                break
            if gap > 1:  # too far for the past to be a guide
                guesses, changes = [], []
            guesses, changes = [*guesses[-_MEMORY:], logs], [*changes[-_MEMORY:], change]
            p = (np.exp(_anderson(guesses, changes).clip(max=0)) - self.faint).clip(min=0)
        assert best
        return best

    @property
    def _how(self) -> tuple[Indices | None, str]:
        return self._levels, self._method

    def _lap(self, p: Floats) -> _Lap:
        cycle = self._cycle
        times, jumps = np.zeros((2, cycle.size))
        for stage in cycle.stages:
            p, mean = self._across(stage, p)
            times[stage.mode.states] += mean * (stage.length / cycle.period)
            jumps[stage.mode.states] += p * (stage.changes / cycle.period)
            p = p @ stage.jump
        arrived = float(p[OUT]) * self._restart
        if self._restart:
            p[OUT] = 0
        return _Lap(p + arrived * self._fresh, times, jumps, arrived / cycle.period)

    def _across(self, stage: Stage, p: Floats) -> tuple[Floats, Floats]:
        """The probabilities at the end of a stage, and their mean."""
        if self._dense:
            end, mean = stage.mode.matrices(stage.length)
            return p @ end, p @ mean
        chain, length = Chain(stage.mode.rates, p), np.array([stage.length])
        if not chain.pace:
            return p, p
        if (method := choice.choose(chain, length, "auto")) == "implicit":
            self.faint = _FAINT_IF_STIFF
        if method == "uniformization":
            [moment] = uniformization.run(chain, length, deep=True)
        else:
            [moment] = choice.run(chain, length, method)
        return moment.probabilities.clip(min=0), moment.averages.clip(min=0)

    def _stand_in(self, lap: _Lap) -> coo_array:
        """The ordinary chain. A state that the lap has not seen jumps after a mean stage."""
        cycle, seen = self._cycle, lap.times > _TINY
        hazards, counts = np.zeros(cycle.size), len(cycle.calendar.changes) / 2
        for mode, share in zip(cycle.modes, _shares(cycle), strict=True):
            hazards[mode.states] = counts / (share * cycle.period)
        usual = hazards.copy()
        hazards[seen] = (lap.jumps[seen] / lap.times[seen]).clip(min=1e-20 * usual[seen])
        rates = cycle.rates + csr_array(cycle.jumps.multiply(hazards[:, None]))
        if self._restart:
            rate = lap.restarts / lap.times[OUT] if seen[OUT] else 2 / cycle.period
            to = np.flatnonzero(cycle.start).astype(np.int32)
            rates = rates + csr_array((rate * cycle.start[to], (0 * to, to)), rates.shape)
        return coo_array(rates)

    def _imbalance(self, lap: _Lap) -> float:
        """The largest relative gap between the flows into and out of a state."""
        rates = moves_only(self._stand_in(lap))
        inflow, outflow = lap.times @ rates, lap.times * rates.sum(axis=1)
        floor = max(1e6 * self.faint * outflow.max(), 1e-300)
        gaps = abs(inflow - outflow) / np.maximum(outflow, floor)
        return float(np.max([gaps.max(), abs(lap.times.sum() - 1)]))


def _shares(cycle: Cycle) -> tuple[float, float]:
    """Of the time on shift, and off."""
    on = sum(stage.length for stage in cycle.stages if stage.mode is cycle.modes[0])
    return on / cycle.period, cycle.calendar.off_share


def _anderson(guesses: list[Floats], changes: list[Floats]) -> Floats:
    """The mixture of the guesses whose changes, mixed alike, are least."""
    if len(guesses) == 1:
        return guesses[0]
    weights, *_ = np.linalg.lstsq(np.diff(changes, axis=0).T, changes[-1], rcond=None)
    mixed: Floats = guesses[-1] - weights @ np.diff(guesses, axis=0)
    return mixed
