"""`diagram`: the states of a shop by level and mode, and the rates between them."""

from typing import Any

import numpy as np

from repairshop.analytic.drawing.arrows import arrows_of
from repairshop.analytic.drawing.modes import modes_of
from repairshop.checks import check_whole
from repairshop.errors import TooLargeError
from repairshop.model.model import Model, as_model
from repairshop.model.shop import Shop
from repairshop.results.diagrams import Diagram, Node
from repairshop.statespace.space import StateSpace, explore
from repairshop.statespace.states import total

MOST_DRAWN = 200  # states
_SEARCHED = 100_000
_USUAL_LEVELS, _USUAL_STATES, _USUAL_MODES = 7, 28, 12


def diagram(model: Model | Shop, *, levels: int | None = None, numbers: bool = False) -> Diagram:
    """The state-transition diagram of the first `levels`, or of as many as suit a page.

    A label has the model's own names for its rates, as in 3λ, unless `numbers` is set.
    """
    model, notes = as_model(model), []
    if levels is not None:
        check_whole("levels", levels, 1, MOST_DRAWN)
    try:
        space = explore(model.shop, max_states=_SEARCHED)
    except TooLargeError:
        space = _first_levels(model.shop, int(levels or _USUAL_LEVELS) + 1)
        notes.append(
            "The chain is very large, so states that only its later levels lead to are left out."
        )
    level = total(space.states.failed)
    count = _level_count(level, levels)
    while True:
        kept = np.flatnonzero(level <= count)
        modes, mode_of = modes_of(model.shop, space.states.take(kept))
        if levels or len(modes) <= _USUAL_MODES or count <= level.min() + 1:
            break
        count -= 1
    up = space.up
    placed = sorted(
        (Node(int(level[i]), mode, bool(up[i])), i)
        for i, mode in zip(kept.tolist(), mode_of, strict=True)
    )
    names = {i: f"{x.level},{x.mode}" if len(modes) > 1 else f"{x.level}" for x, i in placed}
    arrows, general = arrows_of(model, space, level < count, numbers)
    if general:
        notes.append(
            "A dashed arrow ends a time that is not exponential, so this is no Markov chain."
        )
    order = {i: place for place, i in enumerate(names)}
    return Diagram(
        model=model,
        entries={
            (names[a], names[b]): arrows[a, b]
            for a, b in sorted(arrows, key=lambda x: (order[x[0]], order[x[1]]))
        },
        notes=tuple(notes),
        nodes={names[i]: node for node, i in placed},
        modes=modes,
        levels=count,
        general=general,
    )


def _first_levels(shop: Shop, count: int) -> StateSpace:
    """What a new shop reaches by the moves out of its first levels."""
    new = shop.replace(machines=[kind.replace(failed_at_start=0) for kind in shop.machines])
    try:
        return explore(new, max_states=_SEARCHED, below=count)
    except TooLargeError:
        raise TooLargeError(
            f"The first {count} levels have more than {_SEARCHED:,} states."
        ) from None


def _level_count(level: Any, asked: int | None) -> int:
    """How many levels to show, counted from 0."""
    below, first = np.bincount(level).cumsum(), int(level.min())
    if asked is None:
        if len(below) <= first + _USUAL_LEVELS + 2 and below[-1] <= 1.5 * _USUAL_STATES:
            return len(below)
        fitting = min((below <= _USUAL_STATES).sum(), (below <= MOST_DRAWN).sum() - 1)
        asked = min(int(fitting), first + _USUAL_LEVELS)
    count = min(max(int(asked), first + 1), len(below))
    if (states := below[min(count, len(below) - 1)]) > MOST_DRAWN + (asked == MOST_DRAWN):
        raise TooLargeError(
            f"These levels and the next have {states:,} states, and a diagram can show "
            f"{MOST_DRAWN}. Ask for fewer levels, or use export."
        )
    return count
