"""What a distribution can be of, and how its outcomes are written. Both engines use this."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from repairshop.errors import OptionError
from repairshop.model.expressions import Floats
from repairshop.model.measures.built_in import raised_flags
from repairshop.model.shop import Shop
from repairshop.text import show, suggest

STATE = "state"  # what a distribution is of, if it is of no one variable

T = TypeVar("T")


def state_columns(shop: Shop, *, ordered: bool) -> list[str]:
    """What tells one state from another. `ordered` says that the order of waiting types does."""
    counts = ["failed", "waiting", "in_repair"] if shop.machines else []
    if len(shop.machines) > 1:  # only in a reboot is a failed machine in neither place
        by_type = counts if shop.coverage else counts[1:]
        counts = ["failed", *(f"{count}_{m.name}" for m in shop.machines for count in by_type)]
    flags = raised_flags(shop)
    hidden = {"recovering": shop.breakdown, "order": ordered}
    more = [name for name, matters in hidden.items() if matters]
    return [*counts, *flags, *more, *shop.variables, *(["up"] if shop.has_up else [])]


def main_variable(shop: Shop) -> str:
    """What a distribution is of by default."""
    return "failed" if shop.machines else next(iter(shop.variables))


def order_text(shop: Shop, types: Iterable[int]) -> str:
    """The types of the waiting machines, oldest first."""
    return " ".join(str(shop.machines[i].name) for i in types)


def pick_variable(name: str, choices: Mapping[str, T]) -> T:
    """The state variable that a distribution is of."""
    if name not in choices:
        hint = suggest(name, [STATE, *choices])
        if name.startswith(("wait_time", "down_time", "outage_length", "outage_total")):
            hint = "For the distribution of that time, use tail."
        raise OptionError(
            f"A distribution of {show(name)} cannot be given: it is no function of the state. "
            + hint
        )
    return choices[name]


def as_outcomes(values: Floats) -> list[float]:
    """Values of a variable to 12 digits, so that rounding splits no outcome in two."""
    return [plain(x if x % 1 == 0 else float(f"{x:.12g}")) for x in values.tolist()]


def plain(value: float) -> float:
    """A number, as an integer if it is whole."""
    return int(value) if value % 1 == 0 and abs(value) < 2**53 else value
