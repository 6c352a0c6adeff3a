"""A shop's clocks as data. Output analysis reads this list, and knows no kind of clock by name."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from repairshop.errors import ModelError
from repairshop.model.laws import Law
from repairshop.model.measures.built_in import variable_names
from repairshop.model.rules.book import EventRules
from repairshop.model.rules.rule import Rule
from repairshop.model.shop import Shop, changing_calendar
from repairshop.sim.conventions.firing_order import Ending


class ClockTraits(NamedTuple):
    """What the rules say of all the clocks that time one thing."""

    key: str
    source: tuple[Ending, int]
    """Of its random numbers, and of its count in a tally."""
    law: Law
    slowest: float = 1.0
    fastest: float = 1.0
    """The bounds of its speed while it runs, but for its `factors`."""
    factors: tuple[Rule, ...] = ()
    """The user's, in its speed."""
    off_shift: float = 1.0
    """One more factor while the crew is off shift, if that is below 1."""
    most: int = 1
    """How many there can be, unless `number` says."""
    number: tuple[Rule, ...] = ()
    """If the user's rules say how many there are, the factors of that."""

    fails: bool = False
    """Its end is a failure."""
    mends: bool = False
    """Every failed machine waits for one."""
    disturbs: bool = False
    """A disturbance lasts for as long as it runs."""
    awaits: int = 0
    """The failures that such a disturbance may have to wait for as well."""

    wears: bool = False
    """It runs in quiet times, so the long run has to forget that it was new."""
    load: str | None = None
    """The measure that says how many are running, if not all are."""
    in_step: bool = False
    """It starts together with others."""
    at_start: int = 0
    """How many are drawn at time 0."""
    drifts: bool = False
    """Chance scatters their ages in the end, so the long run does not depend on those at time 0."""
    gap: Law | None = None
    """What always comes between one duration and the next."""

    sequels: Sequence[EventRules] = ()
    """The user's events that come `after` it."""
    per_failure: float | None = None
    """If there is none without a failure, about how many each failure starts."""


def clock_traits(shop: Shop) -> list[ClockTraits]:
    """The shop's own clocks, and one more for each of the user's timed events."""
    start = start_of(shop)
    timed = ((i, event, event.law) for i, event in enumerate(shop.rules.events))
    events = (_of_event(shop, i, event, law, start) for i, event, law in timed if law)
    return [*_of_machines(shop), *_of_station(shop), *events]


def start_of(shop: Shop) -> dict[str, float]:
    """The state variables at time 0, before the station or any instant event has acted."""
    state, free = dict.fromkeys(variable_names(shop), 0.0), shop.positions
    for machines in shop.machines:
        failed = machines.failed_at_start
        operating = min(free, machines.count - failed)
        free, standby = free - operating, machines.count - failed - operating
        counts = {"failed": failed, "waiting": failed, "operating": operating, "standby": standby}
        for name, count in counts.items():
            state[name] += count
            if len(shop.machines) > 1:
                state[f"{name}_{machines.name}"] = count
    if calendar := shop.calendar:
        state["off_shift"] = float(calendar.stretches[0].off)
    return state | ({"up": 1.0} if shop.has_up else {}) | dict(shop.variables)


def failures_at_once(shop: Shop) -> float:
    """The mean number of machines that one failure takes along, itself included, at its most."""
    chance = shop.switching.failure if shop.switching else 0.0
    tries = 1 + shop.size - shop.positions
    return (1 - chance**tries) / (1 - chance) if chance < 1 else float(tries)


def reads_the_shift(shop: Shop, rules: Iterable[Rule]) -> bool:
    """Whether any of these rules reads the flag `off_shift`, and not a variable of that name."""
    is_flag = shop.shifts and "off_shift" not in shop.variables
    return bool(is_flag) and any("off_shift" in rule.uses for rule in rules)


def _of_machines(shop: Shop) -> Iterator[ClockTraits]:
    speeds, sequels, no_spares = shop.rules.speeds, shop.rules.sequels, shop.positions == shop.size
    modes = (shop.rush, shop.breakdown, shop.vacation, shop.f_policy)
    crew = [mode.speed for mode in modes if mode and mode.speed]
    ticks = bool(changing_calendar(shop))
    at_night = shop.shifts.speed if shop.shifts and ticks else 1.0
    renewed = any(case.renew for case in shop.rules.cases)
    for i, machines in enumerate(shop.machines):
        key, repair, most = f"machines[{i + 1}]", shop.repair_time(i), machines.count
        # Lives with atoms can stay locked together for ever, unless the repair times part them.
        parted = bool(repair and not repair.atomic and (no_spares or not repair.bounded))
        # A calendar gathers them again, and can do so even if their lives vary a little.
        parted &= not renewed and not (ticks and bool(repair and repair.bounded))
        lives = {"life": Ending.FAILURE, "standby_life": Ending.STANDBY_FAILURE}
        for word, ending in lives.items():
            if law := getattr(machines, word):
                yield ClockTraits(
                    f"{key}.{word}",
                    (ending, i),
                    law,
                    factors=speeds(word, i),
                    most=most,
                    fails=True,
                    wears=word == "life",
                    load=f"operating_{machines.name}" if len(shop.machines) > 1 else "operating",
                    in_step=True,
                    at_start=most - machines.failed_at_start,
                    drifts=parted or not (law.bounded if ticks else law.atomic),
                    gap=repair if no_spares else None,  # a spare would hide the repair's length
                    sequels=sequels(word, i),
                )
        if repair and shop.repair.crew:
            yield ClockTraits(
                f"{key}.repair" if machines.repair else "repair.time",
                (Ending.REPAIR, i),
                repair,
                slowest=math.prod(min(speed, 1) for speed in crew),
                fastest=math.prod(max(speed, 1) for speed in (*crew, at_night)),
                factors=speeds("repair", i),
                off_shift=min(at_night, 1),
                most=min(most, shop.repair.crew),
                mends=True,
                disturbs=True,
                sequels=sequels("repair", i),
                per_failure=1.0,
            )
        if shop.retrial:
            yield ClockTraits(
                "retrial.time",
                (Ending.RETRIAL, i),
                shop.retrial.time,
                factors=speeds("retrial", i),
                most=most,
                disturbs=True,
                sequels=sequels("retrial", i),
                per_failure=1.0,
            )


def _of_station(shop: Shop) -> Iterator[ClockTraits]:
    def spell(section: str, word: str, ending: Ending, law: Law, closed: float = 1) -> ClockTraits:
        """`closed` is its speed while admission is."""
        bounds = min(1, closed or 1), max(1, closed)
        key = f"{section}.{'duration' if word == section else word}"
        factors, sequels = shop.rules.speeds(word), shop.rules.sequels(word)
        return ClockTraits(key, (ending, 0), law, *bounds, factors, disturbs=True, sequels=sequels)

    closure = shop.f_policy
    if shop.coverage:
        reboot = spell("coverage", "reboot", Ending.REBOOT, shop.coverage.reboot)
        yield reboot._replace(per_failure=1 - shop.coverage.probability)
    if away := shop.vacation:
        yield spell("vacation", "vacation", Ending.VACATION, away.duration)._replace(awaits=1)
    if closure:
        yield spell("f_policy", "startup", Ending.STARTUP, closure.startup)._replace(
            per_failure=1.0
        )
    if wear := shop.breakdown:
        speeds = (closure.uptime_speed, closure.recovery_speed) if closure else (1, 1)
        uptime = spell("breakdown", "uptime", Ending.BREAKDOWN, wear.uptime, speeds[0])
        load = None if wear.while_idle else "in_repair"
        yield uptime._replace(disturbs=False, wears=True, load=load, off_shift=0.0)
        recovery = spell("breakdown", "recovery", Ending.RECOVERY, wear.recovery, speeds[1])
        yield recovery._replace(awaits=min(wear.threshold, shop.size), gap=wear.uptime)


def _of_event(
    shop: Shop, index: int, event: EventRules, law: Law, start: dict[str, float]
) -> ClockTraits:
    try:
        at_start = event.when.at(start) and event.clocks.at(start)
    except ModelError:  # the settled state may differ, and if not, the engine will say so
        at_start = 0
    others = (other for key, other in shop.laws() if key != f"{event.key}.time")
    return ClockTraits(
        f"{event.key}.time",
        (Ending.EVENT, index),
        law,
        factors=(event.speed,),
        number=(event.when, event.clocks),
        wears=True,
        in_step=event.clocks.constant != 1 or any(x.constant_rate is None for x in others),
        at_start=int(at_start),
        drifts=_drifts(shop, event, law, at_start),
    )


def _drifts(shop: Shop, event: EventRules, law: Law, at_start: int) -> bool:
    """A lone clock with a least duration may be a deadline, which an early end would break.

    Clocks with atoms drift only if each that ends comes back after a time that could be anything.
    """
    if not law.atomic:
        return at_start > (1 if law.bounded else 0)
    counted = set(event.clocks.uses)
    writers = [x for x in shop.rules.events if any(counted & {*case.set} for case in x.cases)]
    returns = [other.law for other in writers if other is not event]
    parted = bool(returns) and all(other and not other.bounded for other in returns)
    return at_start > 1 and event in writers and parted
