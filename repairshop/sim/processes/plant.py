"""A shop brought to life: its floor, its station, their processes and their clocks."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from numpy.random import Generator

from repairshop.model.laws import Exponential, Law
from repairshop.model.rules.rule import Rule
from repairshop.model.shop import Shop, changing_calendar
from repairshop.sim.conventions.firing_order import Ending, can_tie
from repairshop.sim.conventions.streams import CHOICE_OF_EVENT, CHOICE_OF_MACHINE, COVERAGE, Streams
from repairshop.sim.processes import policies
from repairshop.sim.processes.clocks import Calendar, Kind, Timer
from repairshop.sim.processes.cues import Cue
from repairshop.sim.processes.events import Witness
from repairshop.sim.processes.floor import Fleet, Floor, Role
from repairshop.sim.processes.machine import Machine, Story
from repairshop.sim.processes.readings import Readings
from repairshop.sim.processes.settling import Settler
from repairshop.sim.processes.shifts import shifts
from repairshop.sim.processes.station import Station
from repairshop.sim.processes.switching import switching

NEVER = Exponential(rate=0)

LIFE = Kind(Ending.FAILURE, "fails", "life")
STANDBY_LIFE = Kind(Ending.STANDBY_FAILURE, "fails on standby", "standby_life")
REPAIR = Kind(Ending.REPAIR, "is repaired", "repair")
RETRIAL = Kind(Ending.RETRIAL, "retries", "retrial")
REBOOT = Kind(Ending.REBOOT, "reboot ends", "reboot")


def full_speed() -> float:
    return 1.0


class Plant:
    """One run of a shop, at time 0. Its `calendar` advances it."""

    calendar_type = Calendar

    def __init__(
        self,
        shop: Shop,
        streams: Streams,
        most_work: float = math.inf,
        witness: Witness | None = None,
    ) -> None:
        self.shop, self.streams, self.witness = shop, streams, witness or Witness()
        self.rules = shop.rules if shop.has_rules else None
        self.retrial, self.coverage, self.switching = shop.retrial, shop.coverage, shop.switching
        self.calendar = self.calendar_type(self.settle, ties=can_tie(shop), most_work=most_work)
        self.speed_rules: list[tuple[Timer, Callable[[], float]]] = []
        self.laws: dict[Timer, Law | None] = {}  # of every timer
        self.factors: list[Rule] = []  # the user's, in those rules

        self.waking, self.closing, self.recovering, self.starting = (
            Cue(self.calendar) for _ in range(4)
        )
        steps = {
            self.waking: shop.n_policy,
            self.closing: shop.f_policy,
            self.recovering: shop.breakdown,
            self.starting: not shop.retrial,
        }
        self.after_each_event = [cue for cue, applies in steps.items() if applies]
        self.switched = Cue(self.calendar)
        self.replaced: Machine | None = None  # the one whose successor has yet to be tried

        self.station = Station(shop, self.calendar)
        fleets = [self.fleet(i) for i in range(len(shop.machines))]
        self.floor = Floor(fleets, shop.positions, streams.of(Generator.random, CHOICE_OF_MACHINE))

        self.machines: list[Machine] = []
        self.may_be_vacant = shop.positions - shop.needed
        self.rebooting = False
        self.reboots = self.timer(REBOOT, shop.coverage.reboot if shop.coverage else None)
        self.uniform = streams.of(Generator.random, COVERAGE)

        for story in self.stories():
            self.calendar.process(story)
        if self.rules:
            self.state = Readings(self)
            if on_duty := self.rules.on_duty:
                self.station.on_duty = partial(on_duty.at, self.state)
            Settler(self, self.rules).open()

    def stories(self) -> Iterator[Story]:
        """The processes that this shop's sections call for. SimPy starts them in this order."""
        shop = self.shop
        if hours := changing_calendar(shop):
            self.station.off_shift = hours.stretches[0].off
            yield shifts(self, hours)
        if shop.switching:
            yield switching(self, shop.switching)
        if self.station.preemptive:
            yield policies.preemptive_queue(self)
        elif shop.machines and not shop.retrial:
            yield policies.queue(self, shop.repair)
        if shop.n_policy:
            yield policies.n_policy(self, shop.n_policy)
        if shop.vacation:
            yield policies.vacation(self, shop.vacation)
        if shop.f_policy:
            yield policies.f_policy(self, shop.f_policy)
        if shop.breakdown:
            yield policies.breakdown(self, shop.breakdown)
        yield self.opening()

    def opening(self) -> Story:
        """At time 0 the crew rests. Then the machines come, some of them failed already.

        A rule may count the machines as each of those arrives, so with rules all come working.
        """
        self.station.rests.give()
        for fleet, machines in zip(self.floor.fleets, self.shop.machines, strict=True):
            failed = 0 if self.rules else machines.failed_at_start
            for number in range(machines.count):
                self.machines.append(Machine(self, fleet, failed=number < failed))
        self.calendar.starts = len(self.machines)
        yield from ()

    def settle(self) -> None:
        """What follows each event of a shop without rules. With them, a `Settler` takes over."""
        if self.replaced:
            self.switched.give()
        if not self.rebooting:
            self.take_steps()
        if self.speed_rules:
            self.set_speeds()

    def take_steps(self) -> None:
        """The five steps: the crew rests, and the policies act in their order."""
        if self.station.may_rest:
            self.station.rest_if_idle()
        for cue in self.after_each_event:
            if cue.callbacks and cue.condition():
                cue.give()

    def set_speeds(self) -> None:
        """Each of the shop's clocks takes its speed."""
        if self.rebooting:
            return self.stand_still()
        for timer, rule in self.speed_rules:
            if timer.clocks and (speed := rule()) != timer.speed:
                timer.set_speed(speed)
        return None

    def stand_still(self) -> None:
        """A reboot stops every clock but its own."""
        for timer, rule in self.speed_rules:
            if timer.clocks and (speed := rule() if timer is self.reboots else 0.0) != timer.speed:
                timer.set_speed(speed)

    def is_up(self) -> bool:
        """Whether the system is up: by the user's condition, or else by `required`."""
        if self.rebooting:
            return False
        if self.rules and self.rules.up:
            return bool(self.rules.up.at(self.state))
        return self.floor.vacancies <= self.may_be_vacant

    def covers_failure(self) -> bool:
        """Whether a failure now is covered. That of the last working machine always is."""
        if not self.coverage:
            return True
        return self.happens(self.coverage.probability, self.uniform) or self.floor.working == 1

    def happens(self, chance: float, uniform: Callable[[], float]) -> bool:
        return self.choose((chance, 1 - chance), uniform) == 0

    def choose(self, chances: Iterable[float], uniform: Callable[[], float]) -> int:
        """One of some outcomes, by its chance. Rounding never leads to one whose chance is 0."""
        drawn, left = 0, uniform()
        for outcome, chance in enumerate(chances):
            if chance and left >= 0:
                drawn, left = outcome, left - chance
        return drawn

    def fleet(self, i: int) -> Fleet:
        machines, station = self.shop.machines[i], self.station
        retrial_time = self.retrial.time if self.retrial else None

        def while_open() -> float:
            return 0.0 if station.closed else 1.0

        crew_speed = station.speed if station.has_modes else full_speed
        life_speed = while_open if self.shop.f_policy else full_speed
        fleet = Fleet(
            operating=Role(self.timer(LIFE, machines.life, life_speed, i)),
            standby=Role(self.timer(STANDBY_LIFE, machines.standby_life, life_speed, i)),
            repairs=self.timer(REPAIR, self.shop.repair_time(i), crew_speed, i),
            retrials=self.timer(RETRIAL, retrial_time, type_index=i),
        )
        if self.retrial and self.retrial.discipline != "each":
            fleet.line = station.waiting if self.retrial.discipline == "oldest" else fleet.waiting
        return fleet

    def timer(
        self,
        kind: Kind,
        law: Law | None,
        speed: Callable[[], float] = full_speed,
        type_index: int = 0,
    ) -> Timer:
        """A timer with a stream of its own, whose clocks run at `speed` except during a reboot."""
        draw = self.streams.of((law or NEVER).sample, kind.ending, type_index)
        can_end = (law or NEVER).constant_rate != 0
        timer = Timer(self.calendar, kind, type_index, draw, can_end=can_end)
        self.laws[timer] = law
        if self.rules and can_end and (factors := self.rules.speeds(kind.key, type_index)):
            speed = partial(self.speed_with, speed, factors)
            self.factors += factors
        may_change = speed is not full_speed or (self.coverage and kind is not REBOOT)
        if law and may_change and kind.ending is not Ending.EVENT:  # an event sets its own
            self.speed_rules.append((timer, speed))
        return timer

    def speed_with(self, own_speed: Callable[[], float], factors: Sequence[Rule]) -> float:
        """A clock's own speed times the user's factors, which a paused clock does not need."""
        speed = own_speed()
        for factor in factors:
            if speed:
                speed *= factor.at(self.state)
        return speed

    def chance_of_event(self, index: int) -> Callable[[], float]:
        """The stream from which an event draws its case, its machines and the clocks to discard."""
        return self.streams.of(Generator.random, CHOICE_OF_EVENT, index)
