"""The length of an episode in a shop with shifts, where it matters when in the period it begins.

With p(t) the long run at the time t of a period, B the rates of the births, and F(t, x) the chances
of staying inside from t to t + x, the births per period that last beyond x are

    the integral of p(t) B F(t, x) dt  +  the same for those that a change of shift sets off.

The integrand is smooth except where t or t + x meets a change. Between those points Gauss's rule
integrates it, on panels that are halved until their highest Legendre terms are negligible.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial import legendre
from scipy.sparse import csr_array

from repairshop.analytic.periodic.cycle import OUT, Cycle
from repairshop.analytic.tails.curve import Curve
from repairshop.analytic.tails.episodes import Episodes
from repairshop.analytic.transient import squaring
from repairshop.analytic.transient.chain import LIMIT
from repairshop.errors import SolverError, TooLargeError, UnsupportedError
from repairshop.model.expressions import Floats
from repairshop.statespace.states import Flags, Indices

_NODES, _WEIGHTS = legendre.leggauss(16)
_HIGHEST = np.linalg.inv(legendre.legvander(_NODES, 15))[-2:].T  # from values to those two terms
_NEGLIGIBLE = 1e-7  # as a share of the integral, whose error is nearer to the square of that
_GRADING, _MOST_ROUNDS = 8.0, 16
_SAME_INSTANT = 1e-12  # a time that ends this close to a change, in relative terms, ends after it
_NUMBERS, _MOST_STATES = 2**22, 3000  # in one block of vectors, and in one mode


class PassageInShifts(Curve):
    """`opening` is the long run of the shop's `cycle` as a period starts.

    `off` tells the episodes' states that are off shift, and `frequency` is that of the births.
    """

    method, per_doubling = "squaring", 2

    def __init__(
        self,
        episodes: Episodes,
        off: Flags,
        cycle: Cycle,
        opening: Floats,
        frequency: float,
        mean: float,
    ) -> None:
        if episodes.untimed.any():
            raise UnsupportedError(
                "With shifts, no exact method adds up the waits of a repair that can be "
                "interrupted. Use simulate."
            )
        inside = episodes.inside
        self._shop, self.states, self.scale = cycle, int(inside.sum()), mean
        self._own = own = Cycle(episodes.rates, off, cycle.calendar, np.zeros(len(inside)), ~inside)
        if (widest := max(own.widest, cycle.widest)) > _MOST_STATES:
            raise TooLargeError(
                f"With shifts, a tail takes dense matrices, and here they have {widest:,} rows. "
                f"The limit is {_MOST_STATES:,}. Use simulate, which has no limit on states."
            )
        births, place = episodes.births, np.where(inside, inside.cumsum(), OUT)
        jumps = cycle.off[births.row] != off[births.col]
        amounts = births.data / np.where(jumps, cycle.jump_rates[births.row], 1)
        ends, shape = (births.row, place[births.col]), (cycle.size, own.size)
        self._births, at_jumps = (
            csr_array((amounts * which / (frequency * cycle.period), ends), shape)
            for which in (~jumps, jumps)
        )
        self._flows = {x: squaring.Doublings(x.chain) for x in (*cycle.modes, *own.modes)}
        self._powers: list[Floats] = []
        self._starts, self._lengths = np.array([[x.start, x.length] for x in cycle.stages]).T
        self._off = np.array([stage.mode is cycle.modes[1] for stage in cycle.stages])
        self._openings = np.zeros((len(cycle.stages), cycle.size))
        self._at_changes = np.zeros((len(cycle.stages), own.size))
        """The births at the very start of each stage."""
        for k, stage in enumerate(cycle.stages):
            self._openings[k, stage.mode.states] = opening
            closing = opening @ stage.mode.matrices(stage.length)[0]
            born = stage.changes * closing @ at_jumps[stage.mode.states]
            self._at_changes[(k + 1) % len(cycle.stages)], opening = born, closing @ stage.jump
        self.scale = mean / (float(self._beyond(np.zeros(1))[0]) or 1)

    def beyond(self, x: Floats) -> Floats:
        if self.seconds(x) > 3 * LIMIT:
            raise TooLargeError(
                f"With shifts, {len(x):,} values of this tail would take too long. Use simulate, "
                "or ask for fewer."
            )
        return np.concatenate([self._beyond(some) for some in np.split(x, range(32, len(x), 32))])

    def seconds(self, x: Floats) -> float:
        own, stages = self._own, len(self._lengths)
        nodes, products = 8 * stages * len(_NODES), 40 + stages
        each = 0.02 + products * squaring.product_seconds(nodes // 2, own.widest)
        return 2 * own.dense_seconds() + len(x) * each

    def _beyond(self, x: Floats) -> Floats:
        if not len(x):
            return x
        which, stage = np.indices((len(x), len(self._lengths))).reshape(2, -1)
        at_changes = self._staying(self._at_changes[stage], stage, x[which] * (1 + _SAME_INSTANT))
        totals = np.bincount(which, at_changes)
        panels = np.array([(i, *panel) for i, one in enumerate(x) for panel in self._panels(one)])
        for _ in range(_MOST_ROUNDS):
            (which, stage), half = panels[:, :2].T.astype(int), panels[:, 3:] / 2
            offsets = panels[:, 2:3] + half * (_NODES + 1)
            nodes = stage.repeat(len(_NODES)), offsets.ravel(), x[which].repeat(len(_NODES))
            blocks = (np.array_split(y, 1 + len(y) * self._own.size // _NUMBERS) for y in nodes)
            values = np.concatenate([self._integrand(*y) for y in zip(*blocks, strict=True)])
            values = half * values.reshape(offsets.shape)
            sums = values @ _WEIGHTS
            about = totals + np.bincount(which, sums, len(x))
            rough = abs(values @ _HIGHEST).sum(axis=1) > _NEGLIGIBLE * about[which] + 1e-290
            totals = totals + np.bincount(which, sums * ~rough, len(x))
            if not rough.any():
                return totals.clip(max=1).astype(float)
            halves = panels[rough] * [1, 1, 1, 0.5]
            panels = np.vstack([halves, halves + halves[:, 3:] * [0, 0, 1, 0]])
        raise SolverError("The integral over a period of the shifts does not settle. Use simulate.")

    def _panels(self, x: float) -> Iterator[tuple[int, float, float]]:
        """The stage, start and width of each. They are narrow where quick changes may be."""
        pace = max(mode.chain.pace for mode in self._flows)
        meeting = (self._starts - x) % self._shop.period
        for k, (start, length) in enumerate(zip(self._starts, self._lengths, strict=True)):
            cuts = np.unique(np.append([0, length], (meeting - start).clip(0, length)))
            for low, width in zip(cuts[:-1], np.diff(cuts), strict=True):
                steps = math.ceil(math.log(max(pace * width / _GRADING, 1), _GRADING))
                near = _GRADING ** -np.arange(1.0, steps + 1)
                edges = low + width * np.unique([0, *near, *(1 - near), 1])
                yield from ((k, a, b) for a, b in zip(edges[:-1], np.diff(edges), strict=True))

    def _integrand(self, stage: Indices, offset: Floats, x: Floats) -> Floats:
        rows = self._run(self._shop, self._openings[stage], stage, offset) @ self._births
        rest = self._lengths[stage] - offset
        rows, staying = self._run(self._own, rows, stage, np.minimum(rest, x)), np.zeros(len(rows))
        later = rest < x
        staying[~later] = rows[~later, OUT + 1 :].sum(axis=1)
        rows, stage, following = rows[later], stage[later], (stage[later] + 1) % len(self._lengths)
        changes = self._off[stage] != self._off[following]
        rows[changes] = rows[changes] @ self._own.jumps
        staying[later] = self._staying(rows, following, (x - rest)[later])
        return staying

    def _staying(self, rows: Floats, stage: Indices, left: Floats) -> Floats:
        """How much of each row, at the start of its stage, is still inside after its time."""
        own, stage = self._own, stage.copy()
        self._through_stages(rows, stage, left)
        whole = np.flatnonzero(stage == 0)
        periods, left[whole] = np.divmod(left[whole], own.period)
        for power in self._periods(float(periods.max(initial=0))):
            periods, odd = np.divmod(periods, 2)
            due = np.ix_(whole[odd > 0], own.first)
            rows[due] = rows[due] @ power
        self._through_stages(rows, stage, left)
        staying: Floats = self._run(own, rows, stage, left)[:, OUT + 1 :].sum(axis=1)
        return staying

    def _through_stages(self, rows: Floats, stage: Indices, left: Floats) -> None:
        """Take the rows through whole stages while they have the time, up to the period's end."""
        stages = self._own.stages
        for k, this in enumerate(stages):
            due, after = np.flatnonzero((stage == k) & (left >= this.length)), (k + 1) % len(stages)
            moved = rows[np.ix_(due, this.mode.states)] @ this.mode.matrices(this.length)[0]
            rows[due], stage[due], left[due] = 0, after, left[due] - this.length
            rows[np.ix_(due, stages[after].mode.states)] = moved @ this.jump

    def _periods(self, most: float) -> list[Floats]:
        """The matrices of 1, 2, 4, ... periods, up to so many."""
        while 2 ** len(self._powers) <= most:
            last = self._powers[-1] if self._powers else None
            power = self._own.matrix() if last is None else squaring.product(last, last)
            self._powers.append(power / power.sum(axis=1, keepdims=True))
        return self._powers[: int(most).bit_length()]

    def _run(self, cycle: Cycle, rows: Floats, stage: Indices, times: Floats) -> Floats:
        """Each row after its time, which is within its stage."""
        for off, mode in enumerate(cycle.modes):
            due = np.flatnonzero(self._off[stage] == off)
            cells = np.ix_(due, mode.states)
            rows[cells] = self._flows[mode].advance(rows[cells], times[due])
        return rows
