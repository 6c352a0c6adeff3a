"""A shop's own rules, checked against its names and compiled. What they do is the engines' work."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from repairshop.errors import ModelError
from repairshop.model.base import Key, Problem, check_keys
from repairshop.model.expressions import Floats, names_in, unit_scope
from repairshop.model.fields import MAX_COUNT, ROUNDING
from repairshop.model.laws import Law
from repairshop.model.measures import built_in
from repairshop.model.rules.parts import Case, Event
from repairshop.model.rules.rule import CHANCE, CONDITION, SPEED, Rule, Scope, State, whole
from repairshop.text import listing, show, suggest

if TYPE_CHECKING:
    from repairshop.model.shop import Shop

MAX_CLOCKS = 1_000_000  # of one event
MAX_FIRINGS = 10_000  # of instant events in a row

# The clocks that `speeds` and `after` can name, each with the key that gives it a law.
_PER_TYPE = {
    "life": "machines.life",
    "standby_life": "machines.standby_life",
    "repair": "repair.time",
    "retrial": "[retrial]",
}
_OF_THE_STATION = {
    "uptime": "breakdown",
    "recovery": "breakdown",
    "vacation": "vacation",
    "startup": "f_policy",
    "reboot": "coverage",
}
_CLOCK_OF = {"failure": "life", "breakdown": "uptime"}  # what a user may write for it
_PLACES = {
    "fail": ("operating", "standby"),
    "renew": ("waiting", "in_repair", "operating", "standby"),
}

ShopClock = tuple[str, int | None]
"""Such as ("repair", 0), with the index of a type, or None for any."""

Picks = Mapping[tuple[str, int], Rule]
"""How many machines to pick, by their place and the index of their type."""


@dataclass(frozen=True, eq=False)
class CaseRules:
    """One thing that an event can do."""

    chance: Rule
    set: Mapping[str, Rule]
    fail: Picks
    renew: Picks


@dataclass(frozen=True, eq=False)
class EventRules:
    """An event with its defaults filled in. It has at least one case, and no law if instant."""

    name: str
    key: str
    rate: str
    """The name of its measure."""
    law: Law | None
    when: Rule
    clocks: Rule
    speed: Rule
    cases: Sequence[CaseRules]
    after: ShopClock | None = None
    """The clock at whose end it fires. Such an event has no law, and is never due by itself."""

    @property
    def by_condition(self) -> bool:
        """Whether it is due as soon as `when` holds."""
        return self.law is None and self.after is None

    def chances_at(self, state: State) -> list[float]:
        """The chance of each case in one state."""
        chances = [case.chance.at(state) for case in self.cases]
        if abs((summed := math.fsum(chances)) - 1) > ROUNDING:
            rule = max((case.chance for case in self.cases), key=lambda rule: len(rule.uses))
            place = f"In the state with {words}, " if (words := rule.where(state)) else ""
            raise ModelError(f"{place}{self.key}.cases {_wrong_sum(summed)}")
        return chances

    def chances_over(self, states: State, size: int) -> Floats:
        """The same in each of `size` states, with a row for each case."""
        chances = np.array([case.chance.over(states, size) for case in self.cases])
        for wrong in np.flatnonzero(abs(chances.sum(axis=0) - 1) > ROUNDING):
            self.chances_at({name: column[wrong] for name, column in states.items()})
        return chances


class Rulebook:
    """All the rules of one shop. Making it raises a `Problem` for a name or a key that is wrong."""

    def __init__(self, shop: "Shop", parameters: Mapping[str, float]) -> None:
        self._shop = shop
        shown = [*shop.variables, *(["failed"] if shop.machines else [])]
        state = (name for name in built_in.variable_names(shop) if name not in parameters)
        self._scope = Scope({**parameters, **unit_scope(shop.unit)}, dict.fromkeys(state), shown)
        self._speeds = dict(self._read_speeds())
        self.up = None if shop.up is None else self._read_up(shop.up)
        self.on_duty = None
        if (on_duty := shop.repair.on_duty) is not None:
            within = whole(0, shop.repair.crew, ", the crew")
            self.on_duty = Rule(on_duty, within, self._scope, "repair", "on_duty")
        self.events = [self._read_event(event, i) for i, event in enumerate(shop.events)]
        self.cases = [case for event in self.events for case in event.cases]
        self.uses = frozenset(name for rule in self for name in rule.uses)
        """The state variables that any rule reads."""

    def __iter__(self) -> Iterator[Rule]:
        yield from self._speeds.values()
        yield from filter(None, (self.up, self.on_duty))
        for event in self.events:
            yield from (event.when, event.clocks, event.speed)
            for case in event.cases:
                yield from (case.chance, *case.set.values())
                yield from (*case.fail.values(), *case.renew.values())

    def speeds(self, clock: str, machine_type: int = 0) -> tuple[Rule, ...]:
        """The user's factors in the speed of one of the shop's clocks, such as "life"."""
        found = self._speeds.get((clock, None)), self._speeds.get((clock, machine_type))
        return tuple(filter(None, found))

    def sequels(self, clock: str, machine_type: int = 0) -> list[EventRules]:
        """The events that come `after` one of the shop's clocks, in the order of the file."""
        return [x for x in self.events if x.after in ((clock, None), (clock, machine_type))]

    @property
    def notes(self) -> tuple[str, ...]:
        """What every result should say of these rules."""
        counts = set(built_in.count_names(self._shop))
        return self._notes_on_shifts() + tuple(
            f"The clocks of {event.name} belong to the event, and not to machines. Their time is "
            "not exponential, so this differs from giving each machine a clock of its own."
            for event in self.events
            if event.law and event.law.constant_rate is None and counts & {*event.clocks.uses}
        )

    def _notes_on_shifts(self) -> tuple[str, ...]:
        shop, notes = self._shop, []
        if shop.shifts and shop.shifts.weekly:
            hours = 168 * (1 - shop.shifts.calendar(shop.unit).off_share)
            notes.append(
                f"Time 0 is Monday at 00:00. The crew is on shift for {hours:g} hours a week."
            )
        if shop.shifts and "off_shift" in {*shop.variables, *self._scope.parameters}:
            notes.append("Here off_shift is a name of your own, and hides the flag of [shifts].")
        return tuple(notes)

    @cached_property
    def _clocks(self) -> dict[str, ShopClock]:
        names: dict[str, ShopClock] = {x: (x, None) for x in (*_PER_TYPE, *_OF_THE_STATION)}
        return names | self._by_type(_PER_TYPE) if len(self._shop.machines) > 1 else names

    def _read_speeds(self) -> Iterator[tuple[ShopClock, Rule]]:
        check_keys(self._shop.speeds, list(self._clocks), "speeds")
        for key, given in self._shop.speeds.items():
            clock = self._read_clock(key, given, "speeds", key)
            yield clock, Rule(given, SPEED, self._scope, "speeds", key)

    def _read_clock(self, name: str, given: object, *path: Key) -> ShopClock:
        if not self._shop.machines:
            raise Problem(f"is {show(given)}, but without machines there is no such clock.", *path)
        if name not in self._clocks:
            there = [key for key, clock in self._clocks.items() if self._has_clock(*clock)]
            hint = suggest(_CLOCK_OF.get(name, name), there)
            hint += " For a delay use time, and for a change of shift a when with off_shift."
            raise Problem(f"is {show(given)}, but the shop has no such clock. {hint}", *path)
        if not self._has_clock(*(clock := self._clocks[name])):
            needs = _PER_TYPE.get(clock[0]) or f"[{_OF_THE_STATION[clock[0]]}]"
            raise Problem(f"is {show(given)}, but there is no such clock without {needs}.", *path)
        return clock

    def _has_clock(self, clock: str, machine_type: int | None) -> bool:
        shop = self._shop
        types = range(len(shop.machines)) if machine_type is None else [machine_type]
        if clock == "standby_life":
            return any(shop.machines[i].standby_life for i in types)
        if clock == "repair":
            return any(map(shop.repair_time, types))
        return clock == "life" or getattr(shop, _OF_THE_STATION.get(clock, clock)) is not None

    def _read_up(self, given: str | float) -> Rule:
        if isinstance(given, str) and "up" in names_in(given):
            raise Problem(f"is {show(given)}, but it cannot use up itself.", "system", "up")
        return Rule(given, CONDITION, self._scope, "system", "up")

    def _read_event(self, event: Event, index: int) -> EventRules:
        path = "events", index
        limits = {"when": CONDITION, "clocks": whole(0, MAX_CLOCKS), "speed": SPEED}
        when, clocks, speed = (
            Rule(1.0 if (x := getattr(event, key)) is None else x, values, self._scope, *path, key)
            for key, values in limits.items()
        )
        if event.cases is None:
            cases = [self._read_case(event, 1.0, *path)]
        else:
            cases = [
                self._read_case(case, case.chance, *path, "cases", i)
                for i, case in enumerate(event.cases)
            ]
        chances = [case.chance.constant for case in cases]
        if None not in chances and abs((summed := math.fsum(chances)) - 1) > ROUNDING:
            raise Problem(_wrong_sum(summed), *path, "cases")
        key, rate = f"events[{index + 1}]", built_in.rate_of(event.name)
        after = None if (x := event.after) is None else self._read_clock(x, x, *path, "after")
        return EventRules(event.name, key, rate, event.time, when, clocks, speed, cases, after)

    def _read_case(self, case: Case | Event, chance: str | float, *path: Key) -> CaseRules:
        changes = {}
        for name, given in case.set.items():
            if name not in self._shop.variables:
                hint = suggest(name, self._shop.variables)
                if name in built_in.count_names(self._shop):
                    hint = "Machines are moved by fail and renew."
                message = f"is {show(given)}, but that is not one of the [variables]. {hint}"
                raise Problem(message, *path, "set", name)
            changes[name] = Rule(
                given, whole(-MAX_COUNT, MAX_COUNT), self._scope, *path, "set", name
            )
        return CaseRules(
            Rule(chance, CHANCE, self._scope, *path, "chance"),
            changes,
            self._read_picks(case.fail, *path, "fail"),
            self._read_picks(case.renew, *path, "renew"),
        )

    def _read_picks(self, table: Mapping[str, Any], *path: Key) -> Picks:
        if table and not self._shop.machines:
            raise Problem("needs machines, and this model has none. Use set.", *path)
        places = _PLACES[str(path[-1])]
        keys = (
            self._by_type(places) if len(self._shop.machines) > 1 else {p: (p, 0) for p in places}
        )
        check_keys(table, list(keys), *path)
        return {
            place: Rule(table[key], whole(0, MAX_COUNT), self._scope, *path, key)
            for key, place in keys.items()
            if key in table
        }

    def _by_type(self, words: Iterable[str]) -> dict[str, tuple[str, int]]:
        types = enumerate(self._shop.machines)
        return {f"{word}_{machines.name}": (word, i) for i, machines in types for word in words}


def endless(names: Iterable[str]) -> ModelError:
    """The error for instant events that do not come to rest."""
    return ModelError(
        f"Instant events fire more than {MAX_FIRINGS:,} times in a row, so time cannot move on: "
        f"{listing(dict.fromkeys(names))}. Each must make its own when false, and they must not "
        "keep setting each other off. Give one of them a time."
    )


def _wrong_sum(summed: float) -> str:
    return f"has chances that sum to {show(summed)}. They must sum to 1."
