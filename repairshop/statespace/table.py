"""States as the columns of a table."""

from typing import Any

from repairshop.model.measures.outcomes import order_text, state_columns
from repairshop.model.shop import Shop
from repairshop.statespace.readings import variables
from repairshop.statespace.states import States, order_of


def state_table(shop: Shop, states: States) -> dict[str, list[Any]]:
    """The columns that tell the states apart."""
    counts = {"recovering": states.recovering} | variables(shop, states)
    orders = order_of(states)
    return {
        name: [order_text(shop, order) for order in orders or ()]
        if name not in counts
        else counts[name].astype(int).tolist()
        for name in state_columns(shop, ordered=orders is not None)
    }
