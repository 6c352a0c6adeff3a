"""A user's own chain: the search for its states, with a check of all that its functions give."""

import math
from array import array
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from repairshop.analytic.markov import Markov
from repairshop.errors import ModelError, TooLargeError
from repairshop.model.chain import Chain
from repairshop.model.expressions import Floats
from repairshop.model.outcomes import pick_variable
from repairshop.model.own import check_own_name, own_number
from repairshop.text import shorten


class OwnChain(Markov):
    """The states that can be reached, numbered breadth first."""

    model: Chain

    def __init__(self, chain: Chain, max_states: int, *, until_outage: bool) -> None:
        self.model = chain
        self.states: list[Any] = [chain.start]
        self._numbers = {chain.start: 0}
        self._named: dict[str, array[int]] = {}  # the moves that have each name
        self._source, self._target, self._rate = array("i"), array("i"), array("d")
        up = []
        for number, state in enumerate(self.states):  # the list grows as states are found
            up.append(chain.up is None or bool(_reading("up", chain.up, state)))
            if up[-1] or not until_outage:
                for move in _moves(chain, state):
                    self._add(number, move)
            if len(self.states) > max_states:
                raise TooLargeError(
                    f"The chain has more than {max_states:,.0f} states, which is the limit. One of "
                    f"the last found is {_text(self.states[-1])}. If a count can grow or fall for "
                    "ever, bound it in moves. Otherwise raise max_states."
                )
        ends = np.asarray(self._source), np.asarray(self._target)
        self.rates = coo_array((np.asarray(self._rate), ends), shape=(len(up), len(up)))
        self.up = None if chain.up is None else np.array(up)

    def steady_measures(self, probabilities: Floats) -> dict[str, float]:
        mass = probabilities.sum()  # 1 but for rounding, which must not lift a share above 1
        return {n: float((probabilities * x).sum() / mass) for n, x in self.columns().items()}

    def columns(self) -> dict[str, Floats]:
        found = {name: self.variable(name) for name in self.model.measures}
        counted: dict[str, Any] = {name: np.asarray(moves) for name, moves in self._named.items()}
        if self.up is not None:
            found |= {"availability": self.up.astype(float), "unavailability": 1.0 - self.up}
            counted["outage_rate"] = self.up[self.rates.row] & ~self.up[self.rates.col]
        for name, moves in counted.items():
            sums = np.bincount(self.rates.row[moves], self.rates.data[moves], len(self))
            found[name] = sums.astype(float)
        return found

    def variable(self, name: str) -> Floats:
        up = {} if self.model.up is None else {"up": self.model.up}
        function = pick_variable(name, {**up, **self.model.measures})
        return np.array([_reading(name, function, state) for state in self.states])

    def state_table(self) -> dict[str, list[Any]]:
        return {"state": self.states}

    def _add(self, source: int, move: Any) -> None:
        if not (isinstance(move, tuple | list) and len(move) in (2, 3)):
            raise self._fault(source, move, "A move is (next_state, rate), with or without a name.")
        target, rate = move[0], own_number(move[1])
        if not 0 <= rate < math.inf:
            raise self._fault(source, move, "Its second item must be a finite rate of 0 or more.")
        if type(self.model.start) is int and isinstance(target, float) and target % 1:
            raise self._fault(source, move, "The next state comes first, and then the rate.")
        if len(move) == 3 and not (isinstance(move[2], str) and move[2] in self._named):
            has_up = self.model.up is not None
            check_own_name(move[2], has_up=has_up, taken=self.model.measures)
            self._named[move[2]] = array("q")
        if not rate:
            return
        try:
            number = self._numbers.setdefault(target, len(self.states))
        except TypeError:
            raise self._fault(source, move, "A state must be hashable, as a tuple is.") from None
        if number == len(self.states):
            self.states.append(target)
        if len(move) == 3:
            self._named[move[2]].append(len(self._rate))
        self._source.append(source)
        self._target.append(number)
        self._rate.append(rate)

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
