"""The chain of a shop with shifts. A change of shift is a jump at a set time, and has no rate."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array

from repairshop.analytic import periodic, transient
from repairshop.analytic.chains.markov import LongRun
from repairshop.analytic.chains.phase_chain import PhaseChain
from repairshop.analytic.chains.shop_chain import ShopChain
from repairshop.analytic.chains.state_layout import Layout
from repairshop.analytic.laws.phases import Phases
from repairshop.analytic.steady.first_passage import Passage, without_arithmetic
from repairshop.errors import NoSteadyStateError
from repairshop.model.expressions import Floats
from repairshop.statespace.clocks import ClockName
from repairshop.statespace.graphs import closed_classes, reachable
from repairshop.statespace.states import Flags, Indices

PERIODIC = "periodic"


class ShiftChain(ShopChain):
    """Its entries are rates only within a mode. Between the two, only their ratios count."""

    method: str | None = PERIODIC
    _averages: periodic.Averages
    """Those of the latest `long_run`."""

    def long_run(self, solver: str) -> LongRun:
        needed = [x != 0 for x in self.summands().values() if x.any()]
        self._averages = found = periodic.long_run(self.cycle, self.levels, solver, needed)
        flows = self.flows_of(self.rates, self.space.states.off_shift[self.base])
        return LongRun(found.times, flows, found.residual, found.method)

    @property
    def opening(self) -> Floats:
        """In the latest long run, the probabilities of `cycle.first` as a period starts."""
        return self._averages.opening

    def flows_of(self, rates: coo_array, off: Flags) -> Floats:
        """In that run, how often entries from this chain are taken. `off` is of their targets."""
        found, jumps = (
            self._averages,
            self.space.states.off_shift[self.base][rates.row] != off[rates.col],
        )
        flows: Floats = found.times[rates.row] * rates.data
        source = rates.row[jumps]
        flows[jumps] = found.jumps[source] * (rates.data[jumps] / self.cycle.jump_rates[source])
        return flows

    def faintest(self, run: LongRun) -> float:
        return max(super().faintest(run), self._averages.blurred_below * float(run.flows.max()))

    def steady_warnings(self, values: Mapping[str, float]) -> tuple[str, ...]:
        below = self._averages.blurred_below
        blurred = (
            f"Some measures rest on probabilities below {below:.0e}, which lose "
            "their digits in this shop with shifts, and may count as 0."
        )
        return (*super().steady_warnings(values), *[blurred] * (below > 0))

    def time_to_outage(self, solver: str) -> Passage:
        known = without_arithmetic(self.rates, ~self.up, self.start)
        return known or periodic.mean_passage_time(self.cycle, solver)

    def evolve(self, times: Sequence[float], solver: str) -> transient.Evolution:
        return periodic.evolve(self.cycle, times, solver)

    def survival(self, times: Sequence[float], solver: str) -> transient.Survival:
        return periodic.survival(self.cycle, times, solver)

    def seconds(self, times: Sequence[float]) -> float:
        return periodic.seconds(self.cycle, times)

    def rate_of(self, counts: Flags | Indices) -> Floats:
        return super().rate_of(counts * (self.cycle.chances == 0))

    def impulses(self) -> dict[str, Floats]:
        chances = self.cycle.chances
        found = {
            name: np.bincount(self.rates.row, chances * self._entries_of(moves), len(self))
            for name, moves in self._events()
        }
        return {name: added.astype(float) for name, added in found.items() if added.any()}

    @cached_property
    def cycle(self) -> periodic.Cycle:
        layout, start = self.layout, self.start
        assert layout.calendar
        if layout.purpose == "steady state":
            start = _settled_starts(layout)[self.base].astype(float)
        elif start is None:
            start = np.eye(1, len(self)).ravel()
        target = ~self.up if layout.purpose == "first outage" else None
        off = self.space.states.off_shift[self.base]
        return periodic.Cycle(self.rates, off, layout.calendar, start, target)


class _PhaseShiftChain(ShiftChain, PhaseChain):
    """With shifts, and clocks that go through phases."""


def phase_chain(layout: Layout, laws: Mapping[ClockName, Phases], method: str) -> PhaseChain:
    return (_PhaseShiftChain if layout.calendar else PhaseChain)(layout, laws, method)


def _settled_starts(layout: Layout) -> Flags:
    """The states of the shop in which a period can start in the long run.

    A variable that counts shifts, such as the day of the week, keeps in step with the calendar.
    So with variables, each state is paired with the number of changes that the period has had.
    """
    space, calendar = layout.space, layout.calendar
    assert calendar
    off, size, layers = space.states.off_shift, len(space), len(calendar.changes)
    if not space.shop.variables:
        alike: Flags = off == calendar.stretches[0].off
        return alike & np.isin(np.arange(size), layout.support)
    source, target, sources, targets = space.moves.source, space.moves.target, [], []
    for layer in range(layers):
        here = off[source] == calendar.stretches[layer].off
        after = (layer + (off[source] != off[target])[here]) % layers
        sources.append(layer * size + source[here])
        targets.append(after * size + target[here])
    ends = np.concatenate(sources), np.concatenate(targets), layers * size
    reached = reachable(*ends, np.arange(len(space.start)))
    classes = np.where(reached, closed_classes(*ends), -1)[:size]
    if len(np.unique(classes[classes >= 0])) > 1:
        raise NoSteadyStateError(
            "The shop has no single steady state: its variables keep in step with the shifts, and "
            "chance decides in which way. Ask for values at given times (--at)."
        )
    return classes >= 0
