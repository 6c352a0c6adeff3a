"""One run of a user's own SimPy model: read event by event, or summed a stretch at a time."""

import inspect
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
import simpy

from repairshop.errors import ModelError
from repairshop.model.expressions import Floats
from repairshop.model.measures.own import truth
from repairshop.sim.conventions.firing_order import just_after
from repairshop.sim.conventions.streams import Streams
from repairshop.sim.statistics.tally import Tally
from repairshop.sim.subjects.base import RunName, State
from repairshop.sim.subjects.shops.observer import BATCH
from repairshop.sim.subjects.watch import Simulator, Watch, finite

MOST_AT_ONCE = 3_000_000  # events at one instant, beyond which time is taken to stand still


class OwnRun:
    """A `Run` and an `Observer` in one."""

    failures_are_over = False

    def __init__(self, function: Simulator, seed: int, name: RunName) -> None:
        self.env, self.rng, watch = simpy.Environment(), Streams(seed, name).generator(), Watch()
        returned = function(self.env, self.rng, watch)
        if inspect.isgenerator(returned) or inspect.iscoroutine(returned):
            returned.close()
            raise ModelError(
                "The model's function yields, as a process does. It should start its processes "
                "with env.process(...), and then return."
            )
        if self.env.now:
            raise ModelError("The model's function calls env.run. Leave the running to the study.")
        watch._open = False
        self.reads, self.is_up = watch._reads, watch._is_up
        self.rates, self.records = watch._counts, watch._records
        self.now, self.events, self.up = 0.0, 0, self.is_up is None
        self._outages = 0

    @property
    def names(self) -> list[list[str]]:
        """Those of the state variables, the rates and the means."""
        up = ["up"] if self.is_up else []
        return [[*self.reads, *up], [*self.counts()], [*self.records]]

    def changes(self, until: float) -> Iterator[float]:
        env, end, at_once = self.env, just_after(until), 0
        while (then := env.peek()) < end:
            if then > env.now:
                at_once = 0
                self._look()
                yield min(then, until)
            elif (at_once := at_once + 1) > MOST_AT_ONCE:
                raise ModelError(
                    f"Time stands still at {env.now:.6g}, after {MOST_AT_ONCE:,} events there. "
                    "Some process of the model goes round without waiting for any time."
                )
            env.step()
            self.events += 1
        self._look()

    def state(self) -> State:
        values = [finite(name, read()) for name, read in self.reads.items()]
        return (*values, self.up) if self.is_up else (*values,)

    def counts(self) -> dict[str, float]:
        return {**self.rates, "outage_rate": self._outages} if self.is_up else dict(self.rates)

    def is_idle(self) -> bool:
        return bool(self.env.peek() == math.inf)

    def check_not_trapped(self) -> None:
        """Nothing is known of the rules, so no trap can be told from a long wait."""

    def watch(self, until: float, most_events: float = math.inf) -> Tally:
        tally = self._batch(until, most_events)
        while self.now < until and self.events < most_events:
            tally += self._batch(until, most_events)
        return tally

    def _batch(self, until: float, most_events: float) -> Tally:
        start, before, last = self.now, self.counts(), min(self.events + BATCH, most_events)
        stays: defaultdict[State, float] = defaultdict(float)
        steps: Counter[tuple[State, State]] = Counter()
        previous = None
        for then in chain(self.changes(until), [until]):
            state = self.state()
            stays[state] += then - self.now
            steps[state if previous is None else previous, state] += 1
            self.now, previous = then, state
            if self.events >= last and then < until and then > start:
                break

        variables = self.names[0]
        values = measures_of(variables, [*stays])
        weights = np.array([*stays.values()])
        tally = Tally(
            time=self.now - start,
            totals={name: float(column @ weights) for name, column in values.items()},
            least={name: float(column.min()) for name, column in values.items()},
            most={name: float(column.max()) for name, column in values.items()},
        )
        for (old, new), count in steps.items():
            moved = (name for name, a, b in zip(variables, old, new, strict=True) if a != b)
            tally.changes.update(dict.fromkeys(moved, count))
        tally.totals |= {name: count - before[name] for name, count in self.counts().items()}
        for name, recorded in self.records.items():
            tally.totals[name], tally.weights[name] = math.fsum(recorded), len(recorded)
            tally.least[name] = min(recorded, default=math.inf)
            tally.most[name] = max(recorded, default=-math.inf)
            recorded.clear()
        return tally

    def _look(self) -> None:
        if self.is_up:
            up = truth(finite("up", self.is_up()))
            self._outages += self.up and not up
            self.up = up


def measures_of(variables: list[str], states: Sequence[State]) -> dict[str, Floats]:
    """The state variables as columns, and what follows from `up`."""
    values = dict(zip(variables, np.array(states, dtype=float).T, strict=True))
    if "up" in values:
        values |= {"availability": values["up"], "unavailability": 1 - values["up"]}
    return values
