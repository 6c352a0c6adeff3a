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
from repairshop.statespace.clocks import ClockName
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
    dropped: tuple[int, ...]
    handed: tuple[int, ...]
    ended: int
    """The role of the clock that made the move, or -1."""


class Group:
    """The arrangements of its clocks in each state, and the matrices between them.

    Lives have two roles, and other clocks one. A machine that can return to standby carries a
    phase for both lives in both roles, so that it keeps its wear. Any other machine draws the phase
    of its operating life on promotion, which comes to the same and needs fewer states.
    """

    def __init__(self, timing: Timing, roles: Mapping[ClockName, Phases]) -> None:
        self.timing, self.names, self.laws = timing, list(roles), list(roles.values())
        self.carries_both = timing.displaced(self.names[0])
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
        timing, names = self.timing, self.names
        before, after = self.counts[:, timing.source], self.counts[:, timing.target]
        # With one phase, those that are kept make no difference, and many moves are then alike.
        idle = np.array([*map(timing.kept, names)]) * (np.array(self.orders) == 1)[:, None]
        gone = [*map(timing.dropped, names), *map(timing.handed, names)]
        ended = sum((role + 1) * timing.ends(name) for role, name in enumerate(names)) - 1
        return np.vstack([before - idle, after - idle, *gone, ended])

    def change(self, column: Sequence[int]) -> Change:
        roles = len(self.names)
        before, after, dropped, handed = (tuple(column[i * roles :][:roles]) for i in range(4))
        return Change(before, after, dropped, handed, column[-1])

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
        for role, number in enumerate(change.dropped):
            if number:
                matrix = matrix @ self._acting(
                    counts, {role: self._drop(role, counts[role], number)}
                )
                counts[role] -= number
        if any(change.handed):
            matrix = matrix @ self._exchange(counts, *change.handed)
            gained = change.handed[1] - change.handed[0]
            counts = [counts[0] + gained, counts[1] - gained]
        drawing = self.drawing(counts, change.after)
        check_moves(matrix.nnz * (drawing.nnz // drawing.shape[0]))
        return coo_array(matrix @ drawing)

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

    def _drop(self, role: int, clocks: int, number: int) -> csr_array:
        """A `number` of the `clocks`, picked at random, are discarded."""
        pool = self._pools[role]
        if number == clocks:
            return csr_array(np.ones((pool.size(clocks), 1)))
        each = (
            pool.remove(n, np.ones(self.orders[role])) for n in range(clocks, clocks - number, -1)
        )
        return reduce(lambda one, other: one @ other, each)

    def _exchange(self, counts: Sequence[int], displaced: int, promoted: int) -> csr_array:
        """So many machines, picked at random, leave each role for the other.

        Each is taken out before the others move and put in after them, so that none moves twice.
        """
        before = [counts[0] - displaced, counts[1] - promoted]
        after, matrix = before.copy(), csr_array(eye_array(self.size(before)))
        for role in [1] * promoted + [0] * displaced:
            other, order = 1 - role, self.orders[role]
            before[role] += 1
            ways = [(np.ones(order), self._phases[other].initial)]
            if self.carries_both:
                ways = [(phase, phase) for phase in np.eye(order)]
            terms = (
                self._acting(before, {role: self._pools[role].remove(before[role], picked)})
                @ matrix
                @ self._acting(after, {other: self._pools[other].add(after[other], lands)})
                for picked, lands in ways
            )
            matrix = reduce(lambda one, more: one + more, terms)
            after[other] += 1
            check_moves(matrix.nnz)
        return matrix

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
        if name.partner is None and phases.order > 1:
            yield Group(timing, {name: phases})
    for name in sorted({max(name, name.partner) for name in laws if name.partner}):
        roles = {role: laws.get(role, _NEVER) for role in (name, name.partner) if role}
        if any(phases.order > 1 for phases in roles.values()):
            yield Group(timing, roles)
