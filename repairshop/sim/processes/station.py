"""The repair station: who is waiting, who is in repair, and the modes that the policies set."""

from collections import OrderedDict
from collections.abc import Callable
from typing import TYPE_CHECKING

from repairshop.model.shop import Shop
from repairshop.sim.processes.clocks import Calendar
from repairshop.sim.processes.cues import Cue

if TYPE_CHECKING:
    from repairshop.sim.processes.machine import Machine


class Station:
    """The crew, and the machines in its care."""

    def __init__(self, shop: Shop, calendar: Calendar) -> None:
        self.crew = shop.repair.crew
        self.rush, self.breakdown = shop.rush, shop.breakdown
        self.vacation, self.f_policy = shop.vacation, shop.f_policy
        self.shifts, self.preemptive = shop.shifts, shop.repair.order == "preemptive"
        self.has_modes = any((shop.rush, shop.breakdown, shop.vacation, shop.f_policy, shop.shifts))
        self.on_duty: Callable[[], int] | None = None
        self.rests = Cue(calendar)
        self.may_rest = False  # a machine has left or a recovery has ended, since the last steps

        self.waiting: OrderedDict[Machine, None] = OrderedDict()  # oldest first
        self.backlog = 0  # machines waiting or in repair
        self.busy = 0
        self.broken = self.recovering = self.dormant = self.on_vacation = self.closed = False
        self.off_shift = False

    def speed(self, as_on_shift: bool = False) -> float:
        """The crew's speed: the product of the speeds of the modes in force."""
        speed = 1.0
        if self.rush and self.backlog > self.rush.above:
            speed *= self.rush.speed
        if self.broken and self.breakdown:
            speed *= self.breakdown.speed
        if self.on_vacation and self.vacation:
            speed *= self.vacation.speed
        if self.closed and self.f_policy:
            speed *= self.f_policy.speed
        if self.off_shift and self.shifts and not as_on_shift:
            speed *= self.shifts.speed
        return speed

    def accepts(self) -> bool:
        """Whether a repairer would start on a machine now."""
        if self.busy >= self.crew or self.dormant or (self.has_modes and not self.speed()):
            return False
        return self.on_duty is None or self.busy < self.on_duty()

    def can_change_over(self) -> bool:
        """Whether a repairer would leave one machine for a more urgent one now."""
        if self.dormant or not self.speed():
            return False
        return self.on_duty is None or self.busy <= self.on_duty()

    def admit(self, machine: "Machine") -> None:
        self.backlog += 1
        self.waiting[machine] = machine.fleet.waiting[machine] = None

    def begin_repair(self, machine: "Machine") -> None:
        self.busy += 1
        del self.waiting[machine], machine.fleet.waiting[machine]
        machine.fleet.in_repair[machine] = None

    def interrupt_repair(self, machine: "Machine") -> None:
        """It waits again, ahead of all others of its type."""
        self.busy -= 1
        del machine.fleet.in_repair[machine]
        for line in (self.waiting, machine.fleet.waiting):
            line[machine] = None
            line.move_to_end(machine, last=False)

    def end_repair(self, machine: "Machine") -> None:
        self.busy -= 1
        self.backlog -= 1
        del machine.fleet.in_repair[machine]
        self.may_rest = True

    def rest_if_idle(self) -> None:
        """The crew rests if it is left with an unbroken station and no backlog."""
        self.may_rest = False
        if not self.backlog and not self.broken:
            self.rests.give()
