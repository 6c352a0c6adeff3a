"""Which names the user's variables and events may have, and how many there may be."""

from typing import TYPE_CHECKING

from repairshop.model.base import Problem
from repairshop.model.expressions.grammar import KEYWORDS
from repairshop.model.measures import built_in
from repairshop.text import show

if TYPE_CHECKING:
    from repairshop.model.shop import Shop

MAX_VARIABLES = MAX_EVENTS = 100


def check_own_names(shop: "Shop") -> None:
    """Refuse a variable or an event that would hide another name."""
    for key, limit in (("variables", MAX_VARIABLES), ("events", MAX_EVENTS)):
        if (count := len(getattr(shop, key))) > limit:
            raise Problem(f"has {count:,} {key}. The limit is {limit}.", key)
    if not (shop.variables or shop.events):
        return
    measures = built_in.shop_measures(shop).keys() - built_in.without_section(shop)
    measures -= {*built_in.YIELDING}
    taken = dict.fromkeys([*measures, "up", *built_in.FIRST_OUTAGE], "a built-in measure")
    columns = {"state": True, "recovering": shop.breakdown, "order": len(shop.machines) > 1}
    taken |= {name: "a column of distribution" for name, there in columns.items() if there}
    taken |= dict.fromkeys(KEYWORDS, "a word of expressions")
    for name, value in shop.variables.items():
        if not name.isidentifier():
            reason = "a name has only letters, digits and _, and no digit comes first."
            raise Problem(f"is {value}, but {reason}", "variables", name)
        if name in taken:
            message = f"is {value}, but that name hides {taken[name]}. Choose another."
            raise Problem(message, "variables", name)
        taken[name] = "one of the variables"
    for i, event in enumerate(shop.events):
        if (rate := built_in.rate_of(event.name)) in taken:
            message = f"is {show(event.name)}, but {rate} would hide {taken[rate]}. Choose another."
            raise Problem(message, "events", i, "name")
        taken[rate] = "the rate of an earlier event"
