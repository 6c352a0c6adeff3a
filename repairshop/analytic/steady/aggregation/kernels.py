"""The loops over the moves of a tier, compiled.

Moves are sorted by target: those into state j run from `starts[j]` to `starts[j + 1]`. Indices are
unsigned, which spares each look-up a test for a negative one.
"""

import numpy as np
from numpy.typing import NDArray

from repairshop.jit import compiled
from repairshop.model.expressions import Floats
from repairshop.statespace.orders import Ints
from repairshop.statespace.states import Indices

Places = NDArray[np.uint32]
Shifts = NDArray[np.uint16]
"""How often a number is halved to bring it into another unit."""

RANGE = 1e100
"""Factors and flows stay between this and its inverse. That binds only far from the solution."""

_MOST_SHIFT = 1000
HALVED = 0.5 ** np.arange(_MOST_SHIFT + 1)

_STRONG = 0.25  # the share of a state's strongest link that makes another strong too
_TIE = 1.01  # among links this close the first wins, which gives a lattice regular blocks


@compiled
def sweep(starts: Places, source: Places, inflow: Floats, outflow: Floats, factors: Floats) -> None:
    """Gauss-Seidel: balance each state in turn, forwards and then backwards."""
    size = len(factors)
    for step in range(2 * size):
        state = step if step < size else 2 * size - 1 - step
        total = 0.0
        for move in range(starts[state], starts[state + 1]):
            total += inflow[move] * factors[source[move]]
        factors[state] = min(max(total / outflow[state], 1 / RANGE), RANGE)


@compiled
def units(starts: Places, source: Places, powers: Ints, into: Shifts, out_of: Shifts) -> None:
    """Fill in the shifts from each move's unit to those of its target and its source.

    The unit of a state is the largest among its moves.
    """
    largest = np.empty(len(starts) - 1, np.int32)
    for state in range(len(largest)):
        largest[state] = powers[starts[state]]
    for state in range(len(largest)):
        for move in range(starts[state], starts[state + 1]):
            largest[state] = max(largest[state], powers[move])
            largest[source[move]] = max(largest[source[move]], powers[move])
    for state in range(len(largest)):
        for move in range(starts[state], starts[state + 1]):
            into[move] = min(largest[state] - powers[move], _MOST_SHIFT)
            out_of[move] = min(largest[source[move]] - powers[move], _MOST_SHIFT)


@compiled
def in_units(
    source: Places, flows: Floats, into: Shifts, out_of: Shifts, inflow: Floats, outflow: Floats
) -> None:
    """Fill in each flow in the unit of its target, and each state's outflow in its own unit."""
    for state in range(len(outflow)):
        outflow[state] = 1e-300
    for move in range(len(flows)):
        inflow[move] = flows[move] * HALVED[into[move]]
        outflow[source[move]] += flows[move] * HALVED[out_of[move]]


@compiled
def pair(starts: Ints, neighbour: Ints, strength: Floats, blocks: Ints) -> int:
    """Put the states, whose `blocks` are -1, in blocks of two or more, and count those.

    A state pairs with its strongest free neighbour if that link is strong for it. Otherwise it
    joins its strongest neighbour of all. So no block is held together by a link that both ends
    hardly use.
    """
    count = 0
    for state in range(len(blocks)):
        if blocks[state] >= 0:
            continue
        strongest = free = -1
        most = most_free = -1.0
        for link in range(starts[state], starts[state + 1]):
            if strength[link] > most:
                strongest, most = neighbour[link], strength[link]
            if blocks[neighbour[link]] < 0 and strength[link] > _TIE * most_free:
                free, most_free = neighbour[link], strength[link]
        if free >= 0 and most_free >= _STRONG * most:
            blocks[state] = blocks[free] = count
            count += 1
        else:
            blocks[state] = blocks[strongest]
    return count


@compiled
def merge(
    starts: Places, source: Places, powers: Ints, blocks: Ints, members: Indices, count: int
) -> tuple[Places, Shifts, Places, Places, Ints]:
    """The moves between `count` blocks, given the states in the order of their blocks.

    Returns the merged move that each move is part of (one past the last if it stays in its block),
    and the shift to its unit. Then follow the starts, sources and powers of the merged moves.
    """
    part_of, shifts = np.empty(len(source), np.uint32), np.empty(len(source), np.uint16)
    new_source, new_powers = np.empty(len(source), np.uint32), np.empty(len(source), np.int32)
    new_starts, latest = np.empty(count + 1, np.uint32), np.empty(count, np.int32)
    for block in range(count):
        latest[block] = -1  # the last merged move out of it
    new_starts[0] = merged = 0
    for state in members:
        entered = blocks[state]
        for move in range(starts[state], starts[state + 1]):
            left = blocks[source[move]]
            if left == entered:
                part_of[move] = len(source)
                continue
            if latest[left] < new_starts[entered]:
                latest[left], new_source[merged], new_powers[merged] = merged, left, powers[move]
                merged += 1
            part_of[move] = latest[left]
            new_powers[latest[left]] = max(new_powers[latest[left]], powers[move])
        new_starts[entered + 1] = merged
    for move in range(len(source)):
        if part_of[move] == len(source):
            part_of[move], shifts[move] = merged, 0
        else:
            shifts[move] = min(new_powers[part_of[move]] - powers[move], _MOST_SHIFT)
    return part_of, shifts, new_starts, new_source[:merged], new_powers[:merged]


@compiled
def gather(
    source: Places, flows: Floats, factors: Floats, part_of: Places, shifts: Shifts, sums: Floats
) -> None:
    """Add the flows, each times the factor of its source, to the `sums` of the merged moves."""
    for move in range(len(flows)):
        sums[part_of[move]] += flows[move] * factors[source[move]] * HALVED[shifts[move]]
    for move in range(len(sums)):
        sums[move] = min(max(sums[move], 1 / RANGE), RANGE)
