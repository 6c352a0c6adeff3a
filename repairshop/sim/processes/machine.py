"""The life of one machine: work, fail, wait, be repaired, and work again."""

from collections.abc import Generator
from typing import TYPE_CHECKING

import simpy

from repairshop.sim.processes.clocks import Clock
from repairshop.sim.processes.cues import Cue, interrupt
from repairshop.sim.processes.floor import Fleet, Role

if TYPE_CHECKING:
    from repairshop.sim.processes.plant import Plant

Story = Generator[simpy.Event, None, None]


class Preempted(simpy.Interrupt):
    """A machine of an earlier type takes the repairer."""


class Machine:
    """One machine, which is one SimPy process."""

    role: Role
    place: int  # where it is in the list of its role
    life: Clock  # runs for its present role
    other_life: float  # what is left of its life in the other role
    unfinished: Clock | None = None  # its repair, while that is interrupted

    # Its own record of its latest failure, by time and by the number of the event.
    failed_at: float
    failed_in: int
    started_in: int
    waited: float  # for its repair to start, and to resume
    successor: "Machine | None"  # the standby that took its position

    def __init__(self, plant: "Plant", fleet: Fleet, *, failed: bool) -> None:
        self.plant, self.fleet = plant, fleet
        self.turn = Cue(plant.calendar)
        self.process = plant.calendar.process(self.live(failed))

    def live(self, failed_at_start: bool) -> Story:
        """Fail and be repaired, for ever. Only a switch or a user's event interrupts that."""
        plant, calendar, station = self.plant, self.plant.calendar, self.plant.station
        while True:
            covered = True
            if not failed_at_start:
                try:
                    yield self.start_work()
                    covered = plant.covers_failure()
                    if covered and plant.switching:
                        plant.replaced = self
                except simpy.Interrupt:
                    pass  # an event or a switch makes it fail, which is always covered
                self.successor = plant.floor.lose(self)
            failed_at_start = False
            self.failed_at, self.failed_in = calendar.now, calendar.events

            if not covered:
                yield from self.reboot()

            station.admit(self)
            try:
                if not plant.retrial:
                    yield self.turn  # the queue calls it when a repairer accepts
                    station.begin_repair(self)
                elif covered and station.accepts():
                    station.begin_repair(self)
                else:
                    yield from self.orbit()
                self.waited, self.started_in = calendar.now - self.failed_at, calendar.events
                if station.preemptive:
                    yield from self.repair_that_gives_way()
                else:
                    yield self.fleet.repairs.start(self)
            except simpy.Interrupt:  # an event renews it
                if self in station.waiting:
                    self.stop_waiting()
            station.end_repair(self)

    def start_work(self) -> Clock:
        """As good as new, it draws a life for each role. Only that of its present role runs."""
        fleet = self.fleet
        role = self.plant.floor.find_role(self)
        role.join(self)
        self.life = role.lives.start(self)
        self.other_life = (
            fleet.standby if role is fleet.operating else fleet.operating
        ).lives.draw()
        return self.life

    def change_role(self, role: Role) -> None:
        """Promoted or displaced, it keeps the wear of both its lives."""
        self.role.leave(self)
        role.join(self)
        self.other_life = self.life.switch(role.lives, self.other_life)

    def reboot(self) -> Story:
        """Its failure was not covered, and everything else stands still until this ends."""
        self.plant.rebooting = True
        yield self.plant.reboots.start(self)
        self.plant.rebooting = False

    def orbit(self) -> Story:
        """Call the station again and again until a repairer accepts."""
        station, line = self.plant.station, self.fleet.line
        if len(line) > 1:
            yield self.turn  # only the oldest in a line calls
        yield self.fleet.retrials.start(self)
        while not station.accepts():
            yield self.fleet.retrials.start(self)
        station.begin_repair(self)
        if line:
            next(iter(line)).turn.give()

    def repair_that_gives_way(self) -> Story:
        """Each time that it loses its repairer, it waits again, and keeps the work done so far."""
        calendar, station = self.plant.calendar, self.plant.station
        repair, done = self.fleet.repairs.start(self), False
        while not done:
            try:
                yield repair
                return
            except Preempted:
                station.interrupt_repair(self)
            since, self.unfinished = calendar.now, repair
            try:
                yield self.turn
                repair = Clock(self.fleet.repairs, repair.work, self)
            except simpy.Interrupt:  # an event renews it
                done = True
            self.unfinished = None
            station.begin_repair(self)
            self.waited += calendar.now - since

    # What other processes can do to it.

    def give_way(self) -> None:
        """Its repair stops now."""
        interrupt(self.process, Preempted)

    def fail(self) -> None:
        """It fails now, whatever is left of its life."""
        interrupt(self.process)

    def release(self) -> None:
        """It leaves the station now, as good as new."""
        interrupt(self.process)

    def stop_waiting(self) -> None:
        """To be renewed while waiting is to have a repair that takes no time."""
        plant = self.plant
        plant.station.begin_repair(self)
        self.waited, self.started_in = plant.calendar.now - self.failed_at, plant.calendar.events
        if line := self.fleet.line:  # the oldest starts to call, if it does not already
            next(iter(line)).turn.give()

    def draw_lives(self) -> None:
        """Renewed at work, it keeps its role and draws both its lives afresh."""
        fleet, role = self.fleet, self.role
        other = fleet.standby if role is fleet.operating else fleet.operating
        self.life.switch(role.lives, role.lives.draw())
        self.other_life = other.lives.draw()

    @property
    def is_at_station(self) -> bool:
        return self in self.fleet.waiting or self in self.fleet.in_repair
