"""The crew's working hours."""

from itertools import count
from typing import TYPE_CHECKING

from repairshop.model.calendar.shifts import Calendar
from repairshop.sim.conventions.firing_order import Ending
from repairshop.sim.processes.clocks import Clock, Kind
from repairshop.sim.processes.machine import Story

if TYPE_CHECKING:
    from repairshop.sim.processes.plant import Plant

SHIFT = Kind(Ending.SHIFT, "shift changes")


def shifts(plant: "Plant", hours: Calendar) -> Story:
    """The crew goes home and comes back, period after period. Nothing pauses that.

    Each change is timed from time 0 and not from the one before, so rounding does not add up.
    """
    station, changes = plant.station, hours.changes
    bell = plant.timer(SHIFT, law=None)
    for number in count():
        for change in changes:
            wait = number * hours.period + change - plant.calendar.now
            yield Clock(bell, max(wait, 0.0), owner=None)
            station.off_shift = not station.off_shift
