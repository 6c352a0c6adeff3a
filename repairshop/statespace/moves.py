"""The rules applied: every move out of a batch of states."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from repairshop.model.shop import Shop
from repairshop.statespace.clocks import Clock, clocks
from repairshop.statespace.events import Outcome, outcomes
from repairshop.statespace.keys import Keys, Packing
from repairshop.statespace.orders import Ints
from repairshop.statespace.states import Flags, States


class Moves(NamedTuple):
    """One entry for each way of leaving each state. A move may lead back to its source."""

    source: Ints
    target: Keys
    """The key of the next state or, in a state space, its number."""
    cause: NDArray[np.int16]
    """The clock and the outcome, as a position in `causes`."""
    events: NDArray[np.uint8]
    """What happened, as the bits of an `Event`."""


def causes(shop: Shop, states: States) -> Iterator[tuple[Clock, Outcome]]:
    """Each outcome of each clock, in an order that depends on the shop alone."""
    for clock in clocks(shop, states):
        for outcome in outcomes(shop, states, clock):
            yield clock, outcome


def moves_from(shop: Shop, states: States, packing: Packing, live: Flags | bool) -> Moves:
    """Let each running clock end, with each outcome that has a chance, in the `live` states."""
    none = np.empty(0, np.int32)
    parts = [Moves(none, packing.no_keys, none.astype(np.int16), none.astype(np.uint8))]
    for cause, (clock, outcome) in enumerate(causes(shop, states)):
        source = np.flatnonzero(live & clock.running & (outcome.chance > 0)).astype(np.int32)
        if source.size and not clock.endless:
            after = states.take(source)
            events = np.full(source.size, outcome.effect(shop, after, clock.machine_type), np.uint8)
            cause_of_each = np.full(source.size, cause, np.int16)
            parts.append(Moves(source, packing.pack(after), cause_of_each, events))
    return joined(parts)


def joined(parts: list[Moves]) -> Moves:
    """Several tables of moves as one."""
    return Moves(*map(np.concatenate, zip(*parts, strict=True)))
