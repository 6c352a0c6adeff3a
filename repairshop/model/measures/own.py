"""The names and the values of the measures in a user's own chain or simulation."""

import math
from collections.abc import Container

from repairshop.errors import ModelError
from repairshop.model.measures.built_in import FIRST_OUTAGE, OF_UP
from repairshop.model.measures.outcomes import STATE
from repairshop.text import shorten, show

NOTHING_MEASURED = (
    "This model measures nothing. Give a Chain its measures, or tell the watch of a simulation "
    "what to read."
)


def check_own_name(name: object, *, has_up: bool, taken: Container[str] = ()) -> None:
    """Refuse a name for a measure of a user's own model, if it will not do."""
    if not (isinstance(name, str) and name.isidentifier()):
        reason = "A name has only letters, digits and _, and no digit comes first."
    elif name in taken or name in (STATE, "up", *FIRST_OUTAGE) or (has_up and name in OF_UP):
        reason = "That name is taken. Choose another."
    else:
        return
    raise ModelError(f"A measure is named {shorten(repr(name))}. {reason}")


def own_number(value: object) -> float:
    """What a user's function gave, as a float; NaN if it is no number."""
    try:
        return math.nan if isinstance(value, str | bytes) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return math.nan


def truth(up: float) -> bool:
    """Whether the system is up. Taking 0.5 for true would overstate its availability."""
    if up not in (0, 1):
        raise ModelError(
            f"up is {show(up)} in some state, and must be true or false. "
            "For a partial capacity, add a measure."
        )
    return bool(up)
