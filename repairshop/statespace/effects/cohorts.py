"""Which clocks come through a move in which events pick machines at random.

Counts alone do not say it: a repair that is renewed and one that starts leave `in_repair` as it
was. So the machines are tallied by the clock that they had before the move, and the one that they
have now. That matters only for times that are not exponential, and only those are followed.
"""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np

from repairshop.model.laws import Law
from repairshop.model.shop import Shop
from repairshop.statespace.clocks import Clock, ClockName, Timer
from repairshop.statespace.effects.paths import Paths
from repairshop.statespace.effects.station import just_failed
from repairshop.statespace.states import roles

HANDED, DROPPED = LASTING = "handed to the partner", "discarded"
"""With the name of a clock, what a move counts of it."""

NEW, DOOMED = "new in this move", "picked to fail"
_AT_FIRST = "at the start of the move"
_BEFORE = "clocks as they were", "before a pick"

_CLOCK_OF = {
    "waiting": Timer.RETRIAL,
    "in_repair": Timer.REPAIR,
    "operating": Timer.LIFE,
    "standby": Timer.STANDBY_LIFE,
}


def followed(shop: Shop) -> set[ClockName]:
    """The clocks whose machines are tallied."""
    if not (shop.events and any(case.fail or case.renew for case in shop.rules.cases)):
        return set()
    names = set()
    for i, machines in enumerate(shop.machines):
        lives = machines.life, machines.standby_life
        laws: dict[Timer, Iterable[Law | None]] = {
            Timer.RETRIAL: [shop.retrial.time if shop.retrial else None],
            Timer.REPAIR: [shop.repair_time(i)],
            Timer.LIFE: lives,
            Timer.STANDBY_LIFE: lives,
        }
        for kind, some in laws.items():
            if any(law and law.constant_rate is None for law in some):
                names.add(ClockName(kind, i))
    return names


def enrol(paths: Paths, clocks: Iterable[Clock], ended: ClockName) -> None:
    """At the start of a move, every machine has the clock that it had, but for one."""
    for clock in clocks:
        left = clock.count[paths.source].astype(np.int32) - (clock.name == ended)
        paths[clock.name, clock.name] = paths[clock.name, _AT_FIRST] = left


def account(paths: Paths, clocks: Iterable[Clock]) -> None:
    """At its end, count the clocks that have not stayed as they were."""
    for clock in clocks:
        handed = paths[clock.name, clock.partner]
        gone = paths[clock.name, _AT_FIRST] - paths[clock.name, clock.name] - handed
        paths[HANDED, clock.name] = handed
        paths.add((DROPPED, clock.name), gone)


def pick(paths: Paths, place: tuple[str, int], number: Any, among: Any, fate: str | None) -> Any:
    """Pick machines in a place, other than the doomed. They get a `fate`, or else leave.

    Returns how many of them still had the clock of that place, or None if that is not followed.
    """
    name = ClockName(_CLOCK_OF[place[0]], place[1])
    marks: dict[Hashable, Hashable] = {
        (origin, name): fate and (fate, name) for origin in (NEW, name, name.partner)
    }
    if place[0] == "waiting":
        marks[just_failed(place[1])] = None
    paths[_BEFORE] = paths[name, name]
    paths.pick(number, among, marks)  # the new come first, since their tally may grow
    timed = paths.pop(_BEFORE) - paths[name, name]
    return timed if (name, _AT_FIRST) in paths.tallies else None


def fill_positions(paths: Paths) -> None:
    """Bring the tallies of working machines into line with the roles that the counts give.

    Those that have returned take what positions they can. Then machines, picked at random, are
    displaced or promoted.
    """
    for i in _types_followed(paths):
        life, spare = ClockName(Timer.LIFE, i), ClockName(Timer.STANDBY_LIFE, i)
        origins = life, spare, NEW, DOOMED
        operating, standby = (sum(paths[x, role] for x in origins) for role in (life, spare))
        positions, spares = (rows[i] for rows in roles(paths.shop, paths.states))
        returned = positions + spares - operating - standby
        placed = np.clip(positions - operating, 0, returned)
        paths.add((NEW, life), placed)
        paths.add((NEW, spare), returned - placed)
        for index, (role, other) in enumerate(((life, spare), (spare, life))):
            held = sum(paths[origin, role] for origin in origins)
            too_many = np.maximum(held - roles(paths.shop, paths.states)[index][i], 0)
            paths.pick(too_many, held, {(x, role): (x, other) for x in origins})


def bury(paths: Paths) -> None:
    """The doomed machines have failed."""
    for i in _types_followed(paths):
        paths.pop((DOOMED, ClockName(Timer.LIFE, i)))
        paths.pop((DOOMED, ClockName(Timer.STANDBY_LIFE, i)))


def _types_followed(paths: Paths) -> Iterator[int]:
    types = range(len(paths.shop.machines))
    return (i for i in types if (ClockName(Timer.LIFE, i), _AT_FIRST) in paths.tallies)
