"""The chain of a shop whose clocks go through phases."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from repairshop.analytic.chains.shop_chain import ShopChain
from repairshop.analytic.chains.state_layout import Layout
from repairshop.analytic.expansion import STEP, block_sizes, expand
from repairshop.analytic.laws.phases import Phases, erlang, phases_of
from repairshop.analytic.steady.costs import is_hopeless
from repairshop.errors import TooLargeError
from repairshop.model.expressions import Floats
from repairshop.statespace.clocks import ClockName
from repairshop.statespace.states import Indices


def clock_phases(layout: Layout, stand_ins: Mapping[str, Phases]) -> dict[ClockName, Phases]:
    """The phases of every clock that runs: those given for its key, or else those of its law."""
    found = {}
    for name, clock in layout.timing.clocks.items():
        phases = stand_ins.get(clock.key) or phases_of(clock.law)
        if clock.calendar:
            phases = erlang(1, 1 / clock.law.mean)
        assert phases is not None
        found[name] = phases
    return found


def check_count(count: float, max_states: int, also: str = "") -> str:
    """Refuse too many states. Otherwise return a clause that says how many there are."""
    what = f"With the phases of its clocks{also}, the shop has " + (
        f"{count:,.0f} states" if count < 1e12 else "over a trillion states"
    )
    if count > max_states:
        raise TooLargeError(
            f"{what}, and the limit is {max_states:,.0f}. Use simulate, which has no limit on "
            "states, or raise max_states (--max-states)."
        )
    return what


class PhaseChain(ShopChain):
    """Each state of the shop is split by how many of its clocks are in each phase."""

    base: Indices

    def __init__(self, layout: Layout, laws: Mapping[ClockName, Phases], method: str) -> None:
        self._check_size(layout, block_sizes(layout.timing, laws))
        self.expansion = expand(layout.timing, laws, steady=layout.purpose == "steady state")
        self.base, self.start, self.method = self.expansion.base, self.expansion.start, method
        self.laws = laws
        super().__init__(layout)

    def _check_size(self, layout: Layout, sizes: Floats) -> None:
        """Refuse before anything is built."""
        what, levels = check_count(sizes.sum(), layout.max_states), layout.levels
        if levels is None or layout.purpose == "over time":
            return
        if is_hopeless(np.bincount(levels[layout.support], sizes)):
            raise TooLargeError(
                f"{what}, and too many of them have the same number failed for any solver. Use "
                "simulate, which has no limit on states."
            )

    def _rates(self) -> coo_array:
        return self.expansion.rates

    def _by_state(self, probabilities: Floats) -> Floats:
        return np.bincount(self.base, probabilities, len(self.space)).astype(float)

    def _by_move(self, flows: Floats) -> Floats:
        move, count = self.expansion.move, len(self.space.moves.source)
        return np.bincount(move[move != STEP], flows[move != STEP], count).astype(float)

    def _entries_of(self, moves: NDArray[Any]) -> NDArray[Any]:
        return np.pad(moves, (0, 1))[self.expansion.move]  # STEP is the last position

    def phase_table(self) -> dict[str, list[Any]]:
        table: dict[str, list[Any]] = {}
        machines = self.model.shop.machines
        for name, counts in self.expansion.phase_counts():
            if clock := self.layout.timing.clocks.get(name):
                shared = sum(c.key == clock.key for c in self.layout.timing.clocks.values()) > 1
                head = f"{clock.key} of {machines[name.which].name}" if shared else clock.key
                head = f"{clock.event}.time" if clock.event else head
            else:  # a role in which the machine does not wear
                head = f"machines[{name.which + 1}].{name.kind.name.lower()}"
            table[head] = [" ".join(map(str, row)) for row in counts.tolist()]
        return table
