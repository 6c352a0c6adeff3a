"""The exact probability of each state, or of each value of a state variable."""

from dataclasses import replace
from typing import Any

import numpy as np

from repairshop.analytic.chains.markov import Markov
from repairshop.analytic.dispatch import answer
from repairshop.analytic.settings import Settings
from repairshop.errors import TooLargeError
from repairshop.model.chain import Chain
from repairshop.model.measures.outcomes import STATE, as_outcomes
from repairshop.results import Question, Solution
from repairshop.statespace.states import Indices

MAX_ENTRIES = 50_000_000


def occupancy(model: object, question: Question, settings: Settings) -> Solution:
    """The distribution of what heads the question, in the long run or at its times."""
    return answer(model, question, _occupancy, settings)


def _occupancy(chain: Markov, question: Question, solver: str) -> Solution:
    (of,) = question.heads
    heads, outcomes, place = _states(chain) if of == STATE else _values(chain, of)
    question = replace(question, heads=heads)
    if len(outcomes) * len(question.given) > MAX_ENTRIES:
        raise TooLargeError(
            f"{len(outcomes):,} probabilities at each of {len(question.given):,} times are more "
            f"than {MAX_ENTRIES:,}, the limit. Ask for fewer times."
        )

    def summed(probabilities: Any) -> Any:
        return np.bincount(place, probabilities, len(outcomes))[: len(outcomes)].clip(max=1)

    if not question.times:
        probabilities, _, residual, solver = chain.long_run(solver)
        entries = summed(probabilities).tolist()
    else:
        evolution = chain.evolve(question.times, solver)
        moments = [(summed(moment.probabilities), moment.residual) for moment in evolution.moments]
        entries = map(question.arrange, np.transpose([sums for sums, _ in moments]))
        residual, solver = max(residual for _, residual in moments), evolution.method
    return chain.solution(dict(zip(outcomes, entries, strict=True)), question, solver, residual)


def _states(chain: Markov) -> tuple[tuple[str, ...], list[Any], Indices]:
    """The names of the columns, the outcomes in order, and each state's place among them."""
    table = chain.state_table()
    if isinstance(chain.model, Chain):  # its states need not be comparable
        return (STATE,), table[STATE], np.arange(len(chain))
    states = list(zip(*table.values(), strict=True))
    places = {state: i for i, state in enumerate(sorted(set(states)))}
    return tuple(table), list(places), np.array([places[state] for state in states])[chain.base]


def _values(chain: Markov, of: str) -> tuple[tuple[str, ...], list[Any], Indices]:
    """The same for a variable. It is NaN in the states that the long run leaves out."""
    values, place = np.unique(chain.variable(of), return_inverse=True)
    values, merged = np.unique(as_outcomes(values), return_inverse=True)
    return (of,), as_outcomes(values[~np.isnan(values)]), merged[place]
