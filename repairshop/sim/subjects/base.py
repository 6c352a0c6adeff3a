"""All that a study needs to know of the thing that it simulates."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from enum import IntEnum, auto
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from repairshop.errors import OptionError, TooLargeError, UnsupportedError
from repairshop.jobs.shapes import table_of
from repairshop.model.calendar.shifts import Calendar
from repairshop.model.digest import digest
from repairshop.model.expressions import Floats
from repairshop.model.measures.built_in import Kind
from repairshop.model.measures.tails import RandomTime
from repairshop.sim.conventions.firing_order import Ending
from repairshop.sim.conventions.streams import SCOUT
from repairshop.sim.rare.chart import Chart
from repairshop.sim.rare.pilot import Wear
from repairshop.sim.statistics.probes import Box
from repairshop.sim.statistics.propagation import Formulas
from repairshop.sim.statistics.ranges import Range
from repairshop.sim.statistics.sample import Ratios
from repairshop.sim.statistics.tally import Tally
from repairshop.statespace.states import Indices

State = tuple[Any, ...]
RunName = tuple[int, ...]

SCOUTED = 2_500  # events in a run that scouts, where there are no failures to count


class Observer(Protocol):
    """One steady-state run, which is summed a stretch at a time."""

    @property
    def now(self) -> float: ...

    @property
    def events(self) -> int: ...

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
    """False if it used up its events before it had seen a hundred failures, or a period."""
    warmup: float = 0.0
    """The least that its slowest part needs, whatever the pilots show."""
    cause: str = ""
    """A clause on why."""
    still: tuple[str, ...] = ()
    """The measures that never moved."""
    periodic: bool = False
    """Whether it showed a regular cycle."""
    longest: float = math.inf
    """A longer pilot would only be dear, since the model runs away."""
    warnings: tuple[str, ...] = ()


class Misgivings(NamedTuple):
    """Why the replications of a study would not show a steady state."""

    adrift: tuple[str, ...] = ()
    """The measures that could then be anything."""
    warnings: tuple[str, ...] = ()
    rising: tuple[str, ...] = ()
    """The measures that rose through one run, which pilots should look into."""


class Growth(NamedTuple):
    """Which indicators might never settle."""

    unbounded: frozenset[str] = frozenset()
    """The variables for which the rules show no bound."""
    passengers: frozenset[str] = frozenset()
    """Those of them, and the averages of those, that nothing else depends on."""


class Extreme(NamedTuple):
    """A start that is as far as can be from some other states of the long run."""

    subject: "Subject"
    """One whose steady-state runs start there."""
    values: dict[str, int]
    """Of the state variables by which to tell when a run has come back."""


class Fate(IntEnum):
    """How a run ended."""

    OUTAGE = auto()
    NEVER = auto()  # it is up, and nothing more will happen
    OUT_OF_TIME = auto()
    OUT_OF_EVENTS = auto()


class Short(NamedTuple):
    """What all the runs from time 0 of a study have in common."""

    seed: int
    times: list[float]
    most_events: float
    """Of one run, on its way to the last of the times."""

    def too_long(self, now: float) -> OptionError:
        return OptionError(
            f"One replication had {self.most_events:,.0f} events by time {now:.6g}, on its way to "
            f"time {self.times[-1]:.6g}, so max_events leaves no room for ten. Ask for an earlier "
            "time, raise max_events, or give the number of replications."
        )


AT_START = Short(0, [0.0], math.inf)
"""A run that ends at once, to see what the states of a subject look like."""


class Glances(NamedTuple):
    """The arrays have a row for each run, and a column for each time."""

    states: list[State]
    places: Indices
    """In `states`."""
    counts: Mapping[str, Indices]
    """For each rate, the events so far."""
    events: int


def flood(events: int, time: float) -> TooLargeError:
    return TooLargeError(
        f"One replication had {events:,} events by time {time:.6g}, far more than the pilot runs "
        "foretold. Some clock is very quick. Raise max_events."
    )


class Subject(ABC):
    """Something to simulate."""

    model: Any
    engine: str
    cost = 1.0
    """Of one event, in events of the SimPy engine."""
    kinds: dict[str, Kind]
    """The measures of the steady state, in the order of a result."""
    instant_kinds: dict[str, Kind]
    """Those that also have a value at a given time."""
    formulas: Mapping[str, str] = {}
    instant_formulas: Formulas | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    tail_warnings: tuple[str, ...] = ()
    """Those that only concern means over a time with no limit: the steady state, and `mttf`."""
    size: int
    """The work of starting a run, in events."""
    longest_horizon: float
    """Beyond this time, short durations would be lost in rounding."""
    periodic = False
    """Whether a calendar or a regular cycle may give all its runs the same rhythm."""
    calendar: Calendar | None = None
    """Its shifts, if they ever change. The long run is then an average over whole periods."""
    burst = 1.0
    """About how many of the events that a rate counts come at once."""
    can_tie = True
    """Whether a time that it takes may have exactly some value above 0."""
    can_be_steered = False
    """Whether it has a `chart`."""
    most_work = math.inf
    """What one run may spend, in events, on work that its count of events does not show."""

    @cached_property
    def digest(self) -> str:
        return digest(self.model)

    def job_name(self, *details: object) -> Callable[[], str]:
        """For a checkpoint. It is spelled out only if there is one."""
        return lambda: " ".join(map(str, (self.engine, self.digest, *details)))

    @cached_property
    def tally_shape(self) -> Tally:
        """What a saved tally of this subject must look like."""
        with self.observing(0, (SCOUT, 0)) as observer:
            blank = observer.watch(0)
        counters: Any = {"ended": table_of((0, 0), 0, Counter), "changes": table_of("", 0, Counter)}
        return replace(blank, **counters)

    # Runs from time 0. A `detailed` state holds all that tells states apart.

    @abstractmethod
    def glances(self, plan: Short, numbers: range, *, detailed: bool = False) -> Glances:
        """The runs with these numbers, at each of the times."""

    @abstractmethod
    def first_outages(
        self, plan: Short, numbers: range, until: float, most_events: float
    ) -> tuple[Floats, int]:
        """A row for each run, with the time at which it ended and its `Fate`; and their events.

        Only once it is past the times of the plan does a run stop for `most_events`.
        """

    @abstractmethod
    def measures(self, states: Sequence[State]) -> dict[str, Floats]:
        """In each state, every state variable and every measure that is a function of those."""

    @abstractmethod
    def ranges(self, seen: Box) -> dict[str, Range]:
        """How far those measures can range, given the extremes of all that was `seen`."""

    @abstractmethod
    def state_table(self, states: Sequence[State]) -> dict[str, list[Any]]:
        """The columns that tell detailed states apart."""

    # Tails

    def check_tail(self, of: RandomTime) -> None:
        """Refuse a time that it lacks, if only a run can tell that."""
        return

    def rules_out(self, of: RandomTime) -> bool:
        """Whether it plainly has no such failure in the long run, or is never down."""
        return False

    @abstractmethod
    def durations(
        self, seed: int, number: int, span: tuple[float, float], most_events: float, of: RandomTime
    ) -> tuple[Floats, int]:
        """The time of each failure or outage that begins within a span of one run, and its events.

        The run goes on until the last of them is over, so that long ones are not left out. One
        that can never end is infinite. More than `most_events` are a `flood`.
        """

    @abstractmethod
    def outage_totals(self, plan: Short, numbers: range) -> tuple[Floats, int]:
        """For each run, the time that it is down up to the plan's one time; and their events."""

    # Rare outages

    def chart(self, *, until_outage: bool) -> Chart:
        raise UnsupportedError("Its clocks cannot be steered.")

    def wear(self) -> dict[tuple[Ending, int], Wear]:
        """By their source, the clocks that run in quiet times."""
        return {}

    # The steady state

    def check_steady_state(self) -> tuple[str, ...]:
        """Refuse a subject that has no steady state. Return a note if that cannot be decided."""
        return ()

    @abstractmethod
    def observing(self, seed: int, name: RunName) -> AbstractContextManager[Observer]:
        """A new run, which is over at the end of the `with` block."""

    @abstractmethod
    def stays(
        self, seed: int, number: int, span: tuple[float, float], most_events: float, detailed: bool
    ) -> tuple[dict[State, float], int]:
        """The time that one replication spends in each state within a span, and its events."""

    @abstractmethod
    def scout(self, seed: int, most_events: float, until: float = math.inf) -> Pace:
        """What comes after `until` need not be looked at."""

    def rehearse(self, seed: int, warmup: float, horizon: float, most_events: float) -> Misgivings:
        """What would go wrong in replications of this length, if no rules can tell that."""
        return Misgivings()

    @abstractmethod
    def indicators(self) -> list[str]:
        """The measures whose paths show whether the start has been forgotten."""

    def witnesses(self) -> list[str]:
        """The indicators that must each settle, however slow and however many they are."""
        return []

    def extremes(self) -> list[Extreme]:
        """Where pilots can start, to look for a regime that runs from time 0 do not reach."""
        return []

    def steps(self, seen: Tally, name: str) -> float:
        """How many steps up or down a state variable took, or 0 if that is not known."""
        return 0.0

    def growth(self, seen: Tally | None = None) -> Growth:
        """From the states that were `seen`, or else from the start."""
        return Growth()

    def is_at_rest(self, seen: Tally) -> bool:
        return not seen.events

    @abstractmethod
    def usual_episode(self, seen: Tally) -> float:
        """About how long a disturbance lasts."""

    def longest_episode(self, seen: Tally) -> float:
        """The same, allowing for the disturbances that were seldom or never seen."""
        return self.usual_episode(seen)

    def rare_episode(self, seen: Tally) -> float:
        """That of those alone, or 0 if none is known."""
        return 0.0

    def least_warmup(self, seen: Tally) -> float:
        """The warm-up that is needed whatever the indicators show."""
        return 5 * self.longest_episode(seen)

    @abstractmethod
    def sample(self, runs: Sequence[Tally], *, failures_over: bool = False) -> Ratios: ...
