"""The names of the state variables and measures that a shop has without averages or formulas."""

from __future__ import annotations

from enum import Enum
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from repairshop.model.shop import Shop


class Kind(Enum):
    """What a measure is, which decides how it is estimated and what bounds it has."""

    COUNT = "the time average of a number of machines"
    SHARE = "a share of time, or of failures"
    RATE = "events per unit time"
    TIME = "a mean time per failure"
    AVERAGE = "the time average of a user's variable or expression"
    FORMULA = "a user's expression of other measures"


COUNTS = ("failed", "waiting", "in_repair", "operating", "standby")

# Each flag, and the section that can raise it.
FLAGS = {
    "broken": "breakdown",
    "dormant": "n_policy",
    "on_vacation": "vacation",
    "closed": "f_policy",
    "rebooting": "coverage",
    "off_shift": "shifts",
}
# These are names only in a shop that has their section, and any name of the user's wins over them.
YIELDING = ("off_shift",)

_OF_THE_SYSTEM = {
    "availability": Kind.SHARE,
    "unavailability": Kind.SHARE,
    "utilization": Kind.SHARE,
    "failure_rate": Kind.RATE,
    "throughput": Kind.RATE,
    "breakdown_rate": Kind.RATE,
    "outage_rate": Kind.RATE,
    "wait_probability": Kind.SHARE,
    "wait_time": Kind.TIME,
    "down_time": Kind.TIME,
}

OF_UP = ("availability", "unavailability", "outage_rate")
# However small one of these is, its size matters. So none has a floor in a validation.
OF_OUTAGES = ("unavailability", "outage_rate", "unreliability", "mttf")
FIRST_OUTAGE = ("mttf", "reliability", "unreliability")
PER_FAILURE = ("wait_probability", "wait_time", "down_time")  # these have no value at an instant


def count_names(shop: Shop) -> list[str]:
    """The five counts, and with several types the five of each type, as `waiting_main`."""
    if not shop.machines:
        return []
    types = shop.machines if len(shop.machines) > 1 else ()
    return [*COUNTS, *(f"{count}_{machines.name}" for machines in types for count in COUNTS)]


def flag_names(shop: Shop) -> list[str]:
    """The flags that an expression can read, whether or not the shop ever raises them."""
    flags = FLAGS if shop.machines else {}
    return [flag for flag in flags if flag not in YIELDING or getattr(shop, flags[flag])]


def raised_flags(shop: Shop) -> list[str]:
    """The flags whose section the shop has, unless one of its variables has taken the name."""
    return [x for x, section in FLAGS.items() if getattr(shop, section) and x not in shop.variables]


def variable_names(shop: Shop) -> list[str]:
    """Every state variable, whether or not the shop has the section that changes it.

    The user's come last, and one of them may take the name of a flag that the shop never raises.
    """
    flags = [flag for flag in flag_names(shop) if flag not in shop.variables]
    return [*count_names(shop), *(["up"] if shop.has_up else []), *flags, *shop.variables]


def rate_of(event: str) -> str:
    """The name of the measure that counts an event's firings."""
    return f"{event}_rate"


def rate_names(shop: Shop) -> list[str]:
    """Every measure that counts events, whether or not the shop has the section behind it."""
    return [name for name, kind in all_measures(shop).items() if kind is Kind.RATE]


def all_measures(shop: Shop) -> dict[str, Kind]:
    """Every such steady-state measure, in the order of a result. The user's come last."""
    own = own_measures(shop)
    return {name: kind for name, kind in shop_measures(shop).items() if name not in own} | own


def shop_measures(shop: Shop) -> dict[str, Kind]:
    """The built-in measures."""
    if not shop.machines:
        return {name: _OF_THE_SYSTEM[name] for name in OF_UP if shop.has_up}
    counts = dict.fromkeys(count_names(shop), Kind.COUNT)
    return counts | dict.fromkeys(flag_names(shop), Kind.SHARE) | _OF_THE_SYSTEM


def own_measures(shop: Shop) -> dict[str, Kind]:
    """The means of the user's variables, and the rates of the user's events."""
    rates = {rate_of(event.name): Kind.RATE for event in shop.events}
    return dict.fromkeys(shop.variables, Kind.AVERAGE) | rates


def without_section(shop: Shop) -> set[str]:
    """The built-in measures whose section the shop lacks. The user may take their names."""
    needs = {flag: FLAGS[flag] for flag in flag_names(shop)}
    needs |= {"breakdown_rate": "breakdown"} if shop.machines else {}
    return {name for name, section in needs.items() if getattr(shop, section) is None}


def absent_measures(shop: Shop) -> set[str]:
    """The measures that this shop's results leave out. They are 0 in expressions."""
    absent = without_section(shop) - own_measures(shop).keys()
    return absent | {"utilization"} if shop.machines and not shop.repair.crew else absent
