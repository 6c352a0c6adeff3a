"""Looking ahead along a deep and narrow state space.

A search that gains a handful of states a round would need a million rounds for a million
machines, and arrays would be of no help. So it guesses that the latest states recur with other
counts, applies the rules to all the guesses at once, and keeps those that the rules do reach.
A wrong guess costs time and changes nothing.
"""

from collections.abc import Callable

import numpy as np

from repairshop.model.shop import Shop
from repairshop.statespace.graphs import reachable
from repairshop.statespace.keys import Keys, Packing, locate
from repairshop.statespace.moves import moves_from
from repairshop.statespace.states import Flags, States, total, working


def scout(
    shop: Shop,
    packing: Packing,
    latest: Keys,
    guesses: int,
    goes_on: Callable[[States], Flags | bool],
) -> Keys:
    """Reachable states far beyond the `latest` to be found, which come oldest first."""
    seeds = packing.unpack(latest)
    headings = _headings(seeds)
    lines = [
        _extend(shop, packing, seeds, *heading, guesses // len(headings)) for heading in headings
    ]
    keys = np.unique(np.concatenate([latest, *lines]))
    states = packing.unpack(keys)
    moves = moves_from(shop, states, packing, goes_on(states))
    target, inside = locate(moves.target, keys)
    roots = keys.searchsorted(latest)
    return keys[reachable(moves.source[inside], target[inside], len(keys), roots)]


def _headings(seeds: States) -> list[tuple[str, int, int]]:
    """The counts that are breaking new ground: each as a field, a machine type and a sign."""
    half = len(seeds) // 2
    return [
        (field, machine_type, sign)
        for field in ("waiting", "in_repair")
        for machine_type, counts in enumerate(getattr(seeds, field))
        for sign in (1, -1)
        if (sign * counts[half:]).max() > (sign * counts[:half]).max()
    ]


def _extend(
    shop: Shop, packing: Packing, seeds: States, field: str, row: int, sign: int, guesses: int
) -> Keys:
    """The seeds with ever more, or ever fewer, machines in one count."""
    blanked = seeds.take(np.arange(len(seeds)))
    getattr(blanked, field)[row] = blanked.order[:] = 0
    _, distinct = np.unique(packing.pack(blanked), return_index=True)
    length = min(guesses // len(distinct), shop.machines[row].count)
    states = seeds.take(distinct.repeat(length))
    getattr(states, field)[row] += sign * np.tile(np.arange(1, length + 1), len(distinct))

    possible = (getattr(states, field)[row] >= 0) & (working(shop, states)[row] >= 0)
    possible &= total(states.in_repair) <= shop.repair.crew
    if not (states.orders and field == "waiting"):
        return packing.pack(states.take(np.flatnonzero(possible)))
    # The counts give the order away only while a single type waits.
    alone = states.take(np.flatnonzero(possible & (total(states.waiting) == states.waiting[row])))
    alone.order = states.orders.joined(np.zeros_like(alone.order), row, alone.waiting[row])
    return packing.pack(alone)
