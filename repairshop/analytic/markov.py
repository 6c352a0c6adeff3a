"""What the solvers need to know of a model: its chain, and what to measure on it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from repairshop.model.expressions import Floats
from repairshop.results import Question, Solution
from repairshop.statespace.states import Flags, Indices


class Markov(ABC):
    """A finite chain that starts in state 0."""

    model: Any
    rates: coo_array
    """`rates[i, j]` is the rate from i to j. Repeated entries add up."""
    levels: Indices | None = None
    """A level for each state, which no move changes by more than 1, if one is known."""
    up: Flags | None

    def __len__(self) -> int:
        return int(self.rates.shape[0])

    @abstractmethod
    def steady_measures(self, probabilities: Floats) -> dict[str, float]:
        """Every measure of the steady state."""

    @abstractmethod
    def columns(self) -> dict[str, Floats]:
        """In each state, every measure that has a value there. For a rate, that is the rate."""

    @abstractmethod
    def variable(self, name: str) -> Floats:
        """In each state, the state variable or average that a distribution is `of`."""

    @abstractmethod
    def state_table(self) -> dict[str, list[Any]]:
        """The columns that tell the states apart."""

    def rate_of(self, moves: Flags) -> Floats:
        """In each state, the rate of some of the entries of `rates`."""
        return np.bincount(self.rates.row[moves], self.rates.data[moves], len(self)).astype(float)

    def steady_warnings(self, values: Mapping[str, float]) -> tuple[str, ...]:
        """What is amiss in the measures of the steady state."""
        return ()

    def with_formulas(self, measured: Mapping[str, Floats]) -> dict[str, Floats]:
        """The means of `columns` and the formulas of those, in the order of a result."""
        return dict(measured)

    def solution(
        self, entries: dict[Any, Any], question: Question, method: str, residual: float, **more: Any
    ) -> Solution:
        """The result that holds these entries."""
        return Solution(
            model=self.model,
            entries=entries,
            question=question,
            method=method,
            states=len(self),
            exact=True,
            residual=float(residual),
            **more,
        )
