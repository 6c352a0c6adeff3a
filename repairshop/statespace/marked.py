"""The states and moves of a shop in which one failed machine is marked.

A marked state is a state of the shop and the place of that machine: its rank in the line, in
repair, or rebooting. The shop's own states come first, with their own moves. Each failure adds a
move from them that marks its machine, and the mark is lost when the machine's time is over.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from repairshop.errors import TooLargeError
from repairshop.model.expressions import Floats
from repairshop.statespace.clocks import Clock, ClockName, Timer
from repairshop.statespace.effects.journal import PAGE, Way
from repairshop.statespace.effects.paths import Paths, spread
from repairshop.statespace.graphs import reachable
from repairshop.statespace.marking import (
    AHEAD,
    ALL,
    HOLDERS,
    IN_REPAIR,
    OWN,
    PLAIN,
    REBOOTING,
    TIMED,
    WAITING,
    Replay,
)
from repairshop.statespace.orders import Ints
from repairshop.statespace.states import Flags, Indices
from repairshop.statespace.timing import Timing

_TIMERS = {WAITING: Timer.RETRIAL, IN_REPAIR: Timer.REPAIR}


class _Moves(NamedTuple):
    of_shop: Indices
    """The position in the shop's timing."""
    source: Indices
    target: Indices
    share: Floats
    own: Flags
    """Whether the marked machine's clock makes the move."""
    keeps: Flags
    """Whether it stays in its place, with a clock whose law is not exponential."""


class _Places:
    """Numbers the marked states of one type, from `first` on."""

    def __init__(self, timing: Timing, machine_type: int, first: int, *, to_start: bool) -> None:
        self.timing, self.type = timing, machine_type
        space, retrial = timing.space, timing.space.shop.retrial
        assert space.stories.journal, "the states must be listed with a journal"
        self.pages = [
            [step for step in page if step.machine_type == machine_type]
            for page in space.stories.journal.pages
        ]
        self.in_order = not (retrial and retrial.discipline == "each")
        gives_way = any(step.way is Way.GIVE_WAY for page in self.pages for step in page)
        self.into_repair = gives_way or not to_start
        waiting, in_repair, in_reboot = (
            getattr(space.states, name)[machine_type] for name in (WAITING, IN_REPAIR, "in_reboot")
        )
        self.counts = {WAITING: waiting, IN_REPAIR: in_repair}
        self._ranks = waiting if self.in_order else waiting.clip(max=1)
        self._reboot = self._ranks + (in_repair > 0) * self.into_repair
        counted = np.isin(np.arange(len(space)), timing.states)
        self.sizes = ((self._reboot + in_reboot) * counted).astype(np.int64)
        self._firsts = first + self.sizes.cumsum() - self.sizes

    def states(self) -> tuple[Indices, dict[str, Flags]]:
        """For each marked state, that of the shop, and whether the machine is in each place."""
        base, slot = spread(self.sizes)
        return base, self._where(base, slot)

    def moves(self) -> Iterator[_Moves]:
        """Those that mark a machine, and those of the marked states. A page at a time."""
        timing = self.timing
        page_of = timing.space.count(PAGE)[timing.moves]
        ranking = page_of.argsort(kind="stable")
        clocks = {place: self._clock(place) for place in _TIMERS}
        for moves in filter(len, np.split(ranking, 1 + np.flatnonzero(np.diff(page_of[ranking])))):
            which, slot = spread(self.sizes[timing.source[moves]])
            marked, unmarked = self._paths(moves[which], clocks), self._paths(moves, clocks)
            self._mark(marked, slot, clocks)
            steps = iter(self.pages[page_of[moves[0]]])
            yield self._ended(Replay(self.in_order).run(marked, unmarked, steps))

    def _clock(self, place: str) -> tuple[Flags, Ints]:
        """For each move, whether a clock of that place ends, and how many machines stay timed."""
        timing, name = self.timing, ClockName(_TIMERS[place], self.type)
        clock = timing.every_clock.get(name)
        timed = clock and clock.law.constant_rate is None
        return timing.ends(name), timing.left(name) if timed else 0 * timing.source

    def _paths(self, moves: Indices, clocks: dict[str, tuple[Flags, Ints]]) -> Paths:
        space, source = self.timing.space, self.timing.source[moves]
        paths = Paths(
            space.shop, space.states.take(source), moves.astype(np.int32), np.ones(len(moves))
        )
        for place, (_, holders) in clocks.items():
            paths[place, ALL], paths[place, HOLDERS] = self.counts[place][source], holders[moves]
        return paths

    def _mark(self, paths: Paths, slot: Indices, clocks: dict[str, tuple[Flags, Ints]]) -> None:
        """Put the machine in its place, and let chance say if the clock that ends is its own."""
        base = self.timing.source[paths.source]
        where = self._where(base, slot)
        paths[_FROM] = self._firsts[base] + slot
        paths[REBOOTING] = 1 - where[WAITING] - where[IN_REPAIR]
        for place, here in where.items():
            timed = here & (paths[place, HOLDERS] > 0)
            if place == WAITING and self.in_order:  # only the front of the line has a clock
                timed &= slot == 0
                paths[AHEAD] = (here & ~timed) * (slot - paths[place, HOLDERS])
            paths[place, TIMED], paths[place, PLAIN] = 1 * timed, 1 * (here & ~timed)
        for place in [IN_REPAIR] if self.in_order else _TIMERS:
            ends = 1 * clocks[place][0][paths.source]
            paths.pick(ends, paths[place, ALL], {(place, TIMED): place, (place, PLAIN): place})
            paths.add(OWN, paths[place])
        paths.add((WAITING, PLAIN), paths.pop(WAITING))  # its call may yet be refused

    def _ended(self, paths: Paths) -> _Moves:
        def tally(key: Any) -> Indices:
            return np.broadcast_to(paths[key], len(paths))

        moves = paths.source
        source, target = self.timing.source[moves], self.timing.target[moves]
        waiting, in_repair = (tally((x, TIMED)) + tally((x, PLAIN)) > 0 for x in _TIMERS)
        rank = tally(AHEAD) + tally((WAITING, PLAIN)) * tally((WAITING, HOLDERS)) * self.in_order
        slot = np.select(
            [waiting, in_repair & self.into_repair, tally(REBOOTING) > 0],
            [rank, self._ranks[target], self._reboot[target]],
            -1,
        )
        return _Moves(
            moves,
            np.where(tally(_FROM) > 0, tally(_FROM), source),
            np.where(slot < 0, target, self._firsts[target] + slot),
            paths.share,
            tally(OWN) > 0,
            tally((WAITING, TIMED)) + tally((IN_REPAIR, TIMED)) > 0,
        )

    def _where(self, base: Indices, slot: Indices) -> dict[str, Flags]:
        waiting = slot < self._ranks[base]
        return {WAITING: waiting, IN_REPAIR: ~waiting & (slot < self._reboot[base])}


_FROM = "the marked state", "that the move leaves"


class MarkedTiming(Timing):
    """The clocks of those states. The marked machine has its own, so that it keeps its phase.

    Args:
        types: Those whose failures are marked.
        to_start: Lose the mark when the repair starts, unless it can still be interrupted.
    """

    def __init__(
        self, timing: Timing, types: Sequence[int], max_states: int, *, to_start: bool
    ) -> None:
        self.space, self.clocks, self._of_shop = timing.space, timing.clocks, timing
        size, everyone = len(timing.space), list[_Places]()
        for machine_type in types:
            everyone.append(_Places(timing, machine_type, size, to_start=to_start))
            size += int(everyone[-1].sizes.sum())
        if size > max_states:
            raise TooLargeError(
                f"With the place of one marked machine, the shop has {size:,} states, and the "
                f"limit is {max_states:,.0f}. Use simulate, which has no limit on states, or raise "
                "max_states (--max-states)."
            )
        self._lay_out(everyone, size)
        every = np.arange(len(timing.moves))
        never = np.zeros(len(every), bool)
        parts = [_Moves(every, timing.source, timing.target, 1.0 + never, never, never)]
        parts += (moves for places in everyone for moves in places.moves())
        moves = _Moves(*map(np.concatenate, zip(*parts, strict=True)))
        reached = reachable(moves.source, moves.target, size, timing.states)
        self._moves = _Moves._make(column[reached[moves.source]] for column in moves)
        self.states, self.moves = np.flatnonzero(reached), np.arange(len(self._moves.source))
        self.source, self.target = (x.astype(np.int32) for x in self._moves[1:3])
        self.follows: Flags = self.moves >= len(every)
        """The moves that mark a machine, or that a marked state makes."""

    def _lay_out(self, everyone: Sequence[_Places], size: int) -> None:
        self.base: Indices = np.arange(size)
        """For each state, that of the shop."""
        self.machine_type, self.in_repair = np.full(size, -1), np.zeros(size, bool)
        """Of the marked machine."""
        self.twins: dict[ClockName, ClockName] = {}
        """For each clock of the marked machine, the like ones of the others."""
        self._has: dict[ClockName, Flags] = {}
        first = len(self.space)
        for places in everyone:
            base, where = places.states()
            span = slice(first, first := first + len(base))
            self.base[span], self.in_repair[span] = base, where[IN_REPAIR]
            self.machine_type[span] = places.type
            for place in [IN_REPAIR] if places.in_order else _TIMERS:
                clock = self.clocks.get(ClockName(_TIMERS[place], places.type))
                if clock and clock.law.constant_rate is None and where[place].any():
                    self.twins[own := ClockName(_TIMERS[place], ~places.type)] = clock.name
                    self._has[own] = np.zeros(size, bool)
                    self._has[own][span] = where[place]

    def __len__(self) -> int:
        return len(self.base)

    def weights(self, of_clock: Callable[[Clock], float]) -> Floats:
        return self._of_shop.weights(of_clock)[self._moves.of_shop] * self._moves.share

    def ends(self, name: ClockName) -> Flags:
        return self._part(name, self._of_shop.ends, self._moves.own) > 0

    def kept(self, name: ClockName) -> Ints:
        return self._part(name, self._of_shop.kept, self._moves.keeps)

    def counts(self, name: ClockName) -> Ints:
        if name in self.twins:
            return self._has[name].astype(np.int32)
        counts: Ints = self._of_shop.counts(name)[self.base] - self._has.get(_own(name), False)
        return counts

    def speeds(self, name: ClockName) -> Floats:
        return self._of_shop.speeds(self.twins.get(name, name))[self.base]

    def handed(self, name: ClockName) -> Ints:
        return self._of_shop.handed(self.twins.get(name, name))[self._moves.of_shop]

    def _part(self, name: ClockName, whole: Callable[[ClockName], Any], its_own: Flags) -> Ints:
        """Of a count over the shop's moves, the marked machine's part, or that of the others."""
        found: Ints = whole(self.twins.get(name, name))[self._moves.of_shop].astype(np.int32)
        own = name if name in self.twins else _own(name)
        if own not in self.twins:
            return found
        part: Ints = np.minimum(found, its_own & self._has[own][self.source])
        return part if name == own else found - part


def _own(name: ClockName) -> ClockName:
    return name._replace(which=~name.which)
