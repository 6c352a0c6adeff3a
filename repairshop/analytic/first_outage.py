"""The exact time to the first outage: its mean, and its distribution."""

import math

from repairshop.analytic import stationary, transient
from repairshop.analytic.building import MAX_STATES, build
from repairshop.analytic.methods import check_method
from repairshop.analytic.passage import mean_passage_time
from repairshop.errors import ModelError
from repairshop.model.chain import Chain
from repairshop.results import Question, Solution

_NOTES = {
    0.0: ("The system is down at time 0.",),
    math.inf: ("The system may never go down, so mttf is infinite.",),
}


def first_outage(
    model: object, question: Question, *, method: str = "auto", max_states: int = MAX_STATES
) -> Solution:
    """`mttf`, and `reliability` and `unreliability` at the times of the question."""
    check_method(method, question)
    if isinstance(model, Chain) and model.up is None:
        raise ModelError("Reliability needs to know when the system is down. Give the Chain an up.")
    chain = build(model, "first outage", max_states)
    assert chain.up is not None

    for_mean, for_times = (method, "auto") if method in stationary.METHODS else ("auto", method)
    mttf, residual, ran = mean_passage_time(chain.rates, ~chain.up, chain.levels, for_mean)
    entries = {"mttf": float(mttf)}
    if question.times:
        survival = transient.survival(chain.rates, ~chain.up, question.times, for_times)
        entries["reliability"] = question.arrange(survival.reliability)
        entries["unreliability"] = question.arrange(survival.unreliability)
        residual, ran = max(residual, survival.residual), f"{ran} and {survival.method}"
    return chain.solution(entries, question, ran, residual, notes=_NOTES.get(mttf, ()))
