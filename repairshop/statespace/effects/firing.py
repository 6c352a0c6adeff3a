"""What one firing of a user's event does."""

import numpy as np

from repairshop.errors import UnsupportedError
from repairshop.model.rules.book import CaseRules, EventRules
from repairshop.statespace.effects import cohorts
from repairshop.statespace.effects.journal import UNTIMED, Way, note
from repairshop.statespace.effects.paths import Paths
from repairshop.statespace.effects.station import MAY_REST, arrive
from repairshop.statespace.orders import ORDER_ADVICE, Ints
from repairshop.statespace.readings import ROLES, Readings

RETURNS = "whether a failed machine has returned to work"

_RENEWALS = {"waiting": Way.RENEW_WAITING, "in_repair": Way.RENEW_IN_REPAIR}

Place = tuple[str, int]  # such as ("standby", 0), with the index of a type


def fire(paths: Paths, event: EventRules, case: CaseRules) -> None:
    """Everything is evaluated, and every machine picked, before anything changes."""
    shop, before = paths.shop, Readings(paths.shop, paths.states)
    values = {name: rule.over(before, len(paths)) for name, rule in case.set.items()}
    if case.fail or case.renew:
        _count_picks(paths, case, before)
    paths.add(event.rate, 1)
    for row, name in enumerate(shop.variables):
        if name in values:
            paths.states.own[row] = values[name]
    if case.fail or case.renew:
        _pick(paths, case)
        _renew(paths, event, case)
        _fail(paths, case)


def _count_picks(paths: Paths, case: CaseRules, before: Readings) -> None:
    """A number above the count means all, and `fail` picks first."""
    for place in dict.fromkeys([*case.fail, *case.renew]):
        left = _count(paths, place)
        for what, rules in (("fail", case.fail), ("renew", case.renew)):
            if place in rules:
                paths[what, place] = np.minimum(rules[place].over(before, len(paths)), left)
                left = left - paths[what, place]


def _count(paths: Paths, place: Place) -> Ints:
    count: Ints = Readings(paths.shop, paths.states).by_type(place[0])[place[1]]
    return count


def _pick(paths: Paths, case: CaseRules) -> None:
    for place in case.fail:
        cohorts.pick(paths, place, paths["fail", place], _count(paths, place), cohorts.DOOMED)
    for place in case.renew:
        fate = cohorts.NEW if place[0] in ROLES else None
        others = _count(paths, place) - paths["fail", place]
        timed = cohorts.pick(paths, place, paths["renew", place], others, fate)
        if way := _RENEWALS.get(place[0]):
            note(paths, way, place[1], paths["renew", place], UNTIMED if timed is None else timed)


def _renew(paths: Paths, event: EventRules, case: CaseRules) -> None:
    """Failed machines leave the station and return to work. Working ones keep their roles."""
    states = paths.states
    for where, machine_type in case.renew:
        number = paths.pop(("renew", (where, machine_type)))
        if where in ROLES:
            continue
        if where == "waiting" and states.orders:
            if ((number > 0) & (number < states.waiting[machine_type])).any():
                raise UnsupportedError(
                    f"The event {event.name} renews some but not all waiting machines of a type, "
                    "and the order of the waiting types is part of the state. Only the simpy "
                    f"engine can run that. {ORDER_ADVICE}"
                )
            states.order = states.orders.without(states.order, machine_type, number > 0)
        getattr(states, where)[machine_type] -= number
        for key in (RETURNS, MAY_REST):
            paths[key] = np.maximum(paths[key], number > 0, dtype=np.int32)
    cohorts.fill_positions(paths)


def _fail(paths: Paths, case: CaseRules) -> None:
    """They arrive in the order of the types, as covered failures."""
    for place in sorted(case.fail, key=lambda place: place[1]):
        number = paths.pop(("fail", place))
        arrive(paths, place[1], number)
        paths.add("failure_rate", number)
    cohorts.bury(paths)
    cohorts.fill_positions(paths)
