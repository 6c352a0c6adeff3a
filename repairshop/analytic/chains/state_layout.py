"""The states and moves of a shop, which every chain for it is built on."""

from functools import cached_property
from typing import Literal

import numpy as np

from repairshop.analytic.steady.costs import LevelLimits
from repairshop.errors import UnsupportedError
from repairshop.model.calendar.shifts import Calendar
from repairshop.model.model import Model
from repairshop.model.shop import changing_calendar
from repairshop.statespace.clocks import Clock
from repairshop.statespace.orders import ORDER_ADVICE, order_matters
from repairshop.statespace.space import StateSpace, explore
from repairshop.statespace.states import Indices, States, total
from repairshop.statespace.timing import Timing
from repairshop.statespace.traps import cautions, check_crew, recurrent_states

Purpose = Literal["steady state", "over time", "first outage"]


class Layout:
    """The reachable states, as far as the purpose needs them.

    The levels are by `failed`. There are none with variables, or if a move skips one.
    """

    def __init__(
        self, model: Model, purpose: Purpose, max_states: int, *, journal: bool = False
    ) -> None:
        self.model, self.purpose, self.max_states = model, purpose, max_states
        shop, steady = model.shop, purpose == "steady state"
        if steady:
            check_crew(shop)
        limits = LevelLimits(shop.size, ORDER_ADVICE if order_matters(shop) else "")

        def watch(new: States) -> None:
            limits.add(total(new.failed))

        self.space = space = explore(
            shop,
            max_states=max_states,
            watch=None if purpose == "over time" or shop.variables else watch,
            until_outage=purpose == "first outage",
            journal=journal,
        )
        self.support = recurrent_states(space) if steady else np.arange(len(space))
        """The states that count. An average need not be defined in any other."""
        self.up, self.levels = space.up, _levels(space)
        self.warnings = (
            () if purpose == "first outage" else cautions(space, self.support if steady else None)
        )

    def refilled(self, model: Model) -> "Layout":
        """The same states for a model that differs only in laws and speeds."""
        other = object.__new__(Layout)
        vars(other).update(
            {k: x for k, x in vars(self).items() if k not in ("timing", "exponential")}
        )
        try:
            other.model, other.space = model, self.space.refilled(model.shop)
        except ValueError as error:
            raise UnsupportedError(str(error)) from None
        return other

    @property
    def calendar(self) -> Calendar | None:
        """That of the shifts, if they ever change."""
        return changing_calendar(self.model.shop)

    @cached_property
    def timing(self) -> Timing:
        return Timing(self.space, self.support)

    @cached_property
    def exponential(self) -> bool:
        """Whether every time is, used or not. That is known without a look at the moves."""
        return all(law.constant_rate is not None for _, law in self.model.shop.laws())

    @property
    def ageing(self) -> list[Clock]:
        """The clocks that run and are not exponential, but for the calendar."""
        if self.exponential:
            return []
        clocks = self.timing.clocks.values()
        return [x for x in clocks if x.law.constant_rate is None and not x.calendar]


def _levels(space: StateSpace) -> Indices | None:
    failed = total(space.states.failed)
    if not (space.shop.events or space.shop.switching):
        return failed
    skips = (abs(failed[space.moves.source] - failed[space.moves.target]) > 1).any()
    return None if space.shop.variables or skips or np.ptp(failed[: len(space.start)]) else failed
