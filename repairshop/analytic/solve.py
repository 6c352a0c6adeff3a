"""`solve`: the exact value of every measure, in the long run or at given times."""

import numpy as np

from repairshop.analytic import stationary, transient
from repairshop.analytic.building import MAX_STATES, build
from repairshop.analytic.markov import Markov
from repairshop.analytic.methods import check_method
from repairshop.errors import ModelError
from repairshop.model.chain import Chain
from repairshop.model.expressions import Floats
from repairshop.model.model import Model
from repairshop.model.own import NOTHING_MEASURED
from repairshop.model.shop import Shop
from repairshop.results import At, Question, Solution, Times


def solve(
    model: Model | Shop | Chain,
    *,
    at: Times = None,
    method: str = "auto",
    max_states: int = MAX_STATES,
) -> Solution:
    """The exact value of every measure.

    Args:
        model: A shop with exponential times, a model from `load`, or a `Chain`.
        at: A time, or a list of times. If left out, the result is the steady state. Otherwise
            it has the values at those times, and their averages since time 0 in `average`.
        method: For the steady state, "level-elimination" or "sparse-lu". At given times,
            "uniformization", "runge-kutta" or another of the methods over time. The default
            chooses by the chain, and the result says which ran.
        max_states: Refuse a larger chain.

    Raises:
        NoSteadyStateError: The steady state was asked for, and the shop has a trap.
        UnsupportedError: A time that the shop uses is not exponential.
        TooLargeError: There are more than `max_states` states, or too many for the method.
        SolverError: The solution failed its check.
    """
    question = Question.checked("measures", at)
    check_method(method, question)
    chain = build(model, "over time" if question.times else "steady state", max_states)
    solution = _over_time(chain, question, method) if question.times else _steady(chain, method)
    if not solution:
        raise ModelError(NOTHING_MEASURED)
    return solution


def _steady(chain: Markov, method: str) -> Solution:
    probabilities, residual, method = stationary.stationary(chain.rates, chain.levels, method)
    values = chain.steady_measures(probabilities)
    return chain.solution(
        values, Question(), method, residual, warnings=chain.steady_warnings(values)
    )


def _over_time(chain: Markov, question: Question, method: str) -> Solution:
    columns = chain.columns()
    table = np.array([*columns.values()]).reshape(len(columns), len(chain))
    evolution = transient.evolve(chain.rates, question.times, method)
    means, residuals = [], []
    for moment in evolution.moments:
        means.append([table @ moment.probabilities, table @ moment.averages])
        residuals.append(moment.residual)
    # Rounding must not move a constant, or lift a share above 1.
    series: Floats = np.clip(means, table.min(axis=1), table.max(axis=1)).transpose(1, 2, 0)
    values, averages = (chain.with_formulas(dict(zip(columns, s, strict=True))) for s in series)

    undefined = [
        At(name, question.times[i])
        for name in values
        for i in np.flatnonzero(np.isnan(values[name] + averages[name]))
    ]
    note = f"There is no value for {question.describe(undefined)}: a formula fails there."
    return chain.solution(
        {name: question.arrange(x) for name, x in values.items()},
        question,
        evolution.method,
        max(residuals),
        average={name: question.arrange(x) for name, x in averages.items()},
        notes=(note,) if undefined else (),
    )
