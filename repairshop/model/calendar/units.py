"""The units of time. A day is 24 hours, a year 365.25 days, and a month a twelfth of a year."""

from typing import Literal

Unit = Literal["seconds", "minutes", "hours", "days", "weeks", "months", "years"]

_DAY = 86_400.0
SECONDS: dict[str, float] = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3_600.0,
    "days": _DAY,
    "weeks": 7 * _DAY,
    "months": 365.25 / 12 * _DAY,
    "years": 365.25 * _DAY,
}
