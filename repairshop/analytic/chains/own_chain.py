"""A user's own chain: the search for its states, with a check of all that its functions give."""

import math
from array import array
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from repairshop.analytic.chains.markov import LongRun, Markov
from repairshop.errors import ModelError, TooLargeError
from repairshop.model.chain import Chain
from repairshop.model.expressions import Floats
from repairshop.model.measures.outcomes import pick_variable
from repairshop.model.measures.own import check_own_name, own_number, truth
from repairshop.text import listing, shorten


class OwnChain(Markov):
    """The states that can be reached, numbered breadth first."""

    model: Chain

    def __init__(
        self, chain: Chain, max_states: int, *, until_outage: bool, opening: bool = False
    ) -> None:
        """An `opening` stops at `max_states`. Its first `known` states have all their moves."""
        self.model = chain
        self.states: list[Any] = [chain.start]
        self._numbers = {chain.start: 0}
        self._named: dict[str, dict[int, float]] = {}  # the rate of each named event, by state
        self._source, self._target, self._rate = array("i"), array("i"), array("d")
        up, self.known = [], 0
        for number, state in enumerate(self.states):  # the list grows as states are found
            up.append(chain.up is None or truth(_reading("up", chain.up, state)))
            if len(self.states) > max_states:
                continue
            self.known += 1
            if up[-1] or not until_outage:
                for move in _moves(chain, state):
                    self._add(number, move)
            if len(self.states) > max_states and not opening:
                raise TooLargeError(
                    f"The chain has more than {max_states:,.0f} states, which is the limit. One of "
                    f"the last found is {_text(self.states[-1])}. If a count can grow or fall for "
                    "ever, bound it in moves. Otherwise raise max_states."
                )
        ends = np.asarray(self._source), np.asarray(self._target)
        self.rates = coo_array((np.asarray(self._rate), ends), shape=(len(up), len(up)))
        self.up = None if chain.up is None else np.array(up)

    def steady_measures(self, run: LongRun) -> dict[str, float]:
        probabilities = run.probabilities
        mass = probabilities.sum()  # 1 but for rounding, which must not lift a share above 1
        means = {n: float((probabilities * x).sum() / mass) for n, x in self.columns().items()}
        return means | {n: float(x) for n, x in self.model.derived.formulas_of(means).items()}

    def steady_warnings(self, values: Mapping[str, float]) -> tuple[str, ...]:
        lost = listing(name for name in self.model.formulas if math.isnan(values[name]))
        return (f"There is no value for {lost}: a formula fails, as 1 / 0 does.",) * bool(lost)

    def with_formulas(self, measured: Mapping[str, Floats]) -> dict[str, Floats]:
        return {**measured, **self.model.derived.formulas_of(measured)}

    def columns(self) -> dict[str, Floats]:
        found = {name: self.variable(name) for name in self.model.measures}
        if self.up is not None:
            found |= {"availability": self.up.astype(float), "unavailability": 1.0 - self.up}
        for name, by_state in self._named.items():
            found[name] = np.zeros(len(self))
            found[name][[*by_state]] = [*by_state.values()]
        if self.up is not None:
            found["outage_rate"] = self.rate_of(self.up[self.rates.row] & ~self.up[self.rates.col])
        self.model.derived.check(self._functions, found)
        return found | self._averages()

    def variable(self, name: str) -> Floats:
        if name in self.model.averages:
            return self._averages()[name]
        pick_variable(name, {**self._functions, **self.model.averages})
        return np.array([_reading(name, self._functions[name], state) for state in self.states])

    @property
    def _functions(self) -> dict[str, Callable[[Any], object]]:
        return {**({} if self.model.up is None else {"up": self.model.up}), **self.model.measures}

    def _averages(self) -> dict[str, Floats]:
        variables = {name: self.variable(name) for name in self._functions if self.model.averages}
        return self.model.derived.averages_of(variables, len(self))

    def state_table(self) -> dict[str, list[Any]]:
        return {"state": self.states}

    def _add(self, source: int, move: Any) -> None:
        if not (isinstance(move, tuple | list) and 2 <= len(move) <= 4):
            raise self._fault(
                source, move, "A move is (next_state, rate), and may add a name and a count."
            )
        target, rate = move[0], own_number(move[1])
        if not 0 <= rate < math.inf:
            raise self._fault(source, move, "Its second item must be a finite rate of 0 or more.")
        if type(self.model.start) is int and isinstance(target, float) and target % 1:
            raise self._fault(source, move, "The next state comes first, and then the rate.")
        if len(move) > 2:
            self._count(source, move, rate)
        if not rate:
            return
        try:
            number = self._numbers.setdefault(target, len(self.states))
        except TypeError:
            raise self._fault(source, move, "A state must be hashable, as a tuple is.") from None
        if number == len(self.states):
            self.states.append(target)
        self._source.append(source)
        self._target.append(number)
        self._rate.append(rate)

    def _count(self, source: int, move: Any, rate: float) -> None:
        name, amount = move[2], own_number(move[3]) if len(move) == 4 else 1
        if not 0 <= amount < math.inf:
            raise self._fault(source, move, "Its fourth item must be a finite count of 0 or more.")
        if not (isinstance(name, str) and name in self._named):
            taken = {*self.model.measures, *self.model.averages, *self.model.formulas}
            check_own_name(name, has_up=self.model.up is not None, taken=taken)
        by_state = self._named.setdefault(name, {})
        by_state[source] = by_state.get(source, 0.0) + rate * amount

    def _fault(self, source: int, move: object, advice: str) -> ModelError:
        state = _text(self.states[source])
        return ModelError(f"From the state {state}, moves gives {_text(move)}. {advice}")


def _moves(chain: Chain, state: Any) -> list[Any]:
    try:
        moves: object = chain.moves(state)
        if isinstance(moves, Iterable):
            return list(moves.items() if isinstance(moves, Mapping) else moves)
    except Exception as error:
        error.add_note(f"This happened in the moves from the state {_text(state)}.")
        raise
    raise ModelError(
        f"From the state {_text(state)}, moves gives {_text(moves)}. It must yield or return the "
        "moves, which may be an empty list."
    )


def _reading(name: str, function: Callable[[Any], object], state: Any) -> float:
    try:
        value = function(state)
    except Exception as error:
        error.add_note(f"This happened in {name}, for the state {_text(state)}.")
        raise
    if not math.isfinite(number := own_number(value)):
        raise ModelError(
            f"In the state {_text(state)}, {name} is {_text(value)}. "
            "It must be a finite number, or true or false."
        )
    return number


def _text(value: object) -> str:
    return shorten(repr(value), 120)
