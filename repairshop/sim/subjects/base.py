"""All that a study needs to know of the thing that it simulates."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from repairshop.model.expressions import Floats
from repairshop.model.measures import Kind
from repairshop.sim.propagation import Formulas
from repairshop.sim.ranges import Box, Range
from repairshop.sim.sample import Ratios
from repairshop.sim.tally import Tally

State = tuple[Any, ...]
RunName = tuple[int, ...]


class Run(Protocol):
    """One run from time 0, which is read between its events."""

    events: int
    up: bool

    def changes(self, until: float) -> Iterator[float]:
        """Run on through every event up to and at `until`, and give its time just before it."""

    def state(self) -> State:
        """What the subject's `measures` and `outcomes` can read."""

    def counts(self) -> Mapping[str, float]:
        """For each rate, the events so far."""

    def is_idle(self) -> bool:
        """Whether nothing will ever happen again."""

    def check_not_trapped(self) -> None:
        """Refuse a run that has come to a state that rules out a steady state."""


class Observer(Protocol):
    """One steady-state run, which is summed a stretch at a time."""

    now: float
    events: int

    def watch(self, until: float, most_events: float = math.inf) -> Tally:
        """Run on to `until`. Stop short of it once the whole run has had `most_events`."""

    def check_not_trapped(self) -> None: ...

    @property
    def failures_are_over(self) -> bool: ...


class Pace(NamedTuple):
    """What one short run shows."""

    length: float
    """About how long it takes for each machine to fail ten times."""
    event_rate: float
    saw_enough: bool
    """False if it used up its events before it had seen a hundred failures."""


class Subject(ABC):
    """Something to simulate."""

    model: Any
    kinds: dict[str, Kind]
    """The measures of the steady state, in the order of a result."""
    instant_kinds: dict[str, Kind]
    """Those that also have a value at a given time."""
    instant_formulas: Formulas | None = None
    warnings: tuple[str, ...] = ()
    size: int
    """The work of starting a run, in events."""
    longest_horizon: float
    """Beyond this time, short durations would be lost in rounding."""

    # Runs that are read event by event

    @abstractmethod
    def start(
        self, seed: int, name: RunName, *, steady: bool = False, detailed: bool = False
    ) -> Run:
        """A new run. The states of a `detailed` one hold all that tells states apart."""

    @abstractmethod
    def measures(self, states: Sequence[State]) -> dict[str, Floats]:
        """In each state, every state variable and every measure that is a function of those."""

    @abstractmethod
    def ranges(self, seen: Box) -> dict[str, Range]:
        """How far those measures can range, given the extremes of all that was `seen`."""

    @abstractmethod
    def state_table(self, states: Sequence[State]) -> dict[str, list[Any]]:
        """The columns that tell detailed states apart."""

    # The steady state

    def check_steady_state(self) -> tuple[str, ...]:
        """Refuse a subject that has no steady state. Return a note if that cannot be decided."""
        return ()

    @abstractmethod
    def observer(self, seed: int, name: RunName) -> Observer: ...

    @abstractmethod
    def scout(self, seed: int, most_events: float) -> Pace: ...

    @abstractmethod
    def indicators(self) -> list[str]:
        """The measures whose paths show whether the start has been forgotten."""

    @abstractmethod
    def usual_episode(self, seen: Tally) -> float:
        """About how long a disturbance lasts."""

    def longest_episode(self, seen: Tally) -> float:
        """The same, allowing for the disturbances that were seldom or never seen."""
        return self.usual_episode(seen)

    def least_warmup(self, seen: Tally) -> float:
        """The warm-up that is needed whatever the indicators show."""
        return 5 * self.longest_episode(seen)

    @abstractmethod
    def sample(self, runs: Sequence[Tally], *, failures_over: bool = False) -> Ratios: ...
