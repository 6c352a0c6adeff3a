"""What it would cost to answer a question on a chain of phases."""

from repairshop.analytic import transient
from repairshop.analytic.chains.markov import Markov
from repairshop.analytic.steady.costs import aggregation_cost
from repairshop.results import Question
from repairshop.statespace.graphs import moves_only


def seconds(chain: Markov, question: Question) -> float:
    """In the rough seconds of the solvers' own estimates, which depend on the chain alone."""
    rates, total = moves_only(chain.rates), 0.0
    if later := [time for time in question.times if time]:
        total += transient.seconds(rates, later)
    if question.topic == "reliability" or not question.times:
        total += aggregation_cost(rates).seconds
    return total
