"""The rules applied: every move out of a batch of states, and what happens in each."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from repairshop.model.expressions import Floats
from repairshop.model.shop import Shop
from repairshop.statespace.clocks import Clock, clocks
from repairshop.statespace.effects import cohorts
from repairshop.statespace.effects.endings import Outcome, follow, outcomes
from repairshop.statespace.effects.firing import RETURNS
from repairshop.statespace.effects.journal import Journal
from repairshop.statespace.effects.paths import Paths
from repairshop.statespace.effects.station import just_failed
from repairshop.statespace.orders import Ints
from repairshop.statespace.search.keys import Keys, Packing
from repairshop.statespace.states import Flags, States

__all__ = ["CAUSE", "RETURNS", "WAITS", "Moves", "Stories", "causes", "joined", "moves_from"]

WAITS = "failures that wait"
CAUSE = "the position of the clock and the outcome in `causes`"


class Moves(NamedTuple):
    """One entry for each way of leaving each state. A move may lead back to its source."""

    source: Ints
    target: Keys
    """The key of the next state or, in a state space, its number."""
    story: Ints
    """The number, in `Stories`, of what happens on the way."""
    share: Floats
    """Its chance, given its cause. That is below 1 only with switching or the user's events."""


class Stories:
    """Numbers what can happen in a move: its cause, and how much it adds to each count.

    The counts are the rates by their names, `WAITS`, `RETURNS`, and what becomes of clocks. With a
    `journal`, one more is the `PAGE` of it.
    """

    def __init__(self, journal: Journal | None = None) -> None:
        self.journal = journal
        self._numbers: dict[frozenset[tuple[Hashable, int]], int] = {}

    def __len__(self) -> int:
        return len(self._numbers)

    def counts(self, key: Hashable) -> Ints:
        """What each story adds to one count."""
        return np.array([dict(story).get(key, 0) for story in self._numbers], np.int32)

    def number(self, counts: Mapping[Hashable, Any], size: int) -> Ints:
        """The story of each of `size` moves. A count is an array, or one number for them all."""
        fixed = [(key, int(x)) for key, x in counts.items() if not np.ndim(x) and x]
        varying = {key: x for key, x in counts.items() if np.ndim(x) and x.any()}
        code, span = np.zeros(size, np.int64), 1
        for column in varying.values():
            base = int(column.max()) + 1
            code, span = code * base + column, span * base
            if span > max(size, 1000):
                code, span = np.unique(code, return_inverse=True)[1], size
        example, numbers = np.full(span, -1), np.empty(span, np.int32)
        example[code] = np.arange(size)
        codes = np.flatnonzero(example >= 0)
        columns = [column[example[codes]].tolist() for column in varying.values()]
        for one, *row in zip(codes.tolist(), *columns, strict=True):
            story = frozenset([*fixed, *(x for x in zip(varying, row, strict=True) if x[1])])
            numbers[one] = self._numbers.setdefault(story, len(self._numbers))
        return numbers[code]


def causes(shop: Shop, states: States, some: Sequence[Clock]) -> Iterator[tuple[Clock, Outcome]]:
    """Each outcome of each of the clocks, in an order that depends on the shop alone."""
    for clock in some:
        for outcome in outcomes(shop, states, clock):
            yield clock, outcome


def moves_from(
    shop: Shop, states: States, packing: Packing, live: Flags | bool, stories: Stories | None = None
) -> Moves:
    """Let each running clock end, with each outcome that has a chance, in the `live` states."""
    none, names = np.empty(0, np.int32), cohorts.followed(shop)
    parts = [Moves(none, packing.no_keys, none, np.empty(0))]
    timers = clocks(shop, states, live)
    followed = [clock for clock in timers if clock.name in names and stories is not None]
    for cause, (clock, outcome) in enumerate(causes(shop, states, timers)):
        source = np.flatnonzero(live & clock.can_end & (outcome.chance > 0)).astype(np.int32)
        if source.size:
            paths = Paths(shop, states.take(source), source, np.ones(source.size))
            paths.journal = None if stories is None else stories.journal
            cohorts.enrol(paths, followed, clock.name)
            paths = follow(paths, clock.name, outcome)
            cohorts.account(paths, followed)
            story = none if stories is None else stories.number(_counts(paths, cause), len(paths))
            parts.append(Moves(paths.source, packing.pack(paths.states), story, paths.share))
    return joined(parts)


def _counts(paths: Paths, cause: int) -> dict[Hashable, Any]:
    """The tallies that outlast a move."""
    counts = {
        key: x
        for key, x in paths.tallies.items()
        if not isinstance(key, tuple) or key[0] in cohorts.LASTING
    }
    waits = sum(paths[just_failed(i)] for i in range(len(paths.shop.machines)))
    return counts | {CAUSE: cause, WAITS: waits}


def joined(parts: Sequence[Moves]) -> Moves:
    """Several tables of moves as one."""
    return Moves(*map(np.concatenate, zip(*parts, strict=True)))
