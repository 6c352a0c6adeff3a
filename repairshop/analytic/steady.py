"""The exact steady state of a shop."""

from repairshop.analytic.generator import transition_rates
from repairshop.analytic.limits import LevelLimits
from repairshop.analytic.measures import steady_measures
from repairshop.analytic.stationary import stationary
from repairshop.checks import check_whole
from repairshop.model.model import Model, as_model
from repairshop.model.shop import Shop
from repairshop.results import Solution
from repairshop.statespace.events import order_matters
from repairshop.statespace.space import MOST_STATES, explore
from repairshop.statespace.states import Indices, States, total
from repairshop.statespace.traps import check_crew, recurrent_states

MAX_STATES = 5_000_000


def solve(model: Model | Shop, *, max_states: int = MAX_STATES) -> Solution:
    """The long-run value of every measure, by the matrix-analytic method.

    Raises:
        NoSteadyStateError: The shop has a trap.
        UnsupportedError: A time that the shop uses is not exponential.
        TooLargeError: There are more than `max_states` states, or too many in a level.
        SolverError: The solution failed the check of its residual.
    """
    model = as_model(model)
    check_whole("max_states", max_states, 1, MOST_STATES)
    check_crew(model.shop)
    advice = (
        'The order of the waiting types multiplies the states, which repair.order = "priority" '
        'and retrial.discipline = "oldest_per_type" avoid.'
    )
    limits = LevelLimits(model.shop.size, advice if order_matters(model.shop) else "")
    space = explore(model.shop, max_states=max_states, watch=lambda new: limits.add(_levels(new)))
    recurrent = recurrent_states(space)  # before the laws: simulate would refuse a trap too
    rates = transition_rates(space)
    probabilities, residual, method = stationary(rates, _levels(space.states))
    flows = probabilities[space.moves.source] * rates.data
    return Solution(
        model=model,
        entries=steady_measures(model, space, recurrent, probabilities, flows),
        method=method,
        states=len(space),
        exact=True,
        residual=residual,
    )


def _levels(states: States) -> Indices:
    """The number of failed machines, which no event changes by more than 1."""
    return total(states.failed)
