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
        self.has_modes = any((shop.rush, shop.breakdown, shop.vacation, shop.f_policy))
        self.on_duty: Callable[[], int] | None = None
        self.rests = Cue(calendar)
        self.may_rest = False  # a machine has left or a recovery has ended, since the last steps

        self.waiting: OrderedDict[Machine, None] = OrderedDict()  # oldest first
        self.backlog = 0  # machines waiting or in repair
        self.busy = 0
        self.broken = self.recovering = self.dormant = self.on_vacation = self.closed = False

    def speed(self) -> float:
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
        return speed

    def accepts(self) -> bool:
        """Whether a repairer would start on a machine now."""
        if self.busy >= self.crew or self.dormant or not self.speed():
            return False
        return self.on_duty is None or self.busy < self.on_duty()

    def admit(self, machine: "Machine") -> None:
        self.backlog += 1
        self.waiting[machine] = machine.fleet.waiting[machine] = None

    def begin_repair(self, machine: "Machine") -> None:
        self.busy += 1
        del self.waiting[machine], machine.fleet.waiting[machine]
        machine.fleet.in_repair[machine] = None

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
