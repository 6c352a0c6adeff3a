"""After every event: instant events and the five steps in turn, until neither has more to do."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from repairshop.errors import UnsupportedError
from repairshop.model.expressions import Floats
from repairshop.model.rules.book import MAX_FIRINGS, EventRules, endless
from repairshop.model.shop import Shop
from repairshop.statespace.effects.firing import fire
from repairshop.statespace.effects.paths import Paths, together
from repairshop.statespace.effects.station import MAY_REST, five_steps
from repairshop.statespace.readings import Readings, read
from repairshop.statespace.states import Indices, States, fingerprints
from repairshop.text import listing

NONE_DUE = -1

_PASSED, _CHOSE = ("a state", "that was passed"), ("whether chance", "has chosen since")
_FIRST_LOOK = 16  # rounds before the first look for a loop


def settle(paths: Paths) -> Paths:
    """The paths, once each has come to a settled state."""
    shop = paths.shop
    if all(event.time or event.after for event in shop.events):
        five_steps(paths)
        return paths
    settled = []
    for rounds in count():
        due = first_due(shop, paths.states)
        calm = paths.take(np.flatnonzero(due == NONE_DUE))
        five_steps(calm)
        stirred = first_due(shop, calm.states) != NONE_DUE
        settled.append(calm.take(np.flatnonzero(~stirred)))
        parts = [calm.take(np.flatnonzero(stirred))]
        for index in np.unique(due[due != NONE_DUE]).tolist():
            parts += _fired(paths.take(np.flatnonzero(due == index)), shop.rules.events[index])
        paths = together(parts)
        if not len(paths):
            break
        if (paths.share < 1).any():
            paths = paths.merged(ignoring=(_PASSED, _CHOSE))
        if rounds >= _FIRST_LOOK:
            _check_for_loop(paths, remember=rounds.bit_count() == 1)
    return together(settled)


def after_clock(paths: Paths, event: EventRules) -> Paths:
    """The paths, once an event has fired in those in which its `when` holds."""
    holds = read(event.when, paths.shop, paths.states)
    fired = _fired(paths.take(np.flatnonzero(holds)), event) if holds.any() else ()
    return together([paths.take(np.flatnonzero(~holds)), *fired])


def first_due(shop: Shop, states: States) -> Indices:
    """In each state, the position in the file of the first instant event whose `when` holds."""
    due = np.full(len(states), NONE_DUE)
    for index, event in enumerate(shop.rules.events):
        if event.by_condition:
            due[read(event.when, shop, states, (due == NONE_DUE) & ~states.rebooting)] = index
    return due


def chances(shop: Shop, states: States, event: EventRules) -> Floats:
    """Of each case in each state, with a row for each case."""
    return event.chances_over(Readings(shop, states), len(states))


def _fired(paths: Paths, event: EventRules) -> Iterator[Paths]:
    for case, chance in zip(event.cases, chances(paths.shop, paths.states, event), strict=True):
        if (possible := np.flatnonzero(paths.share * chance > 0)).size:
            taken = paths.take(possible)
            taken.share *= chance[possible]
            if len(event.cases) > 1:
                taken[_CHOSE] = taken[_CHOSE] | (chance[possible] < 1)
            fire(taken, event, case)
            yield taken


def _check_for_loop(paths: Paths, *, remember: bool) -> None:
    """Brent's way: compare each state with one that is remembered ever less often."""
    instant = [event for event in paths.shop.rules.events if event.by_condition]
    firings = np.array([np.broadcast_to(paths[event.rate], len(paths)) for event in instant])
    here = 2 * fingerprints(paths.states.table()) + paths[MAY_REST]
    looping = (here == paths[_PASSED]) & (_PASSED in paths.tallies)
    for path in np.flatnonzero(looping | (firings.sum(axis=0) > MAX_FIRINGS)):
        names = [event.name for event, n in zip(instant, firings[:, path], strict=True) if n > 1]
        if looping[path] and np.broadcast_to(paths[_CHOSE], len(paths))[path]:
            raise UnsupportedError(
                f"By their cases, instant events ({listing(names)}) can lead back to a state that "
                "they have just passed. Only the simpy engine can run that. For the others, leave "
                "out the case that leads back, and scale up the chances of the rest."
            )
        raise endless(names)
    if remember:
        paths[_PASSED], paths[_CHOSE] = here, 0
