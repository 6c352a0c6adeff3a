"""The states that a diagram chooses from: all of them, or of a huge chain those near its start."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from repairshop.errors import TooLargeError
from repairshop.model.shop import Shop
from repairshop.statespace.effects.endings import start
from repairshop.statespace.moves import Moves, Stories, joined, moves_from
from repairshop.statespace.search.keys import Packing, Register
from repairshop.statespace.space import StateSpace, explore
from repairshop.statespace.states import Flags, total

_SEARCHED, _NEARBY = 100_000, 3_000  # states
_SPARE_ROUNDS = 20


class Survey(NamedTuple):
    space: StateSpace
    known: Flags
    """The states whose moves are listed."""
    whole: bool


def survey(shop: Shop, levels: int) -> Survey:
    """It takes in the first `levels` if it can."""
    with suppress(TooLargeError):
        space = explore(shop, max_states=_SEARCHED)
        return Survey(space, np.ones(len(space), bool), True)
    if shop.machines:
        new = shop.replace(machines=[kind.replace(failed_at_start=0) for kind in shop.machines])
        with suppress(TooLargeError):
            space = explore(new, max_states=_SEARCHED, below=levels)
            return Survey(space, total(space.states.failed) < levels, False)
    if shop.variables:
        return _nearby(shop, levels + _SPARE_ROUNDS)
    raise TooLargeError(f"The first {levels} levels have more than {_SEARCHED:,} states.")


def _nearby(shop: Shop, rounds: int) -> Survey:
    """What so many moves reach from the start, or fewer moves if that is already much."""
    first, stories, parts, done = start(shop), Stories(), list[Moves](), 0
    packing = Packing.roomy(shop, first.states.orders)
    keys, where = np.unique(packing.pack(first.states), return_inverse=True)
    found = Register(keys)
    while not parts or (len(parts) < rounds and done < len(found) <= _NEARBY):
        batch = packing.unpack(found.keys[done:])
        moves = moves_from(shop, batch, packing, True, stories)
        parts.append(moves._replace(source=moves.source + done, target=found.number(moves.target)))
        done += len(batch)
    known, chances = np.arange(len(found)) < done, np.bincount(where, first.share).astype(float)
    states = packing.unpack(found.keys)
    space = StateSpace(shop, states, joined(parts), stories, chances, (), lambda *_: known)
    return Survey(space, known, False)
