"""A user's own SimPy model as the subject of a study. All that is known of it is what runs show."""

import inspect
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from repairshop.errors import ModelError, NoSteadyStateError
from repairshop.model.digest import digest
from repairshop.model.expressions import Floats
from repairshop.model.measures.built_in import Kind
from repairshop.model.measures.outcomes import as_outcomes
from repairshop.model.measures.own import NOTHING_MEASURED
from repairshop.sim.conventions.streams import SCOUT
from repairshop.sim.statistics.probes import Box
from repairshop.sim.statistics.ranges import Range
from repairshop.sim.statistics.sample import TallySample
from repairshop.sim.statistics.tally import OFTEN, Tally
from repairshop.sim.subjects.base import SCOUTED, Pace, RunName, State
from repairshop.sim.subjects.own_run import OwnRun, measures_of
from repairshop.sim.subjects.own_trial import doubts_about
from repairshop.sim.subjects.stepwise import Stepwise
from repairshop.sim.subjects.watch import Simulator


class OwnSubject(Stepwise):
    longest_horizon = 1e300

    def __init__(self, function: Simulator) -> None:
        try:
            inspect.signature(function).bind("env", "rng", "watch")
        except TypeError as error:
            raise ModelError(
                "A model to simulate is a function of (env, rng, watch): a SimPy environment, a "
                f"NumPy generator, and a Watch. This one cannot be called so: {error}. "
                "Give any other arguments with functools.partial."
            ) from None
        self.model = function
        trial = OwnRun(function, 0, (SCOUT, 1))
        self.names = variables, rates, means = trial.names
        if not any(self.names):
            raise ModelError(NOTHING_MEASURED)
        list(trial.changes(0))
        self.warnings = doubts_about(function)
        self.size, self.variables = trial.events, variables
        self.instant_kinds = {
            name: Kind.SHARE if isinstance(read(), bool | np.bool_) else Kind.COUNT
            for name, read in trial.reads.items()
        }
        if trial.is_up:
            self.instant_kinds |= dict.fromkeys(("availability", "unavailability"), Kind.SHARE)
        self.instant_kinds |= dict.fromkeys(rates, Kind.RATE)
        self.kinds = self.instant_kinds | dict.fromkeys(means, Kind.TIME)

    def start(
        self, seed: int, name: RunName, *, steady: bool = False, detailed: bool = False
    ) -> OwnRun:
        run = OwnRun(self.model, seed, name)
        if run.names != self.names:
            raise ModelError("The model names other measures in one run than in another.")
        return run

    @cached_property
    def digest(self) -> str:
        """Its source need not show all that it does, so the start of one run is part of this."""
        run, path = self.start(0, (SCOUT, 1)), []
        for time in run.changes(self.longest_horizon):
            path.append([f"{x:.9g}" for x in (time, *run.state())])
            if run.events > self.size + SCOUTED:
                break
        return digest([self.model, self.names, path])

    def measures(self, states: Sequence[State]) -> dict[str, Floats]:
        return measures_of(self.variables, states)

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

    def observer(self, seed: int, name: RunName) -> OwnRun:
        return self.start(seed, name)

    def scout(self, seed: int, most_events: float) -> Pace:
        run, wanted = self.start(seed, (SCOUT, 0)), max(SCOUTED, 10 * self.size)
        for length in run.changes(self.longest_horizon):
            if run.events >= self.size + min(wanted, most_events):
                return Pace(length, (run.events - self.size) / length, saw_enough=True)
        raise NoSteadyStateError(
            f"The model has no steady state to estimate: a run had no more events after time "
            f"{run.env.now:.6g}. Ask for its values at given times, or for its reliability."
        )

    def indicators(self) -> list[str]:
        return list(self.kinds)

    def usual_episode(self, seen: Tally) -> float:
        """The longest mean time between changes, among the variables that change often."""
        counts = [*seen.changes.values(), *(seen.totals[name] for name in self.names[1])]
        often = [count for count in counts if count >= OFTEN]
        return seen.time / min(often, default=max([1, *counts]))

    def sample(self, runs: Sequence[Tally], *, failures_over: bool = False) -> "OwnSample":
        return OwnSample(self, runs)


class OwnSample(TallySample):
    """Steady-state replications of a user's own model."""

    def __init__(self, subject: OwnSubject, runs: Sequence[Tally]) -> None:
        super().__init__(subject.kinds, runs)
        self.episode = subject.usual_episode(self.all)
        self.ranges = subject.ranges(self.all.extremes)
        rates = [name for name, kind in self.kinds.items() if kind is Kind.RATE]
        self.fastest = max([1 / self.all.time, *(self.values[name] for name in rates)])
        self.ranges |= dict.fromkeys(rates, Range(0, math.inf, self.fastest, self.fastest))

    def floors(self) -> dict[str, float]:
        scales = {
            name: self.fastest if kind is Kind.RATE else min(1, self.ranges[name].far)
            for name, kind in self.kinds.items()
        }
        return self._floors(scales)

    def _why_undefined(self) -> str:
        return "no value was recorded"

    def _one_episode(self, name: str) -> float:
        if self._moved_often(name):
            return 0.0
        moved = self.episode * self.ranges[name].near
        if self.kinds[name] is Kind.RATE:  # an episode has at least one event
            moved = max(moved, 1)
        # An episode also records at least one value.
        one = self.ranges[name].near / self.all.weights[name] if name in self.all.weights else 0.0
        return max(moved / self.all.time, one)
