"""The time scales over which a model probes a law.

A clock meets the rest of a shop in races: does it end before the j-th tick of something that ticks
at the rate r? A life races the repairs, so with short repairs only its first sliver counts. A
repair races the failures, so with long lives its far tail counts, and the more so the more failures
an outage takes. The window holds the rates and the numbers of ticks that the shop can bring about.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from repairshop.analytic.chains.state_layout import Layout
from repairshop.analytic.laws.quadrature import Points, points_of
from repairshop.model.expressions import Floats
from repairshop.model.measures.quantities import BEYOND, QUANTILE
from repairshop.results import Point, Question, TailQuestion
from repairshop.results.tails import USEFUL
from repairshop.statespace.clocks import Clock
from repairshop.statespace.graphs import distances

TICKS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_SHARPEST = 8.0  # the ticks that stand for a fixed time
_MARGIN = 3.0  # beyond the fastest rival
_SLIVER = 1e-4  # a chance of a short time that makes no difference to a tail
_WIDEST = 50  # doublings to either side of the mean
_OFF_ROUND = 0.1234  # so that no round ratio of two means lies on the edge between two windows


class Window(NamedTuple):
    """Rates are powers of 2, per mean of the law. They are whole so that like shops share fits."""

    slowest: int = 0
    fastest: int = 0
    ticks: int = 4
    timed: bool = False
    """Whether set times matter, and so the very shape of the law."""


class Orders(dict[str, int]):
    """The order of each fit, with its window, so that a similar shop can get the very same fits."""

    windows: dict[str, Window]

    def __reduce__(self) -> tuple[type, tuple[dict[str, int]]]:
        """A saved result has a plain table, and so does not depend on this module."""
        return dict, (dict(self),)


def windows(layout: Layout, question: Question) -> dict[str, Window]:
    """That of each law that is not exponential, by its key."""
    depth, times = _depth(layout), [time for time in (*question.times, question.span) if time]

    @cache
    def points(rival: Clock) -> Points:
        return points_of(rival.law, per_octave=1)

    def sharpness(rival: Clock) -> float:
        """The ticks of the Erlang law that varies as little."""
        if rival.calendar or rival.law.constant_rate is not None:
            return _SHARPEST if rival.calendar else 1
        x, w = points(rival)
        return max(1 / max(float(w @ (x - 1) ** 2), 1 / _SHARPEST), 1)

    def power(rival: Clock, time: float) -> float:
        """The p with which its chance to end within x grows as x ** p, around this time."""
        if rival.calendar or rival.law.constant_rate is not None or rival.law.mean < time:
            return 1
        x, w = points(rival)
        x = x * rival.law.mean / time
        return float(np.average(x, weights=w * np.exp(x[0] - x)))

    rates: dict[str, list[float]] = {}
    ticks: dict[str, float] = {}
    for clock in layout.ageing:
        mean, found = clock.law.mean, rates.setdefault(clock.key, [])
        steepest = 1.0
        for rival, pace in _rivals(layout, clock):
            sharp = sharpness(rival)
            found += [pace.mean() * mean * math.sqrt(sharp), pace.max() * mean * sharp]
            steepest = max(steepest, power(rival, mean))
        if isinstance(question, TailQuestion) and not clock.partner:
            spans = _spans(question, points(clock), mean)
            found += [_SHARPEST / 2 / min(spans), _SHARPEST / 2 / max(spans)]
            ticks[clock.key] = max(ticks.get(clock.key, 0), min(2 * max(spans), _SHARPEST))
        if times:
            found += [_SHARPEST / 2 * mean / min(times)] * (min(times) < _SHARPEST * mean)
            if not layout.timing.set_going(clock.name).any():  # then one draw must last that long
                found.append(_SHARPEST * mean / max(times))
                ticks[clock.key] = max(ticks.get(clock.key, 0), _SHARPEST)
        ticks[clock.key] = max(ticks.get(clock.key, 0), max(depth - 1, 1) * steepest + 1.5)
    return {
        key: Window(
            -_doublings(_MARGIN / 2 / min(found, default=_MARGIN)),
            _doublings(_MARGIN * max([1.0, *found])),
            next((n for n in TICKS if n >= max(ticks[key], 3)), TICKS[-1]),
            bool(times or layout.calendar or question.topic == "tail"),
        )
        for key, found in rates.items()
    }


def _spans(question: TailQuestion, law: Points, mean: float) -> list[float]:
    """In means, the times that one draw may have to outlast for a tail.

    Far out in a light tail, a time is long through many draws, and no fit could follow one alone.
    """
    longer = law.weights[::-1].cumsum()[::-1]
    points = question.points or [Point(QUANTILE, 1 - USEFUL[-1])]
    spans = (
        x / mean if kind == BEYOND else float(law.times[longer >= 1 - x].max(initial=0))
        for kind, x in points
    )

    def matters(x: float) -> bool:
        shorter = law.times < x
        return bool(
            law.weights[shorter].sum() > _SLIVER
            if x < 1
            else law.weights[~shorter].sum() > math.exp(-2 * x)
        )

    return [1.0, *filter(matters, spans)]


def _rivals(layout: Layout, clock: Clock) -> Iterator[tuple[Clock, Floats]]:
    """The other clocks, and how often they end per unit of its work where they run beside it."""
    timing = layout.timing
    states = np.unique(timing.source[timing.ends(clock.name)])
    for name, rival in timing.clocks.items():
        pace = (timing.counts(name) * timing.speeds(name))[states] / rival.law.mean
        if name != clock.name and pace.any():
            yield rival, (pace / timing.speeds(clock.name)[states])[pace > 0]


def _depth(layout: Layout) -> int:
    """The fewest moves from the start to an outage."""
    moves = layout.space.moves
    steps = distances(moves.source, moves.target, len(layout.space))[~layout.up]
    return int(steps.min()) if steps.size else 1


def _doublings(ratio: float) -> int:
    return int(np.clip(math.ceil(math.log2(ratio) - _OFF_ROUND), -_WIDEST, _WIDEST))
