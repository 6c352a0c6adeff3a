"""The shop floor: which working machines operate, and which stand by."""

from collections import OrderedDict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeVar

from repairshop.sim.processes.clocks import Clock, Timer

if TYPE_CHECKING:
    from repairshop.sim.processes.machine import Machine

T = TypeVar("T", "Machine", Clock)


class Urn(list[T]):
    """A list in no order, from which any member can be taken at once."""

    def join(self, member: T) -> None:
        member.place = len(self)
        self.append(member)

    def leave(self, member: T) -> None:
        last = self.pop()  # it fills the gap, so that no others have to move
        if last is not member:
            self[member.place], last.place = last, member.place


class Role(Urn["Machine"]):
    """The operating machines of one type, or its standbys, and the timer of their lives."""

    def __init__(self, lives: Timer) -> None:
        self.lives = lives

    def join(self, machine: "Machine") -> None:
        machine.role, machine.place = self, len(self)
        self.append(machine)


@dataclass(eq=False)
class Fleet:
    """The machines of one type, by where they are, and the timers that they use at the station."""

    operating: Role
    standby: Role
    repairs: Timer
    retrials: Timer
    waiting: OrderedDict["Machine", None] = field(default_factory=OrderedDict)
    in_repair: dict["Machine", None] = field(default_factory=dict)
    line: Collection["Machine"] = ()
    """In an orbit whose machines take turns to call, those with which this type does."""


class Floor:
    """Keeps the positions filled with the most preferred working machines."""

    def __init__(self, fleets: list[Fleet], positions: int, uniform: Callable[[], float]) -> None:
        self.fleets = fleets
        self.vacancies = positions
        self.uniform = uniform

    @property
    def working(self) -> int:
        return sum(len(fleet.operating) + len(fleet.standby) for fleet in self.fleets)

    def find_role(self, machine: "Machine") -> Role:
        """A good machine takes a vacancy, or displaces one of a later type, or else stands by."""
        if self.vacancies:
            self.vacancies -= 1
            return machine.fleet.operating
        for fleet in reversed(self.fleets):
            if fleet is machine.fleet:
                break
            if fleet.operating:
                self.any_of(fleet.operating).change_role(fleet.standby)
                return machine.fleet.operating
        return machine.fleet.standby

    def lose(self, machine: "Machine") -> "Machine | None":
        """A machine has failed. Return the most preferred standby, if that takes its position."""
        machine.role.leave(machine)
        if machine.role is machine.fleet.operating:
            for fleet in self.fleets:
                if fleet.standby:
                    successor = self.any_of(fleet.standby)
                    successor.change_role(fleet.operating)
                    return successor
            self.vacancies += 1
        return None

    def any_of(self, role: Role) -> "Machine":
        return role[int(self.uniform() * len(role))]
