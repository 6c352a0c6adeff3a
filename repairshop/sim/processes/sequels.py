"""The user's events that come `after` one of the shop's clocks."""

from functools import cache
from typing import TYPE_CHECKING

from repairshop.model.rules.book import Rulebook
from repairshop.sim.processes.events import UserEvent

if TYPE_CHECKING:
    from repairshop.sim.processes.plant import Plant


class Sequels:
    """Starts a process for each such event, and gives it its cue as its clock ends."""

    def __init__(self, plant: "Plant", rules: Rulebook) -> None:
        self.plant, self.after = plant, cache(rules.sequels)
        self.events = {x: UserEvent(plant, x, i) for i, x in enumerate(rules.events) if x.after}

    def end_clock(self) -> None:
        """A clock has its own effect, and then its events have a turn each. Nothing settles yet."""
        plant = self.plant
        timer = plant.calendar.next_clock.timer
        plant.calendar.step()
        if plant.rebooting:
            return  # the failure was not covered
        if plant.replaced:
            plant.switched.give()
        for rules in self.after(timer.key, timer.type_index):
            if rules.when.at(plant.state):
                self.events[rules].due.give()
