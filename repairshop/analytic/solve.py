"""`solve`: the exact value of every measure, in the long run or at given times."""

import numpy as np

from repairshop.analytic.chains.markov import Markov
from repairshop.analytic.dispatch import answer
from repairshop.analytic.settings import MAX_STATES, Settings
from repairshop.errors import ModelError
from repairshop.model.chain import Chain
from repairshop.model.expressions import Floats
from repairshop.model.functions import Maker
from repairshop.model.measures.own import NOTHING_MEASURED
from repairshop.model.model import Model
from repairshop.model.shop import Shop
from repairshop.model.twin import twin_if_asked
from repairshop.results import At, Question, Solution, Times
from repairshop.results.versus import beside


def solve(
    model: Model | Shop | Chain | Maker,
    *,
    at: Times = None,
    method: str = "auto",
    max_states: int = MAX_STATES,
    phases: int | None = None,
    versus_exponential: bool = False,
) -> Solution:
    """The value of every measure: exact where a method allows, and otherwise approximate.

    Args:
        model: A shop, a model from `load`, a `Chain`, or a function that makes one of these.
        at: A time, or a list of times. If left out, the result is the steady state. Otherwise
            it has the values at those times, and their averages since time 0 in `average`.
        method: For the steady state, "level-elimination", "sparse-lu" or "aggregation". At given
            times, "uniformization", "runge-kutta" or another of the methods over time. For times
            that are not exponential, "insensitive", "phase-type", "regenerative" or
            "phase-type-fit". The default chooses by the model, and the result says which ran.
        max_states: Refuse a larger chain.
        phases: Approximate each law by a fit with up to this many phases, however long it takes.
        versus_exponential: Also solve the shop with exponential times of the same means. That
            result is in `exponential`, and beside this one in the rows.

    Raises:
        NoSteadyStateError: The steady state was asked for, and the shop has a trap.
        UnsupportedError: The method cannot treat some law of the shop.
        TooLargeError: There are more than `max_states` states, or too many for the method.
        SolverError: The solution failed its check.
    """
    question, settings = (
        Question.checked("measures", at, model),
        Settings(method, max_states, phases),
    )
    twin = twin_if_asked(model, versus_exponential)
    solution = solve_with(model, question, settings)
    return beside(solution, solve_with(twin, question, settings.plain)) if twin else solution


def solve_with(model: object, question: Question, settings: Settings) -> Solution:
    solution = answer(model, question, _over_time if question.times else _steady, settings)
    if not solution:
        raise ModelError(NOTHING_MEASURED)
    return solution


def _steady(chain: Markov, question: Question, solver: str) -> Solution:
    run = chain.long_run(solver)
    values = chain.steady_measures(run)
    warnings = chain.steady_warnings(values)
    return chain.solution(values, question, run.solver, run.residual, warnings=warnings)


def _over_time(chain: Markov, question: Question, solver: str) -> Solution:
    columns = chain.columns()
    table = np.array([*columns.values()]).reshape(len(columns), len(chain))
    evolution, impulses = chain.evolve(question.times, solver), chain.impulses()
    means, residuals, at_changes = [], [], {name: list[float]() for name in impulses}
    for moment in evolution.moments:
        means.append([table @ moment.probabilities, table @ moment.averages])
        residuals.append(moment.residual)
        for name, added in at_changes.items():
            added.append(0.0 if moment.jumps is None else float(impulses[name] @ moment.jumps))
    # Rounding must not move a constant, or lift a share above 1.
    series: Floats = np.clip(means, table.min(axis=1), table.max(axis=1)).transpose(1, 2, 0)
    for name, added in at_changes.items():
        series[1, [*columns].index(name)] += added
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
