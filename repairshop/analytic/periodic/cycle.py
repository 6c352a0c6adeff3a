"""One period of a calendar, as the stages that a chain goes through.

In stage k the chain runs for the time L[k] with the generator Q[k] of one mode, and then jumps by
the chances J[k] into the mode of the next. So a whole period takes the probabilities p to p M, with

    M = exp(Q[1] L[1]) J[1] exp(Q[2] L[2]) J[2] ...
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import coo_array, csr_array

from repairshop.analytic.transient import squaring
from repairshop.analytic.transient.chain import Chain
from repairshop.errors import SolverError
from repairshop.model.calendar.shifts import Calendar
from repairshop.model.expressions import Floats
from repairshop.statespace.graphs import moves_only
from repairshop.statespace.states import Flags, Indices

OUT = 0
"""With targets, the one state that stands for them all. It belongs to both modes."""

_MOST_KEPT = 2**26  # numbers in the matrices that one mode keeps


class Mode:
    """The states on shift, or those off shift, and the chain among them."""

    def __init__(self, rates: csr_array, states: Indices) -> None:
        self.states, self.rates = states, csr_array(rates[states][:, states])
        with np.errstate(all="ignore"):
            self.chain = Chain(self.rates)
        if not np.isfinite(self.chain.pace):
            raise SolverError("A rate is too large for floating point.")
        self.matrices = lru_cache(max(_MOST_KEPT // len(states) ** 2, 4) // 2)(self._matrices)

    def _matrices(self, length: float) -> tuple[Floats, Floats]:
        """exp(Q t) at t = `length`, and its mean up to then."""
        size = len(self.states)
        return squaring.advance(self.chain, np.eye(size), np.full(size, length))


@dataclass(frozen=True, eq=False)
class Stage:
    start: float
    length: float
    mode: Mode
    jump: csr_array
    """From the states of this mode to those of the next stage."""
    changes: bool
    """Whether the next has the other mode. Only at the end of the period may it not."""


class Cycle:
    """The stages of a chain whose entries between its two modes are the jumps, at any one rate.

    Args:
        off: The states that are off shift.
        start: The probabilities at time 0.
        target: If given, these states, which must have no moves, become the one state `OUT`.
    """

    def __init__(
        self,
        rates: coo_array,
        off: Flags,
        calendar: Calendar,
        start: Floats,
        target: Flags | None = None,
    ) -> None:
        self.calendar, self.period = calendar, calendar.period
        jumps = off[rates.row] != off[rates.col]
        data, self.chances = np.where(jumps, 0.0, rates.data), np.where(jumps, rates.data, 0.0)
        """Of each entry of the given rates, at a jump. It is 0 for the entries that are rates."""
        self.jump_rates = np.maximum(np.bincount(rates.row, self.chances, len(off)), 1e-308)
        """For each of the given states, what its entries at a jump add up to."""
        self.chances /= self.jump_rates[rates.row]
        place, absorbing = np.arange(len(off)), np.zeros(0, int)
        if target is not None:
            place, absorbing = np.where(target, OUT, np.cumsum(~target)), np.array([OUT])
            off = np.append(False, off[~target])
        self.off, self.size = off, len(off)
        self.start = np.bincount(place, start, self.size).astype(float)
        row, column, shape = place[rates.row], place[rates.col], (self.size, self.size)
        self.rates = moves_only(coo_array((data, (row, column)), shape))
        """Those within the modes."""
        row, column = np.append(row[jumps], absorbing), np.append(column[jumps], absorbing)
        chances = np.append(self.chances[jumps], np.ones(len(absorbing)))
        self.jumps = csr_array((chances, (row.astype(np.int32), column.astype(np.int32))), shape)
        self.modes = [
            Mode(self.rates, np.union1d(np.flatnonzero(off == which), absorbing))
            for which in (False, True)
        ]

    @cached_property
    def stages(self) -> list[Stage]:
        return list(self._stages())

    @property
    def first(self) -> Indices:
        """The states of the first stage."""
        return self.stages[0].mode.states

    @property
    def widest(self) -> int:
        """The number of states in the larger mode."""
        return max(len(mode.states) for mode in self.modes)

    def _stages(self) -> Iterator[Stage]:
        stretches, modes = self.calendar.stretches, self.modes
        leaving = [self.jumps[modes[i].states][:, modes[1 - i].states] for i in (0, 1)]
        for stretch, after in zip(stretches, (*stretches[1:], stretches[0]), strict=True):
            mode, changes = modes[stretch.off], stretch.off != after.off
            jump = leaving[stretch.off] if changes else _identity(len(mode.states))
            # Lengths that differ by rounding alone share their matrices.
            yield Stage(stretch.start, float(f"{stretch.length:.14g}"), mode, jump, changes)

    def matrix(self) -> Floats:
        """M, on the states of the first stage."""
        whole = np.eye(len(self.first))
        for stage in self.stages:
            whole = squaring.product(whole, stage.mode.matrices(stage.length)[0]) @ stage.jump
        return whole

    def dense_seconds(self) -> float:
        """The rough cost of `matrix`."""
        kinds = {(stage.mode, stage.length) for stage in self.stages if stage.mode.chain.pace}
        each = (squaring.seconds(mode.chain, np.array([length])) for mode, length in kinds)
        product = squaring.product_seconds(self.widest, self.widest)
        return 4 * sum(each) + (len(self.stages) + 6 * len(kinds)) * product


def _identity(size: int) -> csr_array:
    places = np.arange(size, dtype=np.int32)
    return csr_array((np.ones(size), (places, places)))
