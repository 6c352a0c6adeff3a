"""What it would cost to answer a question on a chain."""

import numpy as np

from repairshop.analytic import transient
from repairshop.analytic.limits import elimination_cost, is_narrow, sparse_cost
from repairshop.analytic.markov import Markov
from repairshop.results import Question
from repairshop.statespace.graphs import moves_only


def seconds(chain: Markov, question: Question) -> float:
    """In the rough seconds of the solvers' own estimates, which depend on the chain alone."""
    assert chain.levels is not None
    rates, total = moves_only(chain.rates), 0.0
    if later := [time for time in question.times if time]:
        total += transient.seconds(rates, later)
    if question.topic == "reliability" or not question.times:
        widths = np.bincount(chain.levels)
        cost = elimination_cost(widths).seconds
        total += cost if is_narrow(widths) else min(cost, sparse_cost(rates, widths).seconds)
    return total
