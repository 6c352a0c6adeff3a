"""Clocks that share their phases: those of one kind, or the two lives of one machine type."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, eye_array, kron
from scipy.special import comb

from repairshop.analytic.expansion.pool import Pool
from repairshop.analytic.laws.phases import Phases, erlang
from repairshop.errors import TooLargeError
from repairshop.model.expressions import Floats
from repairshop.statespace.clocks import LIVES, ClockName, Timer
from repairshop.statespace.states import Indices
from repairshop.statespace.timing import Timing

MAX_MOVES = 40_000_000

_NEVER = erlang(1, 0.0)  # for a life that never runs


def check_moves(count: int) -> None:
    if count > MAX_MOVES:
        raise TooLargeError(
            f"With the phases of its clocks, the shop has more than {MAX_MOVES:,} moves, which is "
            "the limit. Use simulate, which has no limit on states."
        )


class Change(NamedTuple):
    """What a move does to a group. The counts have an item for each role."""

    before: tuple[int, ...]
    after: tuple[int, ...]
    ended: int
    """The role of the clock that made the move, or -1."""
    restarted: bool


class Group:
    """The arrangements of its clocks in each state, and the matrices between them.

    Lives have two roles, and other clocks one. A machine that can return to standby carries a
    phase for both lives in both roles, so that it keeps its wear. Any other machine draws the phase
    of its operating life on promotion, which comes to the same and needs fewer states.
    """

    def __init__(self, timing: Timing, roles: Mapping[ClockName, Phases]) -> None:
        self.timing, self.names, self.laws = timing, list(roles), list(roles.values())
        self.carries_both = len(roles) == 2 and timing.displaced(self.names[0].machine_type)
        self.counts = np.array([timing.counts(name) for name in roles])
        orders = [law.order for law in self.laws]
        self.orders = [math.prod(orders)] * 2 if self.carries_both else orders

    def sizes(self) -> Floats:
        """The number of arrangements in each state."""
        counts, orders = self.counts[:, self.timing.states], np.array(self.orders)[:, None]
        with np.errstate(over="ignore"):
            sizes: Floats = comb(counts + orders - 1, counts).prod(axis=0).round()
        return sizes

    def changes(self) -> Indices:
        """A column for each move, which `change` reads."""
        timing = self.timing
        before, after = self.counts[:, timing.source], self.counts[:, timing.target]
        # With one phase, only the difference matters, and many moves are then alike.
        idle = np.maximum(np.minimum(before, after) - 1, 0) * (np.array(self.orders) == 1)[:, None]
        ended = sum((role + 1) * timing.ends(name) for role, name in enumerate(self.names)) - 1
        return np.vstack([before - idle, after - idle, ended, timing.restarts(self.names[0])])

    def change(self, column: Sequence[int]) -> Change:
        roles = len(self.names)
        return Change(tuple(column[:roles]), tuple(column[roles:-2]), column[-2], bool(column[-1]))

    def held(self) -> Indices:
        """The counts in each state, but no more than 1 in a role that has one phase."""
        counts = self.counts[:, self.timing.states]
        return np.where(np.array(self.orders)[:, None] == 1, counts.clip(max=1), counts)

    def carry(self, change: Change) -> coo_array:
        """From each arrangement before a move to those after it, with the rate of a phase's end."""
        counts = list(change.before)
        matrix = csr_array(eye_array(self.size(counts)))
        if (role := change.ended) >= 0:
            ending = self._pools[role].remove(counts[role], self._phases[role].exits)
            matrix = self._acting(counts, {role: ending})
            counts[role] -= 1
        if change.restarted:  # from every arrangement to every one in which new clocks can start
            matrix, counts = csr_array(matrix.sum(axis=1)[:, None]), [0]
            check_moves(matrix.nnz * self.drawing(counts, change.after).nnz)
        for role, wanted in enumerate(change.after):
            while counts[role] > wanted:
                matrix = matrix @ self._handover(counts, role)
                counts[role], counts[1 - role] = counts[role] - 1, counts[1 - role] + 1
        return coo_array(matrix @ self.drawing(counts, change.after))

    def drawing(self, before: Sequence[int], after: Sequence[int]) -> csr_array:
        """New clocks make up the counts."""
        drawn = {}
        for role, (pool, phases) in enumerate(zip(self._pools, self._phases, strict=True)):
            if adding := [pool.add(n, phases.initial) for n in range(before[role], after[role])]:
                drawn[role] = reduce(lambda one, other: one @ other, adding)
        return self._acting(before, drawn)

    def steps(self, counts: Sequence[int], role: int) -> coo_array:
        """The rates at which the clocks of a role change phase, at speed 1."""
        stepping = self._pools[role].step(counts[role], self._phases[role].steps)
        return coo_array(self._acting(counts, {role: stepping}))

    def size(self, counts: Sequence[int]) -> int:
        return math.prod(pool.size(n) for pool, n in zip(self._pools, counts, strict=True))

    def unrank(self, role: int, states: Indices, places: Indices) -> tuple[Indices, Indices]:
        """Take a role off the end of places in blocks. That gives its count in each phase."""
        clocks = self.counts[role, states].astype(np.int64)
        sizes = comb(clocks + self.orders[role] - 1, clocks).round().astype(np.int64)
        return places // sizes, self._pools[role].arrangements(clocks, places % sizes)

    @cached_property
    def _pools(self) -> list[Pool]:
        most = self.held().max(axis=1).tolist()
        return [Pool(k, n + 2 * (k == 1)) for k, n in zip(self.orders, most, strict=True)]

    @cached_property
    def _phases(self) -> list[Phases]:
        if not self.carries_both:
            return self.laws
        one, other = self.laws
        initial = np.outer(one.initial, other.initial).ravel()
        first = kron(one.steps, eye_array(other.order), format="csr")
        second = kron(eye_array(one.order), other.steps, format="csr")
        return [
            Phases(initial, csr_array(first), one.exits.repeat(other.order)),
            Phases(initial, csr_array(second), np.tile(other.exits, one.order)),
        ]

    def _handover(self, counts: Sequence[int], role: int) -> csr_array:
        """A machine, picked at random, leaves this role for the other."""
        other, order = 1 - role, self.orders[role]

        def moving(picked: Floats, lands: Floats) -> csr_array:
            leaving = self._pools[role].remove(counts[role], picked)
            joining = self._pools[other].add(counts[other], lands)
            return self._acting(counts, {role: leaving, other: joining})

        if not self.carries_both:
            return moving(np.ones(order), self._phases[other].initial)
        phases = (np.eye(1, order, phase).ravel() for phase in range(order))
        return reduce(lambda one, more: one + more, (moving(phase, phase) for phase in phases))

    def _acting(self, counts: Sequence[int], by_role: Mapping[int, csr_array]) -> csr_array:
        """Matrices for some of the roles, as one for the whole group."""
        factors = [
            by_role[role] if role in by_role else eye_array(pool.size(counts[role]))
            for role, pool in enumerate(self._pools)
        ]
        return csr_array(reduce(lambda one, other: kron(one, other, format="csr"), factors))


def groups_of(timing: Timing, laws: Mapping[ClockName, Phases]) -> Iterator[Group]:
    """The groups that have more than one phase. `laws` has the phases of every clock that runs."""
    for name, phases in laws.items():
        if name.kind not in LIVES and phases.order > 1:
            yield Group(timing, {name: phases})
    for machine_type in range(len(timing.space.shop.machines)):
        names = ClockName(Timer.LIFE, machine_type), ClockName(Timer.STANDBY_LIFE, machine_type)
        roles = {name: laws.get(name, _NEVER) for name in names}
        if any(phases.order > 1 for phases in roles.values()):
            yield Group(timing, roles)
