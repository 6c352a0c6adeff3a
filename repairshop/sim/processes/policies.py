"""The station's side of the story: its queue, its breakdowns and its policies, a process each."""

from typing import TYPE_CHECKING

from numpy.random import Generator

from repairshop.model.shop import Breakdown, FPolicy, NPolicy, Repair, Vacation
from repairshop.sim.conventions.firing_order import Ending
from repairshop.sim.conventions.streams import CHOICE_OF_REPAIR
from repairshop.sim.processes.clocks import Kind
from repairshop.sim.processes.machine import Story

if TYPE_CHECKING:
    from repairshop.sim.processes.plant import Plant

VACATION = Kind(Ending.VACATION, "vacation ends", "vacation")
STARTUP = Kind(Ending.STARTUP, "start-up ends", "startup")
UPTIME = Kind(Ending.BREAKDOWN, "station breaks down", "uptime")
RECOVERY = Kind(Ending.RECOVERY, "station recovers", "recovery")


def queue(plant: "Plant", repair: Repair) -> Story:
    """Call the next machine whenever a repairer accepts one."""
    station = plant.station
    by_type = [fleet.waiting for fleet in plant.floor.fleets]
    lines = by_type if repair.order == "priority" else [station.waiting]

    def one_can_start() -> object:
        return station.waiting and station.accepts()

    while True:
        yield plant.starting.when(one_can_start)
        for line in lines:
            while line and station.accepts():
                next(iter(line)).turn.give()


def preemptive_queue(plant: "Plant") -> Story:
    """The most urgent machine takes a free repairer, or else that of the least urgent repair."""
    station, fleets = plant.station, plant.floor.fleets
    uniform = plant.streams.of(Generator.random, CHOICE_OF_REPAIR)

    def call_one() -> bool:
        first = next(i for i, fleet in enumerate(fleets) if fleet.waiting)
        if not station.accepts():
            later = [fleet.in_repair for fleet in fleets[first + 1 :] if fleet.in_repair]
            if not (later and station.can_change_over()):
                return False
            [*later[-1]][int(uniform() * len(later[-1]))].give_way()
        next(iter(fleets[first].waiting)).turn.give()
        return True

    while True:
        yield plant.starting.when(lambda: station.waiting)
        while station.waiting and call_one():
            pass


def n_policy(plant: "Plant", policy: NPolicy) -> Story:
    """On resting, the crew is dormant until enough machines have failed."""
    station = plant.station
    while True:
        yield station.rests
        station.dormant = True
        yield plant.waking.when(lambda: station.backlog >= policy.threshold)
        station.dormant = False


def vacation(plant: "Plant", policy: Vacation) -> Story:
    """On resting, the crew leaves, and may leave again if it comes back to an empty station."""
    station = plant.station
    vacations = plant.timer(VACATION, policy.duration)
    while True:
        yield station.rests
        station.on_vacation = True
        yield vacations.start()
        while policy.repeat and not station.backlog:
            yield vacations.start()
        station.on_vacation = False


def f_policy(plant: "Plant", policy: FPolicy) -> Story:
    """A full station closes admission, and reopens it after a start-up."""
    station = plant.station

    def startup_speed() -> float:
        return 1.0 if station.backlog <= policy.reopen_at and not station.broken else 0.0

    startups = plant.timer(STARTUP, policy.startup, startup_speed)
    while True:
        yield plant.closing.when(lambda: station.backlog >= policy.capacity)
        station.closed = True
        yield startups.start()
        station.closed = False


def breakdown(plant: "Plant", policy: Breakdown) -> Story:
    """The station wears out, stands broken until enough machines need it, and recovers."""
    station, closure = plant.station, plant.shop.f_policy

    def uptime_speed() -> float:
        away = station.dormant or station.on_vacation or station.off_shift
        if away or not (station.busy or policy.while_idle):
            return 0.0
        return closure.uptime_speed if closure and station.closed else 1.0

    def recovery_speed() -> float:
        return closure.recovery_speed if closure and station.closed else 1.0

    def is_needed() -> bool:
        if closure and station.closed and closure.recovery_threshold is not None:
            return station.backlog >= closure.recovery_threshold
        return station.backlog >= policy.threshold

    uptimes = plant.timer(UPTIME, policy.uptime, uptime_speed)
    recoveries = plant.timer(RECOVERY, policy.recovery, recovery_speed)
    while True:
        yield uptimes.start()
        station.broken = True
        if policy.interrupted == "restart":
            for fleet in plant.floor.fleets:
                fleet.repairs.restart()
        yield plant.recovering.when(is_needed)
        station.recovering = True
        yield recoveries.start()
        station.broken = station.recovering = False
        station.may_rest = True
