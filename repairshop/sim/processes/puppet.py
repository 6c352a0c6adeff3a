"""A plant that is told which clock ends next, and how each matter of chance turns out.

Its processes are the usual ones. Its clocks never end by themselves, and hold their age where
others hold the work that is left. The processes hand that number on without reading it.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from numpy.random import Generator

from repairshop.model.shop import Shop
from repairshop.sim.processes.clocks import Calendar, Clock
from repairshop.sim.processes.plant import Plant


class Luck(NamedTuple):
    """All that chance decided in one event, so that it can be repeated."""

    choices: tuple[int, ...] = ()
    """Whether a failure is covered, whether a switch works, and which case of an event is drawn."""
    picks: tuple[float, ...] = ()
    """The uniform draws by which machines and clocks are picked."""


class _Halted(Calendar):
    def book(self, clock: Clock, work: float) -> None:
        clock.ticket, clock.work = None, work


class Puppet(Plant):
    """It is at time 0 for ever."""

    calendar_type = _Halted

    def __init__(self, shop: Shop, luck: Luck, uniform: Callable[[], float]) -> None:
        """`uniform` decides whatever a `Luck` leaves open."""
        self._fresh = uniform
        self._follow(luck)
        super().__init__(shop, self)  # type: ignore[arg-type]
        self.calendar.start_processes()
        self.timers = sorted(self.laws, key=lambda timer: timer.rank)
        """In firing order."""

    def end(self, clock: Clock, luck: Luck) -> None:
        """One event."""
        self._follow(luck)
        Calendar.book(self.calendar, clock, 0.0)
        for _ in self.calendar.advance(math.inf):
            pass

    @property
    def luck(self) -> Luck:
        """That of the latest event, or of the start."""
        return Luck(tuple(self._choices), tuple(self._picks))

    def interrupted(self, type_index: int) -> list[Clock]:
        """The repairs of one type that wait to be resumed."""
        return [x.unfinished for x in self.floor.fleets[type_index].waiting if x.unfinished]

    def _follow(self, luck: Luck) -> None:
        self._told, self._choices, self._picks = luck, list[int](), list[float]()
        self.odds: list[Sequence[float]] = []
        """The chances among which each choice of the latest event was made."""

    # What a plant would leave to chance.

    def of(self, sample: Any, *source: int) -> Callable[[], float]:
        """It is its own `Streams`, in which every new clock has the age 0."""
        return self._pick if sample is Generator.random else float

    def _pick(self) -> float:
        told, made = self._told.picks, len(self._picks)
        self._picks.append(told[made] if made < len(told) else self._fresh())
        return self._picks[-1]

    def choose(self, chances: Iterable[float], uniform: Callable[[], float]) -> int:
        told, made = self._told.choices, len(self._choices)
        self.odds.append(odds := tuple(chances))
        self._choices.append(told[made] if made < len(told) else super().choose(odds, self._fresh))
        return self._choices[-1]
