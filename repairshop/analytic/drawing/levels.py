"""The columns of a diagram: what they count, and how many of them are shown."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from repairshop.errors import TooLargeError
from repairshop.results.diagrams import FAILED
from repairshop.statespace.graphs import graph
from repairshop.statespace.moves import Moves
from repairshop.statespace.space import StateSpace
from repairshop.statespace.states import Flags, Indices, total

MOST_DRAWN = 200  # states
USUAL_LEVELS, USUAL_STATES, USUAL_MODES = 7, 28, 12


class Ends(NamedTuple):
    """Of each move."""

    source: Indices
    target: Indices


class Levels(NamedTuple):
    level: Indices
    """Of each state."""
    number: Indices | None
    """What begins the name of each state. None if the states are just numbered."""
    meaning: str

    def drawn(self, moves: Moves | Ends, count: int) -> Indices:
        """The first `count` levels, the next one, and any other state with an arrow to or from."""
        shown = self.level < count
        kept: Flags = self.level <= count
        kept[moves.target[shown[moves.source]]] = kept[moves.source[shown[moves.target]]] = True
        return np.flatnonzero(kept)


def by_count(space: StateSpace) -> Levels:
    """By `failed`, or else by the variable with the most values, from the end nearer its start."""
    if space.shop.machines:
        failed = total(space.states.failed)
        return Levels(failed, failed, FAILED)
    row = int(np.argmax([len(np.unique(values)) for values in space.states.own]))
    return by_value(space.states.own[row], f"the value of {[*space.shop.variables][row]}")


def by_value(values: Indices, meaning: str) -> Levels:
    level = np.unique(values, return_inverse=True)[1]
    level = level.max() - level if 2 * level[0] > level.max() else level
    return Levels(level, values, meaning)


def by_moves(moves: Moves | Ends, states: int, starts: int) -> Levels:
    """By the fewest moves from the start, which keeps the first levels of any chain small."""
    edges = graph(moves.source, moves.target, states)
    steps = dijkstra(edges, indices=np.arange(starts), unweighted=True, min_only=True)
    return Levels(steps.astype(np.int32), None, "the number of moves from the start")


def fitting_count(
    across: Levels, known: Flags, asked: int | None, is_crowded: Callable[[int], bool]
) -> int:
    """No level is shown unless all its moves are `known`."""
    level, least = across.level, int(across.level.min()) + 1
    count = max(int(level[~known].min(initial=_level_count(level, asked))), least)
    while not asked and count > least and is_crowded(count):
        count -= 1
    return count


def suits(across: Levels, known: Flags, is_crowded: Callable[[int], bool]) -> bool:
    """Whether at least the first level fits a page."""
    count = int(across.level.min()) + 1
    return bool(known[across.level < count].all()) and not is_crowded(count)


def places(levels: list[int]) -> list[int]:
    """The position of each state among those of its level."""
    seen, found = Counter[int](), []
    for level in levels:
        found.append(seen[level])
        seen[level] += 1
    return found


def _level_count(level: Indices, asked: int | None) -> int:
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
