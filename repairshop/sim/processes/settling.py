"""How a plant with rules of the user's comes to a settled state, at time 0 and after each event."""

from typing import TYPE_CHECKING

from repairshop.model.rules.book import MAX_FIRINGS, Rulebook, endless
from repairshop.sim.processes.events import TimedEvent, UserEvent
from repairshop.sim.processes.sequels import Sequels

if TYPE_CHECKING:
    from repairshop.sim.processes.plant import Plant


class Settler:
    """Starts a process for each of the user's events, and gives them their cues."""

    def __init__(self, plant: "Plant", rules: Rulebook) -> None:
        self.plant = plant
        events = list(enumerate(rules.events))
        self.instant = [UserEvent(plant, event, i) for i, event in events if event.by_condition]
        self.timed = [TimedEvent(plant, event, i) for i, event in events if event.law]
        if any(event.after for event in rules.events):
            plant.calendar.happen = Sequels(plant, rules).end_clock

    def open(self) -> None:
        """At time 0 the shop starts as any other, and only then do the user's events begin."""
        plant, calendar = self.plant, self.plant.calendar
        calendar.settle = plant.take_steps
        calendar.start_processes()
        self.send_those_that_start_failed()
        calendar.starts, calendar.settle = calendar.events, self.settle
        self.settle()

    def send_those_that_start_failed(self) -> None:
        """One at a time, type by type. They are the last of their type to have drawn a life."""
        plant, end = self.plant, 0
        for machines in plant.shop.machines:
            end += machines.count
            for machine in plant.machines[end - machines.failed_at_start : end]:
                machine.fail()
                plant.take_steps()

    def settle(self) -> None:
        """Instant events and the five steps, and then the clocks. A reboot puts most of it off."""
        if self.plant.replaced:
            self.plant.switched.give()
        if self.plant.rebooting:
            self.pause_clocks()
        else:
            self.come_to_rest()
            for event in self.timed:
                event.keep_clocks()
        self.plant.set_speeds()

    def pause_clocks(self) -> None:
        """During a reboot, no event's clock runs, and none is drawn or discarded."""
        for event in self.timed:
            event.run_at(0.0)

    def come_to_rest(self) -> None:
        """Instant events and the five steps take turns, until the steps leave no event due."""
        fired: list[str] = []
        self.fire_all(self.first_due(), fired)
        self.plant.take_steps()
        while event := self.first_due():
            self.fire_all(event, fired)
            self.plant.take_steps()
        if fired:
            self.plant.calendar.allow_firing(len(fired))

    def fire_all(self, event: UserEvent | None, fired: list[str]) -> None:
        """Fire one at a time until none is due, and add their names to `fired`."""
        while event:
            fired.append(event.rules.name)
            if len(fired) > MAX_FIRINGS:
                raise endless(fired[MAX_FIRINGS // 2 :])  # the early ones may only have led here
            event.due.give()
            event = self.first_due()

    def first_due(self) -> UserEvent | None:
        """The first instant event in the file whose `when` holds."""
        for event in self.instant:
            if event.rules.when.at(event.state):
                return event
        return None
