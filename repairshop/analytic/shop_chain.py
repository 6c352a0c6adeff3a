"""The chain of a shop, and its measures."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from repairshop.analytic.generator import transition_rates
from repairshop.analytic.limits import LevelLimits
from repairshop.analytic.markov import Markov
from repairshop.model.expressions import Floats
from repairshop.model.model import (
    Model,
    formula_values,
    instant_formulas,
    instant_measures,
    state_measures,
)
from repairshop.model.outcomes import order_text, pick_variable, state_columns
from repairshop.statespace.events import Event, order_matters
from repairshop.statespace.space import explore
from repairshop.statespace.states import Flags, States, is_up, order_of, total, variables
from repairshop.statespace.traps import check_crew, recurrent_states
from repairshop.text import listing

Purpose = Literal["steady state", "over time", "first outage"]

_BATCH = 1 << 15  # states evaluated together, since a model may have hundreds of measures
_UNDERFLOW = 1e-300
_ORDER_ADVICE = (
    'The order of the waiting types multiplies the states, which repair.order = "priority" '
    'and retrial.discipline = "oldest_per_type" avoid.'
)


class ShopChain(Markov):
    """The reachable states of a shop whose times are exponential. The level is `failed`."""

    model: Model
    up: Flags

    def __init__(self, model: Model, purpose: Purpose, max_states: int) -> None:
        shop, steady = model.shop, purpose == "steady state"
        if steady:
            check_crew(shop)
        limits = LevelLimits(shop.size, _ORDER_ADVICE if order_matters(shop) else "")

        def watch(new: States) -> None:
            limits.add(total(new.failed))

        self.model = model
        self.space = space = explore(
            shop,
            max_states=max_states,
            watch=None if purpose == "over time" else watch,
            until_outage=purpose == "first outage",
        )
        # Traps come before the laws, since simulate would refuse a trap too. An average is never
        # evaluated outside the support, where it need not be defined.
        self._support = recurrent_states(space) if steady else np.arange(len(space))
        self.rates = transition_rates(space)
        self.levels = total(space.states.failed)
        self.up = is_up(shop, space.states)

    def steady_measures(self, probabilities: Floats) -> dict[str, float]:
        space = self.space
        flows = probabilities[space.moves.source] * self.rates.data
        values = self._time_averages(probabilities)
        values |= {name: float(flows[moves].sum()) for name, moves in self._events().items()}
        # Summed directly: failed - in_repair would lose the digits of a short wait.
        not_started = total(space.states.waiting + space.states.in_reboot)
        per_failure = {
            "wait_probability": float(flows[space.having(Event.WAIT)].sum()),
            "wait_time": float(probabilities @ not_started),
            "down_time": values["failed"],
        }
        failures = values["failure_rate"]
        values |= {n: x / failures if failures else math.nan for n, x in per_failure.items()}
        # A formula that divides by 0 is at fault, unless that 0 may stand for a tiny number.
        strict = bool(probabilities[self._support].min() > _UNDERFLOW)
        values |= {
            m: float(x) for m, x in formula_values(self.model, values, strict=strict).items()
        }
        return {name: values[name] for name in self.model.measures}

    def steady_warnings(self, values: Mapping[str, float]) -> tuple[str, ...]:
        lost = [name for name in self.model.formulas if math.isnan(values[name])]
        if not lost or not values["failure_rate"]:  # then the measures per failure are undefined
            return ()
        return (
            f"There is no value for {listing(lost)}. Some probabilities are too small for floating "
            "point and count as 0, which can make a formula fail.",
        )

    def columns(self) -> dict[str, Floats]:
        found = state_measures(self.model, variables(self.model.shop, self.space.states))
        found |= {name: self.rate_of(moves) for name, moves in self._events().items()}
        return {name: found[name] for name in self.model.measures if name in found}

    def variable(self, name: str) -> Floats:
        known = variables(self.model.shop, self.space.states.take(self._support))
        values = np.full(len(self), np.nan)
        choices = {"up": known["up"], **state_measures(self.model, known)}
        values[self._support] = pick_variable(name, choices)
        return values

    def state_table(self) -> dict[str, list[Any]]:
        shop, states = self.model.shop, self.space.states
        counts = variables(shop, states) | {"recovering": states.recovering}
        orders = order_of(states)
        return {
            name: [order_text(shop, order) for order in orders or ()]
            if name == "order"
            else counts[name].astype(int).tolist()
            for name in state_columns(shop, ordered=orders is not None)
        }

    def with_formulas(self, measured: Mapping[str, Floats]) -> dict[str, Floats]:
        values = {**measured, **instant_formulas(self.model, measured)}
        return {name: values[name] for name in instant_measures(self.model)}

    def _time_averages(self, probabilities: Floats) -> dict[str, float]:
        sums: dict[str, float] = defaultdict(float)
        mass = 0.0
        for batch in np.split(self._support, range(_BATCH, len(self._support), _BATCH)):
            weights = probabilities[batch]
            mass += float(weights.sum())
            known = variables(self.model.shop, self.space.states.take(batch))
            for name, column in state_measures(self.model, known).items():
                sums[name] += float((weights * column).sum())
        # The mass is 1 but for rounding, which must not lift a share above 1.
        return {name: value / mass for name, value in sums.items()}

    def _events(self) -> dict[str, Flags]:
        """The moves that each rate counts."""
        space = self.space
        return {
            "failure_rate": space.having(Event.FAILURE),
            "throughput": space.having(Event.REPAIR),
            "breakdown_rate": space.having(Event.BREAKDOWN),
            "outage_rate": self.up[space.moves.source] & ~self.up[space.moves.target],
        }
