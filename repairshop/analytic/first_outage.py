"""The exact time to the first outage: its mean, and its distribution."""

import math

from repairshop.analytic.chains.markov import Markov
from repairshop.analytic.dispatch import answer
from repairshop.analytic.settings import Settings
from repairshop.analytic.steady import stationary
from repairshop.errors import ModelError
from repairshop.model.chain import Chain
from repairshop.model.model import Model, as_model
from repairshop.model.shop import Shop
from repairshop.results import Question, Solution

_NOTES = {
    0.0: ("The system is down at time 0.",),
    math.inf: ("The system may never go down, so mttf is infinite.",),
}


def first_outage(model: object, question: Question, settings: Settings) -> Solution:
    """`mttf`, and `reliability` and `unreliability` at the times of the question."""
    if isinstance(model, Chain) and model.up is None:
        raise ModelError("Reliability needs to know when the system is down. Give the Chain an up.")
    if isinstance(model, Model | Shop) and not as_model(model).shop.has_up:
        raise ModelError(
            "Reliability needs to know when the system is down. Give these rules a system.up."
        )
    return answer(model, question, _first_outage, settings)


def _first_outage(chain: Markov, question: Question, solver: str) -> Solution:
    for_mean, for_times = (solver, "auto") if solver in stationary.METHODS else ("auto", solver)
    mttf, residual, ran = chain.time_to_outage(for_mean)
    entries = {"mttf": float(mttf)}
    if question.times:
        survival = chain.survival(question.times, for_times)
        entries["reliability"] = question.arrange(survival.reliability)
        entries["unreliability"] = question.arrange(survival.unreliability)
        residual, ran = max(residual, survival.residual), f"{ran} and {survival.method}"
    return chain.solution(entries, question, ran, residual, notes=_NOTES.get(mttf, ()))
