"""The columns of a diagram: what they count, and how many of them are shown."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from repairshop.errors import TooLargeError
from repairshop.results.diagrams import FAILED
from repairshop.statespace.graphs import graph
from repairshop.statespace.space import StateSpace
from repairshop.statespace.states import Flags, Indices, total

MOST_DRAWN = 200  # states
USUAL_LEVELS, USUAL_STATES = 7, 28


class Levels(NamedTuple):
    level: Indices
    """Of each state."""
    number: Indices | None
    """What begins the name of each state. None if the states are just numbered."""
    meaning: str

    def drawn(self, space: StateSpace, count: int) -> Indices:
        """The first `count` levels, the next one, and any other state with an arrow to or from."""
        shown, moves = self.level < count, space.moves
        kept: Flags = self.level <= count
        kept[moves.target[shown[moves.source]]] = kept[moves.source[shown[moves.target]]] = True
        return np.flatnonzero(kept)


def by_count(space: StateSpace) -> Levels:
    """By `failed`, or else by the variable with the most values, from the end nearer its start."""
    if space.shop.machines:
        failed = total(space.states.failed)
        return Levels(failed, failed, FAILED)
    row = int(np.argmax([len(np.unique(values)) for values in space.states.own]))
    values = space.states.own[row]
    level = np.unique(values, return_inverse=True)[1]
    level = level.max() - level if 2 * level[0] > level.max() else level
    return Levels(level, values, f"the value of {[*space.shop.variables][row]}")


def by_moves(space: StateSpace) -> Levels:
    """By the fewest moves from the start, which keeps the first levels of any chain small."""
    edges = graph(space.moves.source, space.moves.target, len(space))
    steps = dijkstra(edges, indices=np.arange(len(space.start)), unweighted=True, min_only=True)
    return Levels(steps.astype(np.int32), None, "the number of moves from the start")


def level_count(level: Indices, asked: int | None) -> int:
    """How many levels to show, counted from 0."""
    below, first = np.bincount(level).cumsum(), int(level.min())
    if asked is None:
        if len(below) <= first + USUAL_LEVELS + 2 and below[-1] <= 1.5 * USUAL_STATES:
            return len(below)
        fitting = min((below <= USUAL_STATES).sum(), (below <= MOST_DRAWN).sum() - 1)
        asked = min(int(fitting), first + USUAL_LEVELS)
    return min(max(int(asked), first + 1), len(below))


def check_size(states: int, asked: int | None) -> None:
    if states > MOST_DRAWN + (asked == MOST_DRAWN):
        raise TooLargeError(
            f"These levels and the next have {states:,} states, and a diagram can show "
            f"{MOST_DRAWN}. Ask for fewer levels, or use export."
        )
