"""A shop brought to life: its floor, its station, their processes and their clocks."""

import math
from collections.abc import Callable, Iterator

from numpy.random import Generator

from repairshop.model.laws import Exponential, Law
from repairshop.model.shop import Shop
from repairshop.sim.conventions.firing_order import Ending, can_tie
from repairshop.sim.conventions.streams import Streams
from repairshop.sim.processes import policies
from repairshop.sim.processes.clocks import Calendar, Cue, Timer
from repairshop.sim.processes.floor import Fleet, Floor, Role
from repairshop.sim.processes.machine import Machine, Story
from repairshop.sim.processes.station import Station

NEVER = Exponential(rate=0)

# Each timer has a stream, numbered by its ending. These are the two other sources of randomness.
CHOICE_OF_MACHINE, COVERAGE = 100, 101


def full_speed() -> float:
    return 1.0


class Plant:
    """One run of a shop, at time 0. Its `calendar` advances it."""

    def __init__(self, shop: Shop, streams: Streams, most_work: float = math.inf) -> None:
        self.shop, self.streams = shop, streams
        self.retrial, self.coverage = shop.retrial, shop.coverage
        self.calendar = Calendar(self.settle, ties=can_tie(shop), most_work=most_work)
        self.speed_rules: list[tuple[Timer, Callable[[], float]]] = []

        self.waking, self.closing, self.recovering, self.starting = (
            Cue(self.calendar) for _ in range(4)
        )
        self.after_each_event = [self.waking, self.closing, self.recovering, self.starting]

        self.station = Station(shop, self.calendar)
        fleets = [self.fleet(i) for i in range(len(shop.machines))]
        self.floor = Floor(fleets, shop.positions, streams.of(Generator.random, CHOICE_OF_MACHINE))

        self.machines: list[Machine] = []
        self.rebooting = False
        self.reboots = self.timer(Ending.REBOOT, shop.coverage.reboot if shop.coverage else None)
        self.uniform = streams.of(Generator.random, COVERAGE)

        for story in self.stories():
            self.calendar.process(story)

    def stories(self) -> Iterator[Story]:
        """The processes that this shop's sections call for. SimPy starts them in this order."""
        shop = self.shop
        if not shop.retrial:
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
        """At time 0 the crew rests. Then the machines come, some of them failed already."""
        self.station.rests.give()
        for fleet, machines in zip(self.floor.fleets, self.shop.machines, strict=True):
            for number in range(machines.count):
                self.machines.append(Machine(self, fleet, failed=number < machines.failed_at_start))
        self.calendar.starts = len(self.machines)
        yield from ()

    def settle(self) -> None:
        """After each event, the policies act in their order. Then each clock takes its speed."""
        for cue in self.after_each_event:
            if cue.callbacks and cue.condition():
                cue.give()
        for timer, rule in self.speed_rules:
            if timer.clocks and (speed := 0.0 if self.rebooting else rule()) != timer.speed:
                timer.set_speed(speed)

    def covers_failure(self) -> bool:
        """Whether a failure now is covered. That of the last working machine always is."""
        if not self.coverage:
            return True
        return self.uniform() < self.coverage.probability or self.floor.working == 1

    def fleet(self, i: int) -> Fleet:
        machines, station = self.shop.machines[i], self.station
        retrial_time = self.retrial.time if self.retrial else None

        def while_open() -> float:
            return 0.0 if station.closed else 1.0

        life_speed = while_open if self.shop.f_policy else full_speed
        return Fleet(
            operating=Role(self.timer(Ending.FAILURE, machines.life, life_speed, i)),
            standby=Role(self.timer(Ending.STANDBY_FAILURE, machines.standby_life, life_speed, i)),
            repairs=self.timer(Ending.REPAIR, self.shop.repair_time(i), station.speed, i),
            retrials=self.timer(Ending.RETRIAL, retrial_time, type_index=i),
        )

    def timer(
        self,
        ending: Ending,
        law: Law | None,
        speed: Callable[[], float] = full_speed,
        type_index: int = 0,
    ) -> Timer:
        """A timer with a stream of its own, whose clocks run at `speed` except during a reboot."""
        draw = self.streams.of((law or NEVER).sample, ending, type_index)
        timer = Timer(self.calendar, ending, type_index, draw)
        may_change = speed is not full_speed or (self.coverage and ending is not Ending.REBOOT)
        if law and may_change:
            self.speed_rules.append((timer, speed))
        return timer
