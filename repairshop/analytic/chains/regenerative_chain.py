"""A shop in which one clock at a time has any law. The other clocks may go through phases."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array

from repairshop.analytic.chains.markov import LongRun
from repairshop.analytic.chains.phase_chain import PhaseChain, clock_phases
from repairshop.analytic.chains.state_layout import Layout
from repairshop.analytic.laws.phases import erlang
from repairshop.analytic.regenerative.embedded_chain import (
    FAINTEST,
    General,
    check_size,
    regenerate,
)
from repairshop.analytic.settings import REGENERATIVE
from repairshop.analytic.steady.first_passage import Passage, without_arithmetic
from repairshop.errors import SolverError, UnsupportedError
from repairshop.model.expressions import Floats
from repairshop.statespace.clocks import Clock
from repairshop.statespace.states import Flags
from repairshop.text import listing


class RegenerativeChain(PhaseChain):
    """Its rates are those of a chain only in their pattern: a general clock has the rate 1."""

    def __init__(self, layout: Layout, clocks: Sequence[Clock]) -> None:
        timing = layout.timing
        # While nothing else can happen, only the mean of a time matters.
        means = {c.key: erlang(1, 1 / c.law.mean) for c in clocks}
        for clock in timing.clocks.values():
            if not timing.runs_alone(clock.name):
                means.pop(clock.key, None)
        self._general = [clock for clock in clocks if clock.key not in means]
        _check_one_at_a_time(layout, self._general)
        stand_ins = means | {clock.key: erlang(1, 1.0) for clock in self._general}
        super().__init__(layout, clock_phases(layout, stand_ins), REGENERATIVE)

    def _check_size(self, layout: Layout, sizes: Floats) -> None:
        super()._check_size(layout, sizes)
        for clock in self._general:
            exists = layout.timing.counts(clock.name)[layout.support] > 0
            live = layout.up[layout.support] | (layout.purpose == "steady state")
            runs = clock.running[layout.support]
            check_size(clock.key, sizes[live & runs].sum(), sizes[live & exists & ~runs].sum())

    def long_run(self, solver: str) -> LongRun:
        if not self._general:
            return super().long_run(solver)
        solved, flows = regenerate(self.rates, self._clocks(), solver)
        return LongRun(solved.probabilities, flows, solved.residual, solved.method)

    def time_to_outage(self, solver: str) -> Passage:
        """Each outage leads to one more state, which starts the shop afresh and is not counted."""
        if not self._general:
            return super().time_to_outage(solver)
        if known := without_arithmetic(self.rates, ~self.up, self.start):
            return known
        start = np.ones(1) if self.start is None else self.start[self.start > 0]
        up, rates, fresh = self.up, self.rates, len(start)
        last = int(up.sum())
        number, arrives = np.where(up, up.cumsum() - 1, last), ~up[rates.col]
        rows = np.append(number[rates.row], np.full(fresh, last))
        columns = np.append(number[rates.col], number[:fresh])
        cycle = coo_array((np.append(rates.data, start), (rows, columns)), (last + 1, last + 1))
        clocks = [
            clock._replace(
                exists=np.append(clock.exists[up], False),
                speed=np.append(clock.speed[up], 0),
                ends=np.pad(clock.ends, (0, fresh)),
                survives=np.pad(clock.survives & ~arrives, (0, fresh)),
            )
            for clock in self._clocks()
        ]
        solved, flows = regenerate(cycle, [c for c in clocks if c.exists.any()], solver)
        frequency = float(flows[np.append(arrives, ~up[:fresh])].sum())
        if not FAINTEST * flows.max() < frequency < math.inf:
            raise SolverError("An outage is too rare for the regenerative method to time it.")
        return Passage(solved.probabilities[:-1].sum() / frequency, solved.residual, solved.method)

    def _clocks(self) -> list[General]:
        timing = self.layout.timing

        def entries(moves: Flags) -> Flags:
            everywhere = np.zeros(len(self.space.moves.source), bool)
            everywhere[timing.moves] = moves
            return self._entries_of(everywhere)

        clocks = []
        for clock in self._general:
            exists = timing.counts(clock.name)[self.base] > 0
            survives = exists[self.rates.row] & ~entries(timing.kept(clock.name) == 0)
            speed, ends = timing.speeds(clock.name)[self.base], entries(timing.ends(clock.name))
            clocks.append(General(clock.key, clock.law, exists, speed, ends, survives))
        return clocks


def _check_one_at_a_time(layout: Layout, clocks: Sequence[Clock]) -> None:
    timing = layout.timing
    crowded = {clock.key: None for clock in timing.together([clock.name for clock in clocks])}
    for clock in clocks:
        if timing.displaced(clock.name):
            raise UnsupportedError(
                f"The regenerative method cannot follow {clock.key} through changes of role."
            )
    if crowded:
        raise UnsupportedError(
            "The regenerative method follows one clock at a time, and several are under way at "
            f"once ({listing(crowded)})."
        )
