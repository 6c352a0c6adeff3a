"""Telling early that a variable grows without end, so that the search can give up at once.

Suppose that some moves lead from a state to one that differs only in its variables. If the same
moves can be made again from there, and again, then the states never end. That is tried after ever
more rounds, and wherever a variable would pass a number that the rules mention.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from repairshop.errors import RepairShopError
from repairshop.model.expressions.compilation import constants_in
from repairshop.model.fields import MAX_COUNT
from repairshop.model.shop import Shop
from repairshop.statespace.effects.settling import NONE_DUE, first_due
from repairshop.statespace.graphs import graph
from repairshop.statespace.moves import Moves, moves_from
from repairshop.statespace.search.keys import Keys, Packing
from repairshop.statespace.states import Flags, Indices, States

_NEARBY = 20_000  # states among which the end of a round is sought
_MOST_TRIED = 300_000  # states in all the rounds of one trial
_MARGIN = 20  # rounds to either side of a number that the rules mention


def growing(
    shop: Shop,
    packing: Packing,
    keys: Keys,
    moves: Moves,
    goes_on: Callable[[States], Flags | bool],
    rounds: int,
) -> list[str]:
    """The variables that one cycle of the moves found so far changes, if it recurs so often."""
    edges = graph(moves.source, moves.target, len(keys))
    for root in (int(share * moves.source.max(initial=0)) for share in (0.3, 0.7)):
        order, before = breadth_first_order(edges, root)
        for end in _ends(packing.unpack(keys[order[:_NEARBY]])):
            path = [order[end]]
            while path[-1] != root:
                path.append(before[path[-1]])
            states = packing.unpack(keys[path[::-1]])
            stride = states.own[:, -1].astype(np.int64) - states.own[:, 0]
            try:
                if _recurs(shop, states, stride, goes_on, rounds):
                    return [name for name, step in zip(shop.variables, stride, strict=True) if step]
            except RepairShopError:  # the rules do not hold that far out
                continue
    return []


def _ends(states: States) -> Iterator[int]:
    """The nearest states that differ from the first in one variable, or in the widest few."""
    table, own = states.table(), states.own
    differs = own != own[:, :1]
    alike = (table != table[:, :1]).sum(axis=0) == differs.sum(axis=0)
    widest, found = np.ptp(own, axis=1).argsort()[::-1], set()
    for rank, row in enumerate(widest):
        for others in (np.delete(widest, rank), widest[rank + 1 :]):
            fitting = alike & ~differs[others].any(axis=0)
            for moved in (own[row] > own[row, 0], own[row] < own[row, 0]):
                if (end := int((fitting & moved).argmax())) and end not in found:
                    found.add(end)
                    yield end


def _recurs(
    shop: Shop,
    path: States,
    stride: Indices,
    goes_on: Callable[[States], Flags | bool],
    rounds: int,
) -> bool:
    rounds = min(rounds, (MAX_COUNT - int(abs(path.own).max())) // int(abs(stride).max()) - 1)
    if rounds < 1:
        return False
    steps, packing = len(path) - 1, Packing.roomy(shop, path.orders)
    for tried in (np.array([rounds]), _rounds_to_try(shop, path, stride, rounds)):
        if len(tried) * steps > _MOST_TRIED:
            return False
        sources, targets = (path.take(np.tile(np.arange(steps) + i, len(tried))) for i in (0, 1))
        for states in (sources, targets):
            states.own += np.outer(stride, tried.repeat(steps))
        if (first_due(shop, sources) != NONE_DUE).any():
            return False
        moves = moves_from(shop, sources, packing, goes_on(sources))
        made = moves.source[moves.target == packing.pack(targets)[moves.source]]
        if len(np.unique(made)) < len(sources):
            return False
    return True


def _rounds_to_try(shop: Shop, path: States, stride: Indices, rounds: int) -> Indices:
    marks = np.array(
        [*{x for rule in shop.rules for x in constants_in(rule.text, rule.parameters)}]
    )
    moving = np.flatnonzero(stride)
    passing = (np.append(marks, -marks)[:, None] - path.own[moving, 0]) / stride[moving]
    near = np.add.outer(passing.ravel(), np.arange(-_MARGIN, _MARGIN + 1)).ravel()
    tried: Indices = np.unique(
        np.append(near, np.geomspace(1, rounds, 200)).clip(1, rounds).round()
    )
    return tried.astype(np.int64)
