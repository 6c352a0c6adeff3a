"""Three ways to P(N(u) > k), where N(u) counts the down ticks before the up time reaches u.

One Poisson clock ticks only while the chain is up, at the pace L, and one only while it is down.
`Lattice` goes tick by tick. The work of `Squares` grows only with the logarithm of L u, but with
the cube of the states. `settled` goes tick by tick only until the chain has forgotten its start.
"""

import math

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.special import gammainc

from repairshop.analytic.tails import counting
from repairshop.analytic.transient.uniformization import poisson
from repairshop.analytic.transient.window import distances
from repairshop.errors import SolverError
from repairshop.model.expressions import Floats
from repairshop.statespace.graphs import graph
from repairshop.statespace.states import Flags, Indices

BLOCK, _NUMBERS = 2**22, 2e8  # the most that one block of values has, and that a method keeps
_SHALLOW, _DEEP = 1e-30, 1e-290  # chances that may be dropped
_SHORT, _TERMS = 1 / 8, 12  # the ticks that the shortest step expects, and the most that it has
_STRETCH, _EARLIER = 128, 0.8  # ticks between two looks, and the earlier time as a share
_DRIFT, _ROUNDING, _SAME = 1e-9, 1e-13, 1e-9  # relative: over the period, a stretch, and two times


class Ticks:
    """The chances of one tick of either clock."""

    def __init__(self, rates: csr_array, down: Flags, start: Floats, within: float) -> None:
        leaving = rates.sum(axis=1)
        if not np.isfinite(leaving).all():
            raise SolverError("A rate is too large for floating point.")
        paces = (max(leaving[x].max(initial=0), 1 / within) for x in (~down, down))
        self.up_pace, self.down_pace = paces
        pace = np.where(down, self.down_pace, self.up_pace)
        self.step = csr_array(diags_array(1 / pace) @ (rates + diags_array(pace - leaving)))
        self.down, self.start, self.within = down, start, within
        moves, size = self.step.tocoo(), len(down)
        roots = np.flatnonzero(~down | (start > 0))
        self._depth = distances(graph(moves.row, moves.col, size), roots)

    def _near(self, terms: int) -> Indices:
        """The states that so many down ticks can reach, with those that are up first."""
        order = self.down.argsort(kind="stable")
        return order[self._depth[order] <= terms + 1]

    def walk(self, first: int, last: int, terms: int, least: float) -> tuple[Floats, Floats, float]:
        """The chances of being up, and down, after n up ticks and k down ones; and the residual.

        Row 0 has the sum over n up to `first`, and the others go on to `last`. A k whose chance is
        below `least` is dropped.
        """
        is_up, is_down = np.zeros((2, last - first + 1, terms))
        order, ups = self._near(terms), int((~self.down).sum())
        step = self.step[order][:, order]
        up, down = csr_array(step[:ups].T), csr_array(step[ups:].T)
        p, fewest, dropped = self.start[order, None], 0, 0.0
        for made in range(last + terms):  # ticks of both kinds, of which fewest + j in p[:, j] down
            k = np.arange(fewest, fewest + p.shape[1])
            cells = np.maximum(made - k - first, 0), k
            is_up[cells] += p[:ups].sum(axis=0)
            is_down[cells] += p[ups:].sum(axis=0)
            after = np.zeros((len(p), len(k) + 1))
            after[:, :-1] = up @ p[:ups]
            after[:, 1:] += down @ p[ups:]
            if not made % 8:  # subnormal numbers are slow
                after[after < least * 1e-5] = 0
            sums, k = after.sum(axis=0), np.append(k, k[-1] + 1)
            live = (sums > least) & (k < terms) & (made - k < last)
            low, high = (live.argmax(), len(k) - live[::-1].argmax()) if live.any() else (0, 0)
            p, fewest = after[:, low:high], fewest + low
            dropped += sums[:low].sum() + sums[high:].sum()
            if low == high:
                break
        return is_up, is_down, abs(float(p.sum() + dropped) - 1)

    def walk_seconds(self, first: int, last: int, terms: int) -> float:
        sizes = np.diff(self.step.indptr)[self._near(terms)]
        if (2 * (last - first) + 3 * len(sizes)) * terms > _NUMBERS:
            return math.inf
        each = 2e-8 + 5e-10 * float(sizes.sum() + 4 * len(sizes))
        return (last + terms) * 5e-5 + last * terms * each

    def to_settle(self, most: float) -> float:
        """After how many ticks no state's chance grows any more, or infinity if not within `most`.

        What grows by no more than some factor in one stretch cannot in any later one. So even a
        very slow change would show here, long before it has any effect.
        """
        slack = max(_DRIFT * _STRETCH / (self.up_pace * self.within), _ROUNDING)
        step, p = csr_array(self.step.T), self.start
        for made in range(_STRETCH, int(most), _STRETCH):
            before = p
            for _ in range(_STRETCH):
                p = 0.1 * p + 0.9 * (step @ p)  # which cannot swing for ever, as the ticks might
            p = np.where(p < _DEEP, 0, p / p.sum())
            if (p <= before * (1 + slack) + _DEEP / _ROUNDING).all():
                return made
        return math.inf


class Lattice:
    """With c[n, k] for the chance that down tick k + 1 comes after just n up ticks,

        P(N(u) > k) = sum over n of c[n, k] P(Poisson(L u) >= n).

    It serves totals up to `most`. Unless it is `deep`, it drops chances below 1e-30.
    """

    def __init__(self, ticks: Ticks, most: float, terms: int, deep: bool) -> None:
        self._pace, self.is_deep, (self._first, last) = (
            ticks.up_pace,
            deep,
            _rows(ticks, most, deep),
        )
        _, self._c, self.residual = ticks.walk(
            self._first, last, terms, _DEEP if deep else _SHALLOW
        )

    @staticmethod
    def seconds(ticks: Ticks, most: float, terms: int, values: int, deep: bool) -> float:
        first, last = _rows(ticks, most, deep)
        summing = values * (last - first) * (2e-7 + 1e-10 * terms)
        return ticks.walk_seconds(first, last, terms) + summing

    def more_than(self, up_times: Floats) -> Floats:
        """P(N(u) > k), with a row for each u."""
        n = np.arange(self._first + 1, self._first + len(self._c))
        means = (self._pace * x[:, None] for x in _blocks(up_times, len(n)))
        found: Floats = np.vstack([self._c[0] + gammainc(n, x) @ self._c[1:] for x in means])
        return found


def _rows(ticks: Ticks, most: float, deep: bool) -> tuple[int, int]:
    """The n that is sure to be reached if the total is up to `most`, and one that is not."""
    least, mean = (ticks.up_pace * u for u in (ticks.within - most, ticks.within))
    spread, more = (40, 220) if deep else (12, 40)
    return int(max(least - 10 * math.sqrt(least), 0)), int(mean + spread * mean**0.5) + more


class Squares:
    """A chain with N as its count, from the polynomials of its `start` and of one up `tick`.

    `since` is the up time that has passed at that start.
    """

    is_deep = True

    def __init__(self, ticks: Ticks, start: Floats, tick: Floats, since: float = 0.0) -> None:
        self._pace, self._start, self._tick, self._since = ticks.up_pace, start, tick, since
        self._h, size = math.ldexp(ticks.within, -_doublings(ticks)), tick.shape[1]
        step = self._short(counting.uncounted(np.eye(size)), np.full(size, self._h))
        self._powers, self.residual = counting.Powers(step, len(tick)), 0.0

    @classmethod
    def of_up_states(cls, ticks: Ticks, terms: int) -> "Squares":
        """With each outage passed in no time, the up states are such a chain."""
        down, onward = ticks.down, ticks.step[np.flatnonzero(ticks.down)]
        chances = np.vstack([ticks.start, ticks.step[np.flatnonzero(~down)].toarray()])
        found = np.zeros((terms, len(chances), len(chances)))
        for term in found:
            term[:, :-1], term[:, -1] = chances[:, ~down], chances[:, down].sum(axis=1)
            chances = chances[:, down] @ onward
            chances[chances < 1e-300] = 0
        return cls(ticks, found[:, :1], found[:, 1:])

    @staticmethod
    def seconds(ticks: Ticks, terms: int, values: int) -> float:
        """Those of `of_up_states`."""
        size, doublings = int((~ticks.down).sum()), _doublings(ticks)
        if not size or (doublings + 6) * terms * size**2 + size * len(ticks.down) > _NUMBERS:
            return math.inf
        outages = terms * (3e-5 + 1e-9 * size * ticks.step.nnz)
        squares = (doublings + _TERMS) * counting.seconds(size, size, terms)
        return outages + squares + (doublings / 2 + _TERMS) * counting.seconds(values, size, terms)

    def more_than(self, up_times: Floats) -> Floats:
        """P(N(u) > k), with a row for each u."""
        blocks = _blocks(up_times - self._since, self._start.size)
        return np.vstack([self._block(x) for x in blocks])

    def _block(self, times: Floats) -> Floats:
        steps, rest = np.divmod(times, self._h)
        rows = self._short(self._start.repeat(len(steps), axis=1), rest)
        for bit in range(int(steps.max()).bit_length()):
            steps, odd = np.divmod(steps, 2)
            if odd.any():
                rows[:, odd > 0] = counting.then(rows[:, odd > 0], self._powers[bit], len(rows))
        gaps = rows[:, :, :-1].sum(axis=(0, 2)) + rows[-1, :, -1] - 1
        self.residual = max(self.residual, float(abs(gaps).max()))
        return rows[:, :, -1].T

    def _short(self, rows: Floats, times: Floats) -> Floats:
        """Each row after its own up time, of one step at most."""
        weights = poisson(self._pace * times).T[: _TERMS + 1, :, None]
        found = np.zeros((len(self._tick), *rows.shape[1:]))
        found[: len(rows)] = weights[0] * rows
        for weight in weights[1:]:
            found += weight * (rows := counting.then(rows, self._tick, len(found)))
        return found


def _doublings(ticks: Ticks) -> int:
    """Enough that even the rarest way to an outage has few of its ticks in one step."""
    return math.ceil(math.log2(max(ticks.up_pace * ticks.within / _SHORT, 32 * len(ticks.down))))


def settled(ticks: Ticks, most: float, terms: int, seconds: float) -> Squares | None:
    """The count as a chain of one state, or None if it has not settled within so many `seconds`.

    Once the start is forgotten, each up tick multiplies the generating function g(z) of N by the
    same series 1 + (z - 1) h(z). There h = c / g, with c(z) for the down ticks that follow one up
    tick. That is taken at two times, and kept only if both give the same answer. The division is
    sound while few outages have come, which is just when this way is needed.
    """
    ends = ticks.within - np.array([0, most])
    squares = 4 * (_doublings(ticks) + _TERMS) * counting.seconds(1, 1, terms)
    affordable = (seconds - squares) / ticks.walk_seconds(0, 1000, terms) * 1000
    mean = ticks.to_settle(longest := min(ticks.up_pace * ends[1] / 2, affordable)) / _EARLIER
    while mean < longest:
        last = int(mean + 12 * math.sqrt(mean)) + 40
        if (seconds := seconds - ticks.walk_seconds(0, last, terms) - squares) < 0:
            break
        g, c, residual = ticks.walk(0, last, terms, _DEEP)
        with np.errstate(all="ignore"):  # what overflows, fails the check
            early, late = (_as_one_state(ticks, g, c, x) for x in (_EARLIER * mean, mean))
            one, other = early.more_than(ends), late.more_than(ends)
            gap = float((abs(one - other) / (abs(other) + _DEEP / _SAME)).max())
        if gap <= _SAME:
            late.residual = max(late.residual, residual, gap)
            return late
        mean *= 2
    return None


def _as_one_state(ticks: Ticks, g: Floats, c: Floats, mean: float) -> Squares:
    """From the time at which so many up ticks are expected."""
    weights = poisson(np.array([mean]))[0, : len(g) - 1]
    n = len(weights)
    now, passed, h = weights @ g[:n], weights @ c[:n].cumsum(axis=0), weights @ c[1 : n + 1]
    for k in range(len(h)):
        h[k] = (h[k] - now[k:0:-1] @ h[:k]) / now[0]
    start, tick = np.stack([now, passed], 1), np.stack([-np.diff(h, prepend=1), h], 1)
    return Squares(ticks, start[:, None], tick[:, None], mean / ticks.up_pace)


def _blocks(values: Floats, numbers_each: int) -> list[Floats]:
    size = max(BLOCK // numbers_each, 1)
    return np.split(values, range(size, len(values), size))
