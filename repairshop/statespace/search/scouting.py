"""Looking ahead along a deep and narrow state space.

A search that gains a handful of states a round would need a million rounds for a million
machines, and arrays would be of no help. So it guesses that the latest states recur with other
counts, applies the rules to all the guesses at once, and keeps those that the rules do reach.
A wrong guess costs time and changes nothing.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from repairshop.errors import RepairShopError
from repairshop.model.fields import MAX_COUNT
from repairshop.model.shop import Shop
from repairshop.statespace.effects.settling import NONE_DUE, first_due
from repairshop.statespace.graphs import reachable
from repairshop.statespace.moves import moves_from
from repairshop.statespace.orders import Ints
from repairshop.statespace.search.keys import Keys, Packing, locate
from repairshop.statespace.states import Flags, States, fingerprints, total, working

Line = Callable[[int], States]
"""Gives about so many guesses."""

_NEWEST, _TRIED, _MOST_STRIDES = 4, 24, 3
_RAMP = 1 << 10, 1 << 13, 1 << 17  # guesses along one stride


def scout(
    shop: Shop,
    packing: Packing,
    latest: Keys,
    guesses: int,
    goes_on: Callable[[States], Flags | bool],
) -> Keys:
    """Reachable states far beyond the `latest` to be found, which come oldest first."""

    def reached(lines: Sequence[Line], number: int) -> Keys:
        while lines and number:
            try:
                guessed = [_settled(shop, line(number // len(lines))) for line in lines]
                keys = np.unique(np.concatenate([latest, *map(packing.pack, guessed)]))
                states = packing.unpack(keys)
                moves = moves_from(shop, states, packing, goes_on(states))
            except RepairShopError:  # the user's rules need not hold beyond the states there are
                number //= 4
                continue
            target, inside = locate(moves.target, keys)
            roots = keys.searchsorted(latest)
            return keys[reachable(moves.source[inside], target[inside], len(keys), roots)]
        return latest

    seeds = packing.unpack(latest)
    found = [
        reached([partial(_extend, shop, packing, seeds, *x) for x in _headings(seeds)], guesses)
    ]
    for stride in _strides(seeds) if shop.variables else ():
        for number in _RAMP:  # each is tried further only while it goes well
            found.append(reached([partial(_repeat, shop, *stride)], number))
            if len(found[-1]) - len(latest) < number // 4:
                break
    return np.concatenate(found)


def _settled(shop: Shop, states: States) -> States:
    return (
        states.take(np.flatnonzero(first_due(shop, states) == NONE_DUE)) if shop.events else states
    )


def _possible(shop: Shop, states: States) -> Flags:
    counts = np.vstack([states.waiting, states.in_repair, working(shop, states)])
    return (counts >= 0).all(axis=0) & (total(states.in_repair) <= shop.repair.crew)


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
) -> States:
    """The seeds with ever more, or ever fewer, machines in one count."""
    blanked = seeds.take(np.arange(len(seeds)))
    getattr(blanked, field)[row] = blanked.order[:] = 0
    _, distinct = np.unique(packing.pack(blanked), return_index=True)
    length = min(guesses // len(distinct), shop.machines[row].count)
    states = seeds.take(distinct.repeat(length))
    getattr(states, field)[row] += sign * np.tile(np.arange(1, length + 1), len(distinct))

    possible = _possible(shop, states)
    if not (states.orders and field == "waiting"):
        return states.take(np.flatnonzero(possible))
    # The counts give the order away only while a single type waits.
    alone = states.take(np.flatnonzero(possible & (total(states.waiting) == states.waiting[row])))
    alone.order = states.orders.joined(np.zeros_like(alone.order), row, alone.waiting[row])
    return alone


def _movable(states: States) -> Ints:
    """The numbers that a stride can change. The variables come first."""
    return np.vstack([states.own, states.in_repair, states.waiting])


def _strides(seeds: States) -> Iterator[tuple[States, Ints]]:
    """Short steps in the variables that recur among the seeds, each with the states at its front.

    Variables often change together, as when one falls by as much as another rises.
    """
    numbers, own = _movable(seeds), len(seeds.own)
    fixed = np.vstack([seeds.table()[2 * len(seeds.waiting) : -own - 1], seeds.order])
    prints, rest = fingerprints(np.vstack([numbers, fixed])), fingerprints(fixed)
    newest = range(max(len(seeds) - _NEWEST, 0), len(seeds))
    pairs = [(i, j) for i in newest for j in np.flatnonzero(rest[:i] == rest[i]).tolist()]
    to, start = np.array(pairs, int).reshape(-1, 2).T
    steps = numbers[:, to] - numbers[:, start]
    _, distinct = np.unique(prints[to] - prints[start], return_index=True)
    distinct = distinct[steps[:own, distinct].any(axis=0)]
    lengths = abs(steps[:, distinct]).sum(axis=0)
    directions: set[tuple[int, ...]] = set()
    for pair in distinct[lengths.argsort(kind="stable")[:_TRIED]]:
        shift, stride = prints[to[[pair]]] - prints[start[[pair]]], steps[:, pair]
        direction = tuple(stride // np.gcd.reduce(stride))
        follows = np.isin(prints - shift, prints)
        if follows.sum() > 1 and direction not in directions and len(directions) < _MOST_STRIDES:
            directions.add(direction)
            yield seeds.take(np.flatnonzero(follows & ~np.isin(prints + shift, prints))), stride


def _repeat(shop: Shop, front: States, stride: Ints, guesses: int) -> States:
    """The states at the front, moved on by one stride after another."""
    room = (MAX_COUNT - int(abs(front.own).max())) // int(abs(stride).max())
    length = min(guesses // len(front), room)
    states = front.take(np.arange(len(front)).repeat(length))
    moved = _movable(states) + np.outer(stride, np.tile(np.arange(1, length + 1), len(front)))
    edges = len(states.own), len(states.own) + len(states.waiting)
    states.own[:], states.in_repair[:], states.waiting[:] = np.split(moved, edges)
    return states.take(np.flatnonzero(_possible(shop, states)))
