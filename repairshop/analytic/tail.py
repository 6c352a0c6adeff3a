"""The exact tail of a wait, a down time, an outage or the total outage."""

import math
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from repairshop.analytic.chains.markov import Markov
from repairshop.analytic.chains.shift_chain import ShiftChain
from repairshop.analytic.chains.shop_chain import ShopChain
from repairshop.analytic.dispatch import answer
from repairshop.analytic.settings import Settings
from repairshop.analytic.steady import stationary
from repairshop.analytic.tails import episodes
from repairshop.analytic.tails.curve import Curve, Search
from repairshop.analytic.tails.passage import Passage
from repairshop.analytic.tails.passage_in_shifts import PassageInShifts
from repairshop.analytic.tails.total import Total
from repairshop.errors import OptionError, SolverError
from repairshop.model.expressions import Floats
from repairshop.model.measures.quantities import BEYOND
from repairshop.model.measures.tails import OUTAGE_LENGTH, WAIT_TIME, random_time
from repairshop.results import Question, Solution, TailQuestion
from repairshop.results.tails import USEFUL
from repairshop.statespace.graphs import closed_classes, moves_only

_ROUGH = 0.1  # the bracket of a quantile that is only to be rounded


def exact_tail(model: object, question: Question, settings: Settings) -> Solution:
    """The answer at the points of a `TailQuestion`. If it has none, that of the answer has."""
    return answer(model, question, _Answers(), settings)


class _Answers:
    """Answers on any chain. The first chooses the points for all, so that fits can be compared."""

    def __init__(self) -> None:
        self._chosen: TailQuestion | None = None
        self._curve = lru_cache(1)(_curve)

    def __call__(self, chain: Markov, question: Question, solver: str) -> Solution:
        assert isinstance(question, TailQuestion)
        curve, steady = self._curve(chain, question.of, question.within, solver)
        if curve is None:
            return _undefined(chain, question, steady)
        search = Search(curve)
        if not question.points:
            if not self._chosen:
                chances = search.above_zero * np.array(USEFUL)
                self._chosen = question.useful(search.times(chances, _ROUGH))
            question = self._chosen
        values, errors = _values(curve, search, question)
        ran = " and ".join(dict.fromkeys(filter(None, (steady, curve.method))))
        entries = {question.of: question.arrange(values)}
        solution = chain.solution(entries, question, ran, curve.residual, warnings=curve.warnings)
        solution = replace(solution, states=max(len(chain), curve.states), notes=curve.notes)
        if curve.exact:
            return solution
        return replace(
            solution,
            exact=False,
            errors={question.of: question.arrange(errors)},
            error_estimate=float((errors / np.maximum(values, errors).clip(min=1e-320)).max()),
        )

    def seconds(self, chain: Markov, question: Question, solver: str) -> float:
        """The rough cost of an answer."""
        assert isinstance(question, TailQuestion)
        curve, _ = self._curve(chain, question.of, question.within, solver)
        if curve is None or not curve.scale:
            return 0.0
        question = question if question.points else self._chosen or question
        asked = [point.where for point in question.points if point.kind == BEYOND]
        if question.quantiles is None and any(asked):
            return curve.seconds(np.unique(asked))
        return 3 * curve.seconds(
            np.unique([*asked, *np.linspace(0, curve.reach * curve.scale, 10)])
        )


def _values(curve: Curve, search: Search, question: TailQuestion) -> tuple[Floats, Floats]:
    """The number at each point, and its error."""
    where = np.array([point.where for point in question.points])
    is_chance = np.array([point.kind == BEYOND for point in question.points])
    values, errors = np.zeros((2, len(where)))
    x, place = np.unique(where[is_chance], return_inverse=True)
    values[is_chance], errors[is_chance] = curve.beyond(x)[place], curve.errors(x)[place]
    levels = 1 - where[~is_chance]
    values[~is_chance] = times = search.times(levels)
    if not curve.exact and len(times):
        x, place = np.unique(times, return_inverse=True)
        doubt = curve.errors(x)[place]
        ends = (search.times(np.maximum(levels + e, levels / 1000)) for e in (doubt, -doubt))
        errors[~is_chance] = np.max([abs(end - times) for end in ends], axis=0)
    return values, errors


def _undefined(chain: Markov, question: TailQuestion, solver: str) -> Solution:
    question = question if question.points else question.useful(())
    what = "outage begins" if question.of == OUTAGE_LENGTH else "such machine fails"
    entries = {question.of: question.arrange([math.nan] * len(question.points))}
    note = f"There is no value for {question.describe([question.of])}: no {what} in the long run."
    return chain.solution(entries, question, solver, 0.0, notes=(note,))


def _curve(chain: Markov, of: str, within: float | None, solver: str) -> tuple[Curve | None, str]:
    """That of a time, or None if it has no law. Also the solver of the steady state, if one ran."""
    if isinstance(chain, ShiftChain) and solver not in ("auto", "squaring", *stationary.METHODS):
        raise OptionError(f"With shifts, a tail is found by squaring, and not by {solver}.")
    if within is not None:
        return _total(chain, within, solver), ""
    kind, types = random_time(chain.model, of)
    if kind == OUTAGE_LENGTH:
        found = episodes.outages(chain)
    else:
        assert isinstance(chain, ShopChain)
        found = episodes.stays(chain, types, to_start=kind == WAIT_TIME)
    steady, later = (solver, "auto") if solver in stationary.METHODS else ("auto", solver)
    run, births = chain.long_run(steady), found.births
    if isinstance(chain, ShiftChain):
        off = chain.space.states.off_shift[found.base]
        flows = chain.flows_of(births, off)
    else:
        flows = run.probabilities[births.row] * births.data
    if not (frequency := float(flows.sum())) > chain.faintest(run):
        recurs = closed_classes(chain.rates.row, chain.rates.col, len(chain)) >= 0
        if not recurs[births.row].any():
            return None, run.solver
        raise SolverError(f"What {of} times is too rare in this model for floating point.")
    mean = float(run.probabilities @ found.under_way) / frequency  # by Little's law
    if isinstance(chain, ShiftChain):
        curve: Curve = PassageInShifts(found, off, chain.cycle, chain.opening, frequency, mean)
    else:
        starts = np.bincount(births.col, flows, len(found.inside)).astype(float)
        curve = Passage(found, starts, mean, later)
    curve.residual, curve.notes = max(curve.residual, run.residual), found.notes
    return curve, run.solver


def _total(chain: Markov, within: float, solver: str) -> Curve:
    assert chain.up is not None
    scale = partial(_scale_of_total, chain, within)
    if isinstance(chain, ShiftChain):
        from repairshop.analytic.tails.total_in_shifts import TotalInShifts  # SciPy's part is slow

        return TotalInShifts(chain.cycle, chain.rates, ~chain.up, within, scale)
    start = np.eye(1, len(chain)).ravel() if chain.start is None else chain.start
    return Total(moves_only(chain.rates), ~chain.up, start, within, solver, scale)


def _scale_of_total(chain: Markov, within: float, any_outage: float) -> float:
    """From its mean. A total of many outages stays near that, and is dear to follow far beyond."""
    assert chain.up is not None
    [moment] = chain.evolve([within], "auto").moments
    entering = chain.rate_of(chain.up[chain.rates.row] & ~chain.up[chain.rates.col])
    mean, outages = (within * float(moment.averages @ x) for x in (~chain.up, entering))
    if not (any_outage and mean):
        return within / 1000
    return mean / any_outage * min(1, 1 / 6 + 1 / math.sqrt(outages + 1e-300))
