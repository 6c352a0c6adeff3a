"""A shop as the SimPy engine runs it."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Any

import numpy as np

from repairshop.errors import ModelError, TooLargeError, UnsupportedError
from repairshop.model.expressions import Floats
from repairshop.model.measures.outcomes import order_text, state_columns
from repairshop.model.measures.tails import OF_MACHINES, RandomTime
from repairshop.model.model import Model, state_measures
from repairshop.model.shop import Shop
from repairshop.sim.conventions.streams import REPLICATION, Streams
from repairshop.sim.subjects.base import Extreme, RunName, State
from repairshop.sim.subjects.shops.ageing import steady_streams
from repairshop.sim.subjects.shops.base import ShopSubject
from repairshop.sim.subjects.shops.extremes import Survey, survey
from repairshop.sim.subjects.shops.observer import Observer, variables_of
from repairshop.sim.subjects.shops.plant_chart import PlantChart
from repairshop.sim.subjects.shops.shop_run import ShopRun
from repairshop.sim.subjects.shops.stopwatch import Stopwatch
from repairshop.sim.subjects.stepwise import Stepwise
from repairshop.statespace.orders import order_matters
from repairshop.statespace.search.frontier import GrowthError
from repairshop.statespace.space import explore
from repairshop.statespace.traps import check_crew

STATES_SEARCHED_FOR_TRAPS = 200_000


class SimpyShop(ShopSubject, Stepwise):
    def running(
        self, seed: int, name: RunName, *, steady: bool = False, detailed: bool = False
    ) -> AbstractContextManager[ShopRun]:
        streams = steady_streams(self.shop, seed, name) if steady else Streams(seed, name)
        ordered = detailed and order_matters(self.shop)
        return nullcontext(ShopRun(self.shop, streams, ordered=ordered, most_work=self.most_work))

    def durations(
        self, seed: int, number: int, span: tuple[float, float], most_events: float, of: RandomTime
    ) -> tuple[Floats, int]:
        if of.kind not in OF_MACHINES:
            return super().durations(seed, number, span, most_events, of)
        streams = steady_streams(self.shop, seed, (REPLICATION, number))
        return Stopwatch(of, span).run(self.shop, streams, most_events, self.most_work)

    def chart(self, *, until_outage: bool) -> PlantChart:
        return PlantChart(self.shop, self.growth().passengers, until_outage=until_outage)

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
        check_crew(self.shop)
        return self._survey.notes

    def extremes(self) -> list[Extreme]:
        """The counts and the variables are those of each state. The station follows its rules."""
        shop, found = self.shop, []
        for state in self._survey.extremes.values():
            machines = [
                kind.replace(failed_at_start=state[name])
                for kind, name in zip(shop.machines, _failed_by_type(shop), strict=True)
            ]
            own = {name: state[name] for name in shop.variables if name in state}
            changes = {"machines": machines, "variables": own and {**shop.variables, **own}}
            elsewhere = shop.replace(**{key: x for key, x in changes.items() if x})
            subject = SimpyShop(Model(**(dict(self.model) | {"shop": elsewhere})))
            subject.most_work = self.most_work
            found.append(self._extreme(subject, state))
        return found

    @cached_property
    def _survey(self) -> Survey:
        """If the states cannot be listed, the only extreme known is to have all machines failed."""
        shop = self.shop
        try:
            return survey(explore(shop, max_states=STATES_SEARCHED_FOR_TRAPS))
        except TooLargeError as error:
            cause = f" {error.cause}" if isinstance(error, GrowthError) else ""
            note = f"The shop has too many states to be searched for traps.{cause}"
        except UnsupportedError:
            note = "The shop was not searched for traps, since its rules need the simpy engine."
        except ModelError as error:
            if not any(law.bounded for _, law in shop.laws()):
                raise
            note = f"{error} The model's times may keep it from that state."
        counts = dict(zip(_failed_by_type(shop), (x.count for x in shop.machines), strict=True))
        return Survey((note,), {0: counts | {"failed": shop.size}} if counts else {})

    def observer(self, seed: int, name: RunName) -> Observer:
        return Observer(self.model, steady_streams(self.shop, seed, name), self.most_work)


def _failed_by_type(shop: Shop) -> list[str]:
    return [f"failed_{x.name}" if len(shop.machines) > 1 else "failed" for x in shop.machines]
