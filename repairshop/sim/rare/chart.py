"""All that steering needs of an engine: its states, its clocks, and a way to make a move."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from repairshop.model.calendar.shifts import Calendar
from repairshop.model.expressions import Floats
from repairshop.model.laws import Law
from repairshop.sim.conventions.firing_order import Ending
from repairshop.sim.rare.hazards import Hazard, fixed, hazard_of
from repairshop.statespace.states import Flags, Indices


class Kind(NamedTuple):
    """The clocks that time one thing. They share a law and a speed."""

    source: tuple[Ending, int]
    law: Law | None
    """None for the change of shift, which follows the calendar."""
    partner: int | None = None
    """For lives, the kind that times the same machines in their other role."""


@dataclass
class Crowd:
    """Many runs, each paused between two events. Unlike a process, a row can be copied."""

    state: Indices
    now: Floats
    turn: Indices
    """How many changes of shift each has had."""
    ages: dict[int, Floats]
    """By kind, the work done at [run, clock, 0], and that of the clock's partner at [..., 1]."""

    def __len__(self) -> int:
        return len(self.state)

    def __getitem__(self, rows: Indices | Flags) -> "Crowd":
        ages = {kind: x[rows] for kind, x in self.ages.items()}
        return Crowd(self.state[rows], self.now[rows], self.turn[rows], ages)

    @property
    def width(self) -> int:
        """The places for clocks in one run, and one more."""
        return 1 + sum(x.shape[1] for x in self.ages.values())

    def make_room(self, kind: int, clocks: int) -> Floats:
        """The ages of one kind, with places for at least so many clocks."""
        if (lack := clocks - self.ages[kind].shape[1]) > 0:
            self.ages[kind] = np.pad(self.ages[kind], ((0, 0), (0, lack), (0, 0)))
        return self.ages[kind]


def joined(crowds: Sequence[Crowd]) -> Crowd:
    widths = {kind: max(x.ages[kind].shape[1] for x in crowds) for kind in crowds[0].ages}
    return Crowd(
        np.concatenate([x.state for x in crowds]),
        np.concatenate([x.now for x in crowds]),
        np.concatenate([x.turn for x in crowds]),
        {k: np.concatenate([x.make_room(k, width) for x in crowds]) for k, width in widths.items()},
    )


class Chart(ABC):
    """The states that an engine knows of so far. The moves of a state lie together."""

    up: Flags
    count: Indices
    speed: Floats
    """Of each kind of clock, at [state, kind]."""
    first: Indices
    degree: Indices
    """For each state, its first move and its number of moves, which is -1 until they are listed."""
    kind: Indices
    share: Floats
    target: Indices
    """For each move, the clock whose end makes it, its chance then, and where it leads."""
    starts: Indices
    chances: Floats
    """The states at time 0, and the chance of each."""

    most_runs, free_runs = 20_000, 100
    """So many can be under way at once; and so many take hardly longer than one."""
    events = 0
    """Those that it has spent on finding states and moves."""

    def __init__(self, kinds: Sequence[Kind], calendar: Calendar | None) -> None:
        """`kinds` are in firing order."""
        self.kinds, self.calendar = kinds, calendar
        self.rates = np.array([(x.law and x.law.constant_rate) or 0.0 for x in kinds])
        """Of the exponential kinds, and 0 for the others."""
        self.timed = [i for i, x in enumerate(kinds) if not x.law or x.law.constant_rate is None]
        partners = (kinds[i].partner for i in self.timed)
        self.aged = sorted({*self.timed, *(i for i in partners if i is not None)})
        """The kinds whose ages a crowd has to keep."""
        self.bell = next((i for i in self.timed if not kinds[i].law), None)
        gap = calendar.period / len(calendar.changes) if calendar else 0.0
        self.means = np.array([x.law.mean if x.law else gap for x in kinds])

    @property
    def down_at_start(self) -> float:
        return float(self.chances[~self.up[self.starts]].sum())

    def work(self, crowd: Crowd) -> int:
        """What one step of a crowd counts against the cap, in events.

        Many ages make each event dearer, and a small crowd takes hardly less than a larger one.
        """
        return max(len(crowd) * (1 + crowd.width // 60), 20 * (1 + len(self.timed)))

    def hazard(self, kind: int) -> Hazard:
        """The calendar acts as a clock that lasts a period, and is born with most of it spent."""
        if law := self.kinds[kind].law:
            return hazard_of(law)
        assert self.calendar
        return fixed(self.calendar.period)

    def crowd(self, states: Indices) -> Crowd:
        """Runs at time 0, with new clocks."""
        size, most = len(states), self.count[states].max(axis=0, initial=1)
        ages = {kind: np.zeros((size, most[kind], 2)) for kind in self.aged}
        return self.wound(Crowd(states, np.zeros(size), np.zeros(size, int), ages))

    def wound(self, crowd: Crowd) -> Crowd:
        """Set the clock of the shifts by the calendar, so that it never drifts."""
        if self.calendar and self.bell is not None:
            period, changes = self.calendar.period, np.array(self.calendar.changes)
            periods, turn = np.divmod(crowd.turn, len(changes))
            left = periods * period + changes[turn] - crowd.now
            crowd.ages[self.bell][:, 0, 0] = period - left.clip(0, period)
        return crowd

    def moves_of(self, states: Indices) -> tuple[Indices, Floats]:
        """A row of moves for each state, and their shares. Shares of 0 fill a short row."""
        self.list_moves(states)
        degree = self.degree[states, None]
        places = np.arange(max(degree.max(initial=0), 1))
        moves = np.where(places < degree, self.first[states, None] + places, 0)
        return moves, self.share[moves] * (places < degree)

    def all_moves(self) -> tuple[Indices, Indices]:
        """The source of each move that is listed, and its number."""
        degree = self.degree.clip(min=0)
        source = np.repeat(np.arange(len(degree)), degree)
        return source, np.arange(len(source)) + (self.first - np.cumsum(degree) + degree)[source]

    def list_moves(self, states: Indices) -> None:
        """See that the moves of these states are known."""
        return

    def widen(self, home: Indices, most_events: float) -> bool:
        """List more states, the likeliest from `home` first. False if it can afford no more."""
        return False

    def own_copy(self) -> "Chart":
        """One that a job can use without leaving a mark on this."""
        return self

    @abstractmethod
    def move(self, crowd: Crowd, moves: Indices, clocks: Indices, rng: Generator) -> None:
        """In each run, end the clock at that place among those of the move's kind, and settle."""
