"""From whatever the user gave to its Markov chain."""

from repairshop.analytic.markov import Markov
from repairshop.analytic.own_chain import OwnChain
from repairshop.analytic.shop_chain import Purpose, ShopChain
from repairshop.checks import check_whole
from repairshop.errors import UnsupportedError
from repairshop.model.chain import Chain
from repairshop.model.model import as_model
from repairshop.statespace.space import MOST_STATES

MAX_STATES = 5_000_000


def build(model: object, purpose: Purpose, max_states: int) -> Markov:
    """The chain of a shop, a model or a `Chain`, as far as the purpose needs it."""
    check_whole("max_states", max_states, 1, MOST_STATES)
    if isinstance(model, Chain):
        return OwnChain(model, max_states, until_outage=purpose == "first outage")
    if callable(model):
        raise UnsupportedError(
            "A function can only be simulated. For exact values, describe the model as a Chain."
        )
    return ShopChain(as_model(model), purpose, max_states)
