"""The time for which a chain is down between 0 and T, by uniformization with two clocks.

One Poisson clock ticks only while the chain is up, at the pace L, and one only while it is down, at
the pace D. The total exceeds x if and only if the down time reaches x before the up time reaches
T - x. So with N(u) for the down ticks that are made before the up time reaches u,

    P(total > x) = sum over k of Poisson(k; D x) P(N(T - x) > k).

Only about D x terms count, however long T is. No term is negative. `_Lattice` finds the law of N
tick by tick, and `_Squares` with work that grows only with the logarithm of L T.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.special import gammainc

from repairshop.analytic.tails import counting
from repairshop.analytic.tails.curve import Curve
from repairshop.analytic.transient.chain import LIMIT
from repairshop.analytic.transient.solve import TOLERANCE
from repairshop.analytic.transient.uniformization import poisson
from repairshop.errors import SolverError, TooLargeError
from repairshop.model.expressions import Floats
from repairshop.statespace.states import Flags

_NUMBERS, _BLOCK = 2e8, 2**22  # the most that a method keeps, and that one block of values has
_SHALLOW, _SAFE = 1e-30, 1e-14  # a chance that may be dropped, and an answer that does not miss it
_SHORT, _TERMS = 1 / 8, 12  # the ticks that the shortest step expects, and the most that it has


class _Ticks:
    """The chances of one tick, in the four blocks between the states up and down."""

    def __init__(self, rates: csr_array, down: Flags, start: Floats, within: float) -> None:
        leaving = rates.sum(axis=1)
        if not np.isfinite(leaving).all():
            raise SolverError("A rate is too large for floating point.")
        self.up_pace, self.down_pace = (
            max(leaving[x].max(initial=0), 1 / within) for x in (~down, down)
        )
        pace = np.where(down, self.down_pace, self.up_pace)
        self.step = csr_array(diags_array(1 / pace) @ (rates + diags_array(pace - leaving)))
        self.down, self.start, self.within = down, start, within


class _Lattice:
    """c[n, k] is the chance that down tick k + 1 comes after just n up ticks. Then

        P(N(u) > k) = sum over n of c[n, k] P(Poisson(L u) >= n).

    Unless it is `deep`, it drops what has a chance below `_SHALLOW`, which makes it much narrower.
    """

    @staticmethod
    def rows(ticks: _Ticks, most: float, deep: bool) -> tuple[int, int]:
        """The n that is sure to be reached if the total is up to `most`, and one that is not."""
        least, mean = (ticks.up_pace * u for u in (ticks.within - most, ticks.within))
        spread, more = (40, 220) if deep else (12, 40)
        return int(max(least - 10 * math.sqrt(least), 0)), int(mean + spread * mean**0.5) + more

    @classmethod
    def seconds(cls, ticks: _Ticks, most: float, terms: int, values: int, deep: bool) -> float:
        first, last = cls.rows(ticks, most, deep)
        if (last - first + 3 * len(ticks.down)) * terms > _NUMBERS:
            return math.inf
        each = 1e-8 + 5e-10 * (ticks.step.nnz + 4 * len(ticks.down))
        summing = values * (last - first) * (2e-7 + 1e-10 * terms)
        return (last + terms) * 4e-5 + last * terms * each + summing

    def __init__(self, ticks: _Ticks, most: float, terms: int, deep: bool) -> None:
        self._ticks, (self._first, last) = ticks, self.rows(ticks, most, deep)
        self._c, self.is_deep = np.zeros((last - self._first + 1, terms)), deep
        order, ups = ticks.down.argsort(kind="stable"), int((~ticks.down).sum())
        step = ticks.step[order][:, order]
        up, down = csr_array(step[:ups].T), csr_array(step[ups:].T)
        p, least, dropped = ticks.start[order, None], 0, 0.0
        for made in range(last + terms):  # ticks of both kinds, of which least + j in p[:, j] down
            k = np.arange(least, least + p.shape[1])
            self._c[np.maximum(made - k - self._first, 0), k] += p[ups:].sum(axis=0)
            after = np.zeros((len(p), len(k) + 1))
            after[:, :-1] = up @ p[:ups]
            after[:, 1:] += down @ p[ups:]
            sums, k = after.sum(axis=0), np.append(k, k[-1] + 1)
            live = (sums > (1e-290 if deep else _SHALLOW)) & (k < terms) & (made - k < last)
            low, high = (live.argmax(), len(k) - live[::-1].argmax()) if live.any() else (0, 0)
            p, least = after[:, low:high], least + low
            dropped += sums[:low].sum() + sums[high:].sum()
            if low == high:
                break
        self.residual = abs(float(p.sum() + dropped) - 1)

    def more_than(self, up_times: Floats) -> Floats:
        """P(N(u) > k), with a row for each u."""
        n = np.arange(self._first + 1, self._first + len(self._c))
        size = max(_BLOCK // len(n), 1)
        means = np.split(self._ticks.up_pace * up_times[:, None], range(size, len(up_times), size))
        found: Floats = np.vstack([self._c[0] + gammainc(n, x) @ self._c[1:] for x in means])
        return found


class _Squares:
    """With each outage passed in no time, the up states are a chain with N as its count."""

    is_deep = True

    @staticmethod
    def seconds(ticks: _Ticks, most: float, terms: int, values: int, deep: bool) -> float:
        size, doublings = int((~ticks.down).sum()), _Squares._doublings(ticks)
        if not size or (doublings + 6) * terms * size**2 + size * len(ticks.down) > _NUMBERS:
            return math.inf
        outages = terms * (3e-5 + 1e-9 * size * ticks.step.nnz)
        squares = (doublings + _TERMS) * counting.seconds(size, size, terms)
        return outages + squares + (doublings / 2 + _TERMS) * counting.seconds(values, size, terms)

    @staticmethod
    def _doublings(ticks: _Ticks) -> int:
        """Enough that even the rarest way to an outage has few of its ticks in one step."""
        steps = max(ticks.up_pace * ticks.within / _SHORT, 32 * len(ticks.down))
        return math.ceil(math.log2(steps))

    def __init__(self, ticks: _Ticks, most: float, terms: int, deep: bool) -> None:
        self._ticks, self._terms, up = ticks, terms, np.flatnonzero(~ticks.down)
        self._tick, self._start = (
            self._up_again(ticks.step[up].toarray()),
            self._up_again(ticks.start[None]),
        )
        self._h = math.ldexp(ticks.within, -self._doublings(ticks))
        step = self._short(counting.uncounted(np.eye(len(up))), np.full(len(up), self._h))
        self._powers, self.residual = counting.Powers(step, terms), 0.0

    def more_than(self, up_times: Floats) -> Floats:
        size = max(_BLOCK // self._start.size, 1)
        return np.vstack(
            [self._block(x) for x in np.split(up_times, range(size, len(up_times), size))]
        )

    def _block(self, up_times: Floats) -> Floats:
        steps, rest = np.divmod(up_times, self._h)
        rows = self._short(self._start.repeat(len(steps), axis=1), rest)
        for bit in range(int(steps.max()).bit_length()):
            steps, odd = np.divmod(steps, 2)
            if odd.any():
                rows[:, odd > 0] = counting.then(rows[:, odd > 0], self._powers[bit], self._terms)
        gaps = rows[:, :, :-1].sum(axis=(0, 2)) + rows[-1, :, -1] - 1
        self.residual = max(self.residual, float(abs(gaps).max()))
        return rows[:, :, -1].T

    def _up_again(self, chances: Floats) -> Floats:
        """From rows of chances over all states to the first up state, and the ticks on the way."""
        down = self._ticks.down
        onward = self._ticks.step[np.flatnonzero(down)]
        found = np.zeros((self._terms, len(chances), (~down).sum() + 1))
        for term in found:
            term[:, :-1], term[:, -1] = chances[:, ~down], chances[:, down].sum(axis=1)
            chances = chances[:, down] @ onward
            chances[chances < 1e-300] = 0
        return found

    def _short(self, rows: Floats, times: Floats) -> Floats:
        """Each row after its own up time, of one step at most."""
        weights = poisson(self._ticks.up_pace * times).T[: _TERMS + 1, :, None]
        found = np.zeros((self._terms, *rows.shape[1:]))
        found[: len(rows)] = weights[0] * rows
        for weight in weights[1:]:
            found += weight * (rows := counting.then(rows, self._tick, self._terms))
        return found


_WAYS: dict[str, type[_Lattice | _Squares]] = {"uniformization": _Lattice, "squaring": _Squares}


class Total(Curve):
    """`scale` gives that of a curve, from the chance of any outage at all."""

    def __init__(
        self,
        rates: csr_array,
        down: Flags,
        start: Floats,
        within: float,
        method: str,
        scale: Callable[[float], float],
    ) -> None:
        self._ticks, self._asked = _Ticks(rates, down, start, within), method
        self.states, self._most, self._find_scale = len(down), -1.0, scale
        self.method, self._deep = "", False

    @cached_property
    def scale(self) -> float:  # type: ignore[override]
        return self._find_scale(float(self.beyond(np.zeros(1))[0]))

    def beyond(self, x: Floats) -> Floats:
        ticks, chances = self._ticks, np.zeros(len(x))
        if not len(x := x[x < ticks.within]):
            return chances
        if x[-1] > self._most:
            self._prepare(x)
        more, size = self._way.more_than(ticks.within - x), max(_BLOCK // self._terms(x), 1)
        for first in range(0, len(x), size):
            part = slice(first, min(first + size, len(x)))
            weights = poisson(ticks.down_pace * x[part])[:, : more.shape[1]]
            chances[part] = (weights * more[part, : weights.shape[1]]).sum(axis=1)
        if chances[len(x) - 1] < _SAFE and not self._way.is_deep:
            self._deep, self._most = True, -1.0
            chances[: len(x)] = self.beyond(x)
        self.residual = max(self.residual, self._way.residual)
        if not self.residual <= TOLERANCE:
            raise SolverError(
                f"The total by {self.method} fails its check: its residual is {self.residual:.1g}, "
                f"and at most {TOLERANCE:g} is accepted."
            )
        return chances.clip(max=1)

    def seconds(self, x: Floats) -> float:
        return min(self._costs(x.clip(max=self._ticks.within)).values())

    def _costs(self, x: Floats) -> dict[str, float]:
        sizes = float(x[-1]), self._terms(x), len(x), self._deep
        return {name: way.seconds(self._ticks, *sizes) for name, way in _WAYS.items()}

    def _terms(self, x: Floats) -> int:
        """P(N > k) falls with k, so what is cut off is small beside the rest of the sum."""
        mean = self._ticks.down_pace * float(x[-1])
        return int(mean + 8 * math.sqrt(mean)) + (12 if mean else 1)

    def _prepare(self, x: Floats) -> None:
        ticks, costs = self._ticks, self._costs(x)
        best = min(costs, key=costs.__getitem__)
        self.method = best if self._asked == "auto" else self._asked
        if costs[self.method] > LIMIT:
            cure = "Use simulate, or ask for a shorter period, or make the model smaller."
            raise TooLargeError(
                f"The {self.method} method would take too long for this total: it has "
                f"{self.states:,} states, about {ticks.up_pace * ticks.within:.0e} events in the "
                f"period, and {self._terms(x):.0e} within a total of {x[-1]:g}. "
                + (f"Use the {best} method." if costs[best] <= LIMIT else cure)
            )
        self._most = float(x[-1])
        self._way = _WAYS[self.method](ticks, self._most, self._terms(x), self._deep)
