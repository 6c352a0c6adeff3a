"""A shop as the SimPy engine runs it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from repairshop.errors import ModelError, TooLargeError, UnsupportedError
from repairshop.model.expressions import Floats
from repairshop.model.measures.outcomes import order_text, state_columns
from repairshop.model.model import state_measures
from repairshop.sim.conventions.streams import Streams
from repairshop.sim.subjects.base import RunName, State
from repairshop.sim.subjects.shops.ageing import steady_streams
from repairshop.sim.subjects.shops.base import ShopSubject
from repairshop.sim.subjects.shops.observer import Observer, variables_of
from repairshop.sim.subjects.shops.shop_run import ShopRun
from repairshop.sim.subjects.stepwise import Stepwise
from repairshop.statespace.orders import order_matters
from repairshop.statespace.search.frontier import GrowthError
from repairshop.statespace.traps import check_steady_state

STATES_SEARCHED_FOR_TRAPS = 200_000


class SimpyShop(ShopSubject, Stepwise):
    def start(
        self, seed: int, name: RunName, *, steady: bool = False, detailed: bool = False
    ) -> ShopRun:
        streams = steady_streams(self.shop, seed, name) if steady else Streams(seed, name)
        ordered = detailed and order_matters(self.shop)
        return ShopRun(self.shop, streams, ordered=ordered, most_work=self.most_work)

    def measures(self, states: Sequence[State]) -> dict[str, Floats]:
        variables = self._variables(states)
        return {**variables, **state_measures(self.model, variables)}

    def state_table(self, states: Sequence[State]) -> dict[str, list[Any]]:
        table: dict[str, list[Any]] = {"recovering": [int(state[-2]) for state in states]}
        table["order"] = [order_text(self.shop, state[-1]) for state in states]
        table |= {name: x.astype(int).tolist() for name, x in self._variables(states).items()}
        names = state_columns(self.shop, ordered=order_matters(self.shop))
        return {name: table[name] for name in names}

    def _variables(self, states: Sequence[State]) -> Mapping[str, Floats]:
        columns = np.array([state[:-2] for state in states], dtype=float)
        return variables_of(self.shop, columns.T)

    def check_steady_state(self) -> tuple[str, ...]:
        try:
            return check_steady_state(self.shop, max_states=STATES_SEARCHED_FOR_TRAPS)
        except TooLargeError as error:
            cause = f" {error.cause}" if isinstance(error, GrowthError) else ""
            return (f"The shop has too many states to be searched for traps.{cause}",)
        except UnsupportedError:
            return ("The shop was not searched for traps, since its rules need the simpy engine.",)
        except ModelError as error:
            if not any(law.bounded for _, law in self.shop.laws()):
                raise
            return (f"{error} The model's times may keep it from that state.",)

    def observer(self, seed: int, name: RunName) -> Observer:
        return Observer(self.model, steady_streams(self.shop, seed, name), self.most_work)
