"""A periodic chain at given times.

A large chain is run through one stage after another. A small one gets to the start of any period by
squaring M, and then has all its times in one mode worked out together.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from repairshop.analytic.periodic.cycle import OUT, Cycle
from repairshop.analytic.periodic.long_run import lap_seconds, round_seconds
from repairshop.analytic.transient import Evolution, Moment, Survival, choice, squaring
from repairshop.analytic.transient.chain import LIMIT, Chain
from repairshop.analytic.transient.solve import checked
from repairshop.errors import TooLargeError
from repairshop.model.expressions import Floats
from repairshop.statespace.states import Indices

_SAME_INSTANT = 1e-12  # a time this close to a change, in relative terms, comes just after it
_NUMBERS = 2**22  # the most in one block of vectors
_STAGE_SECONDS = 1e-3  # the overhead of running one stage


class _Places(NamedTuple):
    """For each time, the periods and then the stages that are over, and the time since."""

    times: Floats
    periods: Floats
    stages: Indices
    offsets: Floats


def evolve(cycle: Cycle, times: Sequence[float], method: str = "auto") -> Evolution:
    """The chain at increasing `times`. At the time of a change, that has just happened."""
    places, (dense, stepping) = _places(cycle, times), _costs(cycle, times)
    if method == "squaring" or (method == "auto" and dense <= stepping):
        cost, method, moments = dense, "squaring", _by_matrices(cycle, places)
    else:
        slowest = max(cycle.stages, key=lambda stage: stage.length * stage.mode.chain.pace)
        length = np.array([slowest.length] if slowest.mode.chain.pace else [])
        cost, method = stepping, choice.choose(slowest.mode.chain, length, method)
        moments = _by_stages(cycle, places, method)
    if cost > LIMIT:
        cure = "Use simulate, or ask for an earlier time, or make the model smaller."
        raise TooLargeError(
            f"The {method} method would take too long to follow {cycle.size:,} states through "
            f"the shifts up to time {times[-1]:g}. "
            + ('Use the method "auto".' if min(dense, stepping) <= LIMIT else cure)
        )
    pairs = zip(moments, times, strict=True)
    return Evolution(method, (checked(moment, time, method) for moment, time in pairs))


def survival(cycle: Cycle, times: Sequence[float], method: str = "auto") -> Survival:
    """Whether `OUT` has been entered by each time. Each side is summed directly."""
    method, moments = evolve(cycle, times, method)
    rows = [(x.probabilities[OUT + 1 :].sum(), x.probabilities[OUT], x.residual) for x in moments]
    reliability, unreliability, errors = np.minimum(rows, 1).T
    return Survival(reliability, unreliability, float(errors.max()), method)


def seconds(cycle: Cycle, times: Sequence[float]) -> float:
    """The rough cost of `evolve` or, without times, of the long run."""
    return min(_costs(cycle, times) if times else (cycle.dense_seconds(), round_seconds(cycle)))


def _costs(cycle: Cycle, times: Sequence[float]) -> tuple[float, float]:
    """By matrices, and by stages."""
    periods, size = times[-1] / cycle.period, cycle.widest
    products = 2 * math.log2(periods + 2) * squaring.product_seconds(size, size)
    dense = (cycle.dense_seconds() + products) * (1 + len(times) / (2 * size + 200))
    lap = lap_seconds(cycle) + _STAGE_SECONDS * len(cycle.stages)
    return dense, lap * (periods + 1 / len(cycle.stages))


def _places(cycle: Cycle, times: Sequence[float]) -> _Places:
    at, starts = np.array(times, float), np.array([stage.start for stage in cycle.stages])
    periods, within = np.divmod(at, cycle.period)
    slack = np.minimum(_SAME_INSTANT * at, 1e-6 * cycle.period)
    wraps = within + slack >= cycle.period
    periods, within = periods + wraps, np.where(wraps, 0, within)
    stages = starts.searchsorted(within + slack, "right") - 1
    return _Places(at, periods, stages, (within - starts[stages]).clip(min=0))


def _by_stages(cycle: Cycle, places: _Places, method: str) -> Iterator[Moment]:
    p, worst, done = cycle.start[cycle.first], 0.0, 0
    spent, jumped = np.zeros((2, cycle.size))
    numbers = places.periods * len(cycle.stages) + places.stages
    for number in count():
        stage, due = cycle.stages[number % len(cycle.stages)], numbers.searchsorted(number, "right")
        offsets, states = places.offsets[done:due], stage.mode.states
        ends = np.unique(offsets if due == len(numbers) else np.append(offsets, stage.length))
        for end, moment in zip(ends, _run(Chain(stage.mode.rates, p), ends, method), strict=True):
            worst = max(worst, moment.residual)
            while done < due and places.offsets[done] == end:
                now, total = np.zeros(cycle.size), spent.copy()
                now[states] = moment.probabilities
                total[states] += end * moment.averages
                yield _moment(now, total, jumped, places.times[done], worst)
                done += 1
        if done == len(numbers):
            return
        spent[states] += stage.length * moment.averages
        jumped[states] += stage.changes * moment.probabilities
        p = moment.probabilities @ stage.jump


def _run(chain: Chain, times: Floats, method: str) -> Iterator[Moment]:
    later = times[(times > 0) & (chain.pace > 0)]
    yield from [Moment(chain.start(), chain.start(), 0.0)] * (len(times) - len(later))
    if len(later):
        yield from choice.run(chain, later, method)


def _by_matrices(cycle: Cycle, places: _Places) -> Iterator[Moment]:
    whole, block = cycle.matrix(), max(_NUMBERS // cycle.size, 1)
    for first in range(0, len(places.times), block):
        some = _Places._make(column[first : first + block] for column in places)
        yield from map(_moment, *_block(cycle, whole, some), some.times)


def _block(cycle: Cycle, whole: Floats, places: _Places) -> tuple[Floats, Floats, Floats]:
    """With a row for each time: the probabilities, and the time spent and jumps made since 0."""
    periods, row = np.unique(places.periods, return_inverse=True)
    # The second layer is the sum over all earlier periods, which go through every stage.
    p = _after(whole, cycle.start[cycle.first], periods)
    spent, jumped = np.zeros((2, 2, len(periods), cycle.size))
    now, all_spent, all_jumped = np.zeros((3, len(row), cycle.size))
    for number, stage in enumerate(cycle.stages):
        due, states = np.flatnonzero(places.stages == number), stage.mode.states
        now[np.ix_(due, states)] = p[0, row[due]]
        all_spent[due], all_jumped[due] = spent[0, row[due]], jumped[0, row[due]]
        end, mean = stage.mode.matrices(stage.length)
        spent[:, :, states] += stage.length * (p @ mean)
        p = p @ end
        jumped[:, :, states] += stage.changes * p
        p = np.array([layer @ stage.jump for layer in p])
    for mode in cycle.modes:
        numbers = [k for k, stage in enumerate(cycle.stages) if stage.mode is mode]
        if (due := np.flatnonzero(np.isin(places.stages, numbers))).size:
            cells, offsets = np.ix_(due, mode.states), places.offsets[due]
            now[cells], means = squaring.advance(mode.chain, now[cells], offsets)
            all_spent[cells] += offsets[:, None] * means
    return now, all_spent + spent[1, row], all_jumped + jumped[1, row]


def _after(whole: Floats, start: Floats, periods: Floats) -> Floats:
    """start M^n for each number n of periods, and the sum of that over all fewer."""
    p, sums = np.tile(start, (len(periods), 1)), np.zeros((len(periods), len(start)))
    first, step = start, 1.0  # that sum for n = step
    while step <= periods[-1]:
        whole = whole / whole.sum(axis=1, keepdims=True)
        due = np.fmod(periods, 2 * step) >= step
        p[due], sums[due] = squaring.product(p[due], whole), first + sums[due] @ whole
        first, whole, step = first + first @ whole, squaring.product(whole, whole), 2 * step
    return np.array([p, sums])


def _moment(now: Floats, spent: Floats, jumped: Floats, time: float, error: float = 0.0) -> Moment:
    return Moment(now, spent / time, error, jumped / time) if time else Moment(now, now, error)
