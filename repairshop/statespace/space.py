"""The reachable states of a shop and the moves between them, for any time laws."""

from collections.abc import Callable, Collection, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from repairshop.errors import RepairShopError
from repairshop.model.base import Part
from repairshop.model.calendar.shifts import Shifts
from repairshop.model.expressions import Floats
from repairshop.model.laws import Law
from repairshop.model.shop import Coverage, Shop
from repairshop.statespace.clocks import Clock, clocks
from repairshop.statespace.effects import cohorts
from repairshop.statespace.effects.endings import Outcome, start
from repairshop.statespace.effects.journal import Journal
from repairshop.statespace.moves import CAUSE, Moves, Stories, causes, moves_from
from repairshop.statespace.orders import Ints
from repairshop.statespace.readings import is_up
from repairshop.statespace.search.frontier import Search
from repairshop.statespace.search.keys import Cramped, Packing, locate
from repairshop.statespace.states import Flags, Indices, States, total

MOST_STATES = 2_000_000_000  # states are numbered in 32 bits


@dataclass(frozen=True, eq=False)
class StateSpace:
    """The states that can be reached from the start, and all their moves."""

    shop: Shop
    states: States
    moves: Moves
    stories: Stories
    start: Floats
    """The chances of the first few states at time 0. Only instant events make it more than one."""
    opening: Collection[Hashable]
    """The counts, such as the rates of events, to which time 0 itself would add."""
    goes_on: Callable[[Shop, States], Flags | bool]
    """Tells the states that were searched for their moves."""

    def __len__(self) -> int:
        return len(self.states)

    @cached_property
    def up(self) -> Flags:
        return is_up(self.shop, self.states)

    @property
    def outages(self) -> Flags:
        """The moves that take the system down."""
        return self.up[self.moves.source] & ~self.up[self.moves.target]

    @property
    def clocks(self) -> list[Clock]:
        """They are worked out anew each time, since they take much memory."""
        return clocks(self.shop, self.states, self.goes_on(self.shop, self.states))

    @property
    def causes(self) -> list[tuple[Clock, Outcome]]:
        return list(causes(self.shop, self.states, self.clocks))

    @property
    def cause(self) -> Ints:
        """For each move, the position in `causes` of its clock and its outcome."""
        return self.count(CAUSE)

    def count(self, key: Hashable) -> Ints:
        """What each move adds to a count of `Stories`, such as "failure_rate", or to outages."""
        if key == "outage_rate" and self.shop.has_up:  # or else it is an event's
            return self.outages.astype(np.int32)
        return self.stories.counts(key)[self.moves.story]

    def weights(self, of_clock: Callable[[Clock], float]) -> Floats:
        """For each move, `of_clock` × the number of its clocks × their speed × its chance.

        With the rates of exponential clocks, these are the rates of the moves. A clock that makes
        no move is never asked about.
        """
        weights, cause_of = self.moves.share.copy(), self.cause
        for cause, (clock, outcome) in enumerate(causes(self.shop, self.states, self.clocks)):
            if (which := np.flatnonzero(cause_of == cause)).size:
                by_state = of_clock(clock) * clock.count * clock.speed * outcome.chance
                weights[which] *= by_state[self.moves.source[which]]
        return weights

    def refilled(self, shop: Shop) -> "StateSpace":
        """The state space of another shop: this one again, if only rates and chances differ."""
        if _outline(shop) != _outline(self.shop):
            raise ValueError("The shops differ in a count, a threshold, an option or a zero.")
        other = replace(self, shop=shop)
        if _rules(shop) == _rules(self.shop):
            return other
        with suppress(RepairShopError, Cramped):
            if np.array_equal(other.up, self.up) and (retraced := other._retraced()):
                return retraced
        raise ValueError("The rules of the shops lead to different moves.")

    def _retraced(self) -> "StateSpace | None":
        """With the chances that its rules now give, if they give the same moves."""
        shop, states, moves = self.shop, self.states, self.moves
        packing = Packing(shop, states.orders, states.own.min(axis=1), states.own.max(axis=1))
        keys, first = packing.pack(states), start(shop, states.orders)
        starts, where = np.unique(packing.pack(first.states), return_inverse=True)
        new = moves_from(shop, states, packing, self.goes_on(shop, states), self.stories)
        if len(new.source) != len(moves.source) or len(starts) != len(self.start):
            return None
        old = moves._replace(target=keys[moves.target])
        ours, theirs = _ranking(old), _ranking(new)
        places, known = locate(keys[: len(starts)], starts)
        fields = ("source", "target", "story")
        if not known.all() or any(
            (getattr(old, f)[ours] != getattr(new, f)[theirs]).any() for f in fields
        ):
            return None
        share = np.empty(len(ours))
        share[ours] = new.share[theirs]
        chances = np.bincount(where, first.share).astype(float)[places]
        return replace(self, moves=moves._replace(share=share), start=chances)


def _ranking(moves: Moves) -> Indices:
    _, targets = np.unique(moves.target, return_inverse=True)
    return np.lexsort(np.vstack([targets, moves.story, moves.source]))


def explore(
    shop: Shop,
    *,
    max_states: int,
    watch: Callable[[States], None] | None = None,
    until_outage: bool = False,
    below: int | None = None,
    journal: bool = False,
) -> StateSpace:
    """Search breadth first from the start.

    `watch` sees every state once, soon after it is found, and may raise to give up.
    With `until_outage`, the search stops at states in which the system is down: they are listed,
    but have no moves. With `below`, it stops in the same way where that many machines have failed.
    With `journal`, each story says what its moves do to single machines.
    """
    goes_on, first = partial(_goes_on, until_outage, below), start(shop)
    search = Search(
        shop, first.states, partial(goes_on, shop), max_states, Journal() if journal else None
    )
    states, moves = search.run(watch)
    opening = [key for key, count in first.tallies.items() if np.any(count)]
    chances = np.bincount(search.firsts, first.share).astype(float)
    return StateSpace(shop, states, moves, search.stories, chances, opening, goes_on)


def _goes_on(until_outage: bool, below: int | None, shop: Shop, states: States) -> Flags | bool:
    live = is_up(shop, states) if until_outage else True
    return live if below is None else live & (total(states.failed) < below)


def _rules(shop: Shop) -> object:
    """All that the shares of the moves depend on."""
    rules = shop.rules if shop.has_rules else ()
    return [shop.switching, *((rule.key, rule.given, rule.parameters) for rule in rules)]


def _outline(value: object) -> object:
    """All that the states and moves depend on. Of a rate or a speed, that is whether it is 0."""
    match value:
        case Law():
            return value.constant_rate == 0
        case Coverage():
            return value.probability > 0, value.probability < 1, _outline(value.reboot)
        case Shifts():
            return value.speed > 0, [stretch.off for stretch in value.calendar("hours").stretches]
        case Part():
            followed = cohorts.followed(value) if isinstance(value, Shop) else None
            return [followed, *(_outline(field) for _, field in value)]
        case Mapping():
            return [(key, _outline(item)) for key, item in value.items()]
        case tuple() | list():
            return [_outline(item) for item in value]
        case float():
            return value > 0
    return value
