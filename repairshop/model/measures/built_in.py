"""The names of the built-in state variables and measures, and which of them a shop has."""

from enum import Enum

from repairshop.model.shop import Shop


class Kind(Enum):
    """What a measure is, which decides how it is estimated and what bounds it has."""

    COUNT = "the time average of a number of machines"
    SHARE = "a share of time, or of failures"
    RATE = "events per unit time"
    TIME = "a mean time per failure"
    AVERAGE = "the time average of a user's expression"
    FORMULA = "a user's expression of other measures"


COUNTS = ("failed", "waiting", "in_repair", "operating", "standby")

# Each flag, and the section that can raise it.
FLAGS = {
    "broken": "breakdown",
    "dormant": "n_policy",
    "on_vacation": "vacation",
    "closed": "f_policy",
    "rebooting": "coverage",
}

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

FIRST_OUTAGE = ("mttf", "reliability", "unreliability")
PER_FAILURE = ("wait_probability", "wait_time", "down_time")  # these have no value at an instant


def count_names(shop: Shop) -> list[str]:
    """The five counts, and with several types the five of each type, as `waiting_main`."""
    types = shop.machines if len(shop.machines) > 1 else ()
    return [*COUNTS, *(f"{count}_{machines.name}" for machines in types for count in COUNTS)]


def variable_names(shop: Shop) -> list[str]:
    """Every state variable, whether or not the shop has the section that changes it."""
    return [*count_names(shop), "up", *FLAGS]


def all_measures(shop: Shop) -> dict[str, Kind]:
    """Every built-in steady-state measure, in the order of a result."""
    counts = dict.fromkeys(count_names(shop), Kind.COUNT)
    return counts | dict.fromkeys(FLAGS, Kind.SHARE) | _OF_THE_SYSTEM


def absent_measures(shop: Shop) -> set[str]:
    """The measures that this shop's results leave out. They are 0 in expressions."""
    needs = FLAGS | {"breakdown_rate": "breakdown"}
    absent = {name for name, section in needs.items() if getattr(shop, section) is None}
    return absent if shop.repair.crew else absent | {"utilization"}
