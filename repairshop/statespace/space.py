"""The reachable states of a shop and the moves between them, for any time laws."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from repairshop.errors import TooLargeError
from repairshop.model.base import Part
from repairshop.model.expressions import Floats
from repairshop.model.laws import Law
from repairshop.model.shop import Coverage, Shop
from repairshop.statespace.clocks import Clock
from repairshop.statespace.events import Event, start
from repairshop.statespace.keys import Packing, Register
from repairshop.statespace.moves import Moves, causes, joined, moves_from
from repairshop.statespace.scouting import scout
from repairshop.statespace.states import Flags, States, is_up, total

MOST_STATES = 2_000_000_000  # states are numbered in 32 bits

_BATCH = 1 << 16  # states of one machine type whose moves are worked out together
_NARROW = 256  # a round with fewer states than this is mostly overhead
_PATIENCE = 6  # narrow rounds before each look ahead


@dataclass(frozen=True, eq=False)
class StateSpace:
    """The states that can be reached from state 0, which is the start, and all their moves."""

    shop: Shop
    states: States
    moves: Moves

    def __len__(self) -> int:
        return len(self.states)

    def having(self, event: Event) -> Flags:
        """The moves in which this happens."""
        return (self.moves.events & event.value) > 0

    def weights(self, of_clock: Callable[[Clock], float]) -> Floats:
        """For each move, `of_clock` × the number of its clocks × their speed × its chance.

        With the rates of exponential clocks, these are the rates of the moves. A clock that makes
        no move is never asked about.
        """
        weights = np.empty(len(self.moves.source))
        for cause, (clock, outcome) in enumerate(causes(self.shop, self.states)):
            if (which := np.flatnonzero(self.moves.cause == cause)).size:
                by_state = of_clock(clock) * clock.count * clock.speed * outcome.chance
                weights[which] = by_state[self.moves.source[which]]
        return weights

    def refilled(self, shop: Shop) -> "StateSpace":
        """The state space of another shop: this one again, if only laws and speeds differ."""
        if _outline(shop) == _outline(self.shop):
            return replace(self, shop=shop)
        raise ValueError("The shops differ in a count, a threshold, an option or a zero.")


def explore(
    shop: Shop,
    *,
    max_states: int,
    watch: Callable[[States], None] | None = None,
    until_outage: bool = False,
    below: int | None = None,
) -> StateSpace:
    """Search breadth first from the start.

    `watch` sees every state once, soon after it is found, and may raise to give up.
    With `until_outage`, the search stops at states in which the system is down: they are listed,
    but have no moves. With `below`, it stops in the same way where that many machines have failed.
    """

    def goes_on(states: States) -> Flags | bool:
        live = is_up(shop, states) if until_outage else True
        return live if below is None else live & (total(states.failed) < below)

    first = start(shop)
    packing = Packing(shop, first.orders)
    found = Register(packing.pack(first))
    batch_size = _BATCH // len(shop.machines)
    parts: list[Moves] = []
    narrow_rounds: deque[int] = deque(maxlen=_PATIENCE)  # the first state of each
    guesses = _NARROW
    done = watched = 0
    while done < len(found):
        if len(narrow_rounds) == _PATIENCE:
            known = len(found)
            latest = found.keys[narrow_rounds[0] :]
            guesses = max(guesses, 4 * len(latest))  # fewer would only find the latest again
            found.number(scout(shop, packing, latest, guesses, goes_on))
            guesses = min(max(8 * (len(found) - known), _NARROW), batch_size)
            narrow_rounds.clear()
        if len(found) > max_states:
            raise TooLargeError(
                f"The shop has more than {max_states:,.0f} states, which is the limit. "
                "Use simulate, which has no limit on states, or raise max_states (--max-states)."
            )
        batch = packing.unpack(found.keys[done : done + batch_size])
        if watch and watched < len(found):
            just_these = watched == done and done + len(batch) == len(found)
            watch(batch if just_these else packing.unpack(found.keys[watched:]))
            watched = len(found)
        moves = moves_from(shop, batch, packing, goes_on(batch))
        parts.append(moves._replace(source=moves.source + done, target=found.number(moves.target)))
        if len(batch) < _NARROW:
            narrow_rounds.append(done)
        else:
            narrow_rounds.clear()
        done += len(batch)
    return StateSpace(shop, packing.unpack(found.keys), joined(parts))


def _outline(value: object) -> object:
    """All that the states and moves depend on. Of a rate or a speed, that is whether it is 0."""
    match value:
        case Law():
            return value.constant_rate == 0
        case Coverage():
            return value.probability > 0, value.probability < 1, _outline(value.reboot)
        case Part():
            return [_outline(field) for _, field in value]
        case tuple() | list():
            return [_outline(item) for item in value]
        case float():
            return value > 0
    return value
