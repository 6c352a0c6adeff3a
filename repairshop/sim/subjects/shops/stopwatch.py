"""The wait or the down time of each failure in a plant, from the machines' own timestamps."""

import math
from array import array

import numpy as np

from repairshop.model.expressions import Floats
from repairshop.model.measures.tails import WAIT_TIME, RandomTime
from repairshop.model.shop import Shop
from repairshop.sim.conventions.firing_order import Ending, just_after
from repairshop.sim.conventions.streams import Streams
from repairshop.sim.processes.events import Witness
from repairshop.sim.processes.machine import Machine
from repairshop.sim.processes.plant import Plant
from repairshop.sim.subjects.base import flood
from repairshop.sim.subjects.shops.prospects import check_not_trapped, is_idle, may_return
from repairshop.sim.subjects.stepwise import Overtime


class Stopwatch(Witness):
    """Times the failures that happen within a span. A renewal ends one as a repair does."""

    def __init__(self, of: RandomTime, span: tuple[float, float]) -> None:
        self._types, self._waits, self._span = of.types, of.kind == WAIT_TIME, span
        self._times = array("d")
        self._open: set[Machine] = set()
        """After the span, the machines that are still awaited."""

    def run(
        self, shop: Shop, streams: Streams, most_events: float, most_work: float
    ) -> tuple[Floats, int]:
        """As `Subject.durations`."""
        plant, events, repair = Plant(shop, streams, most_work, self), 0, Ending.REPAIR
        for events, clock in enumerate(plant.calendar.advance(just_after(self._span[1])), 1):
            if events > most_events:
                raise flood(events, clock.due)
            if clock.timer.ending is repair:
                self._stop(clock.owner, clock.due)
        check_not_trapped(plant)
        events = self._finish(plant, events, most_events)
        return np.append(self._times, [math.inf] * len(self._open)), events

    def renewed(self, machine: Machine, *, had_failed: bool) -> None:
        if had_failed:
            self._stop(machine, machine.plant.calendar.now)

    def _finish(self, plant: Plant, events: int, most_events: float) -> int:
        """Run on until all that is left open can never end."""
        rebooting = {clock.owner for clock in plant.reboots.clocks}
        failed = (x for x in plant.machines if x.is_at_station or x in rebooting)
        self._open, overtime = set(filter(self._counts, failed)), Overtime(events, most_events)
        for clock in plant.calendar.advance(math.inf):
            if not self._open:
                break
            if overtime.is_long(events, clock.due):
                check_not_trapped(plant)
                types = {machine.fleet.repairs.type_index for machine in self._open}
                if is_idle(plant) or not any(may_return(plant.shop, i) for i in types):
                    break
            events += 1
            if clock.timer.ending is Ending.REPAIR:
                self._stop(clock.owner, clock.due)
        return events

    def _counts(self, machine: Machine) -> bool:
        start, end = self._span
        return start < machine.failed_at <= end and machine.fleet.repairs.type_index in self._types

    def _stop(self, machine: Machine, now: float) -> None:
        if self._counts(machine):
            self._times.append(machine.waited if self._waits else now - machine.failed_at)
            self._open.discard(machine)
