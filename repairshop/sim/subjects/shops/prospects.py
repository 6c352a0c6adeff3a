"""What can still happen in a plant, as far as its clocks and the keys of its rules show."""

from collections.abc import Iterable

from repairshop.errors import NoSteadyStateError
from repairshop.model.rules.book import CaseRules
from repairshop.model.rules.rule import Rule
from repairshop.model.shop import Shop
from repairshop.sim.conventions.clock_traits import reads_the_shift
from repairshop.sim.conventions.firing_order import Ending
from repairshop.sim.processes.plant import Plant


def check_not_trapped(plant: Plant) -> None:
    """Refuse a plant that has machines to repair, and no clock that could change anything."""
    station = plant.station
    if not (station.backlog or plant.rebooting):
        return
    running = {clock.timer.ending for clock in plant.calendar.running()}
    if Ending.RETRIAL in running and not (station.accepts() or _calls_can_help(plant)):
        running.remove(Ending.RETRIAL)
    if not _events_can_help(plant):
        running.discard(Ending.EVENT)
    if not _shift_can_help(plant):
        running.discard(Ending.SHIFT)
    if running:
        return
    found = "a reboot that never ends" if plant.rebooting else f"a backlog of {station.backlog:,}"
    raise NoSteadyStateError(
        f"The shop has no steady state, because it has a trap. A run came to {found}, with "
        "nothing left that could finish a repair."
    )


def failures_are_over(plant: Plant) -> bool:
    """Whether no machine is at the station, and none will ever fail.

    Rules alone have no machines. Of them it says whether nothing at all will happen.
    """
    if plant.station.backlog or plant.rebooting or plant.station.closed:
        return False
    running = {clock.timer.ending for clock in plant.calendar.running()}
    if not running:
        return True
    if not plant.shop.machines or running & {Ending.FAILURE, Ending.STANDBY_FAILURE}:
        return False
    return not any(case.fail for case in _cases(plant)) and not _lives_may_resume(plant)


def is_idle(plant: Plant) -> bool:
    """Whether nothing will ever happen again, but for changes of shift that have no effect.

    What stands still on shift does so off shift too, unless a rule of the user's says otherwise.
    """
    if plant.station.off_shift:
        return False
    ticking = False
    for clock in plant.calendar.running():
        if not (ticking := clock.timer.ending is Ending.SHIFT):
            return False
    return not (ticking and _rules_read_the_shift(plant))


def may_return(shop: Shop, i: int) -> bool:
    """Whether a repair of that type can end, or an event could renew such a failed machine."""
    places = {("waiting", i), ("in_repair", i)}
    if any(places.intersection(case.renew) for case in shop.rules.cases):
        return True
    law, stopped = shop.repair_time(i), (x.constant == 0 for x in shop.rules.speeds("repair", i))
    return law is not None and law.constant_rate != 0 and not any(stopped)


def _shift_can_help(plant: Plant) -> bool:
    """Whether a change of shift could set the repairs or the uptime going."""
    station = plant.station
    if _rules_read_the_shift(plant):
        return True
    if not station.off_shift or plant.rebooting or station.dormant:
        return False
    can_break = station.breakdown and not station.broken
    return bool(can_break or (station.crew and station.speed(as_on_shift=True)))


def _rules_read_the_shift(plant: Plant) -> bool:
    return bool(plant.rules) and reads_the_shift(plant.shop, plant.shop.rules)


def _calls_can_help(plant: Plant) -> bool:
    """Whether a retrial that is turned away could set off an event that helps."""
    calling = (clock.timer for clock in plant.calendar.running())
    types = {timer.type_index for timer in calling if timer.ending is Ending.RETRIAL}
    rules = plant.rules
    return any(rules and rules.sequels("retrial", i) for i in types) and _events_can_help(plant)


def _events_can_help(plant: Plant) -> bool:
    """Whether an event could renew a failed machine, or change what holds the repairs up.

    One that comes after a repair is too late for that.
    """
    events = plant.rules.events if plant.rules else []
    cases = [case for x in events if not (x.after and x.after[0] == "repair") for case in x.cases]
    for case in cases:
        if any(place in ("waiting", "in_repair") for place, _ in case.renew):
            return True
        if case.fail and plant.floor.working:  # a greater backlog can wake the crew
            return True
    if not plant.rules or not plant.station.crew:
        return False
    changing = {name for case in cases for name in case.set}
    levers = [*plant.factors, *filter(None, [plant.rules.on_duty])]
    return bool(changing & _names_read(plant, levers))


def _lives_may_resume(plant: Plant) -> bool:
    """Whether some life is paused by a speed that depends on the state."""
    if not plant.rules:
        return False
    for i, fleet in enumerate(plant.floor.fleets):
        for key, role in (("life", fleet.operating), ("standby_life", fleet.standby)):
            stopped = any(factor.constant == 0 for factor in plant.rules.speeds(key, i))
            if role and role.lives.can_end and not stopped:
                return True
    return False


def _cases(plant: Plant) -> list[CaseRules]:
    return plant.rules.cases if plant.rules else []


def _names_read(plant: Plant, rules: Iterable[Rule]) -> set[str]:
    """The state variables that some rules read, themselves or through `up`."""
    names = {name for rule in rules for name in rule.uses}
    if "up" in names and plant.rules and plant.rules.up:
        names.update(plant.rules.up.uses)
    return names
