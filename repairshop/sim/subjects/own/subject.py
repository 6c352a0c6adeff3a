"""A user's own SimPy model as the subject of a study."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from repairshop.errors import ModelError
from repairshop.model.digest import digest
from repairshop.model.expressions import Floats, is_condition
from repairshop.model.functions import check_callable
from repairshop.model.measures.built_in import Kind
from repairshop.model.measures.outcomes import as_outcomes
from repairshop.model.measures.own import NOTHING_MEASURED
from repairshop.model.measures.tails import RandomTime
from repairshop.sim.conventions.streams import REHEARSAL, SCOUT
from repairshop.sim.statistics.probes import Box
from repairshop.sim.statistics.ranges import Range
from repairshop.sim.statistics.sample import TallySample
from repairshop.sim.statistics.tally import OFTEN, Tally
from repairshop.sim.subjects.base import (
    SCOUTED,
    Glances,
    Growth,
    Misgivings,
    Pace,
    RunName,
    Short,
    State,
)
from repairshop.sim.subjects.own import scouting, trial
from repairshop.sim.subjects.own.run import OwnRun, measures_of, running
from repairshop.sim.subjects.own.script import Script
from repairshop.sim.subjects.stepwise import Stepwise
from repairshop.sim.subjects.watch import Simulator

_REHEARSALS = 3  # that must all show a stop, so that no long lull is taken for one


class OwnSubject(Stepwise):
    longest_horizon = 1e300

    def __init__(self, function: Simulator) -> None:
        check_callable(function)
        self.script = Script(function)
        trial.check_environment(self.script)
        with running(self.script, 0, trial.NAME) as run:
            self.names = self.variables, rates, means = run.names
            if not any(self.names):
                raise ModelError(NOTHING_MEASURED)
            list(run.changes(0))
            self.size, self.derived = run.events, run.derived
            flags = {m for m, read in run.reads.items() if isinstance(read(), bool | np.bool_)}
            kinds = {m: Kind.SHARE if m in flags | run.shares else Kind.COUNT for m in run.reads}
        if "up" in self.variables:
            kinds |= dict.fromkeys(("availability", "unavailability"), Kind.SHARE)
        kinds |= dict.fromkeys(rates, Kind.RATE)
        for name, text in self.derived.averages.items():
            kinds[name] = Kind.SHARE if is_condition(text) else Kind.AVERAGE
        self.derived.check(self.variables, [*kinds, *means])
        timeless = self.derived.without(means)
        self.formulas = self.derived.formulas
        self.instant_formulas = timeless.formulas_of if timeless.formulas else None
        self.instant_kinds = kinds | dict.fromkeys(timeless.formulas, Kind.FORMULA)
        self.kinds = kinds | dict.fromkeys(means, Kind.TIME)
        self.kinds |= dict.fromkeys(self.formulas, Kind.FORMULA)
        path, notes, warnings = trial.examine(self.script)
        self.notes, self.warnings, self.opening = tuple(notes), tuple(warnings), digest(path)

    @property
    def model(self) -> Simulator:
        return self.script.function

    @contextmanager
    def running(
        self, seed: int, name: RunName, *, steady: bool = False, detailed: bool = False
    ) -> Iterator[OwnRun]:
        with running(self.script, seed, name) as run:
            if run.names != self.names:
                raise ModelError("The model names other measures in one run than in another.")
            yield run

    observing = running

    def glances(self, plan: Short, numbers: range, *, detailed: bool = False) -> Glances:
        with self.script.borrowing():
            return super().glances(plan, numbers, detailed=detailed)

    def first_outages(
        self, plan: Short, numbers: range, until: float, most_events: float
    ) -> tuple[Floats, int]:
        with self.script.borrowing():
            return super().first_outages(plan, numbers, until, most_events)

    def check_tail(self, of: RandomTime) -> None:
        if "up" not in self.variables:
            raise ModelError(f"{of.kind} needs to know when the system is down. Call watch.up.")

    def outage_totals(self, plan: Short, numbers: range) -> tuple[Floats, int]:
        with self.script.borrowing():
            return super().outage_totals(plan, numbers)

    @cached_property
    def digest(self) -> str:
        """Its source need not show all that it does, so the start of one run is part of this."""
        path = []
        with self.running(0, trial.NAME) as run:
            for time in run.changes(self.longest_horizon):
                path.append([f"{x:.9g}" for x in (time, *run.state())])
                if run.events > self.size + SCOUTED:
                    break
        derived = [self.derived] * bool(self.derived.averages or self.formulas)
        return digest([self.model, self.names, path, *derived])

    def measures(self, states: Sequence[State]) -> dict[str, Floats]:
        return measures_of(self.variables, np.array(states, dtype=float), self.derived)

    def ranges(self, seen: Box) -> dict[str, Range]:
        """A flag lies between 0 and 1, and what was never seen below 0 is taken not to go there."""
        found = {}
        for name, (least, most) in seen.items():
            if self.kinds.get(name) is Kind.SHARE and 0 <= least <= most <= 1:
                found[name] = Range(0, 1, 1, 1)
            else:
                spread = most - least if most > least else 1.0
                found[name] = Range(0 if least >= 0 else -math.inf, math.inf, spread, spread)
        return found

    def state_table(self, states: Sequence[State]) -> dict[str, list[Any]]:
        columns = self.measures(states)
        return {name: as_outcomes(columns[name]) for name in self.variables}

    def scout(self, seed: int, most_events: float, until: float = math.inf) -> Pace:
        """What one run leaves behind for the next may show only after a long one."""
        with self.running(seed, (SCOUT, 0)) as run:
            pace = scouting.scout(run, self.size, most_events, until)
        leaks = digest(trial.try_out(self.script).path) != self.opening
        leak = (trial.LEAK,) * (leaks and trial.LEAK not in self.warnings)
        return pace._replace(warnings=pace.warnings + leak)

    def rehearse(self, seed: int, warmup: float, horizon: float, most_events: float) -> Misgivings:
        stops: dict[str, str] = {}
        for number in range(_REHEARSALS):
            with self.running(seed, (REHEARSAL, number)) as run:
                found, rising = scouting.rehearse(run, warmup, horizon, most_events)
            stops = {name: when for name, when in found.items() if name in stops or not number}
            if not stops:
                break
        free = tuple(name for name in rising if self.kinds.get(name) is not Kind.SHARE)
        return scouting.misgivings(stops, self.indicators())._replace(rising=free)

    def indicators(self) -> list[str]:
        return [name for name, kind in self.kinds.items() if kind is not Kind.FORMULA]

    def witnesses(self) -> list[str]:
        return self.indicators()

    def growth(self, seen: Tally | None = None) -> Growth:
        """No rule shows a bound, so only a share is known to have one."""
        free = (name for name in self.indicators() if self.kinds[name] is not Kind.SHARE)
        return Growth(frozenset(free if seen else ()))

    def is_at_rest(self, seen: Tally) -> bool:
        return False

    def usual_episode(self, seen: Tally) -> float:
        """The longest mean time between changes, among the measures that change often."""
        counts = [*seen.changes.values(), *seen.weights.values()]
        counts += [seen.totals[name] for name in self.names[1]]
        often = [count for count in counts if count >= OFTEN]
        return seen.time / min(often, default=max([OFTEN, *counts]))

    def sample(self, runs: Sequence[Tally], *, failures_over: bool = False) -> "OwnSample":
        return OwnSample(self, runs)


class OwnSample(TallySample):
    """Steady-state replications of a user's own model."""

    def __init__(self, subject: OwnSubject, runs: Sequence[Tally]) -> None:
        formulas = subject.derived.formulas_of if subject.formulas else None
        super().__init__(subject.kinds, runs, formulas)
        self.episode = subject.usual_episode(self.all)
        self.ranges = subject.ranges(self.all.extremes)
        rates = [name for name, kind in self.kinds.items() if kind is Kind.RATE]
        self.fastest = max([1 / self.all.time, *(self.values[name] for name in rates)])
        self.ranges |= dict.fromkeys(rates, Range(0, math.inf, self.fastest, self.fastest))

    def floors(self) -> dict[str, float]:
        scales = {
            name: self.fastest if self.kinds[name] is Kind.RATE else min(1, self.ranges[name].far)
            for name in self.measured
        }
        return self._floors(scales)

    def _why_undefined(self) -> str:
        return "no value was recorded" + ", or a formula fails" * bool(self.formulas)

    def _one_episode(self, name: str) -> float:
        if self._moved_often(name):
            return 0.0
        moved = self.episode * self.ranges[name].near
        if self.kinds[name] is Kind.RATE:  # an episode has at least one event
            moved = max(moved, 1)
        # An episode also records at least one value.
        one = self.ranges[name].near / self.all.weights[name] if name in self.all.weights else 0.0
        return max(moved / self.all.time, one)
