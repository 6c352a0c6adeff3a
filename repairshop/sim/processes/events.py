"""The user's events. Each is a process that waits for its moment, and then fires."""

from typing import TYPE_CHECKING

from repairshop.model.rules.book import CaseRules, EventRules, Picks
from repairshop.sim.conventions.firing_order import Ending
from repairshop.sim.processes.clocks import Clock, Kind
from repairshop.sim.processes.cues import Cue
from repairshop.sim.processes.floor import Urn
from repairshop.sim.processes.machine import Machine, Story

if TYPE_CHECKING:
    from repairshop.sim.processes.plant import Plant

LOOKS_PER_MOVE = 20  # so many machines are looked over in the time that one clock is moved

Chosen = dict[Machine, None]  # a set that keeps its order


class Witness:
    """Is told what happens without a clock, since that can be over before the state has settled."""

    def fired(self, event: EventRules, case: CaseRules) -> None:
        """An event fires."""

    def failed(self, machine: Machine) -> None:
        """It has made a machine fail."""

    def renewed(self, machine: Machine, *, had_failed: bool) -> None:
        """It has renewed one."""

    def failed_to_switch(self, machine: Machine) -> None:
        """A standby has failed as it took a position."""


class UserEvent:
    """One event, which is one SimPy process. One without a time needs no more than this."""

    def __init__(self, plant: "Plant", rules: EventRules, index: int) -> None:
        self.plant, self.rules, self.state = plant, rules, plant.state
        self.uniform = plant.chance_of_event(index)
        self.due = Cue(plant.calendar)
        plant.calendar.process(self.happen())

    def happen(self) -> Story:
        """Work out everything in the state before the firing, and only then change it."""
        state, witness = self.state, self.plant.witness
        while True:
            yield self.due
            case = self.draw_case()
            values = {name: rule.at(state) for name, rule in case.set.items()}
            failing = self.pick(case.fail, taken={}) if case.fail else {}
            renewing = self.pick(case.renew, taken=failing) if case.renew else {}

            witness.fired(self.rules, case)
            state.update(values)
            for machine in renewing:
                self.renew(machine)
            for machine in failing:
                machine.fail()
                witness.failed(machine)

    def draw_case(self) -> CaseRules:
        """One case, by its chance."""
        cases = self.rules.cases
        if cases[0].chance.constant == 1 and len(cases) == 1:
            return cases[0]
        return cases[self.plant.choose(self.rules.chances_at(self.state), self.uniform)]

    def pick(self, numbers: Picks, taken: Chosen) -> Chosen:
        """Type by type, so many machines from each place, or all that are not taken."""
        chosen: Chosen = {}
        for place, i in sorted(numbers, key=lambda key: key[1]):
            if number := numbers[place, i].at(self.state):
                machines = getattr(self.plant.floor.fleets[i], place)
                chosen |= self.any_of([m for m in machines if m not in taken], number)
        return chosen

    def any_of(self, machines: list[Machine], number: int) -> Chosen:
        """Draw them one by one, uniformly and without putting any back."""
        self.plant.calendar.allow_moving(
            len(machines) // LOOKS_PER_MOVE + min(number, len(machines))
        )
        chosen: Chosen = {}
        while machines and len(chosen) < number:
            i = int(self.uniform() * len(machines))
            machines[i], machines[-1] = machines[-1], machines[i]
            chosen[machines.pop()] = None
        return chosen

    def renew(self, machine: Machine) -> None:
        had_failed = machine.is_at_station
        if had_failed:
            machine.release()
        else:
            machine.draw_lives()
        self.plant.witness.renewed(machine, had_failed=had_failed)


class TimedEvent(UserEvent):
    """An event that fires whenever one of its clocks ends."""

    def __init__(self, plant: "Plant", rules: EventRules, index: int) -> None:
        super().__init__(plant, rules, index)
        self.timer = plant.timer(Kind(Ending.EVENT, rules.name), rules.law, type_index=index)
        self.clocks = Urn[Clock]()

    def keep_clocks(self) -> None:
        """In a settled state, have as many clocks as the rules say, and at their speed."""
        rules, clocks = self.rules, self.clocks
        wanted = rules.clocks.at(self.state) if rules.when.at(self.state) else 0
        if abs(wanted - len(clocks)) > 1:
            self.plant.calendar.allow_moving(abs(wanted - len(clocks)))
        while len(clocks) > wanted:
            self.discard_any_clock()
        if wanted and self.timer.can_end:
            self.run_at(rules.speed.at(self.state))
        while len(clocks) < wanted:
            self.start_clock()

    def run_at(self, speed: float) -> None:
        if speed != self.timer.speed:
            self.timer.set_speed(speed)

    def start_clock(self) -> None:
        clock = self.timer.start()
        clock.callbacks.append(self.ring)
        self.clocks.join(clock)

    def discard_any_clock(self) -> None:
        clock = self.clocks[int(self.uniform() * len(self.clocks))]
        self.clocks.leave(clock)
        clock.discard()

    def ring(self, clock: Clock) -> None:
        """A clock that ends is gone, and the event fires."""
        self.clocks.leave(clock)
        self.due.give()
